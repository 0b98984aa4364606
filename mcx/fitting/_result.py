"""The result of `fit`."""

from typing import Any, NamedTuple, Self

import numpy as np

from mcx._approximation.students import Mixture
from mcx._arguments import Floats
from mcx._doubts import Doubt
from mcx._scipy_pickles import restored
from mcx.fitting._evidence import log_evidence
from mcx.fitting._posterior import Posterior, likelihood_of
from mcx.fitting._priors import Priors
from mcx.mcmc._chains import Chains
from mcx.mcmc._kernels.cycle import Cycle
from mcx.mcmc._kernels.kernel import LOG_WEIGHTS
from mcx.mcmc._pickling import if_picklable
from mcx.mcmc._running.trace import Trace
from mcx.mcmc._target import Target
from mcx.stats import Estimate
from mcx.stats._warnings import issue_warnings

MAX_SORTED = 2**14  # draws, that are sorted among the modes
SORTING_DOF = 5.0
MAX_LISTED = 6  # modes, in a summary


class Mode(NamedTuple):
    """A separate peak of a posterior: its draw of highest likelihood, and its share of all the draws."""

    x: Any
    share: float


class Fit(Chains):
    """A posterior and its evidence, from `fit`. It reads as `Chains` does, and pickles without the likelihood.

    A parameter that is fixed has no column in ``draws``. ``log_density`` is the log likelihood at each draw.

    Attributes
    ----------
    log_evidence : Estimate
        The logarithm of the likelihood's mean under the priors. The difference of two is a log Bayes factor.
    modes : tuple of Mode
        The separate peaks that have any draws, the heaviest first.
    """

    _version = 1

    log_evidence: Estimate
    modes: tuple[Mode, ...]
    _priors: Any  # as they were given; None after pickling, if they do not pickle
    _fixed_point: Floats  # any point of the likelihood
    _free: Any  # its coordinates that the draws have

    def __init__(self) -> None:
        raise TypeError("a Fit comes from mcx.fit")

    @classmethod
    def _of(
        cls, target: Target, names: tuple[str, ...] | None, ess: int | None, trace: Trace, doubts: tuple[Doubt, ...]
    ) -> Self:
        assert isinstance(target, Posterior)
        priors = target.priors
        result = super()._of(target, priors.names, ess, trace, doubts)
        aimed = trace.kernel.aimed(target)
        assert isinstance(aimed, Posterior)
        points = aimed.points(trace.draws.reshape(-1, priors.d))
        result.draws = points[:, priors.free].reshape(*trace.draws.shape[:2], -1)
        result._priors = priors.given
        result._fixed_point = points[0].copy()
        result._free = priors.free
        result._columns = priors.inputs.columns
        fields = result._estimate_fields(None) | {"n_eval": result.n_eval, "method": "bridge"}
        result.log_evidence = log_evidence(trace.statistics[LOG_WEIGHTS])._replace(**fields)
        result.modes = result._sorted_into_modes()
        return result

    def _sorted_into_modes(self) -> tuple[Mode, ...]:
        kernel = self._trace.kernel
        assert isinstance(kernel, Cycle) and kernel.landmarks is not None
        _, centres, frames, groups = kernel.landmarks
        rows = slice(None, None, 1 + self.log_density.size // MAX_SORTED)
        scores = self._trace.draws.reshape(self.log_density.size, -1)[rows]
        mixture = Mixture(np.full(len(centres), 1 / len(centres)), centres, frames, SORTING_DOF)
        labels = np.concatenate(
            [
                groups[mixture.log_responsibilities(mixture.locate(part)).argmax(axis=0)]
                for part in np.array_split(scores, min(len(centres), len(scores)))
            ]
        )
        points = self._coordinates().reshape(self.log_density.size, *self._coordinates().shape[2:])[rows]
        heights = self.log_density.ravel()[rows]
        modes = [
            Mode(points[np.where(labels == label, heights, -np.inf).argmax()].copy(), float(np.mean(labels == label)))
            for label in np.unique(labels)
        ]
        return tuple(sorted(modes, key=lambda each: -each.share))

    def _points(self) -> Floats:
        points = np.tile(self._fixed_point, (self.log_density.size, 1))
        points[:, self._free] = super()._points()
        return points

    def extend(  # type: ignore[override]
        self,
        n: int,
        log_likelihood: Any = None,
        priors: Any = None,
        *,
        args: tuple[Any, ...] = (),
        vectorized: bool = True,
        workers: Any = 1,
        progress: bool | None = None,
    ) -> Self:
        """Return this fit with n more draws in each chain: those that one longer run would have given.

        Parameters
        ----------
        n : int
        log_likelihood, args, vectorized : optional
            The same as before. They are needed only after pickling.
        priors : optional
            Likewise, if they were ones that do not pickle.
        workers, progress : optional

        Returns
        -------
        Fit
        """
        if priors is None and self._priors is None:
            raise ValueError("this fit was pickled, and its priors could not be, so give them again")
        chart = Priors(self._priors if priors is None else priors)
        if chart.d != self._trace.draws.shape[2]:
            raise ValueError("these are not the priors of this fit")
        function = self._function if log_likelihood is None else likelihood_of(log_likelihood, chart, args, vectorized)
        if function is None:
            raise ValueError("this fit was pickled, so give its log_likelihood again, with any args")
        target = Posterior(function.for_run(), chart, self._trace.failed is not None, self._periodic)
        if log_likelihood is not None or priors is not None:
            self._check_same(target)
        return issue_warnings(self._extended(n, target, self._trace, workers, progress))

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}; log evidence {self.log_evidence}>"

    def _footing(self) -> list[str]:
        lines = [f"log evidence {self.log_evidence}"]
        if len(self.modes) > 1:
            shares = ", ".join(f"{each.share:.1%}" for each in self.modes[:MAX_LISTED])
            lines.append(f"{len(self.modes)} modes, with {shares}{', and less' if self.modes[MAX_LISTED:] else ''}")
        return lines

    def _to_stored(self) -> dict[str, Any]:
        stored = super()._to_stored()
        plain = {"_priors": if_picklable(self._priors), "modes": [tuple(each) for each in self.modes]}
        return stored | plain | {"draws": self._trace.draws, "_parameters": self.draws}

    @classmethod
    def _from_stored(cls, attributes: dict[str, Any]) -> dict[str, Any]:
        own = {
            "draws": attributes.pop("_parameters"),
            "modes": tuple(Mode(*each) for each in attributes["modes"]),
            "_priors": restored(attributes["_priors"]),
        }
        return super()._from_stored(attributes) | own
