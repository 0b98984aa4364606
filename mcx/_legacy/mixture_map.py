"""A mixture of heavy-tailed peaks in logit coordinates, with a uniform part. Only files of version 1 hold one.

The uniform part makes it a defensive mixture (Hesterberg 1995): no weight can exceed 1 over that part's share.
"""

import math

import numpy as np

from mcx._arguments import Floats
from mcx.integration._maps.base import Map
from mcx.sampling._functions import exp, log, normal_quantiles
from mcx.sampling._scores import EDGE

MAX_EXPONENT = 690  # exp of it is 1e300, so densities can be added and divided without overflow

# A Cauchy tail throws points so near a face that the user's function may overflow there. Those whose Jacobian du/dy is
# this far below its typical value are given no weight.
NEGLIGIBLE_JACOBIAN = 1e-100
TYPICAL_SLOPE = 0.2  # du/dy along one axis, whose largest value is 1/4

# These two agree, and keep u and du/dy well clear of underflow.
MAX_LOGIT = 600.0
MIN_UNIFORM = 1e-260


def logit(u: Floats) -> Floats:
    u = np.clip(u, MIN_UNIFORM, 1 - EDGE)
    return log(np.ascontiguousarray(u / (1 - u)))


def logistic(y: Floats) -> tuple[Floats, Floats]:
    """Return u and du/dy = u (1 - u). The smaller of u and 1 - u is worked out directly, so it keeps its digits."""
    odds = exp(np.ascontiguousarray(-np.minimum(np.abs(y), MAX_LOGIT)))
    larger = 1 / (1 + odds)
    smaller = np.multiply(odds, larger, out=odds)
    return np.where(y < 0, smaller, larger), smaller * larger


class MixtureMap(Map):
    """Each peak is a Gaussian and a multivariate Cauchy density in y, which share a centre and a triangular factor.

    `shares` has the uniform part's, and then the Gaussian's and the Cauchy's for each peak. The first uniform number
    picks among those components, and the last gives a Cauchy point its length.
    """

    def __init__(self, centres: Floats, factors: Floats, shares: Floats) -> None:
        super().__init__(centres.shape[1], extra_uniforms=2)
        self.centres = centres
        self.factors = factors
        self.shares = shares
        self._thresholds = np.cumsum(shares)[:-1]
        self._inverse_factors = np.linalg.inv(factors)
        # The logarithm of each component's share times its density at its centre, with shape (peaks, 2, 1).
        d = self.d
        gaussian = -d / 2 * math.log(2 * math.pi)
        cauchy = math.lgamma((d + 1) / 2) - (d + 1) / 2 * math.log(math.pi)
        log_determinants = log(np.diagonal(factors, axis1=1, axis2=2).copy()).sum(axis=1)
        log_shares = log(shares[1:].copy()).reshape(-1, 2)
        self._log_peak_densities = (log_shares + np.array([gaussian, cauchy]) - log_determinants[:, None])[..., None]

    def logit_points(self, u: Floats) -> Floats:
        """Return the points y that these uniform numbers stand for."""
        components = self._thresholds.searchsorted(u[0], "right")
        is_gaussian = components & 1
        peaks = (components - 1) >> 1  # -1 for the uniform part
        z = normal_quantiles(np.clip(u[1:], EDGE, 1 - EDGE))
        y = z[:-1] / np.where(is_gaussian, 1, np.abs(z[-1]) + 1e-30)  # normals over one more |normal| are Cauchy's
        for k, (centre, factor) in enumerate(zip(self.centres, self.factors, strict=True)):
            chosen = np.flatnonzero(peaks == k) if len(self.centres) > 1 else slice(None)
            y[:, chosen] = factor @ y[:, chosen] + centre[:, None]
        uniform = np.flatnonzero(components == 0)
        y[:, uniform] = logit(u[1:-1].take(uniform, axis=1))
        return y

    def peak_densities(self, y: Floats) -> tuple[Floats, Floats]:
        """Return each component's share times its density, with shape (peaks, 2, n); and each peak's 1 + r**2.

        r is the Mahalanobis distance from the peak's centre.
        """
        r_squared = np.array(
            [
                np.square(inverse @ (y - centre[:, None])).sum(axis=0)
                for centre, inverse in zip(self.centres, self._inverse_factors, strict=True)
            ]
        )
        gaussian = -0.5 * r_squared
        cauchy = -(self.d + 1) / 2 * log(1 + r_squared)
        log_densities = np.stack([gaussian, cauchy], axis=1) + self._log_peak_densities
        return exp(np.clip(log_densities, -MAX_EXPONENT, MAX_EXPONENT)), 1 + r_squared

    def __call__(self, u: Floats) -> tuple[Floats, Floats]:
        y = self.logit_points(u)
        x, slopes = logistic(y)
        jacobians = slopes.prod(axis=0)  # also the density in y of a point that is uniform in the cube
        negligible = np.flatnonzero(jacobians < NEGLIGIBLE_JACOBIAN * TYPICAL_SLOPE**self.d)
        x[:, negligible] = 0.5
        jacobians[negligible] = 0
        densities = self.shares[0] * jacobians + self.peak_densities(y)[0].sum(axis=(0, 1))
        return x, jacobians / densities
