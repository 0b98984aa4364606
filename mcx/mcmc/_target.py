"""The density that kernels sample: the user's, carried to the whole space, with its Jacobian.

Points are called x within the bounds, u on the whole space, and z where a fitted distribution is standard.
"""

import copy
import math
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from mcx._approximation import _transform
from mcx._approximation.bounds import Box
from mcx._approximation.surface import Surface
from mcx._arguments import Floats
from mcx._runtime.calling.failed import Failed
from mcx._runtime.calling.failures import Failures
from mcx._runtime.calling.function import UserFunction
from mcx.mcmc._kernels.state import GIVEN, GRADIENT, State
from mcx.stats._moments import all_finite

NEAR_END = 1e-12  # the share of its range that a periodic coordinate keeps from either end


class DensityError(ValueError):
    """The log density was NaN or +inf at a point that was offered.

    Attributes
    ----------
    point : ndarray
    chain : int
    draws : ndarray, shape (chains, n, d)
        Those kept before it; or during burn-in, that stage's latest steps.
    in_burn_in : bool
    """

    point: Floats
    chain: int
    draws: Floats
    in_burn_in = False

    def _set_history(self, draws: Floats, in_burn_in: bool) -> None:
        """Add what led up to the error, which the kernel that found it does not know."""
        self.draws = draws
        if in_burn_in:
            self.in_burn_in = True


def density_of(f: Any, d: int, scalar: bool, args: Any, vectorized: bool, gradient: Any = None) -> UserFunction:
    """Return the function that the arguments of `sample`, `metropolis` or `extend` describe."""
    return UserFunction(
        f,
        d,
        scalar=scalar,
        args=args,
        vectorized=vectorized,
        name="log_density",
        infinity=-np.inf,
        is_for_chains=True,
        gradient=gradient,
    )


