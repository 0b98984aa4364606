"""The posterior in the priors' normal scores, where the prior is standard normal and needs no density of its own."""

import math
from functools import partial
from typing import Any

import numpy as np

from mcx._approximation.bounds import box_of
from mcx._approximation.levels import modes_from_prior
from mcx._approximation.modes import MAX_MODES, Modes
from mcx._arguments import Floats
from mcx._runtime.calling.failures import Failures
from mcx._runtime.calling.function import UserFunction
from mcx.fitting._priors import Priors
from mcx.generator import Generator
from mcx.mcmc._target import Target
from mcx.sampling._functions import normal_quantiles
from mcx.sampling._scores import probabilities_of

SAME_VALUE = 1e-6  # relative, of the log likelihood at a point and at its image


def likelihood_of(f: Any, priors: Priors, args: Any, vectorized: bool) -> UserFunction:
    inputs = priors.inputs
    return UserFunction(
        f,
        inputs.coordinates,
        scalar=inputs.scalar,
        args=args,
        vectorized=vectorized,
        name="log_likelihood",
        columns=inputs.columns,
        infinity=-np.inf,
        is_for_chains=True,
    )


class Posterior(Target):
    """The likelihood times the prior, whose integral is the evidence. A trace keeps its draws as scores."""

    has_evidence = True
    max_width = 2.0

    def __init__(self, function: UserFunction, priors: Priors, skips_failures: bool, periodic: tuple[int, ...]) -> None:
        super().__init__(function, box_of(None, priors.d), np.zeros(priors.d), skips_failures, periodic)
        self.priors = priors

    def to_unit(self, u: Floats) -> Floats:
        return probabilities_of(u)

    def from_unit(self, shares: Floats) -> Floats:
        return normal_quantiles(np.array(shares, order="C"))

    def draws_at(self, u: Floats) -> Floats:
        return u

    def points(self, u: Floats) -> Floats:
        return self.priors.points(self.moved_round(u, self.cuts))

    def _image(self, u: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        log_prior = -(np.square(u).sum(axis=1) + u.shape[1] * math.log(2 * math.pi)) / 2
        return self.points(u), log_prior, u, u  # there is no gradient

    def heights(self, u: Floats) -> Floats:
        return self.log_density(u)


def search_from_prior(target: Target, starts: Floats, rng: Generator, is_brief: bool) -> Modes:
    """The `ModeSearch` of a fit."""
    assert isinstance(target, Posterior)
    d = target.priors.d
    images = partial(_images, target)
    modes = modes_from_prior(target, lambda n: rng.standard_normal((n, d)), starts, images, rng, target.left, is_brief)
    if not modes.gaussians:
        target.function.unchecked(target.points(np.zeros((2, d))).T, Failures.RAISE)  # it may have an error of its own
        raise ValueError(
            f"log_likelihood was -inf or NaN at all of {target.evaluations:,} points from the priors; check it, or "
            "narrow the priors to where it is finite"
        )
    return modes


def _images(target: Posterior, rows: Floats) -> Floats:
    """Return the other places that these rows are taken to by the swaps which leave the likelihood as it is."""
    swaps = target.priors.swaps()
    if not (swaps and len(rows)):
        return rows[:0]
    back = None if target.cuts is None else -target.cuts
    uncut = target.moved_round(rows, target.cuts)
    tried = np.vstack([uncut[0], *(uncut[0, swap] for swap in swaps)])
    first, *others = target.cut_at(None).log_density(tried)
    symmetries = [
        swap for swap, value in zip(swaps, others, strict=True) if abs(value - first) <= SAME_VALUE * (1 + abs(first))
    ]
    orders = [np.arange(rows.shape[1])]
    for order in orders:  # it grows until it is closed under the swaps
        for swap in symmetries:
            if len(orders) < MAX_MODES and not any(np.array_equal(order[swap], each) for each in orders):
                orders.append(order[swap])
    return target.moved_round(uncut[:, orders][:, 1:].reshape(-1, rows.shape[1]), back)
