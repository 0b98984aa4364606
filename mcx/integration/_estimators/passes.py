"""One pass of stratified sampling: every cell of a grid gets its own independent points.

With n_c points in a cell of volume v_c, the integral is the sum of v_c mean_c, and its variance the sum of
v_c**2 s_c**2 / n_c. Each point leaves a term of the first sum, and a residual whose square is a term of the second.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mcx import _stored
from mcx._arguments import Floats, Integers
from mcx._runtime.blocks import batch_size
from mcx._runtime.buffers import aligned
from mcx._runtime.driving.context import RunContext, StageStreams
from mcx.integration._estimators import _cells
from mcx.integration._estimators.grid import Grid
from mcx.integration._problem.integrand import Integrand
from mcx.stats import Estimate
from mcx.stats._bin_sums import add_strata
from mcx.stats._monitor import MonitoredTally
from mcx.stats._outputs import OutputSpec, real_rows

MIN_CELL_POINTS = 2  # for a variance
BATCHES_PER_JOB = 8
PIECES_PER_BATCH = 4  # at least, so that batches of whole pieces come out about equal

# Satterthwaite's (1946) degrees of freedom for a sum of variances need each cell's true variance. So they are taken as
# a multiple of the number of residuals that dominate the sum. This multiple is exact for many cells that each have two
# normal points, and cautious for cells with more.
DOF_PER_DOMINANT = 1.5


class Allocation(NamedTuple):
    """How many points each cell of a grid gets."""

    grid: Grid
    counts: Integers


def allocate(grid: Grid, shares: Floats, size: int) -> Allocation:
    """Return counts that add up to `size`: two for each cell, and the rest in proportion to its share."""
    cumulative = np.cumsum(shares)
    spare = size - MIN_CELL_POINTS * len(shares)
    # Rounding the running total, and not each count, keeps the sum exact.
    ends = np.floor(cumulative / cumulative[-1] * spare + 0.5).astype(np.int64)
    return Allocation(grid, MIN_CELL_POINTS + np.diff(ends, prepend=0))


class Pass(NamedTuple):
    """What a pass found. Its integral, terms and residuals are all multiplied by its weight.

    `cell_variances` are those of each cell's integral, without the weight, if `run_pass` was given scales.
    """

    integral: Floats
    residuals: MonitoredTally
    terms: MonitoredTally
    dof: int
    cell_variances: Floats


def run_pass(
    integrand: Integrand,
    allocation: Allocation,
    context: RunContext,
    *,
    weight: float = 1,
    before: int = 0,
    scales: Floats | None = None,
) -> Pass:
    """Return one pass over the cells, which is to count with this weight in a run that has had `before` points.

    `scales` are a typical size for each row of outputs. The rows' variances in a cell are added up in those units.
    """
    size = int(allocation.counts.sum())
    integral = np.zeros(1)
    residuals = MonitoredTally()
    terms = MonitoredTally()
    cell_variances = np.zeros(0 if scales is None else allocation.grid.size)
    task = _PassTask(integrand, allocation.grid, context.new_stage(), weight, scales)
    jobs = _jobs(allocation, integrand.d, before)
    with context.map(task, jobs, lambda job: job.size * integrand.cost, label=size) as results:
        for stored in results:
            result = _JobResult(**_stored.STRATA_JOB_RESULT.unpack(stored))
            residuals.merge(result.residuals)
            terms.merge(result.terms)
            integral = integral + result.integral
            if scales is not None:
                np.add.at(cell_variances, result.cells, result.variances)
    return Pass(integral, residuals, terms, size - allocation.grid.size, cell_variances)


def stratified_estimate(integral: Floats, residuals: MonitoredTally, factor: float, max_dof: int) -> Estimate:
    """Return `factor` times the integral, with the error that the residuals give."""
    n = residuals.count
    # The residuals' mean is 0, so their standard error times sqrt(n (n - 1)) is the root of their sum of squares.
    scatter = residuals.tally._estimate(factor * math.sqrt(n * (n - 1)))
    with np.errstate(over="ignore", invalid="ignore"):
        value = integral * factor
        variance = n * scatter.error**2
    dof = min(max_dof, max(DOF_PER_DOMINANT * residuals.dominant_samples(), 1))
    estimate = Estimate(value, scatter.error, variance, covariance=scatter.covariance, dof=dof, n_eval=n)
    return residuals.spec.shape_estimate(estimate)


def cell_deviations(integrand: Integrand, allocation: Allocation, context: RunContext) -> Floats:
    """Return each cell's standard deviation in a pilot run, in some common unit, with every output counting alike."""
    task = partial(_values_in_cells, integrand, allocation.grid, context.new_stage())
    with context.map(task, _jobs(allocation, integrand.d), lambda job: job.size * integrand.cost) as results:
        rows = np.hstack(list(results))
    counts = allocation.counts
    rows /= np.maximum(np.abs(rows).max(axis=1, keepdims=True), 1e-300)  # so that the squares cannot overflow
    _cells.centre(rows, counts, np.sqrt(counts))  # with these volumes, a cell's squares add up to its sample variance
    variances = np.add.reduceat(rows * rows, np.cumsum(counts) - counts, axis=1)
    shares = variances / np.maximum(variances.sum(axis=1, keepdims=True), 1e-300)
    return np.sqrt(shares.sum(axis=0))


