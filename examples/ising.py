"""A susceptibility and a Binder cumulant of the Ising model at its critical point, with their errors."""

import numpy as np

import mcx

SIDE = 4
BETA = np.log(1 + np.sqrt(2)) / 2
CHAINS = 16
SWEEPS = 4000
DISCARDED = 200

rng = mcx.default_rng(1)
spins = np.ones((CHAINS, SIDE, SIDE))
is_black = np.indices((SIDE, SIDE)).sum(axis=0) % 2 == 0
magnetisations = []
for _ in range(DISCARDED + SWEEPS):
    for colour in (is_black, ~is_black):  # a heat bath, on one colour of a checkerboard at a time
        field = sum(np.roll(spins, step, axis) for step in (1, -1) for axis in (1, 2))
        is_up = rng.random(spins.shape) < 1 / (1 + np.exp(-2 * BETA * field))
        spins = np.where(colour, np.where(is_up, 1.0, -1.0), spins)
    magnetisations.append(np.abs(spins.mean(axis=(1, 2))))

m = np.transpose(magnetisations[DISCARDED:])  # of shape (chains, sweeps)
moments = mcx.mcmc.mean(np.stack([m, m**2, m**4], axis=-1))
susceptibility = BETA * SIDE**2 * (moments[1] - moments[0] ** 2)
binder = 1 - moments[2] / (3 * moments[1] ** 2)
print(f"susceptibility {susceptibility}, Binder cumulant {binder}")
