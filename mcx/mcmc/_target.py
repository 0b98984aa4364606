"""The density that the moves sample: the user's, carried to the whole space, with its Jacobian."""

import numpy as np

from mcx._approximation import _transform
from mcx._approximation.bounds import Box
from mcx._arguments import Flags, Floats
from mcx._runtime.sharing.workers import Workers
from mcx.mcmc._density import BaseDensity
from mcx.mcmc._kernels.kernel import State
from mcx.mcmc._running.journal import Evaluate
from mcx.mcmc._user_function import UserFunction

# The keys of `State.extras`. Checkpoints and pickles store them.
GIVEN = "given"  # the user's own log density, with no Jacobian; NaN where that was undefined
GRADIENT = "gradient"  # of `State.log_density`, in u; only if the user gave one


class Target(BaseDensity):
    """A log density of u. It is -inf where the user's function is NaN, and its gradient is 0 where that is not finite.

    Attributes
    ----------
    evaluate : callable
        How the user's function is called. Warm-up wraps it, to record the results in a checkpoint.
    """

    def __init__(self, function: UserFunction, box: Box, inside: Floats, workers: Workers) -> None:
        """`inside` is any point within the bounds. It stands in a batch for rows that have no such point."""
        self.function = function
        self.box = box
        self.scalar = function.scalar
        self.is_batched = function.is_batched
        self.has_gradient = function.gradient is not None
        self.evaluate: Evaluate = lambda x: function.table(x, workers)
        self.evaluations = 0
        self._inside = np.ascontiguousarray(inside)

    def at(self, u: Floats, *, may_be_infinite: bool = False) -> State:
        """Return the state of chains at rows u. A density of +inf is an error; or if it may be that, it is 0."""
        x, log_jacobian, slopes, jacobian_gradient = _transform.constrain(u, self.box.low, self.box.high, self._inside)
        table, rows = self.evaluate(x)
        self.evaluations += rows
        given = table[:, 0]
        log_density = given + log_jacobian
        if not log_density.max() < np.inf:
            is_infinite = log_density == np.inf
            if is_infinite.any() and not may_be_infinite:
                row = int(is_infinite.argmax())
                raise self.error(row, np.inf, x[row])
            log_density[~(log_density < np.inf)] = -np.inf
        if not self.has_gradient:
            return State(u, log_density, {GIVEN: given})
        gradient = table[:, 1:] * slopes + jacobian_gradient
        if not np.isfinite(gradient.sum() + log_density.min()):
            gradient[~(np.isfinite(gradient).all(axis=1) & (log_density > -np.inf))] = 0
        return State(u, log_density, {GIVEN: given, GRADIENT: gradient})

    def log_density(self, u: Floats) -> Floats:
        """Return the log density at points of any shape (..., d), which are being explored and not sampled."""
        return self.at(u.reshape(-1, u.shape[-1]), may_be_infinite=True).log_density.reshape(u.shape[:-1])

    def at_start(self, position: Floats) -> Floats:
        x, log_jacobian, _, _ = _transform.constrain(position, self.box.low, self.box.high, self._inside)
        with np.errstate(all="ignore"):
            table, rows = self.function.first_table(x)
        self.evaluations += rows
        is_usable = np.isfinite(table[:, 0])
        if not is_usable.all():
            row = is_usable.argmin()
            value = str(table[row, 0]).replace("nan", "NaN")
            raise ValueError(
                f"log_density is {value} at the start, x = {self._shown(x[row])}; give an x0 where it is finite"
            )
        return table[:, 0] + log_jacobian


def where(is_new: Flags, new: State, old: State) -> State:
    """Return the state whose rows are those of `new` where `is_new`, and elsewhere those of `old`."""
    by_row = is_new[:, np.newaxis]
    extras = {
        key: np.where(by_row if rows.ndim > 1 else is_new, rows, old.extras[key]) for key, rows in new.extras.items()
    }
    return State(
        np.where(by_row, new.position, old.position), np.where(is_new, new.log_density, old.log_density), extras
    )


def take(state: State, rows: np.ndarray) -> State:
    """Return the state that has these rows."""
    return State(state.position[rows], state.log_density[rows], {key: each[rows] for key, each in state.extras.items()})


def stack(first: State, second: State) -> State:
    """Return the state that has the rows of one, and then of the other."""
    extras = {key: np.concatenate([rows, second.extras[key]]) for key, rows in first.extras.items()}
    position = np.concatenate([first.position, second.position])
    return State(position, np.concatenate([first.log_density, second.log_density]), extras)
