"""Named distributions whose inverse has a closed form."""

import math

import numpy as np

from mcx._arguments import Floats, real
from mcx.generator import Generator
from mcx.sampling import _basic, _functions
from mcx.sampling._scaled import Scaled


class Uniform(Scaled):
    """Uniform numbers in [low, high).

    Parameters
    ----------
    low, high : float, optional
        If they are equal, so is every draw.

    Examples
    --------
    >>> mcx.sampling.Uniform(2, 4).ppf([0.25, 0.5]).tolist()
    [2.5, 3.0]
    """

    low: float
    high: float

    def __init__(self, low: float = 0.0, high: float = 1.0) -> None:
        self._keep(low=real("low", low), high=real("high", high, low))

    def _prepare(self) -> None:
        self._support = (self.low, math.nextafter(self.high, self.low))
        self._place(self.low, self.high - self.low, 1)

    def _fill(self, rng: Generator, out: Floats) -> None:
        _basic.uniforms(rng, out, self.low, self._scale)
        if self.low + self._scale * (1 - 2**-53) >= self.high:
            np.minimum(out, self._support[1], out=out)

    def _pdf(self, x: Floats) -> Floats:
        return np.where((x >= self.low) & (x <= self.high), np.divide(1, self._scale), 0.0)

    def _ppf(self, u: Floats) -> Floats:
        return np.minimum(self.low + self._scale * u, self.high)


class Exponential(Scaled):
    """Exponential numbers, by the ziggurat method.

    Parameters
    ----------
    scale : float, optional
        The mean.
    """

    scale: float
    _support = (0.0, math.inf)

    def __init__(self, scale: float = 1.0) -> None:
        self._keep(scale=real("scale", scale, 0))

    def _prepare(self) -> None:
        self._place(0.0, self.scale, 100)

    def _fill(self, rng: Generator, out: Floats) -> None:
        _basic.exponentials(rng, out, 0, self.scale)

    def _standard_pdf(self, z: Floats) -> Floats:
        return np.exp(-z)

    def _standard_ppf(self, u: Floats) -> Floats:
        return -np.log1p(-u)


class Rayleigh(Scaled):
    """The length of a vector of two independent normal numbers.

    Parameters
    ----------
    scale : float, optional
        Their standard deviation, which is also the mode.
    """

    scale: float
    _support = (0.0, math.inf)

    def __init__(self, scale: float = 1.0) -> None:
        self._keep(scale=real("scale", scale, 0))

    def _prepare(self) -> None:
        self._place(0.0, self.scale, 15)

    def _fill(self, rng: Generator, out: Floats) -> None:
        np.sqrt(_basic.exponentials(rng, out, 0, 2), out=out)
        out *= self.scale

    def _standard_pdf(self, z: Floats) -> Floats:
        return z * np.exp(-z * z / 2)

    def _standard_ppf(self, u: Floats) -> Floats:
        return np.sqrt(-2 * np.log1p(-u))


class Triangular(Scaled):
    """A density that rises in a straight line from `low` to `mode`, and falls to `high`.

    Parameters
    ----------
    low, mode, high : float, optional
        In that order; any may be equal. By default the mode is in the middle.
    """

    low: float
    mode: float
    high: float

    def __init__(self, low: float = 0.0, mode: float | None = None, high: float = 1.0) -> None:
        low, high = real("low", low), real("high", high, low)
        self._keep(low=low, mode=low / 2 + high / 2 if mode is None else real("mode", mode, low, high), high=high)

    def _prepare(self) -> None:
        self._support = (self.low, self.high)
        self._place(self.low, self.high - self.low, 1)
        self._peak = (self.mode - self.low) / (self._scale or 1)

    def _fill(self, rng: Generator, out: Floats) -> None:
        out[:] = self._ppf(_basic.uniforms(rng, out))

    def _standard_pdf(self, z: Floats) -> Floats:
        return 2 * np.fmin(z / self._peak, (1 - z) / (1 - self._peak))

    def _standard_ppf(self, u: Floats) -> Floats:
        return np.where(u <= self._peak, np.sqrt(u * self._peak), 1 - np.sqrt((1 - u) * (1 - self._peak)))


class Cauchy(Scaled):
    """The Cauchy distribution, also called Lorentzian or Breit-Wigner.

    Parameters
    ----------
    median : float, optional
    scale : float, optional
        The half width at half the maximum.
    """

    median: float
    scale: float

    def __init__(self, median: float = 0.0, scale: float = 1.0) -> None:
        self._keep(median=real("median", median), scale=real("scale", scale, 0))

    def _prepare(self) -> None:
        self._place(self.median, self.scale, 2.0**52)

    def _fill(self, rng: Generator, out: Floats) -> None:
        _functions.cauchy_quantiles(_basic.uniforms(rng, out))
        out *= self.scale
        out += self.median

    def _standard_pdf(self, z: Floats) -> Floats:
        return 1 / (np.pi * (1 + z * z))

    def _standard_ppf(self, u: Floats) -> Floats:
        return np.copysign(_functions.cauchy_quantiles(u.copy()), u - 0.5)
