"""Distributions that are a standard one, stretched and shifted."""

import math

import numpy as np

from mcx._arguments import Floats
from mcx.sampling._sampler import HasDensity, HasInverse


class Scaled(HasDensity, HasInverse):
    """Supplies `_standard_pdf` and `_standard_ppf`, and calls `_place`. A scale of 0 gives a constant."""

    def _place(self, offset: float, scale: float, reach: float) -> None:
        """`reach` bounds the size of a standard draw."""
        if not math.isfinite(offset + reach * scale) or (
            self._support[0] < offset and math.isinf(offset - reach * scale)
        ):
            raise ValueError(f"the draws of {self!r} could overflow float64; rescale them")
        self._offset, self._scale = offset, scale

    def _standard_pdf(self, z: Floats) -> Floats:
        raise NotImplementedError

    def _standard_ppf(self, u: Floats) -> Floats:
        raise NotImplementedError

    def _pdf(self, x: Floats) -> Floats:
        if self._scale == 0:
            return np.where(x == self._offset, np.inf, 0.0)
        z = (x - self._offset) / self._scale
        inside = (x >= self._support[0]) & (x <= self._support[1]) & np.isfinite(z)
        return np.where(inside, self._standard_pdf(z) / self._scale, 0.0)

    def _ppf(self, u: Floats) -> Floats:
        if self._scale == 0:
            return np.full(len(u), self._offset)
        return np.clip(self._offset + self._scale * self._standard_ppf(u), *self._support)
