"""Relativistic phase space of n particles, as a chain of n - 1 two-body decays (James 1968).

Decay k splits a parent of mass M_k into particle k and the next parent, isotropically, with the momentum p_k. It
releases the kinetic energy T_k = M_k - m_k - M_(k + 1). With the directions integrated out, the measure is the product
of pi p_k / M_k over the decays, and of d(M_k^2) over the n - 2 intermediate parents. Their masses are drawn in one of
two ways.

- If no particle has mass, each (M_(k + 1) / M_k)^2 is Beta(j, 2), where j decays come after decay k. Every event then
  has the same weight (Plätzer 2013).
- Otherwise we depart from that paper. The T_k are drawn as for slow particles, whose p_k is proportional to sqrt(T_k):
  from a Dirichlet distribution whose parameters are all 3/2. So each decay leaves the later ones a share that is
  Beta(3j / 2, 3/2). The weight is the product of p_k / sqrt(T_k), which is bounded at any energy.

That is the flat phase space. With resonances or peripheral peaks, weighted events come from `_channels`.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcx._arguments import Flags, Floats, count, positive, weight_array
from mcx._runtime.blocks import batch_size, weighted_rows
from mcx.generator import Generator
from mcx.generator._coerce import RngLike, generator_of
from mcx.integration._domains.domain import Domain, Placed
from mcx.sampling import Beta, Inversion, Sampler
from mcx.simulation._channels.domain import ChannelDomain
from mcx.simulation._channels.mixture import Mixture
from mcx.simulation._channels.peaks import Entry, checked_exchanges, checked_resonances
from mcx.simulation._decays import decay_chain
from mcx.simulation._phase_volume import log_volume

MAX_PARTICLES = 30  # a choice
MAX_LOG_FACTOR = 700  # float64 ends near exp(709)
ROUNDING_MARGIN = 1e-9  # relative; it keeps the bound on the weights above any that is rounded up
SURFACE_RTOL = 1e-5  # of the energy, within which momenta count as an event; those rounded to float32 do


class PhaseSpace(Sampler):
    """The four-momenta (E, px, py, pz) that particles can have, in the frame where their sum is (energy, 0, 0, 0).

    The measure is the product of d³p / 2E with the δ⁴ of that sum, and no factor of 2π. `sample` gives unweighted
    events, of shape ``(particles, 4)``. As the bounds of `integrate` or `Events`, or the distribution of `expect`, it
    hands the function shape ``(n, 4 * particles)``, and works with every method but `Importance`.

    `resonances` and `peripheral` say where the function has peaks, and change neither the measure nor `sample`. There
    is a channel for each, for each set of them that can occur together, and a flat one. A run adapts their weights,
    and the angles at which the resonances decay.

    Parameters
    ----------
    energy : float
    masses : array_like
        Of 2 to 30 particles. Any may be 0, and their sum is below `energy`.
    resonances : list of (particles, mass, width), optional
        Breit-Wigner peaks in the invariant mass of some particles, such as ``((0, 1), 91.19, 2.5)``.
    peripheral : list of (particles, beam, scale), optional
        Peaks where some particles take a small momentum transfer t from a beam, such as ``((0,), +1, 0.14)``. The beam
        is +1 or -1, for its direction along z. The peak levels off below ``|t| = scale**2``, so `scale` is the mass
        of what is exchanged.

    Examples
    --------
    >>> space = mcx.simulation.PhaseSpace(10, [0, 0, 0])
    >>> space.sample(5, rng=1).shape
    (5, 3, 4)
    >>> round(mcx.integrate(lambda p: p[:, 0], space, n=10**5, rng=1).value / (10 / 3), 2)
    123.37
    >>> def breit_wigner(p):
    ...     s = (p[:, 0:4] + p[:, 8:12]) ** 2 @ [1, -1, -1, -1]
    ...     return 1 / ((s - 5**2) ** 2 + (5 * 0.001) ** 2)
    >>> space = mcx.simulation.PhaseSpace(10, [0, 0, 0], resonances=[((0, 2), 5, 0.001)])
    >>> round(mcx.integrate(breit_wigner, space, n=10**5, rng=1).value)
    1163
    """

    energy: float
    masses: Floats
    resonances: tuple[Entry, ...] = ()
    peripheral: tuple[Entry, ...] = ()

    def __init__(
        self, energy: float, masses: ArrayLike, *, resonances: Sequence[Any] = (), peripheral: Sequence[Any] = ()
    ) -> None:
        energy = positive("energy", energy)
        array = weight_array("masses", masses)
        if array.ndim != 1 or not 2 <= len(array) <= MAX_PARTICLES:
            raise ValueError(f"masses must be a list of 2 to {MAX_PARTICLES}, such as [0, 0, 0], not {masses!r}")
        if math.fsum(array) >= energy:
            raise ValueError(f"energy is {energy}, but must be above the sum of the masses, {math.fsum(array)}")
        peaks = {
            "resonances": checked_resonances(resonances, len(array), energy),
            "peripheral": checked_exchanges(peripheral, len(array), energy),
        }
        # Empty ones are left out, so that a flat space has one pickle and one identity in every release.
        self._keep(energy=energy, masses=array, **{name: entries for name, entries in peaks.items() if entries})

    def _prepare(self) -> None:
        n = len(self.masses)
        self._shape = (n, 4)
        self._is_massless = not self.masses.any()
        # These two, and all the kinematics, are in units of the total energy.
        self._masses = self.masses / self.energy
        self._kinetic = (self.energy - math.fsum(self.masses)) / self.energy
        later_decays = range(n - 2, 0, -1)
        if self._is_massless:
            self._betas = [Beta(j, 2) for j in later_decays]
            # The volume is (pi / 2)^(n - 1) / ((n - 1)! (n - 2)!).
            log_factor = (n - 1) * math.log(math.pi / 2) - math.lgamma(n) - math.lgamma(n - 1)
        else:
            self._betas = [Beta(1.5 * j, 1.5) for j in later_decays]
            self._max_weight = _weight_bound(self._masses, self._kinetic)
            # The measure's pi^(n - 1) 2^(n - 2), times Dirichlet's integral of the product of the sqrt(T_k).
            log_factor = (n - 1) * math.log(math.pi**1.5) - math.log(2) - math.lgamma(1.5 * (n - 1))
            log_factor += (1.5 * n - 2.5) * math.log(self._kinetic) + math.log(self._max_weight)
        self._log_factor = log_factor + (2 * n - 4) * math.log(self.energy)
        self._mixture = None
        if self.resonances or self.peripheral:
            log_unit_volume = self._log_volume()
            self._log_factor = log_unit_volume + (2 * n - 4) * math.log(self.energy)
            self._mixture = Mixture(self.energy, self.masses, self.resonances, self.peripheral, log_unit_volume)

    def _log_volume(self) -> float:
        """Return the logarithm of the volume, in units of the total energy."""
        return log_volume(self._masses, self._kinetic)

    def _build_events(self, beta_values: list[Floats], u: Floats) -> tuple[Floats, Floats]:
        """Return events as columns, with four rows for each particle, and their weights, from 0 to 1.

        It takes values from each of `_betas`, and two rows of uniform numbers for each decay.
        """
        n = u.shape[1]
        shares = np.array(beta_values).reshape(-1, n)
        if self._is_massless:
            shares = np.sqrt(shares)
        momenta = np.empty((4 * len(self.masses), n))
        weights = decay_chain(self._masses, self._kinetic, shares, u, momenta)
        momenta *= self.energy
        if self._is_massless:
            return momenta, np.ones(n)
        return momenta, weights / self._max_weight

    def _draw_events(self, rng: Generator, n: int) -> tuple[Floats, Floats]:
        beta_values = [beta.sample(n, rng) for beta in self._betas]
        decays = len(self.masses) - 1
        return self._build_events(beta_values, rng.random((2 * decays, n)))

    def _fill(self, rng: Generator, out: Floats) -> None:
        """Draw unweighted events, by accepting each weighted one with the probability of its weight."""
        events = out.reshape(len(out), -1)
        done = 0
        while done < len(out):
            missing = len(out) - done
            # With masses, draw spare ones for those rejected. How many is a choice, and part of the stream.
            wanted = missing if self._is_massless else 2 * len(out) + 16
            n = min(wanted, batch_size(events.shape[1]))
            momenta, weights = self._draw_events(rng, n)
            accepted = np.flatnonzero(rng.random(n) < weights)[:missing]
            events[done : done + len(accepted)] = momenta.take(accepted, axis=1).T
            done += len(accepted)

    def _factor(self) -> float:
        """Return what turns the weight of a domain's event into one whose mean is the volume."""
        if abs(self._log_factor) > MAX_LOG_FACTOR:
            raise ValueError("float64 cannot hold the volume of this phase space; use other units of energy")
        return math.exp(self._log_factor)

    def weighted(self, n: int, rng: RngLike = None) -> tuple[Floats, Floats]:
        """Draw weighted events, which wastes none. The mean weight estimates the volume, and with no mass equals it.

        With `resonances` or `peripheral`, they come from all channels about equally, so their weights vary. For events
        that follow a function, use ``learnt.points`` of its integral, or `Events`.

        Parameters
        ----------
        n : int
        rng : optional
            As for `sample`.

        Returns
        -------
        momenta : ndarray, shape (n, particles, 4)
        weights : ndarray, shape (n,)
        """
        n = count("n", n, 0)
        factor = self._factor()
        draw: Any = self._draw_events if self._mixture is None else self._domain().draw
        momenta, weights = weighted_rows(partial(draw, generator_of(rng)), n, 4 * len(self.masses))
        return momenta.reshape(n, *self._shape), weights * factor

    def _domain(self) -> Domain:
        """Return the domain of an integral."""
        if self._mixture is None:
            return _PhaseSpaceDomain(self, self._factor())
        return ChannelDomain(self, self._mixture, self._factor())

    def _mean_domain(self) -> Domain:
        """Return the domain of a mean: the same, with its measure divided by the volume."""
        if self._mixture is not None:
            return ChannelDomain(self, self._mixture, 1.0)
        if self._is_massless:
            return _PhaseSpaceDomain(self, 1.0)
        log_scale = (2 * len(self.masses) - 4) * math.log(self.energy)
        return _PhaseSpaceDomain(self, math.exp(self._log_factor - log_scale - self._log_volume()))

    def _contains(self, events: Floats) -> Flags:
        """Return whether each of these, of shape (n, particles, 4), is on the mass shells and has the right sum."""
        p = events / self.energy
        energies = np.sqrt(np.square(p[..., 1:]).sum(axis=2) + np.square(self._masses))
        is_on_shell = (np.abs(p[..., 0] - energies) < SURFACE_RTOL).all(axis=1)
        return is_on_shell & (np.abs(p.sum(axis=1) - [1, 0, 0, 0]) < SURFACE_RTOL).all(axis=1)


