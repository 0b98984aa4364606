"""The result of a run of Markov chains."""

import pickle
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from mcx import _html, _stored
from mcx._arguments import Floats, Values, count, real
from mcx._immutable import Versioned
from mcx._runtime.blocks import batch_size
from mcx._runtime.calling.function import Callback
from mcx._runtime.calling.traits import log_rounding_warning
from mcx._runtime.sharing.workers import Workers
from mcx.mcmc._arviz import arviz_data
from mcx.mcmc._density import Density
from mcx.mcmc._diagnostics import mixing, summary
from mcx.mcmc._diagnostics.convergence import convergence_warnings
from mcx.mcmc._extension import extended
from mcx.mcmc._kernels.kernel import DIVERGED, LOG_DENSITY, NO_ARRAYS, Kernel, NamedArrays, State
from mcx.mcmc._kernels.metropolis import MetropolisKernel
from mcx.mcmc._plan import Plan
from mcx.mcmc._proposals.proposal import Proposal
from mcx.mcmc._running.trace import Settings, Trace
from mcx.mcmc._start import checked_names
from mcx.mcmc._user_function import UserFunction
from mcx.stats import Estimate, ReliabilityWarning
from mcx.stats._outputs import OutputSpec, real_rows
from mcx.stats._warnings import issue_warnings

MIN_ESS_OF_MEAN = 100  # a choice; an error that rests on so many has about 25 degrees of freedom
MAX_SUMMARISED = 10**6  # numbers among the draws; the diagnostics of more take too long for a notebook's display

UNFINISHED = "the run was interrupted, and has not been checked for convergence"
ROUGH = "the values are worth under 100 independent ones, so the error is rough; extend the run"
NO_SPREAD = (
    "the values never changed, so their error is unknown, and the result is not exact unless they are a constant. The "
    "chains may be stuck, or have missed a rare event; extend the run"
)
TIED = (
    "the draws near the quantile are all equal, so its error is unknown, and it is not exact unless the density has an "
    "atom there. The chains may be stuck; extend the run"
)


