"""Pilot runs, training budgets and targets, for testing the pieces of the methods one at a time."""

import numpy as np

from mcx._approximation.bounds import box_of
from mcx._approximation.gaussians import GaussianMixture
from mcx._runtime.driving.context import RunContext
from mcx._runtime.driving.goal import Goal
from mcx._runtime.driving.progress import ProgressBar
from mcx._runtime.saving.checkpoint import Checkpoint
from mcx._runtime.saving.identity import ProblemIdentity
from mcx._runtime.sharing.sharer import Sharer
from mcx._runtime.sharing.workers import Workers
from mcx.integration._domains.box import Box
from mcx.integration._domains.inputs import Inputs
from mcx.integration._maps.base import Identity, MappedIntegrand
from mcx.integration._maps.gaussians import GaussianMixtureMap
from mcx.integration._problem.integrand import Problem
from mcx.integration._training.budget import TrainingBudget
from mcx.integration._training.pilot import run_pilot
from mcx.mcmc._target import Target, density_of
from mcx.sampling import Normal


def on_cube(f, d):
    return Problem.of(f, Box([(0, 1)] * d))


def of_normals(f, d):
    return Problem.of(f, Inputs("distribution", [Normal()] * d))


def new_context(n=10**6, seed=1):
    sharer = Sharer(None, Workers(1), remembers=False)
    no_checkpoint = Checkpoint.open(None, ProblemIdentity("a test", {}, tuple), seed, sharer.memory)
    return RunContext(Goal.of(n, None, None, 2), no_checkpoint, sharer, ProgressBar(False, "points"))


def new_budget(n=10**6, share=0.12, seed=1):
    return TrainingBudget(new_context(n, seed), 1, share, is_for_sobol=True)


def pilot(problem, through=None, size=2**12, seed=1):
    if isinstance(through, GaussianMixture):
        through = GaussianMixtureMap.of(through)
    return run_pilot(MappedIntegrand(problem, through or Identity(problem.d)), size, new_context(seed=seed))


def target_of(f, d, gradient=None, bounds=None, vectorized=True):
    return Target(density_of(f, d, False, (), vectorized, gradient), box_of(bounds, d), np.ones(d))
