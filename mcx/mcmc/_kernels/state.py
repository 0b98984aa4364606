"""Where chains are. Arrays have a row for each chain, and are never changed, since a checkpoint may hold them."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcx._arguments import Flags, Floats
from mcx.generator import Generator

NamedArrays: TypeAlias = Mapping[str, NDArray[Any]]

NO_ARRAYS: NamedArrays = {}

# The keys of `State.extras` that the target fills. Checkpoints and pickles store them.
GIVEN = "given"  # the user's own log density, with no Jacobian; NaN where that was undefined
GRADIENT = "gradient"  # of `State.log_density`, in u; only if the user gave one


class State(NamedTuple):
    """All that a kernel carries from one step to the next. Checkpoints and pickles keep the whole of it.

    Attributes
    ----------
    position : ndarray, shape (chains, d)
    log_density : ndarray, shape (chains,)
        The target's, at `position`.
    extras : mapping of str to ndarray
        The kernel's own, such as the gradient at `position`, or the replicas at other temperatures.
    rng : Generator or None
        One stream that runs on through the whole run, for a user's `Proposal`. Other kernels draw from
        `Segment.generator`.
    """

    position: Floats
    log_density: Floats
    extras: NamedArrays = NO_ARRAYS
    rng: Generator | None = None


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
