"""Scattering angles: cos θ from 1 + cos² θ, and then both angles of polarised light."""

import numpy as np

import mcx

rng = mcx.default_rng(1)
cosines = mcx.sampling.Inversion(lambda c: 1 + c**2, (-1, 1)).sample(10**6, rng)
mean_square = mcx.Tally().add(cosines**2).estimate()
print(f"mean of cos^2(theta)  {mean_square}, and exactly 2/5")


def polarised(angles):
    cosine, phi = angles.T
    return 1 - (1 - cosine**2) * np.cos(phi) ** 2


angles = mcx.sampling.Rejection(polarised, [(-1, 1), (0, 2 * np.pi)], ceiling=1).sample(10**6, rng)
asymmetry = mcx.Tally().add(np.cos(2 * angles[:, 1])).estimate()
print(f"mean of cos(2 phi)   {asymmetry}, and exactly -1/4")
