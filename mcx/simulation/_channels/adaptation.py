"""How the parameters of a mixture adapt to a function (Kleiss and Pittau 1994).

With densities g_i and weights a_i, the mixture has the density g = sum of a_i g_i. The variance is least when
W_i = integral of g_i (f / g)^2 is the same for all channels in use, and a_i <- a_i sqrt(W_i) leads there. We depart
from the paper in repeating that step on the events so far, which costs no evaluations. The shape of an angle is itself
a mixture, of a triangle at each knot, so the same step serves for it.
"""

from functools import partial

import numpy as np

from mcx._arguments import Floats
from mcx._runtime.blocks import batches, power_of_two
from mcx._runtime.driving.context import RunContext
from mcx.integration._problem.integrand import Problem
from mcx.sampling._functions import exp
from mcx.simulation._channels.angles import AREAS, INTERVALS, located, shape_density
from mcx.simulation._channels.mixture import Features, Mixture, Parameters

# These are choices.
ROUNDS = 2  # the second sees the channels that matter more closely
STEPS = 16  # after each round
MIN_FLAT = 1 / 32  # the flat channel's weight, which bounds the events' weights where no other channel goes
GRAINS_PER_CHANNEL = 32  # at least; each channel keeps one, so those that seem idle take 1 / 32 at most
MIN_ISOTROPIC = 1 / 16  # the share of a shape that stays level, which bounds the weights at a zero of the spin factor
PRIOR_EVENTS = 8 * INTERVALS  # a shape that rests on so many events is taken half way from level


def initial_parameters(mixture: Mixture) -> Parameters:
    """Return equal weights, and isotropic decays."""
    return Parameters(_rounded(np.ones(len(mixture.channels))), np.ones((len(mixture.angles), INTERVALS + 1)))


def adapted_parameters(mixture: Mixture, problem: Problem, context: RunContext, size: int) -> Parameters:
    """Return the parameters after `ROUNDS` of `size` events, each drawn with what the rounds before it gave."""
    history = [initial_parameters(mixture)]
    features: list[Features] = []
    log_values: list[Floats] = []
    for _ in range(ROUNDS):
        rng = context.new_stage().generator()
        placed = [mixture.place(history[-1], rng.random((problem.d, n))) for n in batches(size, problem.d)]
        jobs = [x for x, _ in placed]
        with context.map(partial(problem.logs_at, weights=None), jobs, lambda x: x.shape[1]) as results:
            log_values += results
        features += [each for _, each in placed]
        pooled = Features(*map(np.hstack, zip(*features, strict=True)))
        # The rounds are of one size, so together they are a sample of the mean of their densities.
        drawn = np.mean([mixture.terms(each, pooled).sum(axis=0) for each in history], axis=0)
        squares = _squares(np.hstack(log_values), drawn)
        history.append(_fitted(mixture, history[-1], pooled, squares) if squares.any() else history[-1])
    return history[-1]


def _squares(log_values: Floats, drawn: Floats) -> Floats:
    """Return f^2 over the density that drew each event. Several outputs are each scaled by their integrals of |f|."""
    seen = log_values[log_values.max(axis=1) > -np.inf]
    ratios = exp(seen - seen.max(axis=1, keepdims=True)) / drawn
    return np.square(ratios / ratios.mean(axis=1, keepdims=True)).sum(axis=0) * drawn


def _fitted(mixture: Mixture, start: Parameters, features: Features, squares: Floats) -> Parameters:
    """Return parameters that nearly minimise the sum of `squares` / g, which estimates the integral of f^2 / g."""
    weights = start.weights
    shapes = start.shapes.copy()
    for _ in range(STEPS):
        terms = mixture.terms(Parameters(weights, shapes), features)
        parts = terms * (squares / np.square(terms.sum(axis=0)))  # what each event adds to each a_i W_i
        weights = np.sqrt(weights * parts.sum(axis=1))
        weights = np.maximum(weights / weights.sum(), 1 / _grains(len(weights)))
        weights[0] = max(weights[0], MIN_FLAT)
        angle_parts = [parts[users].sum(axis=0) for users in mixture.users]
        for shape, h, own in zip(shapes, features.haversines, angle_parts, strict=True):
            shape[:] = _stepped_shape(shape, h, own)

    for shape, own in zip(shapes, angle_parts, strict=True):
        events = np.square(own.sum()) / np.square(own).sum() if np.square(own).any() else 0  # the effective number
        level = max(PRIOR_EVENTS / (PRIOR_EVENTS + events), MIN_ISOTROPIC)
        shape[:] = level + (1 - level) * shape
    return Parameters(_rounded(weights), shapes)


def _stepped_shape(shape: Floats, h: Floats, parts: Floats) -> Floats:
    """Return the shape after one step, from what each event adds to the a_i W_i of the channels that use it."""
    intervals, fractions = located(h)
    parts = parts / shape_density(shape, h)
    sums = np.bincount(intervals, parts * (1 - fractions), INTERVALS + 1)
    sums += np.bincount(intervals + 1, parts * fractions, INTERVALS + 1)
    stepped = shape * np.sqrt(sums / AREAS)
    if not stepped.any():
        return shape
    stepped = np.maximum(stepped, stepped.max() / 1000)  # a knot that reached 0 could never rise again
    return stepped / (stepped * AREAS).sum()


def _grains(channels: int) -> int:
    return power_of_two(2 * GRAINS_PER_CHANNEL * channels - 1)


def _rounded(weights: Floats) -> Floats:
    """Return weights that add up to 1, in multiples of 2^-k, so that Sobol's points give each channel its share."""
    grains = _grains(len(weights))
    counts = np.ones(len(weights))
    counts[0] = MIN_FLAT * grains
    wanted = np.maximum(weights / weights.sum() * grains - counts, 0)
    ends = np.rint(np.cumsum(wanted) / wanted.sum() * (grains - counts.sum()))
    return (counts + np.diff(ends, prepend=0)) / grains
