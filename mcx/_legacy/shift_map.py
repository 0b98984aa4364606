"""A mixture of shifted standard normals, in normal scores z. Only files of version 1 hold one.

That is the standard normal space of structural reliability, where the classical sampler for a rare event is a shift to
its most likely point (Melchers 1989). A shift keeps the distribution's own shape along every direction that does not
matter to the function, so weights stay even in any number of dimensions.
"""

import numpy as np

from mcx._arguments import Floats
from mcx.integration._maps.base import Map
from mcx.sampling._functions import exp, log, normal_quantiles
from mcx.sampling._scores import EDGE

MAX_EXPONENT = 600  # keeps a ratio of densities, and a sum or the reciprocal of them, within float64


class ShiftMap(Map):
    """A standard normal about each centre, and one about 0 whose standard deviation is `width`.

    `shares` has the wide component's, and then one for each centre. The first uniform number picks among them.
    """

    def __init__(self, centres: Floats, width: float, shares: Floats) -> None:
        super().__init__(centres.shape[1], extra_uniforms=1)
        self.centres = centres
        self.width = width
        self.shares = shares
        self._thresholds = np.cumsum(shares)[:-1]
        self._means = np.vstack([np.zeros(self.d), centres])
        # A shift by m has exp(m . z - m . m / 2) times the standard density. These are the terms that have no z.
        self._log_constants = (log(shares.copy()) - np.square(self._means).sum(axis=1) / 2)[:, None]
        self._log_constants[0] -= self.d * log(np.array([width]))

    def normal_scores(self, u: Floats) -> Floats:
        """Return the points z that these uniform numbers stand for."""
        components = self._thresholds.searchsorted(u[0], "right")
        z = normal_quantiles(np.clip(u[1:], EDGE, 1 - EDGE))
        return z * np.where(components == 0, self.width, 1) + self._means[components].T

    def density_ratios(self, z: Floats) -> Floats:
        """Return each component's share times its density, over the standard normal density; a row for each."""
        log_ratios = self._means @ z + self._log_constants
        log_ratios[0] += np.square(z).sum(axis=0) * (1 - self.width**-2) / 2
        return exp(np.clip(log_ratios, -MAX_EXPONENT, MAX_EXPONENT))

    def __call__(self, u: Floats) -> tuple[Floats, Floats]:
        from scipy.special import ndtr

        z = self.normal_scores(u)
        return np.ascontiguousarray(ndtr(z)), 1 / self.density_ratios(z).sum(axis=0)
