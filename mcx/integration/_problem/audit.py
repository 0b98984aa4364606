"""What an integral's samples cannot show: the function's rounding, the limits of its inputs' quantiles, and constancy.

Any evaluations here come on top of the run's own, and are made in this process.
"""

from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from mcx._arguments import Floats
from mcx._doubts import Code, Doubt
from mcx._runtime.calling.traits import DOUBLE, log_rounding_warning
from mcx._runtime.driving.findings import Audit, ErrorFloor
from mcx._runtime.saving.identity import FINGERPRINT_POINTS
from mcx.generator import default_rng
from mcx.integration._logarithm import Exponential
from mcx.integration._problem.constancy import Constancy
from mcx.integration._problem.integrand import Problem
from mcx.sampling._functions import normal_quantiles
from mcx.stats import Estimate
from mcx.stats._warnings import ALL_EQUAL

MIN_PRECISION = 1000  # a relative error above 1 in so many is no cause for suspicion, however short the run
AGREEMENT = 4  # errors, within which an estimate is what a constant would give
ROUNDING = 1e-14  # relative, of a long sum
SUBNORMAL_MARGIN = 2**10  # a mean that is less than this above the least normal number has many terms below it
TAIL_POINTS = 4  # at each end of an input whose quantiles give out
MAX_UNREACHED_SHARE = 0.1  # of the value, beyond which that is worth a warning, and not only a larger error


class ProblemAudit(Audit):
    """The audit of a problem as the user gave it, before any method has transformed it."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._constancy = Constancy(problem)

    def floors(self, estimate: Estimate) -> list[ErrorFloor]:
        problem = self._problem
        floors = []
        if self._precision.eps > DOUBLE.eps:
            is_log = isinstance(problem.function, Exponential)
            relative = float(self._precision.eps) * (
                np.maximum(np.abs(self._log_offsets(estimate)), 1) if is_log else 1
            )
            floors.append(ErrorFloor(relative * np.abs(estimate.value), f"f is computed in {self._precision.dtype}"))
        if problem.domain.quantile_error or self._unreached_parts.any():
            unreached = problem.domain.quantile_error * np.abs(estimate.value) + self._unreached(estimate)
            floors.append(ErrorFloor(unreached, "the quantiles of an input are known no better"))
        return floors

    def warnings(self, estimate: Estimate) -> list[Doubt]:
        if not self._problem.factor:
            return []
        return self._rounding_warning(estimate) or self._equal_warning(estimate) or self._tail_warning(estimate)

    @cached_property
    def _precision(self) -> "np.finfo[Any]":
        problem = self._problem
        if problem.is_indicator:
            return DOUBLE
        if not problem.callback.traits.has_been_seen:  # only workers in other processes have called it
            with suppress(Exception):  # it may work only there
                problem.unweighted(*problem.domain.draw(default_rng(0), FINGERPRINT_POINTS))
        return problem.callback.traits.precision

    def _log_offsets(self, estimate: Estimate) -> Floats:
        assert isinstance(self._problem.function, Exponential)
        return self._problem.function.offsets.reshape(np.shape(estimate.value))

    def _rounding_warning(self, estimate: Estimate) -> list[Doubt]:
        """Return a warning if a logarithm is too large to have digits, or the function too small to."""
        if isinstance(self._problem.function, Exponential):
            return log_rounding_warning("f", np.abs(self._log_offsets(estimate)).max(keepdims=True), self._precision)
        sizes = np.fmax(np.abs(estimate.value), estimate.error)
        with np.errstate(all="ignore"):
            is_subnormal = sizes < SUBNORMAL_MARGIN * DOUBLE.tiny
            is_subnormal |= sizes / abs(self._problem.factor) < SUBNORMAL_MARGIN * float(self._precision.tiny)
        if self._problem.is_indicator or not np.any(is_subnormal & (sizes > 0)):
            return []
        return [
            Doubt(
                Code.UNDERFLOW,
                f"the function or its integral is so small that {self._precision.dtype} has lost digits to underflow, "
                "so the error may be too small; return its logarithm, and pass log=True",
            )
        ]

    def _equal_warning(self, estimate: Estimate) -> list[Doubt]:
        """Return a warning if the error is next to nothing only because no sample differed from the rest."""
        values = np.ravel(estimate.value)
        errors = np.ravel(estimate.error)
        # One sample that differed by the value's own size would have left a larger error than this.
        is_suspect = (values != 0) & (errors <= np.abs(values) / max(estimate.n_eval, MIN_PRECISION))
        constancy = self._constancy
        # Pairs, controls or weights may cancel all that the samples met, and nothing of what they missed.
        is_cancelled = is_suspect & (errors == 0)
        if is_cancelled.any() and (is_cancelled & ~constancy.is_level).any():
            return [ALL_EQUAL]
        is_continuous = self._problem.callback.traits.is_continuous and not self._problem.is_indicator
        if is_continuous or not is_suspect.any():
            return []
        # A step that is cancelled may leave a trace of rounding.
        is_exact = is_suspect & (errors <= np.spacing(np.abs(values)))
        if is_exact.any() and (is_exact & constancy.has_steps).any():
            return [ALL_EQUAL]
        if constancy.integral_if_constant is None:
            return []
        is_suspect &= np.abs(constancy.integral_if_constant - values) <= AGREEMENT * errors + ROUNDING * np.abs(values)
        if is_suspect.any() and (is_suspect := is_suspect & constancy.is_level).any():
            return [ALL_EQUAL] if (is_suspect & constancy.may_vary).any() else []
        return []

    def _unreached(self, estimate: Estimate) -> Any:
        """Return about how much of each output lies where the quantiles of an input give out."""
        return self._unreached_parts.reshape(np.shape(estimate.value)) if self._unreached_parts.any() else 0.0

    @cached_property
    def _unreached_parts(self) -> Floats:
        problem = self._problem
        reaches = problem.domain.reaches()
        axes = np.flatnonzero(reaches)
        if problem.is_indicator or not len(axes):
            return reaches.sum(keepdims=True) if problem.is_indicator and len(axes) else np.zeros(1)
        z = default_rng(0).standard_normal((problem.d, len(axes), 2, TAIL_POINTS))
        z[axes, np.arange(len(axes))] = np.multiply.outer(normal_quantiles(reaches[axes]), [[1], [-1]])
        with suppress(Exception):  # the run need not have gone so far
            values = np.atleast_2d(problem.unweighted(*problem.domain.place_scores(z.reshape(problem.d, -1))))
            sizes = np.nan_to_num(np.abs(values), posinf=0).reshape(len(values), len(axes), -1)
            return sizes.max(axis=2) @ reaches[axes]
        return np.zeros(1)

    def _tail_warning(self, estimate: Estimate) -> list[Doubt]:
        unreached = self._unreached(estimate)
        is_dominant = (unreached > MAX_UNREACHED_SHARE * np.abs(estimate.value)) & (2 * unreached > estimate.error)
        has_cancelled = np.abs(estimate.value) < AGREEMENT * estimate.error
        if not np.any(is_dominant & (self._problem.is_indicator | ~has_cancelled)):
            return []
        return [
            Doubt(
                Code.BEYOND_QUANTILES,
                "much of the result may lie in a tail where the quantiles of an input give out; for an Inversion, "
                "lower its tolerance, or use a named distribution",
            )
        ]