class Chains(Versioned):
    """Draws from `sample` or `metropolis`. It pickles without the density.

    Attributes
    ----------
    draws : ndarray, shape (chains, n, d)
    log_density : ndarray, shape (chains, n)
        Your function at each draw; NaN for draws that mcx 0.1 made.
    best : float, or ndarray of shape (d,)
        The draw at which that is highest.
    names : tuple of str, or None
    method : str
        Such as ``"hamiltonian+mixture"``: the moves that took turns.
    n_eval : int
        The points at which the density was evaluated, warm-up included. For `metropolis`, the steps of all the chains.
    divergences : int
        The Hamiltonian trajectories that diverged after warm-up.
    acceptance : ndarray, shape (chains,)
        The share of offers that each chain took after burn-in.
    proposal : Proposal or None
        That of `metropolis`, as burn-in left it.
    burn_in, thin : int
    entropy : int
        Pass it as ``rng`` to repeat the run.
    warnings : tuple of str
        The message of each `ReliabilityWarning` about the run.
    seconds : float
    """

    draws: Floats
    proposal: Proposal | None
    warnings: tuple[str, ...]
    seconds: float
    _settings: Settings
    _state: State
    _accepted: Floats
    _density: Any  # a `Density`, or for `sample` the `UserFunction`; None after pickling
    # These are set, and so pickled, only where they are needed. `proposal` describes a `MetropolisKernel`.
    names: tuple[str, ...] | None = None
    _kernel: Kernel | None = None
    _plan: Plan | None = None
    _statistics: NamedArrays = NO_ARRAYS

    def __init__(self) -> None:
        raise TypeError("Chains come from mcx.sample or mcx.metropolis; the functions of mcx.mcmc take any array")

    @staticmethod
    def _presenting(trace: Trace, density: Any) -> "Chains":
        chains = object.__new__(Chains)
        chains._settings = trace.settings
        chains.proposal = None
        chains._state = trace.state
        chains.seconds = trace.seconds
        chains.draws = trace.draws
        chains._accepted = trace.accepted
        if trace.statistics:
            chains._statistics = trace.statistics
        chains._density = density
        return chains

    @staticmethod
    def _of(trace: Trace, density: Density, is_finished: bool) -> "Chains":
        """Return the result that presents a trace. One that is finished is checked for convergence."""
        chains = Chains._presenting(trace, density)
        if type(trace.kernel) is MetropolisKernel:
            chains.proposal = trace.kernel.proposal
        else:
            chains._kernel = trace.kernel
        chains.warnings = (UNFINISHED,)
        if is_finished:
            rounding = log_rounding_warning("log_density", trace.state.log_density)
            chains.warnings = (*convergence_warnings(chains.draws, chains.acceptance), *rounding)
        return chains

    @staticmethod
    def _of_sample(
        trace: Trace,
        function: UserFunction,
        plan: Plan,
        names: tuple[str, ...] | None,
        messages: tuple[str, ...] | None,
    ) -> "Chains":
        """Return the result of `sample`, which has checked the run itself; or not, if `messages` is None."""
        chains = Chains._presenting(trace, function)
        chains._plan = plan
        chains.names = names
        chains.warnings = (UNFINISHED,) if messages is None else messages
        return chains

    @property
    def log_density(self) -> Floats:
        if LOG_DENSITY in self._statistics:
            return self._statistics[LOG_DENSITY]
        return np.full(self.draws.shape[:2], np.nan)

    @property
    def best(self) -> Any:
        if np.isnan(self.log_density).all():
            raise ValueError("these chains did not keep their log densities, so have no best point; extend them")
        point = self.draws.reshape(-1, self.draws.shape[2])[np.nanargmax(self.log_density)]
        return point.item() if self._settings.scalar else point.copy()

    @property
    def method(self) -> str:
        if self._plan is not None:
            return self._plan.method
        return Kernel.name if self._kernel is None else self._kernel.name

    @property
    def n_eval(self) -> int:
        if self._plan is not None:
            return self._plan.evaluations
        return len(self.draws) * (self.burn_in + self.draws.shape[1] * self.thin)

    @property
    def divergences(self) -> int:
        return int(np.sum(self._statistics.get(DIVERGED, 0)))

    @property
    def burn_in(self) -> int:
        return self._settings.burn_in

    @property
    def thin(self) -> int:
        return self._settings.thin

    @property
    def entropy(self) -> int:
        return self._settings.entropy

    @property
    def acceptance(self) -> Floats:
        return self._accepted / (self.draws.shape[1] * self.thin)

    @property
    def converged(self) -> bool:
        """Whether the run drew no warning. That cannot rule out a mode that no chain found."""
        return not self.warnings

    def extend(
        self,
        n: int,
        log_density: Any = None,
        *,
        args: tuple[Any, ...] = (),
        vectorized: bool = True,
        gradient: Any = None,
        proposal: Proposal | None = None,
        workers: Any = 1,
        progress: bool | None = None,
    ) -> "Chains":
        """Return these chains with n more draws each: those that one longer run would have given.

        Parameters
        ----------
        n : int
        log_density, args, vectorized, gradient : optional
            The same as before. They are needed only after pickling.
        proposal : Proposal, optional
            Likewise, if it was one that does not pickle.
        workers, progress : optional
            As for the first run.

        Returns
        -------
        Chains
        """
        given = None
        if log_density is not None:
            given = UserFunction(log_density, gradient, args, vectorized, self._settings.scalar)
        return issue_warnings(extended(self, count("n", n), given, proposal, Workers(workers), progress))

    def ess(self, kind: str = "bulk") -> Floats:
        """Return each coordinate's effective sample size, as `mcx.mcmc.ess` does."""
        return mixing.ess_of_run(self.draws, kind)

    def rhat(self) -> Floats:
        """Return each coordinate's R-hat, as `mcx.mcmc.rhat` does; for the many short chains of `sample`, nested."""
        return mixing.rhat_of_run(self.draws, None if self._plan is None else mixing.SUPERCHAINS)

    def mean(self, f: Any = None, *, args: tuple[Any, ...] = (), vectorized: bool = True) -> Estimate:
        """Estimate the mean of the coordinates, or of a function of them, with an error that allows for correlation.

        Parameters
        ----------
        f : callable or compiled function, optional
            Takes ``x`` as the density does, and may have several outputs.
        args, vectorized : optional
            As for `integrate`.

        Returns
        -------
        Estimate
        """
        values = self._values(f, args, vectorized)
        rows = real_rows(values) if np.iscomplexobj(values) else np.atleast_2d(values)
        estimate = summary.estimate_means(rows, len(self.draws), self._settings.is_ensemble)
        is_rough = not estimate.dof * summary.ESS_PER_DOF >= MIN_ESS_OF_MEAN
        doubt = None
        if np.any(estimate.error == 0):
            doubt = NO_SPREAD
        elif is_rough and not self.warnings:
            doubt = ROUGH
        return OutputSpec.of(values).shape_estimate(estimate)._replace(**self._estimate_fields(doubt))

    def _values(self, f: Any, args: tuple[Any, ...], vectorized: bool) -> Values:
        """Return f, or if that is None the coordinates, at every draw. The last axis runs over chain after chain."""
        d = self.draws.shape[2]
        scalar = self._settings.scalar
        points = self.draws.reshape(-1, d)
        if f is None:
            return points[:, 0] if scalar else points.T
        callback = Callback(f, d, scalar=scalar, args=args, vectorized=vectorized, real=False)
        size = batch_size(d)
        batches = [callback(points[start : start + size].T.copy()) for start in range(0, len(points), size)]
        return np.concatenate(batches, axis=-1)

    def quantile(self, probability: float) -> Estimate:
        """Estimate the value that each coordinate is below with this probability, with its Monte Carlo error.

        Parameters
        ----------
        probability : float

        Returns
        -------
        Estimate
        """
        probability = real("probability", probability, 0, 1)
        draws = self._coordinates()
        value = np.quantile(draws, probability, axis=(0, 1))
        with warnings.catch_warnings(action="ignore", category=ReliabilityWarning):  # ours is kept on the result
            error = mixing.quantile_error_of_run(draws, probability)
        doubt = None if np.all(error > 0) else TIED
        return Estimate(float(value) if self._settings.scalar else value, error, **self._estimate_fields(doubt))

    def credible_interval(self, probability: float = 0.95) -> tuple[Any, Any]:
        """Return the central interval that holds each coordinate with this probability.

        It describes the density, whereas ``mean().interval()`` tells how well the run has found the mean.

        Parameters
        ----------
        probability : float, optional

        Returns
        -------
        low, high : float or ndarray
        """
        tail = (1 - real("probability", probability, 0, 1)) / 2
        low, high = np.quantile(self._coordinates(), [tail, 1 - tail], axis=(0, 1))
        if (self.draws == self.draws[0, 0]).all(axis=(0, 1)).any():
            warnings.warn(NO_SPREAD, ReliabilityWarning, stacklevel=2)
        return low, high

    def _coordinates(self) -> Floats:
        return self.draws[..., 0] if self._settings.scalar else self.draws

    def _estimate_fields(self, doubt: str | None) -> dict[str, Any]:
        """Return the fields of an `Estimate` that describe the run, and warn of any doubt about that estimate."""
        messages = self.warnings
        if doubt is not None:
            messages += (doubt,)
            warnings.warn(doubt, ReliabilityWarning, stacklevel=3)
        return {
            "n_eval": self.draws[..., 0].size,
            "entropy": self.entropy,
            "seconds": self.seconds,
            "method": self.method,
            "converged": self.converged,
            "warnings": messages,
        }

    def summary(self, names: Sequence[str] | None = None) -> str:
        """Return a table of each coordinate's mean with its error, spread, quantiles and diagnostics.

        Parameters
        ----------
        names : sequence of str, optional

        Returns
        -------
        str
        """
        lines = [self._heading()]
        lines += summary.aligned_lines(self._table(names))
        lines += [f"warning: {message}" for message in self.warnings]
        return "\n".join(lines)

    def _table(self, names: Sequence[str] | None) -> list[list[str]]:
        if isinstance(names, str):
            names = [names]
        with warnings.catch_warnings(action="ignore", category=ReliabilityWarning):
            return summary.table(self.draws, self.mean(), self.names if names is None else names)

    def _repr_html_(self) -> str:
        has_table = self.draws.shape[1] >= mixing.MIN_DRAWS and self.draws.size <= MAX_SUMMARISED
        return _html.table(self._heading(), self._table(None) if has_table else [], self.warnings)

    def to_arviz(self, names: Sequence[str] | None = None) -> Any:
        """Return the draws as ArviZ's data. It needs the arviz package.

        Parameters
        ----------
        names : sequence of str, optional
            A variable for each coordinate. By default they are the chains' own, or else there is one, ``x``.
            They must differ, and cannot be ``"chain"``, ``"draw"`` or ``"sample"``, which are ArviZ's axes.
        """
        statistics: dict[str, Any] = {"lp": self.log_density}
        if DIVERGED in self._statistics:
            statistics["diverging"] = self._statistics[DIVERGED] > 0
        return arviz_data(self.draws, self._names(names), statistics)

    def _names(self, names: Sequence[str] | None) -> tuple[str, ...] | None:
        return checked_names(self.names if names is None else names, self.draws.shape[2])

    def _heading(self) -> str:
        chains, n, d = self.draws.shape
        sizes = f"{_counted(chains, 'chain')} of {n:,} draws in {_counted(d, 'dimension')}"
        if self._plan is not None:
            return f"{sizes}, by {self.method}, from {self.n_eval:,} evaluations"
        return f"{sizes}, after {self.burn_in:,} steps; acceptance {self.acceptance.mean():.2f}"

    def __repr__(self) -> str:
        return f"<{self._heading()}{'' if self.converged else '; not converged'}>"

    def __copy__(self) -> "Chains":
        """Return a shallow copy. The default would go by way of the pickled state, and lose the density."""
        other = object.__new__(Chains)
        other.__dict__.update(self.__dict__)
        return other

    def _to_stored(self) -> dict[str, Any]:
        attributes = super()._to_stored()
        attributes["_settings"] = _stored.CHAIN_SETTINGS.pack(self._settings)
        attributes["_state"] = _stored.CHAIN_STATE.pack(self._state)
        attributes["_density"] = None
        attributes["proposal"] = _if_picklable(self.proposal)
        if self._kernel is not None:
            attributes["_kernel"] = _if_picklable(self._kernel)
        if self._plan is not None:
            attributes["_plan"] = _stored.CHAIN_PLAN.pack(self._plan)
        if self._state.extras:
            attributes["_extras"] = dict(self._state.extras)
        return attributes

    @classmethod
    def _from_stored(cls, attributes: dict[str, Any]) -> dict[str, Any]:
        extras = attributes.pop("_extras", {})
        if "_plan" in attributes:
            attributes["_plan"] = Plan(**_stored.CHAIN_PLAN.unpack(attributes["_plan"]))
        return attributes | {
            "_settings": Settings(**_stored.CHAIN_SETTINGS.unpack(attributes["_settings"])),
            "_state": State(**_stored.CHAIN_STATE.unpack(attributes["_state"]), extras=extras),
        }


def _counted(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def _if_picklable(item: Any) -> Any:
    """Return the item, or None if it cannot be pickled, as when it holds a lambda. The draws matter more."""
    try:
        pickle.dumps(item)
    except (pickle.PicklingError, AttributeError, TypeError):
        return None
    return item