class _Job(NamedTuple):
    """Consecutive pieces of cells. A cell with many points is cut into several, each with its share of the volume."""

    number: int
    before: int  # points of the run
    cells: Integers
    counts: Integers
    volumes: Floats

    @property
    def size(self) -> int:
        return int(self.counts.sum())


def _jobs(allocation: Allocation, d: int, before: int = 0) -> Iterator[_Job]:
    cells = np.arange(allocation.grid.size)
    counts = allocation.counts
    volumes = allocation.grid.volumes
    max_piece = max(batch_size(d) // PIECES_PER_BATCH, 2 * MIN_CELL_POINTS)
    if counts.max() > max_piece:
        pieces = -(-counts // max_piece)
        cells = np.repeat(cells, pieces)
        rank_in_cell = np.arange(len(cells)) - (np.cumsum(pieces) - pieces)[cells]
        counts = (allocation.counts[cells] + rank_in_cell) // pieces[cells]
        volumes = volumes[cells] * counts / allocation.counts[cells]
    for number, group in enumerate(_groups(counts, BATCHES_PER_JOB * batch_size(d))):
        job = _Job(number, before, cells[group], counts[group], volumes[group])
        yield job
        before += job.size


def _groups(counts: Integers, size: int) -> Iterator[slice]:
    """Return slices that cut the counts into groups with about equal sums, of up to about `size`."""
    ends = np.cumsum(counts)
    groups = -(-int(ends[-1]) // size)
    targets = np.arange(1, groups + 1) * ends[-1] // groups
    stops = np.unique(ends.searchsorted(targets) + 1).tolist()
    return map(slice, [0, *stops], stops)


class _JobResult(NamedTuple):
    integral: Floats
    residuals: MonitoredTally
    terms: MonitoredTally
    cells: Integers
    variances: Floats  # one for each of those pieces, if there are scales


@dataclass(frozen=True)
class _PassTask:
    integrand: Integrand
    grid: Grid
    streams: StageStreams
    weight: float
    scales: Floats | None

    def __call__(self, job: _Job) -> tuple[Any, ...]:
        """Return the job's `_JobResult`, as a checkpoint stores it."""
        d = self.integrand.d
        rng = self.streams.generator(job.number)
        residuals = MonitoredTally(job.size, job.before)
        terms = MonitoredTally(job.size, job.before)
        sums = []
        variances = [np.empty(0)]
        for group in _groups(job.counts, batch_size(d)):
            counts = job.counts[group]
            cells = np.repeat(job.cells[group], counts)
            u = rng.random(out=aligned(d, len(cells)))
            self.grid.scatter(u, cells)
            batch = self.integrand(u)
            volumes = job.volumes[group] * self.weight
            add_strata(terms.bin_sums, batch, counts, volumes)
            spec = OutputSpec.of(batch.values)
            rows = real_rows(batch.values)
            term_rows = _cells.centre(rows, counts, volumes)  # leaves the residuals in rows
            residuals.add(spec.from_rows(rows))
            terms.add(spec.from_rows(term_rows))
            sums.append(term_rows.sum(axis=1))
            if self.scales is not None:
                variances.append(_cells.squares(rows, counts, self.scales * self.weight))
        result = _JobResult(
            np.sum(sums, axis=0), residuals.flush(), terms.flush(), job.cells, np.concatenate(variances)
        )
        return _stored.STRATA_JOB_RESULT.pack(result)


def _values_in_cells(integrand: Integrand, grid: Grid, streams: StageStreams, job: _Job) -> Floats:
    cells = np.repeat(job.cells, job.counts)
    u = streams.generator(job.number).random((integrand.d, len(cells)))
    grid.scatter(u, cells)
    step = batch_size(integrand.d)
    return np.hstack([real_rows(integrand(u[:, i : i + step].copy()).values) for i in range(0, len(cells), step)])
