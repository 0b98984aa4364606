"""A Monte Carlo result."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcx import _html, _stored
from mcx._arguments import Floats, choice, real
from mcx._doubts import Code
from mcx.stats import _export
from mcx.stats._arithmetic import apply_function, apply_ufunc, linear, operator_of
from mcx.stats._notation import concise
from mcx.stats._record import DesignPoint, Record, Stage
from mcx.stats._shifts import Shifts, Term


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Record):
    """A value with its standard error. ``0.84147(14)`` means 0.84147 ± 0.00014.

    Arithmetic, NumPy's functions and indexing give new estimates. Errors propagate to first order, with the
    correlations between a run's outputs, and between results that come from the same run. Warnings carry through.
    Multiplying or dividing by a constant scales the history and the histograms too. `round`, like `float`, gives a
    plain number.

    Attributes
    ----------
    value, error : float or ndarray
        The estimate and its standard error; arrays if there are several outputs. The error of a complex value is
        real: the root mean square of its distance from the truth. NaN means that the error is not known.
    variance : float or ndarray
        The variance of one sample, or NaN where that has no meaning.
    covariance : ndarray or None
        The covariance of `value`, if there are several outputs. A complex one counts as its real part, and then its
        imaginary part.
    n_eval : int
        The points that the run spent. The function is not called at those that fall outside its domain.
    method : str
        What produced it.
    converged : bool
        False if a tolerance was asked for and not reached.
    stop_reason : str
        ``"tolerance"``; ``"budget"``, if all the evaluations that could help were used; ``"rounding"``, if there was
        neither `n` nor a tolerance, and the error came down to that; ``"unreachable"``, if the run gave up; or
        ``"interrupted"``, in the ``partial`` of an exception.
    warnings : tuple of str
        The message of each `ReliabilityWarning` about this result. Each has a stable ``code``, such as ``"all-zero"``.
    history : tuple of (n_eval, value, error)
        The estimate as the run went on, beginning with any that training made, which have no part in the result.
    entropy : int or None
        Pass it as ``rng`` to repeat the run.
    dof : float
        The degrees of freedom of `error`.
    seconds : float
        How long the run took.
    learnt : mcx.integration.Learnt or None
        What an adaptive method found out. Pass it as ``method`` to skip the training.
    passes, chi2 : int, float
        How many independent passes of an adaptive method were compared, and their χ², which should be near
        ``passes - 1``.
    histograms : dict of Histogram, or None
        Those that the run was asked for.
    design_points : tuple of (x, share, beta)
        From `probability`: the likeliest inputs in each region of failure, that region's rough share of the
        probability, and its reliability index, which is its distance from the median in standard normal units.

    Examples
    --------
    >>> mcx.Estimate(0.841468, 0.000139)
    0.84147(14)
    >>> a, b = mcx.Estimate(3.0, 0.03), mcx.Estimate(1.0, 0.04)
    >>> a + b, np.log(a), a - a
    (4.000(50), 1.099(10), 0.0(0))
    """

    @property
    def p_value(self) -> float:
        """The chance of so large a `chi2` if the errors are right; NaN if there was one pass."""
        from scipy.special import chdtrc

        return float(chdtrc(self.passes - 1, self.chi2))

    @property
    def relative_error(self) -> Any:
        """``error / |value|``; 0 where the error is 0."""
        with np.errstate(all="ignore"):
            ratio = np.where(np.equal(self.error, 0), 0.0, self.error / np.abs(self.value))
        return ratio if ratio.ndim else float(ratio)

    @property
    def figure_of_merit(self) -> Any:
        """``1 / (relative_error**2 * seconds)``. It ranks methods whose errors fall as ``n**-0.5``, at any n."""
        with np.errstate(all="ignore"):
            return 1 / (np.square(self.relative_error) * self.seconds)

    def samples_needed(self, *, rtol: float | None = None, atol: float | None = None) -> int:
        """Return the n at which every error would be ``max(atol, rtol * abs(value))``, if it falls as ``n**-0.5``.

        Parameters
        ----------
        rtol, atol : float, optional

        Returns
        -------
        int
        """
        ratio = self._error_ratio(real("rtol", rtol or 0, 0), real("atol", atol or 0, 0))
        if not math.isfinite(ratio * ratio):
            raise ValueError(
                "there is no such n: give a positive rtol, or atol if the value is 0; the error must be known"
            )
        return max(math.ceil(self.n_eval * ratio * ratio), 1)

    def _error_ratio(self, rtol: float | Floats, atol: float | Floats) -> float:
        """Return the largest ratio of an output's error to its tolerance."""
        with np.errstate(all="ignore"):
            ratios = self.error / np.maximum(atol, rtol * np.abs(self.value))
        return float(np.max(np.where(np.equal(self.error, 0), 0.0, ratios)))

    def _with_systematic(self, relative: float) -> "Estimate":
        """Return a copy whose error includes that of a factor which all the outputs share."""
        shifts = relative * np.atleast_1d(self.value).view(np.float64)
        covariance = None if self.covariance is None else self.covariance + np.outer(shifts, shifts)
        return self._replace(error=np.hypot(self.error, relative * np.abs(self.value)), covariance=covariance)

    def _with_more_error(self, size: Any) -> "Estimate":
        """Return a copy whose outputs each have this independent error too."""
        error = np.hypot(self.error, size)
        covariance = self.covariance
        if covariance is not None:
            parts = len(covariance) // np.size(error)  # of each output
            with np.errstate(over="ignore"):
                covariance = covariance + np.diag(np.repeat(np.square(size) * np.ones(np.size(error)), parts) / parts)
        return self._replace(error=error if np.ndim(error) else float(error), covariance=covariance)

    def interval(self, confidence: float = 0.95, method: str = "normal") -> tuple[Any, Any]:
        """Return a confidence interval; for a complex value, the corners of one for each part.

        Parameters
        ----------
        confidence : float, optional
            The chance that such an interval holds the true value, between 0 and 1.
        method : str, optional
            ``"normal"`` takes the estimate to be normal, and uses Student's t with `dof` degrees of freedom.
            ``"chebyshev"`` is wider, and holds for any distribution of the estimate, but only if `error` is its true
            standard deviation. That is itself estimated, so it is no guard against a feature that the samples missed.

        Returns
        -------
        low, high : float or ndarray
        """
        tail = (1 - real("confidence", confidence)) / 2
        if not 0 < tail < 0.5:
            raise ValueError(f"confidence must lie between 0 and 1, such as 0.95, but is {confidence}")
        if choice("method", method, ("normal", "chebyshev")) == "chebyshev":
            multiple = 1 / math.sqrt(2 * tail)
        else:
            multiple = self._normal_multiple(float(confidence))
        half_width = multiple * self._part_errors()
        return self.value - half_width, self.value + half_width

    def _normal_multiple(self, confidence: float) -> float:
        """Return the half-width of an interval of this confidence, in standard errors, by Student's t."""
        from scipy.special import ndtri, stdtrit

        tail = (1 - confidence) / 2
        return -float(ndtri(tail) if self.dof == math.inf else stdtrit(self.dof, tail))

    def summary(self) -> str:
        """Return a few lines that describe the result.

        Returns
        -------
        str
        """
        return "\n".join(f"{label:<16}{text}" for label, text in self._rows())

    def _rows(self) -> list[tuple[str, str]]:
        """Return the summary, as a label and a text for each line."""
        low, high = self.interval()
        spec = ".10g" if np.all(np.greater(self.relative_error, 1e-8)) else ".17g"  # so that the ends differ
        rows = [
            ("value", str(self)),
            ("95% interval", f"{_listed(low, spec)} to {_listed(high, spec)}"),
            ("relative error", _listed(self.relative_error, ".2g")),
            ("evaluations", f"{self.n_eval:,}"),
            ("method", self.method),
            ("stopped by", self.stop_reason + ("" if self.converged else " (not converged)")),
        ]
        if reason := getattr(self.learnt, "_reason", ""):
            rows.insert(-1, ("chosen since", reason))
        if self.passes > 1:
            rows.append(("passes", f"{self.passes}, with chi2 = {self.chi2:.1f} and p = {self.p_value:.2g}"))
        for x, share, beta in self.design_points:
            rows.append(
                ("design point", f"{_listed(x, '.4g')}, with {share:.0%} of the probability and beta = {beta:.3g}")
            )
        return rows + [("warning", message) for message in self.warnings]

    def to_dict(self) -> dict[str, Any]:
        """Return the result in plain numbers, text and lists, for `json.dumps` or as a row of a pandas table.

        Returns
        -------
        dict
            NaN and infinity are None. A complex value has its imaginary part as ``"value_imag"``.
        """
        return _export.as_dict(self)

    def to_gvar(self) -> Any:
        """Return the result as the gvar package, and so vegas, would give it, with its correlations.

        Returns
        -------
        gvar.GVar, or an array of them
        """
        return _export.as_gvar(self)

    @property
    def real(self) -> "Estimate":
        """The real part."""
        return linear(self, np.real)

    @property
    def imag(self) -> "Estimate":
        """The imaginary part."""
        return linear(self, np.imag)

    def conjugate(self) -> "Estimate":
        """Return the complex conjugate.

        Returns
        -------
        Estimate
        """
        return linear(self, np.conjugate)

    __add__ = operator_of(np.add)
    __radd__ = operator_of(np.add, is_reflected=True)
    __sub__ = operator_of(np.subtract)
    __rsub__ = operator_of(np.subtract, is_reflected=True)
    __mul__ = operator_of(np.multiply)
    __rmul__ = operator_of(np.multiply, is_reflected=True)
    __truediv__ = operator_of(np.divide)
    __rtruediv__ = operator_of(np.divide, is_reflected=True)
    __pow__ = operator_of(np.power)
    __rpow__ = operator_of(np.power, is_reflected=True)
    __matmul__ = operator_of(np.matmul)
    __rmatmul__ = operator_of(np.matmul, is_reflected=True)
    __neg__ = operator_of(np.negative)
    __pos__ = operator_of(np.positive)
    __abs__ = operator_of(np.absolute)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return apply_ufunc(Estimate, ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        return apply_function(Estimate, function, types, args, options)

    def __round__(self, ndigits: int | None = None) -> Any:
        if np.ndim(self.value) or np.iscomplexobj(self.value):
            return np.round(self.value, ndigits or 0)
        return round(float(self), ndigits)

    def __len__(self) -> int:
        if not np.ndim(self.value):
            raise TypeError("this estimate is one number, so it has no length and no entries")
        return len(self.value)

    def __bool__(self) -> bool:
        return True  # whatever its length

    def __getitem__(self, index: Any) -> "Estimate":
        if isinstance(index, str):
            raise TypeError(f"an estimate's outputs have positions and no names, so it cannot be indexed by {index!r}")
        shape = (len(self), *np.shape(self.value)[1:])  # a list of quantiles of several coordinates is a table
        chosen = np.unravel_index(np.arange(math.prod(shape)).reshape(shape)[index], shape)

        def take(outputs: Any) -> Any:
            return np.asarray(outputs)[chosen]

        history = tuple(Stage(stage.n_eval, take(stage.value), take(stage.error)) for stage in self.history)
        variance = take(self.variance) if np.ndim(self.variance) else self.variance
        part = linear(self, take)
        doubts = part.warnings
        if np.all(np.logical_or(part.value, part.error)):  # it is other outputs that were zero at every sample
            doubts = tuple(doubt for doubt in doubts if doubt.code != Code.ALL_ZERO)
        return part._replace(variance=variance, history=history, learnt=self.learnt, warnings=doubts)

    def _repr_html_(self) -> str:
        return _html.table("Estimate", self._rows(), header=False)

    def __float__(self) -> float:
        if np.size(self.value) != 1:
            raise TypeError(f"this estimate has {np.size(self.value)} outputs; take one by its index")
        return float(np.ravel(self.value)[0].item())

    def __complex__(self) -> complex:
        return complex(np.reshape(self.value, ()))

    def __repr__(self) -> str:
        return _in_concise_notation(self.value, self._part_errors())

    def __format__(self, spec: str) -> str:
        if spec[-1:].lower() in ("e", "f", "g", "%"):
            return f"{_listed(self.value, spec)} ± {_listed(self.error, spec, _nonzero)}"
        return format(str(self), spec)

    def _to_stored(self) -> dict[str, Any]:
        as_tuples = {name: [tuple(each) for each in getattr(self, name)] for name in ("history", "design_points")}
        if self._shifts is not None:
            as_tuples["_shifts"] = [(key, *_stored.TERM.pack(term)) for key, term in self._shifts.items()]
        return super()._to_stored() | as_tuples

    @classmethod
    def _from_stored(cls, attributes: dict[str, Any]) -> dict[str, Any]:
        if "_shifts" in attributes:
            terms = {key: Term(**_stored.TERM.unpack(fields)) for key, *fields in attributes["_shifts"]}
            attributes = attributes | {"_shifts": Shifts(terms)}
        return attributes | {
            "history": tuple(Stage(*stage) for stage in attributes["history"]),
            "design_points": tuple(DesignPoint(*each) for each in attributes.get("design_points", ())),
        }


def _in_concise_notation(values: Any, errors: Any) -> str:
    if np.ndim(values) == 0:
        return concise(values, errors)
    return f"[{', '.join(map(_in_concise_notation, values, errors))}]"


def _listed(numbers: Any, spec: str, formatted: Callable[[Any, str], str] = format) -> str:
    if np.ndim(numbers) == 0:
        return formatted(numbers, spec)
    return f"[{', '.join(_listed(x, spec, formatted) for x in numbers)}]"


def _nonzero(error: float, spec: str) -> str:
    """Return an error in this format; or with two significant digits, if that would round it to zero."""
    text = format(error, spec)
    if not 0 < error < math.inf or any(digit in text for digit in "123456789"):
        return text
    return f"{100 * error:.2g}%" if spec.endswith("%") else f"{error:.2g}"
