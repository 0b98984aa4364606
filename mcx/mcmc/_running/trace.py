"""A run after its burn-in, as a plain value: what the runner advances, a checkpoint stores and `Chains` presents."""

from typing import NamedTuple

from mcx._arguments import Floats
from mcx._runtime.calling.failed import Failed
from mcx.mcmc._kernels.kernel import Kernel
from mcx.mcmc._kernels.state import NamedArrays, State


class Settings(NamedTuple):
    """What stays the same when a run is continued."""

    entropy: int
    burn_in: int
    thin: int
    scalar: bool
    is_ensemble: bool


class Trace(NamedTuple):
    """The draws so far, and all that is needed to go on from them but the density.

    Attributes
    ----------
    kernel : Kernel
        As burn-in left it.
    draws : ndarray, shape (chains, n, d)
    accepted : ndarray, shape (chains,)
        How many proposals each chain has accepted since burn-in.
    statistics : mapping of str to ndarray of shape (chains, n, ...)
        Those of the kernel's `Info`, for each draw.
    evaluations : int
        Of the density, burn-in included; or 0 if it does not count them.
    failed : Failed or None
        The points that were skipped, burn-in included; or None if the run skips none.
    """

    settings: Settings
    kernel: Kernel
    state: State
    draws: Floats
    accepted: Floats
    statistics: NamedArrays
    seconds: float
    evaluations: int = 0
    failed: Failed | None = None

    @property
    def n(self) -> int:
        return self.draws.shape[1]

    def mean_acceptance(self) -> float:
        return float((self.accepted / (self.n * self.settings.thin)).mean())

    def with_failed(self, later: Failed) -> "Trace":
        return self._replace(failed=(self.failed or Failed()).then(later))
