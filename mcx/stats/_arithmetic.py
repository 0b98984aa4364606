"""Arithmetic, ufuncs and indexing on estimates."""

import hashlib
import itertools
import math
import sys
import uuid
import warnings
from collections.abc import Callable, Collection, Sequence
from typing import Any, TypeVar

import numpy as np

from mcx._arguments import number_array
from mcx._doubts import Code, Doubt
from mcx.stats._derivatives import STEPPED, is_far_from_linear, partial_derivative
from mcx.stats._record import Record
from mcx.stats._shifts import Shifts, Term
from mcx.stats._warnings import ReliabilityWarning

Result = TypeVar("Result", bound=Record)

NOT_LINEAR = Doubt(
    Code.NOT_LINEAR,
    "a function of an estimate is far from linear within its error, as 1 / x is near 0, so the error of the result may "
    "mislead; make the estimate more precise",
)
UNKNOWN_CORRELATION = Doubt(
    Code.UNKNOWN_CORRELATION, "the correlation between the outputs of this result is not known, and is taken to be 0"
)
SAME_SAMPLES = Doubt(
    Code.SAME_SAMPLES,
    "two figures from the same samples are taken to be independent, which they are not, so the error of the result may "
    "be wrong; make both outputs of one call",
)
SAME_SEED = Doubt(Code.SAME_SEED, "two runs with the same seed are taken to be independent; give them different seeds")
CANCELLED = Doubt(
    Code.CANCELLED,
    "the outputs cancel to rounding, as if they did so at every sample, and then the error proves nothing; unless that "
    "is an identity, no sample fell where they differ: raise n, or take a larger step in a finite difference",
)
# Of the error that its parts would give. A value that is merely near 0 comes this near by chance once in 10^8 times.
CANCELLED_SHARE = 1e-8


def shifts_of(estimate: Record) -> Shifts:
    """Return the terms of an estimate. One that is not derived is its own only source, and keeps that for good."""
    if estimate._shifts is None:
        vars(estimate)["_shifts"] = Shifts({_key_of(estimate): _own_term(estimate)})
    assert estimate._shifts is not None
    return estimate._shifts


def _key_of(estimate: Record) -> str:
    """Return what tells a source from all others. A copy of a run's result, or a repeat of the run, has the same."""
    if estimate.entropy is None:
        return uuid.uuid4().hex
    numbers = np.asarray([estimate.value, estimate.error], "<c16").tobytes()
    return hashlib.sha256(f"{estimate.entropy} {estimate.n_eval}".encode() + numbers).hexdigest()[:32]


def _own_term(estimate: Record) -> Term:
    value = np.asarray(estimate.value)
    errors = np.ravel(estimate._part_errors() + np.zeros(value.shape))
    shifts: Any = np.diag(errors)
    if np.iscomplexobj(value):
        shifts = np.stack([shifts.real, 1j * shifts.imag], axis=-1).reshape(len(errors), -1)
    correlation = estimate.correlation
    if correlation is not None:
        varies = np.any(np.abs(shifts) > 0, axis=0)
        correlation = np.where(np.outer(varies, varies), correlation, 0) * _unrounded_shares(value, shifts)
        if np.isfinite(correlation).all():  # otherwise the covariance is beyond float64
            np.fill_diagonal(correlation, 1)
        else:
            correlation = None
    shifts = shifts.reshape(*value.shape, -1)
    return Term(shifts, correlation, estimate.dof, estimate.n_eval, estimate.seconds, estimate.entropy)


def _unrounded_shares(value: Any, shifts: Any) -> Any:
    """Return the factors by which rounding lowers the correlations between a source's real outputs.

    Each output is rounded on its own, so that much of its error cannot cancel. A factor is 1 unless an error is within
    a few digits of the last.
    """
    errors = np.abs(shifts).max(axis=0)
    parts = np.stack([value.real, value.imag], axis=-1) if np.iscomplexobj(value) else value
    with np.errstate(all="ignore"):
        shares = 1 / np.hypot(1, np.spacing(np.ravel(parts)) / errors)
    shares = np.where(np.isnan(shares), 1, shares)
    return np.outer(shares, shares)


