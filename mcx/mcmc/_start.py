"""Where chains start: what `x0=`, `chains=` and `names=` accept."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcx._arguments import Floats, count, finite_array
from mcx.mcmc._running.segments import MAX_CHAINS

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
