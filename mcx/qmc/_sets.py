"""The sets of points whose size must be known beforehand."""

import math
import sys
import warnings
from typing import Any

from mcx._arguments import Floats, count
from mcx._doubts import Code, Doubt
from mcx._points import halton, lattice
from mcx._points.base import MAX_POINTS, Points, Scramble
from mcx.generator._coerce import RngLike
from mcx.qmc._engine import Engine
from mcx.stats import ReliabilityWarning


class _FiniteSet(Engine):
    """An engine of n points. If n is not given, the first draw or skip sets it.

    Only the whole set is even: the first quarter of Hammersley's lies in a quarter of the cube. A user may draw it in
    pieces, but SciPy's tools take each draw for a uniform sample.
    """

    n: int | None
    _last_draw = 0  # its size

    def random(self, n: int = 1, *, workers: int = 1) -> Floats:
        """Return the next n points in [0, 1). Only the whole set is a uniform sample.

        Parameters
        ----------
        n : int, optional
        workers : int, optional
            Ignored; it is part of SciPy's interface.

        Returns
        -------
        ndarray, shape (n, d)
        """
        points = super().random(n)
        self._last_draw = len(points)
        # Nothing but the caller tells a piece that is wanted as such from one that will be taken for a sample.
        if self._drew_a_part and sys._getframe(1).f_globals.get("__name__", "").startswith("scipy.stats."):
            warnings.warn(Doubt(Code.PARTIAL_POINT_SET, self._complaint_about_part()), ReliabilityWarning, stacklevel=2)
        return points

    @property
    def _init_quad(self) -> dict[str, Any]:
        if self._drew_a_part:  # `qmc_quad` has just made an estimate of it
            raise ValueError(self._complaint_about_part())
        return super()._init_quad

    @property
    def _drew_a_part(self) -> bool:
        return self._last_draw not in (0, self.n)

    def _complaint_about_part(self) -> str:
        return (
            f"SciPy took {self._last_draw} of the {self.n} points of this {type(self).__name__} set, but a part of it "
            f"is no uniform sample; ask for all {self.n} (in qmc_quad, by n_points), or make the engine without n"
        )

    @property
    def _size(self) -> int | None:
        return self.n

    def _checked_count(self, n: Any) -> int:
        if self.n is None and count("n", n, 0):
            self._restore(self._arguments | {"n": _checked_size(n)}, self.entropy, 0, self._spawned)
        return super()._checked_count(n)


def _checked_size(n: Any) -> int | None:
    return None if n is None else count("n", n, 1, MAX_POINTS)


class Hammersley(_FiniteSet):
    """Point i of n has the coordinate (i + 1/2) / n, followed by those of point i of `Halton`.

    Parameters
    ----------
    d : int
        Up to 10,000.
    n : int, optional
        The size of the set. By default, that of the first draw.
    scramble, rng, seed, optimization : optional
        As for `Halton`. Scrambling also replaces the half by one random number.

    Examples
    --------
    >>> mcx.qmc.Hammersley(2, scramble=False).random(4).tolist()
    [[0.125, 0.0], [0.375, 0.5], [0.625, 0.25], [0.875, 0.75]]
    """

    _kind = halton.Hammersley
    _permuted_kind = halton.PermutedHammersley

    def __init__(
        self,
        d: int,
        n: int | None = None,
        *,
        scramble: Scramble = True,
        rng: RngLike = None,
        seed: RngLike = None,
        optimization: None = None,
    ) -> None:
        self._configure(d, scramble, rng, seed, optimization, n=_checked_size(n))


class Korobov(_FiniteSet):
    """Korobov's lattice: point i of n is ``i * (1, a, a**2, ...) / n`` modulo 1. It excels on periodic functions.

    Parameters
    ----------
    d : int
        Up to 10,000.
    n : int, optional
        The size of the set, up to 2**32. By default, that of the first draw.
    generator : int, optional
        The number a, which shares no factor with n. By default a search of about a second at most finds a good one,
        and the attribute holds it.
    scramble, rng, seed, optimization : optional
        As for `Richtmyer`.
    """

    generator: int | None

    def __init__(
        self,
        d: int,
        n: int | None = None,
        *,
        generator: int | None = None,
        scramble: bool = True,
        rng: RngLike = None,
        seed: RngLike = None,
        optimization: None = None,
    ) -> None:
        n = _checked_size(n)
        if generator is not None:
            generator = count("generator", generator)
        self._configure(d, scramble, rng, seed, optimization, n=n, generator=generator)

    def _build(self, size: int) -> Points:
        if self.generator is not None and math.gcd(self.generator, size) != 1:
            raise ValueError(f"generator must share no factor with n, but they are {self.generator} and {size}")
        points = lattice.Korobov(self.d, size, self._scrambling_rng(), self.generator)
        self.generator = points.generator
        self._arguments["generator"] = points.generator  # a pickle keeps it, in case a later release searches better
        return points