def derived(value: Any, shifts: Shifts, parents: Sequence[Result], doubts: Sequence[Doubt] = ()) -> Result:
    """Return the estimate that has this value and these terms, and issue any warning that its parents lack."""
    value = np.asarray(value)
    if value.ndim > 1 or not value.size:
        raise ValueError(f"an Estimate holds a number or a row of them, but this would have shape {value.shape}")
    is_complex = np.iscomplexobj(value)
    shifts = shifts.map(lambda each: (each + 0j if is_complex else each.real) + np.zeros((*value.shape, 1)))
    with np.errstate(all="ignore"):
        errors, covariance, dof = shifts.combined()
    error = (np.hypot(errors[::2], errors[1::2]) if is_complex else errors).reshape(value.shape)

    inherited = [doubt for parent in parents for doubt in parent.warnings]
    doubts = [*doubts, *_doubts_of_terms(value, shifts)]
    for doubt in doubts:
        if all(doubt.code != each.code for each in inherited):
            warnings.warn(doubt, ReliabilityWarning, stacklevel=_depth_of_caller())
    # Runs are so often given one seed, and are then so little correlated, that this is only kept on the result.
    remarks = [SAME_SEED] if shifts.mixes_runs_of_one_seed() and not shifts.mixes_figures_of_one_run() else []
    unfinished = next((parent for parent in parents if not parent.converged), parents[0])
    estimate = type(parents[0])(
        value if value.ndim else value.item(),
        error if value.ndim else float(error),
        covariance=covariance if value.ndim or is_complex else None,
        n_eval=sum(term.n_eval for term in shifts.values()),
        method=", ".join(dict.fromkeys(name for parent in parents for name in parent.method.split(", ") if name)),
        converged=unfinished.converged,
        stop_reason=unfinished.stop_reason,
        warnings=tuple(dict.fromkeys([*inherited, *doubts, *remarks])),
        entropy=next(iter(shifts.values())).entropy if len(shifts) == 1 else None,
        dof=dof,
        seconds=math.fsum(term.seconds for term in shifts.values()),
    )
    return estimate._replace(_shifts=shifts)


def _doubts_of_terms(value: Any, shifts: Shifts) -> list[Doubt]:
    """Return the reasons to doubt the error that these terms give a value."""
    doubts = []
    if shifts.mixes_unknown_correlations():
        doubts.append(UNKNOWN_CORRELATION)
    if shifts.mixes_figures_of_one_run():
        doubts.append(SAME_SAMPLES)
    if not np.iscomplexobj(value):  # a part of a complex number is often 0 by symmetry
        parts = shifts.uncancelled_errors()
        if np.any((np.abs(value) < CANCELLED_SHARE * parts) & np.isfinite(parts)):
            doubts.append(CANCELLED)
    return doubts


def _depth_of_caller() -> int:
    """Return the `stacklevel` of the user's line, which an operator reaches through more calls than a ufunc does."""
    frame = sys._getframe(1)
    depth = 1
    while frame.f_back is not None and frame.f_globals.get("__name__", "").startswith(("mcx.", "numpy.")):
        frame = frame.f_back
        depth += 1
    return depth


def linear(estimate: Result, function: Callable[[Any], Any]) -> Result:
    """Return a linear function of one estimate. It must work on the first axis, and leave a last one alone."""
    return derived(function(np.asarray(estimate.value)), shifts_of(estimate).map(function), [estimate])


def apply_ufunc(kind: type[Record], ufunc: np.ufunc, method: str, inputs: Sequence[Any], options: Any) -> Any:
    """Return what `__array_ufunc__` does, for inputs of which at least one is an estimate of this kind."""
    options = {name: each for name, each in options.items() if each is not None and (name, each) != ("axis", 0)}
    if options:
        return NotImplemented
    if ufunc is np.add and method in ("reduce", "accumulate"):
        (estimate,) = inputs
        return linear(estimate, getattr(ufunc, method)) if np.ndim(estimate.value) else estimate
    if method in ("reduce", "accumulate"):
        steps = list(itertools.accumulate(_as_objects(kind, inputs[0]).ravel(), ufunc))
        return steps[-1] if method == "reduce" else _gathered(kind, steps)
    if method != "__call__" or ufunc.nout != 1 or ufunc in STEPPED:
        raise _refusal(ufunc.__name__ if method == "__call__" else f"{ufunc.__name__}.{method}")
    if ufunc is np.conjugate:
        return linear(inputs[0], np.conjugate)
    if any(isinstance(each, np.ndarray) and each.dtype.hasobject for each in inputs):  # which may hold estimates
        with np.errstate(invalid="ignore"):  # NumPy would report a flag that the entries' own arithmetic left raised
            return NotImplemented if ufunc.signature else ufunc(*(_as_objects(kind, each) for each in inputs))
    try:
        values = [number_array("an operand", each.value if isinstance(each, kind) else each) for each in inputs]
    except TypeError:
        return NotImplemented
    result = ufunc(*values)
    if result.dtype.kind not in "fc" or (ufunc.signature and ufunc is not np.matmul):
        raise _refusal(ufunc.__name__)

    total = Shifts()
    doubts = []
    parents = {k: each for k, each in enumerate(inputs) if isinstance(each, kind)}
    with np.errstate(all="ignore"):
        for k, parent in parents.items():
            if ufunc is np.matmul:
                matrix = values[0] if k == 1 else values[1].T
                total = total.plus(shifts_of(parent).map(matrix.__matmul__))
                continue
            total = total.plus(shifts_of(parent).times(partial_derivative(ufunc, values, result, k, parent.error)))
            if is_far_from_linear(ufunc, values, result, k, parent.error):
                doubts = [NOT_LINEAR]
    estimate = derived(result, total, list(parents.values()), doubts)
    factor = _constant_factor(ufunc, values, list(parents))
    return estimate if factor is None else estimate._replace(**next(iter(parents.values()))._records_times(factor))


