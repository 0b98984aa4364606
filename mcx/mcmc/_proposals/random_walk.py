"""Random-walk proposals (Metropolis et al. 1953): the present point, plus a symmetric step."""

import math
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from mcx._arguments import Floats, finite_array, flag, real
from mcx._runtime.buffers import aligned
from mcx.generator import Generator
from mcx.mcmc._proposals.proposal import Moves, PredrawnProposal
from mcx.sampling import _basic

OPTIMAL_SCALE = 2.38  # the best step, in standard deviations, times sqrt(d) (Gelman, Roberts and Gilks 1996)


class RandomWalk(PredrawnProposal):
    """A step of `scale` times independent numbers, which a subclass draws in `_unit_steps`."""

    _standard_deviation: ClassVar[float]  # of those numbers
    scale: Floats | None
    acceptance: float | None
    tune: bool

    def __init__(self, scale: ArrayLike | None = None, *, acceptance: float | None = None, tune: bool = True) -> None:
        array = None if scale is None else finite_array("scale", scale)
        if array is None and not tune:
            raise ValueError("a step that is not tuned needs a scale")
        if array is not None and not _is_valid_scale(array):
            raise ValueError(
                "scale must be positive, as one number or one for each coordinate; or an invertible matrix"
            )
        target = None if acceptance is None else real("acceptance", acceptance, 0.01, 0.99)
        self._keep(scale=array, acceptance=target, tune=flag("tune", tune))

    def _prepare(self) -> None:
        # Steps are rows, so a matrix multiplies them from the right, transposed.
        self._factor = np.ones(()) if self.scale is None else self.scale.T.copy()

    def _unit_steps(self, rng: Generator, out: Floats) -> Floats:
        raise NotImplementedError

    def _check(self, chains: int, d: int) -> None:
        if self.scale is not None and self.scale.shape[:1] not in ((), (d,)):
            raise ValueError(f"scale is for {len(self.scale)} coordinates, but x0 has {d}")

    def _with_scale(self, scale: Floats) -> Self:
        """Return this proposal with another scale, which is not checked and is not to be tuned."""
        other = object.__new__(type(self))
        other._keep(scale=scale, acceptance=self.acceptance, tune=False)
        return other

    def _moves(self, rng: Generator, steps: int, chain: int, chains: int, d: int) -> Moves:
        unit_steps = self._unit_steps(rng, aligned(steps, d))
        if self._factor.ndim == 2:
            return Moves(unit_steps @ self._factor)
        return Moves(np.multiply(unit_steps, self._factor, out=unit_steps))


def _is_valid_scale(scale: Floats) -> bool:
    """Return whether steps of this scale reach every direction."""
    if scale.ndim < 2:
        return bool((scale > 0).all())
    is_square = scale.ndim == 2 and scale.shape[0] == scale.shape[1] > 0
    return is_square and np.linalg.slogdet(scale)[0] != 0


class Gaussian(RandomWalk):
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

    _standard_deviation = 1.0

    def _unit_steps(self, rng: Generator, out: Floats) -> Floats:
        return _basic.normals(rng, out)


class Uniform(RandomWalk):
    """A step of `scale` times numbers that are uniform from -1 to 1; also ``proposal="uniform"``.

    Parameters
    ----------
    scale, acceptance, tune : optional
        As for `Gaussian`.
    """

    _standard_deviation = 1 / math.sqrt(3)

    def _unit_steps(self, rng: Generator, out: Floats) -> Floats:
        return _basic.uniforms(rng, out, -1, 2)


class AxisSweep(PredrawnProposal):
    """A Gaussian step along one axis at a time, for burn-in. Every block starts at the first axis."""

    _scales: Floats

    def __init__(self, scales: Floats) -> None:
        self._keep(_scales=scales)

    def _moves(self, rng: Generator, steps: int, chain: int, chains: int, d: int) -> Moves:
        axes = np.arange(steps) % d
        shifts = np.zeros((steps, d))
        shifts[np.arange(steps), axes] = _basic.normals(rng, np.empty(steps)) * self._scales[axes]
        return Moves(shifts)
