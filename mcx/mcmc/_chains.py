"""The result of a run of Markov chains."""

import operator
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from mcx import _html
from mcx._approximation.bounds import Box
from mcx._arguments import Floats, Values, count, real, real_array
from mcx._doubts import Code, Doubt
from mcx._immutable import Versioned
from mcx._runtime.blocks import batch_size
from mcx._runtime.calling.failed import Failed
from mcx._runtime.calling.function import UserFunction
from mcx._runtime.driving.context import RunOptions
from mcx.mcmc._arviz import arviz_data
from mcx.mcmc._diagnostics import mixing, summary
from mcx.mcmc._diagnostics.series import MIN_ESS_OF_MEAN, NO_SPREAD, ROUGH
from mcx.mcmc._kernels.kernel import DIVERGED, LOG_DENSITY
from mcx.mcmc._pickling import if_picklable, packed_run, popped_run
from mcx.mcmc._proposals.proposal import Proposal
from mcx.mcmc._running.runner import extend_chains
from mcx.mcmc._running.stopping import Goal, StoppingRule
from mcx.mcmc._running.trace import Trace
from mcx.mcmc._start import checked_names
from mcx.mcmc._target import Target, density_of
from mcx.stats import Estimate, ReliabilityWarning
from mcx.stats._outputs import OutputSpec, real_rows
from mcx.stats._warnings import issue_warnings

MAX_SUMMARISED = 10**6  # numbers among the draws; the diagnostics of more take too long for a notebook's display
SAME_DENSITY_TOLERANCE = 1e-6  # loose enough for a density in float32, on another machine

GIVE_AGAIN = (
    "With log_density, extend needs the run's args, vectorized and gradient again, which a pickle does not keep: "
    "extend(n, log_density, args=...)"
)
TIED = Doubt(
    Code.NO_SPREAD,
    "the draws near the quantile are all equal, so its error is unknown, and it is not exact unless the density has an "
    "atom there. The chains may be stuck; extend the run",
)


