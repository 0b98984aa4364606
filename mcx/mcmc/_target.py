"""The density that kernels sample: the user's, carried to the whole space, with its Jacobian.

Points are called x within the bounds, u on the whole space, and z where a fitted distribution is standard.
"""

from typing import Any

import numpy as np

from mcx._approximation import _transform
from mcx._approximation.bounds import Box
from mcx._approximation.surface import Surface
from mcx._arguments import Floats
from mcx._runtime.calling.failed import Failed
from mcx._runtime.calling.failures import Failures
from mcx._runtime.calling.function import UserFunction
from mcx.mcmc._kernels.state import GIVEN, GRADIENT, State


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
    """

    def __init__(self, function: UserFunction, box: Box, inside: Floats, skips_failures: bool = False) -> None:
        self.function = function
        self.box = box
        self.has_gradient = function.has_gradient
        self.skips_failures = skips_failures
        self._failed = Failed()
        self._inside = np.ascontiguousarray(inside)

    @property
    def evaluations(self) -> int:
        return self.function.evaluations

    def for_probes(self) -> "Target":
        """Return a copy whose evaluations leave no trace on this one."""
        return Target(self.function.for_probes(), self.box, self._inside, self.skips_failures)

    def take_failed(self) -> Failed:
        """Return the points that it has skipped since it was last asked."""
        failed, self._failed = self._failed, Failed()
        return failed

    def at(self, u: Floats, *, may_be_infinite: bool = False) -> State:
        """Return the state of chains at rows u. A density of +inf is an error; or if it may be that, it is 0."""
        x, log_jacobian, slopes, jacobian_gradient = _transform.constrain(u, self.box.low, self.box.high, self._inside)
        outputs = self._outputs(x)
        given = outputs[0]
        log_density = given + log_jacobian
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
        self._failed = self._failed.then(Failed(len(inputs), inputs, first_exception))
        return outputs

    def log_density(self, u: Floats) -> Floats:
        """Return the log density at points of any shape (..., d), which are being explored and not sampled."""
        return self.at(u.reshape(-1, u.shape[-1]), may_be_infinite=True).log_density.reshape(u.shape[:-1])

    def gradient(self, u: Floats) -> Floats:
        state = self.at(u, may_be_infinite=True)
        return np.where(state.log_density[:, np.newaxis] > -np.inf, state.extras[GRADIENT], np.nan)

    def heights(self, u: Floats) -> Floats:
        state = self.at(u, may_be_infinite=True)
        return np.where(state.log_density > -np.inf, state.extras[GIVEN], -np.inf)

    def at_start(self, position: Floats) -> Floats:
        """Return the log density where chains start, which must be finite. No exception is forgiven there."""
        x, log_jacobian, _, _ = _transform.constrain(position, self.box.low, self.box.high, self._inside)
        given = self.function.unchecked(x.T, Failures.RAISE)[0]
        is_usable = np.isfinite(given)
        if not is_usable.all():
            chain = is_usable.argmin()
            raise ValueError(
                f"log_density is {_spelt(given[chain])} at the start: chain {chain} starts at "
                f"x = {self.function.shown(x[chain])}; give an x0 where it is finite"
            )
        return given + log_jacobian

    def error(self, chain: int, value: float, point: Floats) -> DensityError:
        """Return the error for a value that is NaN or +inf."""
        error = DensityError(
            f"log_density returned {_spelt(value)} at x = {self.function.shown(point)}, offered to chain {chain}; it "
            "must be finite, or -inf where the density is zero"
        )
        error.point = point
        error.chain = chain
        return error


def _spelt(value: float) -> str:
    return str(value).replace("nan", "NaN")
