"""A mixture of Student's t distributions, which stands in for the target."""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from mcx._arguments import Floats, Integers
from mcx.generator import Generator

# Each component has a *core*, with the fitted degrees of freedom, and a wide, heavy-tailed *skirt*. The skirt keeps the
# ratio of target to mixture bounded where the fit is too narrow (Hesterberg 1995). These are choices.
SKIRT_SHARE = 0.06
SKIRT_DOF = 3.0
SKIRT_WIDTH = 1.4

# Up to this many dimensions a mode may have several components. Above it, draws are too sparse to shape them.
MAX_FINE_DIMENSIONS = 20


def log_t(squares: Floats, d: int, dof: float) -> Floats:
    """Return the log density of the standard t distribution in d dimensions, at points with these squared lengths."""
    log_constant = math.lgamma((dof + d) / 2) - math.lgamma(dof / 2) - d / 2 * math.log(dof * math.pi)
    return log_constant - (dof + d) / 2 * np.log1p(squares / dof)


def log_sum_exp(terms: Floats) -> Floats:
    """Return the logarithm of the sum of the exponentials down each column."""
    largest = terms.max(axis=0)
    return largest + np.log(np.exp(terms - largest).sum(axis=0))


def pick(log_weights: Floats, rng: Generator) -> Integers:
    """Return a row for each column, with probabilities in proportion to the weights, by Gumbel's trick."""
    return (log_weights - np.log(rng.standard_exponential(log_weights.shape))).argmax(axis=0)


class Location(NamedTuple):
    """Where n points lie in a mixture of K components. Part k is a component's core, and part K + k its skirt."""

    scores: Floats  # (K, n, d): z in each component's frame
    squares: Floats  # (K, n): their squared lengths
    log_parts: Floats  # (2 K, n): each part's term of the density
    log_density: Floats  # (n,)


class Mixture:
    """Component k is centres[k] + frames[k] z, for a standard t vector z."""

    def __init__(self, shares: Floats, centres: Floats, frames: Floats, dof: float) -> None:
        self.shares = shares
        self.centres = centres
        self.frames = frames
        self.dof = dof
        self.count, self.d = centres.shape
        self.part_dofs = np.repeat([dof, SKIRT_DOF], self.count)
        self.part_widths = np.repeat([1, SKIRT_WIDTH], self.count)
        part_shares = np.outer([1 - SKIRT_SHARE, SKIRT_SHARE], shares).ravel()
        self._cumulative = np.cumsum(part_shares)[:-1]
        self._whitening = np.ascontiguousarray(np.linalg.inv(frames).mT)
        log_volumes = np.tile(np.linalg.slogdet(frames)[1], 2) + self.d * np.log(self.part_widths)
        self._log_factors = (np.log(part_shares) - log_volumes)[:, np.newaxis]

    def tuning(self) -> tuple[Any, ...]:
        """Return the arguments that make this mixture again."""
        return self.shares, self.centres, self.frames, self.dof

    def with_dof(self, dof: float) -> Self:
        return type(self)(self.shares, self.centres, self.frames, dof)

    def locate(self, points: Floats) -> Location:
        scores = (points - self.centres[:, np.newaxis]) @ self._whitening
        squares = np.einsum("knd,knd->kn", scores, scores)
        cores = log_t(squares, self.d, self.dof)
        skirts = log_t(squares / SKIRT_WIDTH**2, self.d, SKIRT_DOF)
        log_parts = np.concatenate([cores, skirts]) + self._log_factors
        return Location(scores, squares, log_parts, log_sum_exp(log_parts))

    def log_responsibilities(self, location: Location) -> Floats:
        """Return the log probability, of shape (K, n), that each point came from each component."""
        return np.logaddexp(location.log_parts[: self.count], location.log_parts[self.count :]) - location.log_density

    def stretch(self, components: Integers, scores: Floats) -> Floats:
        """Return frames[k] z, for each row's component k and vector z."""
        return by_component(self.frames.mT, components, scores)

    def pull(self, components: Integers, gradients: Floats) -> Floats:
        """Return frames[k]' g: each row's gradient, in the frame of its component."""
        return by_component(self.frames, components, gradients)

    def draw(self, n: int, rng: Generator) -> Floats:
        parts = np.searchsorted(self._cumulative, rng.random(n))
        dofs = self.part_dofs[parts]
        lengths = self.part_widths[parts] * np.sqrt(dofs / rng.chisquare(dofs))
        scores = lengths[:, np.newaxis] * rng.standard_normal((n, self.d))
        components = parts % self.count
        return self.centres[components] + self.stretch(components, scores)


def by_component(matrices: Floats, components: Integers, rows: Floats) -> Floats:
    """Return each row times the matrix of its component."""
    if len(matrices) == 1:
        return rows @ matrices[0]
    return (rows @ matrices)[components, np.arange(len(rows))]
