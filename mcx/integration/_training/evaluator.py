"""The function at chosen points, as one number each, for the methods that search it."""

from collections.abc import Callable
from functools import partial

import numpy as np

from mcx._arguments import Floats
from mcx._runtime.blocks import batch_size
from mcx._runtime.driving.context import RunContext
from mcx.integration._domains._stretch import clamp
from mcx.integration._maps.base import MappedIntegrand, interior
from mcx.integration._problem.integrand import Integrand
from mcx.integration._training.pilot import PilotRun
from mcx.stats._outputs import real_rows


class PointEvaluator:
    """Evaluates a pilot's integrand, without its map.

    One real output is returned as it is. Of several, it returns the largest magnitude, each in the pilot's scale.
    """

    def __init__(self, pilot: PilotRun, context: RunContext) -> None:
        integrand = pilot.integrand.inner
        self.d = integrand.d
        self._cost = integrand.cost
        self._task = partial(_one_number_each, interior(integrand), pilot.scales)
        self._context = context

    def __call__(self, points: Floats) -> Floats:
        """Return a value for each point of the cube, in an array of any shape whose last axis holds the coordinates."""
        return in_batches(self._task, points, self._cost, self._context)


class LogEvaluator:
    """Evaluates log |f|. Of several outputs it returns the largest, each less its own entry of `log_scales`."""

    def __init__(self, integrand: Integrand, context: RunContext, log_scales: Floats) -> None:
        self.d = integrand.d
        self._integrand = integrand
        self._context = context
        self._log_scales = log_scales

    def __call__(self, points: Floats, in_scores: bool) -> Floats:
        task = partial(_largest_log, self._integrand, self._log_scales, in_scores)
        return in_batches(task, points, self._integrand.cost, self._context)


def in_batches(task: Callable[[Floats], Floats], points: Floats, cost: int, context: RunContext) -> Floats:
    rows = points.reshape(-1, points.shape[-1])
    step = batch_size(points.shape[-1])
    batches = (rows[i : i + step] for i in range(0, len(rows), step))
    with context.map(task, batches, lambda batch: len(batch) * cost) as results:
        values = np.concatenate([np.empty(0), *results])
    return values.reshape(points.shape[:-1])


def _largest_log(integrand: Integrand, log_scales: Floats, in_scores: bool, points: Floats) -> Floats:
    columns = points.T.copy()
    if not in_scores:
        clamp(columns, integrand.problem.domain.margins)
    return (integrand.log_probe(columns, in_scores) - log_scales[:, None]).max(axis=0)


def _one_number_each(integrand: MappedIntegrand, scales: Floats, points: Floats) -> Floats:
    rows = np.nan_to_num(real_rows(integrand.unjudged(points.T.copy())), posinf=0, neginf=0)
    if len(rows) == 1:
        return rows[0]
    with np.errstate(over="ignore"):
        return np.minimum(np.abs(rows / scales[:, None]).max(axis=0), 1e300)


def value_rows(integrand: MappedIntegrand, points: Floats, context: RunContext) -> Floats:
    """Return a row of real outputs, which need not be finite, for each row of points."""
    step = batch_size(integrand.d)
    batches = (points[i : i + step] for i in range(0, len(points), step))
    with context.map(partial(_unjudged, integrand), batches, lambda batch: len(batch) * integrand.cost) as results:
        return np.ascontiguousarray(np.hstack(list(results)).T)


def _unjudged(integrand: MappedIntegrand, points: Floats) -> Floats:
    return real_rows(integrand.unjudged(points.T.copy()))
