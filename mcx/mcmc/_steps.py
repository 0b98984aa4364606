"""Random-walk steps."""

import math
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from mcx._arguments import Floats, finite_array, flag, real
from mcx._runtime.buffers import aligned
from mcx.generator import Generator
from mcx.mcmc._proposal import Moves, Tabled
from mcx.sampling import _basic


class Steps(Tabled):
    """Supplies `_standard`, whose numbers have this `_spread`."""

    _spread: ClassVar[float]
    scale: Floats | None
    acceptance: float | None
    tune: bool

    def __init__(self, scale: ArrayLike | None = None, *, acceptance: float | None = None, tune: bool = True) -> None:
        array = None if scale is None else finite_array("scale", scale)
        if array is None and not tune:
            raise ValueError("a step that is not tuned needs a scale")
        if array is not None and not _spans(array):
            raise ValueError(
                "scale must be positive, as one number or one for each coordinate; or an invertible matrix"
            )
        target = None if acceptance is None else real("acceptance", acceptance, 0.01, 0.99)
        self._keep(scale=array, acceptance=target, tune=flag("tune", tune))

    def _prepare(self) -> None:
        self._factor = np.ones(()) if self.scale is None else self.scale.T.copy()

    def _standard(self, rng: Generator, out: Floats) -> Floats:
        raise NotImplementedError

    def _check(self, chains: int, d: int) -> None:
        if self.scale is not None and self.scale.shape[:1] not in ((), (d,)):
            raise ValueError(f"scale is for {len(self.scale)} coordinates, but x0 has {d}")

    def _frozen(self, scale: Floats) -> Self:
        other = object.__new__(type(self))
        other._keep(scale=scale, acceptance=self.acceptance, tune=False)
        return other

    def _moves(self, rng: Generator, steps: int, chain: int, chains: int, d: int) -> Moves:
        z = self._standard(rng, aligned(steps, d))
        return Moves(z @ self._factor if self._factor.ndim == 2 else np.multiply(z, self._factor, out=z))


def _spans(scale: Floats) -> bool:
    if scale.ndim != 2:
        return scale.ndim < 2 and bool((scale > 0).all())
    return scale.shape[0] == scale.shape[1] > 0 and np.linalg.slogdet(scale)[0] != 0


class Gaussian(Steps):
    """A step of `scale` times standard normal numbers; the default, and ``proposal="gaussian"``.

    Parameters
    ----------
    scale : float or array_like, optional
        One standard deviation, or one for each coordinate, or a matrix such as a covariance's Cholesky factor.
    acceptance : float, optional
        The rate that burn-in aims at. By default it falls from 0.44 in one dimension towards 0.234.
    tune : bool, optional
        If true, `scale` is only where the tuning starts.
    """

    _spread = 1.0

    def _standard(self, rng: Generator, out: Floats) -> Floats:
        return _basic.normals(rng, out)


class Uniform(Steps):
    """A step of `scale` times numbers that are uniform from -1 to 1; also ``proposal="uniform"``.

    Parameters
    ----------
    scale, acceptance, tune : optional
        As for `Gaussian`.
    """

    _spread = 1 / math.sqrt(3)

    def _standard(self, rng: Generator, out: Floats) -> Floats:
        return _basic.uniforms(rng, out, -1, 2)
