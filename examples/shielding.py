"""The chance, 7.0e-7, that a particle crosses a rod 20 mean free paths long, if half of all collisions absorb it."""

import numpy as np

import mcx

LENGTH, SURVIVAL, STRIDE = 20, 0.5, 1.5


def source(rng, size):
    return np.tile([0.0, 1.0], (size, 1))  # a place, and a direction


def step(rng, particles, weights):
    """A collision takes weight, not the particle. A long flight pauses after a stride, so that it can be split."""
    x, direction = particles.T
    flight = rng.standard_exponential(len(x))
    x, collides = x + direction * np.minimum(flight, STRIDE), flight < STRIDE
    direction = np.where(collides, 2.0 * rng.integers(2, size=len(x)) - 1, direction)
    left = weights * np.where(collides, SURVIVAL, 1) * ((x > 0) & (x < LENGTH))
    return np.column_stack([x, direction]), left, weights * (x >= LENGTH)


def window(particles):
    """The flux falls by this much, so weights that follow it keep the number of particles level."""
    usual = np.exp(-np.sqrt(1 - SURVIVAL) * particles[:, 0])
    return usual / 2, 2 * usual


transmission = mcx.simulate(mcx.simulation.Transport(source, step, window), rtol=0.02, rng=1)
print(f"{transmission}, from {transmission.n_eval:,} histories")