class Target(Surface):
    """A log density of u. It is -inf where the user's function is NaN, and its gradient is 0 where that is not finite.

    `inside` is any point within the bounds. It stands in a batch for rows that have no such point. If it
    `skips_failures`, any exception counts as NaN, and it records the points.

    Attributes
    ----------
    periodic : tuple of int
        The coordinates whose ends meet.
    cuts : ndarray or None
        Where each of those is opened, as a share of its range. A chain cannot step across that place.
    has_evidence
        Whether its integral means something, so that a run should keep the weights which estimate that.
    """

    has_evidence = False
    cuts: Floats | None = None
    _tilt: Callable[[Floats], Floats] | None = None
    _allowance = math.inf  # the count of evaluations beyond which nothing more is explored

    def __init__(
        self,
        function: UserFunction,
        box: Box,
        inside: Floats,
        skips_failures: bool = False,
        periodic: tuple[int, ...] = (),
    ) -> None:
        self.function = function
        self.box = box
        self.has_gradient = function.has_gradient
        self.skips_failures = skips_failures
        self.periodic = periodic
        self.is_logarithm = ~box.is_free
        self._is_free = bool(box.is_free.all())
        self._failed: list[Failed] = []  # which its copies share
        self._inside = np.ascontiguousarray(inside)

    @property
    def evaluations(self) -> int:
        return self.function.evaluations

    @property
    def left(self) -> float:
        """How many more evaluations a search may make."""
        return self._allowance - self.evaluations

    def start(self) -> Floats:
        """Return u for the point that it was given."""
        return self.box.unconstrain(self._inside)

    def _with(self, **changes: Any) -> Self:
        other = copy.copy(self)
        vars(other).update(changes)
        return other

    def for_probes(self) -> Self:
        """Return a copy whose evaluations leave no trace on this one."""
        return self._with(function=self.function.for_probes(), _failed=[])

    def cut_at(self, cuts: Floats | None) -> Self:
        return self._with(cuts=cuts)

    def tilted(self, tilt: Callable[[Floats], Floats]) -> Self:
        """Return a copy whose log density has this function of u added."""
        return self._with(_tilt=tilt)

    def within(self, evaluations: float) -> Self:
        """Return a copy in which a search meets only zero density, once the run has made so many evaluations."""
        return self._with(_allowance=evaluations)

    def take_failed(self) -> Failed:
        """Return the points that it has skipped since it was last asked."""
        failed = self._failed[0] if self._failed else Failed()
        self._failed.clear()
        return failed

    def to_unit(self, u: Floats) -> Floats:
        """Return how far along its range each coordinate is, if that is an interval."""
        return 1 / (1 + np.exp(-u))

    def from_unit(self, shares: Floats) -> Floats:
        return np.log(shares / (1 - shares))

    def moved_round(self, u: Floats, turns: Floats | None) -> Floats:
        """Return the rows, with each periodic coordinate moved on by this share of its range."""
        if turns is None:
            return u
        moved = u.copy()
        shares = (self.to_unit(u[:, self.periodic]) + turns) % 1
        moved[:, self.periodic] = self.from_unit(np.clip(shares, NEAR_END, 1 - NEAR_END))
        return moved

    def draws_at(self, u: Floats) -> Floats:
        """Return the rows as a trace keeps them."""
        return self.box.constrain(self.moved_round(u, self.cuts))

    def _image(self, u: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Return x, the log Jacobian of each row, dx / du, and the log Jacobian's gradient."""
        if self._is_free and all_finite(
            np.ascontiguousarray(u)
        ):  # in many dimensions, the rest would outlast the function
            return u, np.zeros(len(u)), np.ones((1, 1)), np.zeros((1, 1))
        x, *derivatives = _transform.constrain(u, self.box.low, self.box.high, self._inside)
        if self.cuts is not None:  # a turn has a Jacobian of 1 in x
            x = _transform.constrain(self.moved_round(u, self.cuts), self.box.low, self.box.high, self._inside)[0]
        return x, derivatives[0], derivatives[1], derivatives[2]

    def at(self, u: Floats, *, may_be_infinite: bool = False) -> State:
        """Return the state of chains at rows u. A density of +inf is an error; or if it may be that, it is 0."""
        x, log_jacobian, slopes, jacobian_gradient = self._image(u)
        outputs = self._outputs(x)
        given = outputs[0]
        log_density = given + log_jacobian
        if self._tilt is not None:
            log_density += self._tilt(u)
        if not log_density.max() < np.inf:
            is_infinite = log_density == np.inf
            if is_infinite.any() and not may_be_infinite:
                row = int(is_infinite.argmax())
                raise self.error(row, np.inf, x[row])
            log_density[~(log_density < np.inf)] = -np.inf
        if not self.has_gradient:
            return State(u, log_density, {GIVEN: given})
        gradient = outputs[1:].T * slopes + jacobian_gradient
        if not np.isfinite(gradient.sum() + log_density.min()):
            gradient[~(np.isfinite(gradient).all(axis=1) & (log_density > -np.inf))] = 0
        return State(u, log_density, {GIVEN: given, GRADIENT: gradient})

    def _outputs(self, x: Floats) -> Floats:
        if not self.skips_failures:
            return self.function.unchecked(x.T, Failures.ARITHMETIC)
        outputs, first_exception = self.function.skipping(x.T)
        inputs = x[np.isnan(outputs[0])]
        self._failed.append(self.take_failed().then(Failed(len(inputs), inputs, first_exception)))
        return outputs

    def _explored(self, u: Floats) -> State:
        if self.evaluations + self.function.size_for(len(u)) <= self._allowance:
            return self.at(u, may_be_infinite=True)
        nothing = np.full(len(u), -np.inf)
        return State(u, nothing, {GIVEN: nothing, GRADIENT: np.zeros_like(u)})

    def log_density(self, u: Floats) -> Floats:
        """Return the log density at points of any shape (..., d), which are being explored and not sampled."""
        return self._explored(u.reshape(-1, u.shape[-1])).log_density.reshape(u.shape[:-1])

    def gradient(self, u: Floats) -> Floats:
        state = self._explored(u)
        return np.where(state.log_density[:, np.newaxis] > -np.inf, state.extras[GRADIENT], np.nan)

    def heights(self, u: Floats) -> Floats:
        state = self._explored(u)
        return np.where(state.log_density > -np.inf, state.extras[GIVEN], -np.inf)

    def at_start(self, position: Floats) -> Floats:
        """Return the log density where chains start, which must be finite. No exception is forgiven there."""
        x, log_jacobian, _, _ = self._image(position)
        given = self.function.unchecked(x.T, Failures.RAISE)[0]
        is_usable = np.isfinite(given)
        if not is_usable.all():
            chain = is_usable.argmin()
            raise ValueError(
                f"{self.function.name} is {_spelt(given[chain])} at the start: chain {chain} starts at "
                f"x = {self.function.shown(x[chain])}; give an x0 where it is finite"
            )
        return given + log_jacobian

    def error(self, chain: int, value: float, point: Floats) -> DensityError:
        """Return the error for a value that is NaN or +inf."""
        error = DensityError(
            f"{self.function.name} returned {_spelt(value)} at x = {self.function.shown(point)}, offered to chain "
            f"{chain}; it must be finite, or -inf where the density is zero"
        )
        error.point = point
        error.chain = chain
        return error


def _spelt(value: float) -> str:
    return str(value).replace("nan", "NaN")
