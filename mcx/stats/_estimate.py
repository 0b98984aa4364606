"""A Monte Carlo result."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from mcx._arguments import Floats, check_version, real
from mcx.stats._notation import concise

_VERSION = 1


class ReliabilityWarning(UserWarning):
    """A reason to doubt a result or its error bar. The result keeps the message in its ``warnings``."""


class Stage(NamedTuple):
    """An estimate part of the way through a run."""

    n_eval: int
    value: Any
    error: Any


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """A value with its standard error. ``0.84147(14)`` means 0.84147 ± 0.00014.

    Attributes
    ----------
    value, error : float or ndarray
        The estimate and its standard error; arrays if there are several outputs.
    variance : float or ndarray
        The variance of one sample.
    covariance : ndarray or None
        The covariance of `value`, if there are several outputs.
    n_eval : int
        The number of points evaluated.
    method : str
        What produced it.
    converged : bool
        False if a tolerance was asked for and not reached.
    stop_reason : str
        ``"tolerance"``; ``"budget"``, if all the evaluations were used; or ``"unreachable"``, if the run gave up.
    warnings : tuple of str
        The message of each `ReliabilityWarning` about this result.
    history : tuple of (n_eval, value, error)
        The estimate as the run went on.
    entropy : int or None
        Pass it as ``rng`` to repeat the run.
    dof : float
        The degrees of freedom of `error`.

    Examples
    --------
    >>> mcx.Estimate(0.841468, 0.000139)
    0.84147(14)
    """

    value: Any
    error: Any
    variance: Any = math.nan
    _: KW_ONLY
    covariance: Floats | None = None
    n_eval: int = 0
    method: str = ""
    converged: bool = True
    stop_reason: str = "budget"
    warnings: tuple[str, ...] = ()
    history: tuple[Stage, ...] = ()
    entropy: int | None = None
    dof: float = math.inf

    @property
    def relative_error(self) -> Any:
        """``error / |value|``; 0 where the error is 0."""
        with np.errstate(all="ignore"):
            ratio = np.where(np.equal(self.error, 0), 0.0, self.error / np.abs(self.value))
        return ratio if ratio.ndim else float(ratio)

    def interval(self, confidence: float = 0.95) -> tuple[Any, Any]:
        """Return a confidence interval, from Student's t distribution.

        Parameters
        ----------
        confidence : float, optional
            The chance that such an interval holds the true value, between 0 and 1.

        Returns
        -------
        low, high : float or ndarray
        """
        from scipy.special import ndtri, stdtrit

        tail = (1 - real("confidence", confidence)) / 2
        if not 0 < tail < 0.5:
            raise ValueError(f"confidence must lie between 0 and 1, such as 0.95, but is {confidence}")
        reach = -float(ndtri(tail) if self.dof == math.inf else stdtrit(self.dof, tail)) * self.error
        return self.value - reach, self.value + reach

    def summary(self) -> str:
        """Return a few lines that describe the result.

        Returns
        -------
        str
        """
        low, high = self.interval()
        rows = [
            ("value", str(self)),
            ("95% interval", f"{_listed(low, '.10g')} to {_listed(high, '.10g')}"),
            ("relative error", _listed(self.relative_error, ".2g")),
            ("evaluations", f"{self.n_eval:,}"),
            ("method", self.method),
            ("stopped by", self.stop_reason + ("" if self.converged else " (not converged)")),
            *(("warning", message) for message in self.warnings),
        ]
        return "\n".join(f"{label:<16}{text}" for label, text in rows)

    def __float__(self) -> float:
        if np.size(self.value) != 1:
            raise TypeError(f"this estimate has {np.size(self.value)} outputs; take one from its value")
        return float(np.ravel(self.value)[0])

    def __repr__(self) -> str:
        if np.ndim(self.value) == 0:
            return concise(self.value, self.error)
        return f"[{', '.join(map(concise, self.value, self.error))}]"

    def __format__(self, spec: str) -> str:
        if spec[-1:].lower() in ("e", "f", "g", "%"):
            return f"{_listed(self.value, spec)} ± {_listed(self.error, spec)}"
        return format(str(self), spec)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "history": [tuple(stage) for stage in self.history], "version": _VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        fields = {**state, "history": tuple(Stage(*stage) for stage in state["history"])}
        check_version("Estimate", fields.pop("version"), _VERSION)
        vars(self).update(fields)


def _listed(numbers: Any, spec: str) -> str:
    return format(numbers, spec) if np.ndim(numbers) == 0 else f"[{', '.join(format(x, spec) for x in numbers)}]"