def apply_function(kind: type[Record], function: Any, types: Collection[type], args: Any, options: Any) -> Any:
    """Return what `__array_function__` does, for one of NumPy's functions that is not a ufunc.

    NumPy's own code takes an estimate for a list of its outputs, and does arithmetic on those, which keeps their
    correlations. So only the result needs putting together again.
    """
    numpys_own = np.ndarray.__array_function__
    if not all(issubclass(each, kind) or getattr(each, "__array_function__", None) is numpys_own for each in types):
        return NotImplemented
    if function in _WITHOUT_OBJECTS:
        return _WITHOUT_OBJECTS[function](*args, **options)
    try:
        result = numpys_own(np.empty(0), function, (np.ndarray,), args, options)
    except (TypeError, AttributeError) as error:  # it has tried to order the entries, or to call a method of theirs
        raise _refusal(function.__name__) from error
    is_row = isinstance(result, np.ndarray) and result.dtype == object and result.ndim == 1
    return _gathered(kind, list(result)) if is_row and any(isinstance(each, kind) for each in result) else result


def _angle(z: Any, deg: bool = False) -> Any:
    radians = np.arctan2(z.imag, z.real)
    return radians * (180 / np.pi) if deg else radians


def _rounded(a: Any, decimals: int = 0) -> Any:
    return np.round(a.value, decimals)


# NumPy's code for these cannot work on an array of objects.
_WITHOUT_OBJECTS: dict[Any, Callable[..., Any]] = {np.angle: _angle, np.round: _rounded, np.around: _rounded}


def _gathered(kind: type[Result], entries: Sequence[Any]) -> Result:
    """Return one estimate with an output for each entry. Those are estimates of one number, or exact numbers."""
    parents = {k: each for k, each in enumerate(entries) if isinstance(each, kind)}
    value = np.array([parents[k].value if k in parents else each for k, each in enumerate(entries)]) + 0.0
    total = Shifts()
    for k, parent in parents.items():
        for key, term in shifts_of(parent).items():
            if key not in total:
                total[key] = term._replace(shifts=np.zeros((len(value), term.shifts.shape[-1]), value.dtype))
            total[key].shifts[k] = term.shifts
    return derived(value, total, list(parents.values()))


def _refusal(name: str) -> TypeError:
    return TypeError(f"this call of {name} cannot carry the error of an Estimate; give it the estimate's .value")


def _constant_factor(ufunc: np.ufunc, values: Sequence[Any], estimates: list[int]) -> float | None:
    """Return the real number that the one estimate among the operands is multiplied by, as in a change of units."""
    is_scaling = (ufunc is np.multiply and len(estimates) == 1) or (ufunc is np.divide and estimates == [0])
    if not is_scaling:
        return None
    constant = values[1 - estimates[0]]
    if constant.ndim or np.iscomplexobj(constant) or not 0 < abs(constant) < np.inf:
        return None
    return float(constant) if ufunc is np.multiply else 1 / float(constant)


def _as_objects(kind: Any, operand: Any) -> Any:
    """Return an estimate as an array of objects, with one for each output; and anything else as it is."""
    if not isinstance(operand, kind):
        return operand
    objects = np.empty(np.shape(operand.value), object)
    for index in np.ndindex(objects.shape):
        objects[index] = operand[index] if index else operand
    return objects


def operator_of(ufunc: np.ufunc, is_reflected: bool = False) -> Callable[..., Any]:
    """Return the method of `Estimate` for an operator."""

    def method(self: Record, *others: Any) -> Any:
        inputs = (*others, self) if is_reflected else (self, *others)
        return apply_ufunc(type(self), ufunc, "__call__", inputs, {})

    return method