def _weight_bound(masses: Floats, kinetic: float) -> float:
    """Return an upper bound on the product of p / sqrt(T) over the decays.

    A decay of M to m has p^2 / T <= (T + 2 m) (1 - m / M). The second factor is largest when M holds all the kinetic
    energy. The product of the first is largest when that energy raises the smallest of the 2 m to one level, as water
    would fill them.
    """
    emitted = masses[:-1]
    floors = 2 * emitted
    levels = (np.cumsum(np.sort(floors)) + kinetic) / np.arange(1, len(floors) + 1)  # if it fills the lowest 1, 2, ...
    parent_masses = np.cumsum(masses[::-1])[::-1][:-1] + kinetic
    factors = np.maximum(floors, levels.min()) * (1 - emitted / parent_masses)
    return float(np.sqrt(factors).prod()) * (1 + ROUNDING_MARGIN)


class _PhaseSpaceDomain(Domain):
    """Phase space as the bounds of an integral. Of 3n - 4 uniform numbers, n - 2 set masses and the rest directions."""

    scalar = False

    def __init__(self, space: PhaseSpace, factor: float) -> None:
        self._space = space
        self.factor = factor
        self.d = 3 * len(space.masses) - 4
        self.coordinates = 4 * len(space.masses)
        self._inversions = [Inversion(beta.pdf, (0, 1)) for beta in space._betas]

    def place(self, u: Floats) -> Placed:
        beta_values = [np.clip(inversion._ppf(u[k]), 0, 1) for k, inversion in enumerate(self._inversions)]
        return self._space._build_events(beta_values, u[len(beta_values) :])

    def draw(self, rng: Generator, n: int) -> Placed:
        return self._space._draw_events(rng, n)

    def density(self, x: Floats) -> Any:
        raise TypeError("phase space is a surface, so no sampler has a density on it; use an adaptive method")