class Chains(Versioned):
    """Draws from `sample`, `metropolis` or `fit`. It pickles without the density.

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
    failed : int
        The points that ``on_error="skip"`` gave zero density, warm-up included.
    failed_inputs : ndarray, shape (failed, d)
        Those points, up to the first 8 MiB of them.
    acceptance : ndarray, shape (chains,)
        The share of offers that each chain took after burn-in.
    proposal : Proposal or None
        That of `metropolis`, as burn-in left it.
    burn_in, thin : int
    entropy : int
        Pass it as ``rng`` to repeat the run.
    warnings : tuple of str
        The message of each `ReliabilityWarning` about the run. Each has a stable ``code``.
    seconds : float
    """

    _version = 2
    _UNSTORED = ("_trace", "_function", "_box", "_has_gradient", "_ess", "_periodic")  # as they are

    draws: Floats
    names: tuple[str, ...] | None
    proposal: Proposal | None
    warnings: tuple[Doubt, ...]
    seconds: float
    _trace: Trace
    _function: UserFunction | None  # None after pickling
    _box: Box
    _has_gradient: bool
    _ess: int | None  # that was asked for
    _periodic: tuple[int, ...]
    _columns: Mapping[str, int | slice] | None = (
        None  # where each input is in a point, if a function takes them by name
    )

    def __init__(self) -> None:
        raise TypeError("Chains come from mcx.sample or mcx.metropolis; the functions of mcx.mcmc take any array")

    @classmethod
    def _of(
        cls, target: Target, names: tuple[str, ...] | None, ess: int | None, trace: Trace, doubts: tuple[Doubt, ...]
    ) -> Self:
        chains = object.__new__(cls)
        vars(chains).update(_shown_of(trace), names=names, warnings=doubts)
        chains._function = target.function
        chains._box = target.box
        chains._has_gradient = target.has_gradient
        chains._periodic = target.periodic
        chains._ess = ess
        return chains

    def __getitem__(self, name: str | int) -> Floats:
        """Return the draws of one parameter, by its name or its position, with shape (chains, n)."""
        if not isinstance(name, str):
            return self.draws[..., operator.index(name)]
        if name in (self.names or ()):
            return self.draws[..., (self.names or ()).index(name)]
        if name not in (self._columns or {}):
            known = f"the names are {list(self.names)}" if self.names else "the coordinates have no names"
            raise KeyError(f"there is no parameter {name!r}; {known}")
        return self._points().reshape(*self.draws.shape[:2], -1)[..., (self._columns or {})[name]]

    __iter__ = None  # it is no sequence, although it can be indexed

    @property
    def log_density(self) -> Floats:
        if LOG_DENSITY in self._trace.statistics:
            return self._trace.statistics[LOG_DENSITY]
        return np.full(self.draws.shape[:2], np.nan)

    @property
    def best(self) -> Any:
        if np.isnan(self.log_density).all():
            raise ValueError("these chains did not keep their log densities, so have no best point; extend them")
        point = self.draws.reshape(-1, self.draws.shape[2])[np.nanargmax(self.log_density)]
        return point.item() if self._trace.settings.scalar else point.copy()

    @property
    def method(self) -> str:
        return self._trace.kernel.name

    @property
    def n_eval(self) -> int:
        steps = len(self.draws) * (self.burn_in + self.draws.shape[1] * self.thin)
        return self._trace.kernel.n_eval(self._trace.evaluations, steps)

    @property
    def divergences(self) -> int:
        return int(np.sum(self._trace.statistics.get(DIVERGED, 0)))

    @property
    def failed(self) -> int:
        return (self._trace.failed or Failed()).total

    @property
    def failed_inputs(self) -> Floats:
        inputs = (self._trace.failed or Failed()).inputs
        return inputs.reshape(-1 if self._trace.settings.scalar else (len(inputs), self._points().shape[1]))

    @property
    def burn_in(self) -> int:
        return self._trace.settings.burn_in

    @property
    def thin(self) -> int:
        return self._trace.settings.thin

    @property
    def entropy(self) -> int:
        return self._trace.settings.entropy

    @property
    def acceptance(self) -> Floats:
        return self._trace.accepted / (self.draws.shape[1] * self.thin)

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
        if log_density is None and self._function is None:
            raise ValueError("these chains were pickled, so give their log_density again, with any args")
        function = self._function
        if log_density is not None or function is None:
            function = density_of(
                log_density, self.draws.shape[2], self._trace.settings.scalar, args, vectorized, gradient
            )
        target = Target(
            function.for_run(), self._box, self.draws[0, -1], self._trace.failed is not None, self._periodic
        )
        if log_density is not None:
            self._check_same(target)
        trace = self._trace._replace(kernel=self._trace.kernel.to_extend(proposal))
        return issue_warnings(self._extended(n, target, trace, workers, progress))

    def _extended(self, n: int, target: Target, trace: Trace, workers: Any, progress: bool | None) -> Self:
        def present(longer: Trace, doubts: tuple[Doubt, ...]) -> Any:
            is_unchanged = longer is trace  # the run was interrupted before it had added anything
            return self if is_unchanged else self._of(target, self.names, self._ess, longer, doubts)

        names = self.names if self.draws.shape == trace.draws.shape else None
        rule = StoppingRule(Goal(trace.n + count("n", n), self._ess, is_fixed=True), names)
        return extend_chains(target, trace, rule, RunOptions(workers=workers, progress=progress), present)

    def _check_same(self, target: Target) -> None:
        if target.has_gradient != self._has_gradient:
            wanted = "a gradient, so give that again" if self._has_gradient else "no gradient, so leave that out"
            raise ValueError(f"these chains were run with {wanted}")
        state = self._trace.state
        try:
            values = self._trace.kernel.aimed(target).at_start(state.position)
        except TypeError as error:
            raise TypeError(f"log_density failed where the chains stopped: {error}. {GIVE_AGAIN}") from error
        if not np.allclose(values, state.log_density, rtol=SAME_DENSITY_TOLERANCE, atol=SAME_DENSITY_TOLERANCE):
            raise ValueError(
                f"log_density is not the one that these chains were run on. {GIVE_AGAIN}; or start a new run instead"
            )

    def ess(self, kind: str = "bulk") -> Floats:
        """Return each coordinate's effective sample size, as `mcx.mcmc.ess` does."""
        return mixing.ess_of_run(self.draws, kind)

    def rhat(self) -> Floats:
        """Return each coordinate's R-hat, as `mcx.mcmc.rhat` does; for the many short chains of `sample`, nested."""
        return mixing.rhat_of_run(self.draws, self._trace.kernel.reporting.superchains)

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
        estimate = summary.estimate_means(rows, len(self.draws), self._trace.settings.is_ensemble)
        is_rough = not estimate.dof * summary.ESS_PER_DOF >= MIN_ESS_OF_MEAN
        doubt = None
        if np.any(estimate.error == 0):
            doubt = NO_SPREAD
        elif is_rough and not self.warnings:
            doubt = ROUGH
        return OutputSpec.of(values).shape_estimate(estimate)._replace(**self._estimate_fields(doubt))

    def _points(self) -> Floats:
        """Return the draws as rows, as the user's function takes them."""
        return self.draws.reshape(-1, self.draws.shape[2])

    def _values(self, f: Any, args: tuple[Any, ...], vectorized: bool) -> Values:
        """Return f, or if that is None the coordinates, at every draw. The last axis runs over chain after chain."""
        scalar = self._trace.settings.scalar
        if f is None:
            return self.draws.ravel() if scalar else self.draws.reshape(-1, self.draws.shape[2]).T
        points = self._points()
        d = points.shape[1]
        callback = UserFunction(
            f, d, scalar=scalar, args=args, vectorized=vectorized, columns=self._columns, real=False
        )
        size = batch_size(d)
        batches = [callback(points[start : start + size].T.copy()) for start in range(0, len(points), size)]
        return np.concatenate(batches, axis=-1)

    def _real_draws(self, f: Any, args: tuple[Any, ...], vectorized: bool) -> Floats:
        """Return the same with shape (chains, n), or (chains, n, outputs)."""
        if f is None:
            return self._coordinates()
        values = real_array("the result of f", self._values(f, args, vectorized))
        return values.T.reshape(*self.draws.shape[:2], *values.shape[:-1])

    def quantile(
        self, probability: ArrayLike, f: Any = None, *, args: tuple[Any, ...] = (), vectorized: bool = True
    ) -> Estimate:
        """Estimate the value that each coordinate is below with this probability, with its Monte Carlo error.

        Parameters
        ----------
        probability : float, or sequence of float
            A sequence gives the result a first axis.
        f, args, vectorized : optional
            As for `mean`: the quantiles are then those of the function's outputs.

        Returns
        -------
        Estimate
        """
        probabilities = [real("probability", each, 0, 1) for each in np.ravel(np.asarray(probability, object))]
        draws = self._real_draws(f, args, vectorized)
        shape = np.shape(probability) + draws.shape[2:]
        value = np.quantile(draws, probabilities, axis=(0, 1)).reshape(shape)
        with warnings.catch_warnings(action="ignore", category=ReliabilityWarning):  # ours is kept on the result
            error = np.reshape([mixing.quantile_error_of_run(draws, each) for each in probabilities], shape)
        fields = self._estimate_fields(None if np.all(error > 0) else TIED)
        return Estimate(value, error, **fields) if shape else Estimate(float(value), float(error), **fields)

    def credible_interval(
        self, probability: float = 0.95, f: Any = None, *, args: tuple[Any, ...] = (), vectorized: bool = True
    ) -> tuple[Any, Any]:
        """Return the central interval that holds each coordinate with this probability.

        It describes the density, whereas ``mean().interval()`` tells how well the run has found the mean.

        Parameters
        ----------
        probability : float, optional
        f, args, vectorized : optional
            As for `mean`: the intervals are then those of the function's outputs.

        Returns
        -------
        low, high : float or ndarray
        """
        tail = (1 - real("probability", probability, 0, 1)) / 2
        low, high = np.quantile(self._real_draws(f, args, vectorized), [tail, 1 - tail], axis=(0, 1))
        if (self.draws == self.draws[0, 0]).all(axis=(0, 1)).any():
            warnings.warn(NO_SPREAD, ReliabilityWarning, stacklevel=2)
        return low, high

    def table(self) -> dict[str, Any]:
        """Return the draws as columns by name, which ``pandas.DataFrame`` takes.

        Returns
        -------
        dict of ndarray
            One for each coordinate; and ``"chain"``, ``"draw"`` and ``"log_density"``, if none has that name.
        """
        chains, n, d = self.draws.shape
        names = self.names or [f"x[{j}]" for j in range(d)]
        columns = dict(zip(names, self.draws.reshape(-1, d).T.copy(), strict=True))
        places = {"chain": np.repeat(np.arange(chains), n), "draw": np.tile(np.arange(n), chains)}
        return places | {"log_density": self.log_density.flatten()} | columns

    def _coordinates(self) -> Floats:
        return self.draws[..., 0] if self._trace.settings.scalar else self.draws

    def _estimate_fields(self, doubt: Doubt | None) -> dict[str, Any]:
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
        lines += self._footing()
        lines += [f"warning: {message}" for message in self.warnings]
        return "\n".join(lines)

    def _footing(self) -> list[str]:
        return []

    def _table(self, names: Sequence[str] | None) -> list[list[str]]:
        if isinstance(names, str):
            names = [names]
        with warnings.catch_warnings(action="ignore", category=ReliabilityWarning):
            return summary.table(self.draws, self.mean(), self.names if names is None else names)

    def _repr_html_(self) -> str:
        has_table = self.draws.shape[1] >= mixing.MIN_DRAWS and self.draws.size <= MAX_SUMMARISED
        return _html.table(
            "; ".join([self._heading(), *self._footing()]), self._table(None) if has_table else [], self.warnings
        )

    def to_arviz(self, names: Sequence[str] | None = None) -> Any:
        """Return the draws as ArviZ's data. It needs the arviz package.

        Parameters
        ----------
        names : sequence of str, optional
            A variable for each coordinate. By default they are the chains' own, or else there is one, ``x``.
            They must differ, and cannot be ``"chain"``, ``"draw"`` or ``"sample"``, which are ArviZ's axes.
        """
        statistics: dict[str, Any] = {"lp": self.log_density}
        if DIVERGED in self._trace.statistics:
            statistics["diverging"] = self._trace.statistics[DIVERGED] > 0
        return arviz_data(self.draws, self._names(names), statistics)

    def _names(self, names: Sequence[str] | None) -> tuple[str, ...] | None:
        return checked_names(self.names if names is None else names, self.draws.shape[2])

    def _heading(self) -> str:
        chains, n, d = self.draws.shape
        sizes = f"{_counted(chains, 'chain')} of {n:,} draws in {_counted(d, 'dimension')}"
        facts = {"method": self.method, "n_eval": self.n_eval, "burn_in": self.burn_in}
        return f"{sizes}, {self._trace.kernel.reporting.heading.format(**facts, acceptance=self.acceptance.mean())}"

    def __repr__(self) -> str:
        return f"<{self._heading()}{'' if self.converged else '; not converged'}>"

    def __copy__(self) -> Self:
        """Return a shallow copy. The default would go by way of the pickled state, and lose the density."""
        other = object.__new__(type(self))
        other.__dict__.update(self.__dict__)
        return other

    def _to_stored(self) -> dict[str, Any]:
        """Any attribute that a user has added is kept too."""
        kept = {name: value for name, value in vars(self).items() if name not in Chains._UNSTORED}
        run = packed_run(self._trace, self._box, self._has_gradient, self._ess, self._periodic)
        return kept | {"proposal": if_picklable(self.proposal)} | run

    @classmethod
    def _from_stored(cls, attributes: dict[str, Any]) -> dict[str, Any]:
        trace, run = popped_run(attributes)
        private = {
            "_function": None,
            "_box": Box(run.low, run.high),
            "_has_gradient": run.has_gradient,
            "_ess": run.ess,
            "_periodic": run.periodic,
        }
        return attributes | _shown_of(trace) | private


def _shown_of(trace: Trace) -> dict[str, Any]:
    """Return the attributes of `Chains` that come from its trace."""
    return {"_trace": trace, "draws": trace.draws, "proposal": trace.kernel.proposal, "seconds": trace.seconds}


def _counted(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"
