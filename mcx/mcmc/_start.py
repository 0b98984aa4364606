"""The arguments of the verbs that run chains: where they start, what they are called, and how long they run."""

import numbers
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcx._arguments import Flags, Floats, count, finite_array, integer
from mcx.mcmc._running.runner import check_room
from mcx.mcmc._running.segments import MAX_CHAINS
from mcx.mcmc._running.stopping import DEFAULT_ESS, MAX_NUMBERS, Goal, checked_max_eval

DEFAULT_CHAINS = 4  # the fewest that Vehtari et al. (2021) advise for R-hat
MAX_DIMENSIONS = 2000  # a choice: a random walk needs some d steps for each independent draw


def starting_position(
    x0: ArrayLike, chains: int | None, default_chains: int = DEFAULT_CHAINS, max_dimensions: int = MAX_DIMENSIONS
) -> tuple[Floats, bool]:
    """Return `x0` with shape (chains, d), and whether it was one number."""
    x = finite_array("x0", x0)
    has_rows = x.ndim == 2
    if has_rows:
        default_chains = len(x)
    chains = default_chains if chains is None else count("chains", chains)
    if x.ndim > 2 or not x.size or (has_rows and chains != len(x)):
        raise ValueError(f"x0 must be a number, or have shape (d,) or ({chains}, d), not {x.shape}")
    d = x.shape[1] if has_rows else x.size
    if d > max_dimensions or chains > MAX_CHAINS:
        raise ValueError(f"the limits are {max_dimensions} dimensions and {MAX_CHAINS} chains, not {d} and {chains}")
    return np.array(np.broadcast_to(x, (chains, d)), order="C"), x.ndim == 0


def checked_names(names: Any, d: int) -> tuple[str, ...] | None:
    """Return a different name for each coordinate, or None if there are none."""
    if names is None:
        return None
    if not isinstance(names, Iterable) or isinstance(names, set | frozenset):  # a set has no order
        raise TypeError(f"names must be a sequence of {d} strings, one for each coordinate, not {names!r}")
    given = (names,) if isinstance(names, str) else tuple(map(str, names))
    if len(given) != d or len(set(given)) != d:
        raise ValueError(f"names must be {d} different ones, one for each coordinate, not {names!r}")
    return given


def checked_periodic(periodic: Any, names: Sequence[str], is_interval: Flags) -> tuple[int, ...]:
    """Return the positions of the coordinates that are given by name or by position."""
    positions = set()
    for each in [periodic] if isinstance(periodic, str | numbers.Integral) else periodic:
        if isinstance(each, str) and each not in names:
            raise ValueError(f"periodic has {each!r}, which is not among the names {list(names)}")
        if isinstance(each, bool | np.bool_):
            raise TypeError("periodic lists names or positions, not a flag for each coordinate")
        position = names.index(each) if isinstance(each, str) else integer("periodic", each, len(is_interval))
        if not is_interval[position]:
            raise ValueError(f"{each!r} can be periodic only if it varies between two finite ends, one period apart")
        positions.add(position)
    return tuple(sorted(positions))


def goal_of(n: Any, ess: Any, max_eval: Any, chains: int, d: int) -> Goal:
    if n is None and ess is None:
        ess = DEFAULT_ESS
    goal = Goal(
        None if n is None else count("n", n),
        None if ess is None else count("ess", ess),
        max_eval=checked_max_eval(max_eval),
    )
    if goal.ess is None:
        check_room(chains, goal.n or 0, d, working_copies=13)  # as measured, for the ranks and their transforms
    elif goal.n is None and goal.ess * d > MAX_NUMBERS:
        raise ValueError(
            f"ess={ess} in {d} dimensions needs more than the cap of 1 GiB of draws; give n as well, to lift it"
        )
    return goal
