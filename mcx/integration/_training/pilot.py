"""Pilot runs: short runs through a map, which guide its training and have no part in the result."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mcx._approximation.pool import Pool
from mcx._approximation.weights import effective_size
from mcx._arguments import Floats
from mcx._points.sobol import Sobol
from mcx._runtime.blocks import batch_size, power_of_two
from mcx._runtime.buffers import aligned
from mcx._runtime.driving.context import RunContext
from mcx.integration._maps.base import OVERFLOW, Map, MappedIntegrand, in_chart
from mcx.stats import Estimate
from mcx.stats._outputs import OutputSpec, real_rows

REPLICATES = 8  # of Sobol's points; enough to tell the error to about a quarter
BATCHES_PER_JOB = 4
MIN_EFFECTIVE = 40  # samples, for a pilot's own error to be believed. A rule of thumb


@dataclass(frozen=True)
class _Design:
    """A pilot's uniform numbers, which can be made again at any time, so that they need not be kept.

    `sobol` has each coordinate `REPLICATES` times over. A batch has the same points of every replicate, one replicate
    after another, beginning at one of `starts`.
    """

    d: int
    sobol: Sobol
    starts: range

    def batches(self, starts: range) -> Iterator[Floats]:
        for start in starts:
            u = aligned(self.sobol.d, starts.step)
            self.sobol.fill(start, u)
            yield u.reshape(self.d, -1)


@dataclass(frozen=True)
class _Task:
    integrand: MappedIntegrand
    design: _Design

    def __call__(self, starts: range) -> list[tuple[OutputSpec, Floats]]:
        batches = map(self.integrand, self.design.batches(starts))
        return [(OutputSpec.of(values), real_rows(values)) for values, _ in batches]


@dataclass(frozen=True, eq=False)
class PilotRun:
    """What a map gave at `size` of Sobol's points.

    Attributes
    ----------
    values
        With a row for each real output.
    mean, error
        For each row of outputs: the mean over the cube, and its error from the scatter of the replicates.
    mean_magnitude, deviation
        Likewise, the mean of the magnitude, and the standard deviation of one sample.
    weights
        The magnitude of each sample, which is its importance weight, with every output counting alike. The largest is
        1, unless all are 0.
    effective_size
        That of the weights.
    """

    integrand: MappedIntegrand
    spec: OutputSpec
    values: Floats
    mean: Floats
    error: Floats
    mean_magnitude: Floats
    deviation: Floats
    weights: Floats
    effective_size: float
    _design: _Design

    @property
    def map(self) -> Map:
        return self.integrand.map

    @property
    def size(self) -> int:
        return len(self.weights)

    @property
    def hits(self) -> int:
        """How many samples were not zero."""
        return int(np.count_nonzero(self.weights))

    @property
    def is_reliable(self) -> bool:
        """Whether enough samples count for its error to mean something."""
        return self.effective_size >= min(MIN_EFFECTIVE, self.size / 4)

    @property
    def relative_variance(self) -> float:
        """The variance of the weights over their squared mean: 0 for a perfect map, and infinite if all are 0."""
        return self.size / self.effective_size - 1 if self.effective_size else math.inf

    @property
    def independent_error(self) -> Floats:
        """The error that as many independent points would have."""
        return self.deviation / math.sqrt(self.size)

    @property
    def scales(self) -> Floats:
        """A typical size for each row of outputs, which is safe to divide by."""
        return np.where(self.mean_magnitude > 1e-300, self.mean_magnitude, 1)

    def uniforms(self) -> Iterator[tuple[Floats, slice]]:
        """Yield the uniform numbers again, a batch at a time, each with its place in `weights`."""
        for k, u in enumerate(self._design.batches(self._design.starts)):
            n = u.shape[1]
            yield u, slice(k * n, (k + 1) * n)

    def all_uniforms(self) -> Floats:
        return np.hstack([u for u, _ in self.uniforms()])

    def heaviest_points(self, count: int) -> Floats:
        """Return up to `count` points of the cube, as rows, in falling order of their weights, none of which is 0."""
        chosen = np.argsort(-self.weights, kind="stable")[: min(count, self.hits)]
        points = np.empty((len(chosen), self.map.d))
        for u, batch in self.uniforms():
            here = np.flatnonzero((chosen >= batch.start) & (chosen < batch.stop))
            if len(here):
                x, _ = self.integrand.points(u.take(chosen[here] - batch.start, axis=1))
                points[here] = x.T
        return points

    def add_to(self, pool: Pool) -> None:
        """Give a pool the points at which the function was not zero."""
        hits = np.flatnonzero(self.weights)
        points = self.map.chart_points(self.all_uniforms().take(hits, axis=1))
        magnitudes = np.abs(self.values.take(hits, axis=1))
        pool.add(
            self.map, self.size, in_chart(points, self.map.in_scores, pool.in_scores), magnitudes, are_weighted=True
        )

    def estimate(self, error: Floats | None = None) -> Estimate:
        """Return its estimate of the integral. `error` replaces that of the mean."""
        factor = self.integrand.factor
        error = self.error if error is None else error
        with np.errstate(over="ignore"):
            estimate = Estimate(self.mean * factor, error * abs(factor), n_eval=self.size, dof=REPLICATES - 1)
        return self.spec.shape_estimate(estimate)

    def shorter_estimates(self) -> Iterator[Estimate]:
        """Yield what the first 4 points of each replicate gave, then the first 8, and so on, short of all."""
        rows = self.values / self.scales[:, None]
        by_batch = rows.reshape(len(rows), len(self._design.starts), REPLICATES, -1)
        sums = by_batch.swapaxes(1, 2).reshape(len(rows), REPLICATES, -1).cumsum(axis=2)
        units = self.scales * self.integrand.factor
        for points in 2 ** np.arange(2, sums.shape[2].bit_length() - 1):
            means = sums[..., points - 1] / points
            errors = means.std(axis=1, ddof=1) / math.sqrt(REPLICATES)
            estimate = Estimate(means.mean(axis=1) * units, errors * np.abs(units), n_eval=int(points) * REPLICATES)
            yield self.spec.shape_estimate(estimate)


def run_pilot(integrand: MappedIntegrand, size: int, context: RunContext) -> PilotRun:
    """Return a pilot run of `size` points, which is a power of two and at least `REPLICATES`."""
    d = integrand.d
    points = size // REPLICATES
    batch = min(power_of_two(batch_size(d)), size)
    starts = range(0, points, batch // REPLICATES)
    design = _Design(d, Sobol(d, points, context.new_stage().generator(), REPLICATES), starts)
    jobs = (starts[i : i + BATCHES_PER_JOB] for i in range(0, len(starts), BATCHES_PER_JOB))
    with context.map(_Task(integrand, design), jobs, lambda job: len(job) * batch * integrand.cost) as results:
        batches = [each for result in results for each in result]
    spec = batches[0][0]
    for later, _ in batches:
        later.same_as(spec)
    return _summarised(integrand, design, spec, np.hstack([rows for _, rows in batches]))


def _summarised(integrand: MappedIntegrand, design: _Design, spec: OutputSpec, values: Floats) -> PilotRun:
    """Return the pilot run whose values these are."""
    largest = np.abs(values).max(axis=1)
    if not np.isfinite(largest).all():
        raise ValueError(OVERFLOW)
    rows = values / np.where(largest > 0, largest, 1)[:, None]  # so that no square overflows or underflows
    magnitudes = np.abs(rows)
    mean_magnitude = magnitudes.mean(axis=1)

    replicate_means = rows.reshape(len(rows), len(design.starts), REPLICATES, -1).sum(axis=3).sum(axis=1)
    replicate_means *= REPLICATES / rows.shape[1]
    mean = replicate_means.mean(axis=1)
    error = np.sqrt(np.square(replicate_means - mean[:, None]).sum(axis=1) / (REPLICATES * (REPLICATES - 1)))
    rows -= mean[:, None]
    deviation = np.sqrt(np.square(rows).mean(axis=1))

    if len(rows) == 1:
        weights = magnitudes[0]
    else:  # the density that minimises the sum of the outputs' relative variances
        weights = np.sqrt(np.square(magnitudes / np.maximum(mean_magnitude, 1e-300)[:, None]).sum(axis=0))
        weights /= weights.max() or 1
    return PilotRun(
        integrand,
        spec,
        values,
        mean=mean * largest,
        error=error * largest,
        mean_magnitude=mean_magnitude * largest,
        deviation=deviation * largest,
        weights=weights,
        effective_size=effective_size(weights),
        _design=design,
    )
