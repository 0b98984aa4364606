"""What an estimate holds, apart from what can be done with it, so that its arithmetic need not know `Estimate`."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from mcx._arguments import Floats
from mcx._doubts import Doubt
from mcx._immutable import Versioned
from mcx._legacy.sentences import with_code
from mcx.stats._shifts import Shifts


class Stage(NamedTuple):
    """An estimate part of the way through a run."""

    n_eval: int
    value: Any
    error: Any


class DesignPoint(NamedTuple):
    """Inputs at which failure is likelier than at any others nearby."""

    x: Any
    share: float
    beta: float


@dataclass(frozen=True, eq=False, repr=False)
class Record(Versioned):
    """The fields of `Estimate`, which describes them."""

    value: Any
    error: Any
    variance: Any = math.nan
    _: KW_ONLY
    covariance: Floats | None = None
    n_eval: int = 0
    method: str = ""
    converged: bool = True
    stop_reason: str = "budget"
    warnings: tuple[Doubt, ...] = ()
    history: tuple[Stage, ...] = ()
    entropy: int | None = None
    dof: float = math.inf
    seconds: float = math.nan
    learnt: Any = None
    passes: int = 1
    chi2: float = math.nan
    histograms: dict[str, Any] | None = None
    design_points: tuple[DesignPoint, ...] = ()
    _shifts: ClassVar[Shifts | None] = None  # an instance has its own once it is derived, or has been in a formula

    def __post_init__(self) -> None:
        if self.warnings:  # a user may give plain strings
            vars(self)["warnings"] = tuple(map(with_code, self.warnings))

    @property
    def correlation(self) -> Floats | None:
        """`covariance`, scaled to have ones on the diagonal."""
        if self.covariance is None:
            return None
        roots = np.sqrt(self.covariance.diagonal())
        with np.errstate(all="ignore"):
            return self.covariance / roots / roots[:, None]

    def _replace(self, **changes: Any) -> Self:
        """Return a copy with some fields changed, as `dataclasses.replace` does in ten times as long."""
        other = object.__new__(type(self))
        other.__dict__.update(self.__dict__, **changes)
        if "value" in changes or "error" in changes:  # it is then a result of its own
            other.__dict__.pop("_shifts", None)
        return other

    def _records_times(self, factor: float) -> dict[str, Any]:
        """Return the history and the histograms of this estimate times a constant, as fields."""
        history = tuple(Stage(n_eval, factor * value, abs(factor) * error) for n_eval, value, error in self.history)
        histograms = self.histograms and {name: each._times(factor) for name, each in self.histograms.items()}
        return {"history": history, "histograms": histograms}

    def _part_errors(self) -> Any:
        """Return `error`; or for a complex value, the errors of its two parts, as a complex number."""
        if not np.iscomplexobj(self.value):
            return self.error
        if self.covariance is None or not np.isfinite(self.covariance).all():
            return self.error * (1 + 1j)  # a bound on each part's
        return np.sqrt(self.covariance.diagonal()).view(complex).reshape(np.shape(self.value))[()]
