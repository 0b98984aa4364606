"""A mixture of channels: its events, and its density for any setting of its parameters."""

from typing import NamedTuple, Self

import numpy as np

from mcx._arguments import Floats
from mcx.sampling._functions import exp
from mcx.sampling._scores import EDGE
from mcx.simulation._channels.angles import INTERVALS, shape_density
from mcx.simulation._channels.channel import log_densities, of_groups
from mcx.simulation._channels.peaks import Entry, Exchange, Peak, Resonance
from mcx.simulation._channels.trees import channels_for, standard_order

MAX_LOG_DENSITY = 300  # relative to flat phase space; its square still fits a float64


class Parameters(NamedTuple):
    """What adapts: a weight for each channel, and a row of `shapes` for each helicity angle."""

    weights: Floats
    shapes: Floats

    def to_array(self) -> Floats:
        return np.append(self.weights, self.shapes)

    @classmethod
    def from_array(cls, array: Floats, channels: int) -> Self:
        return cls(array[:channels], array[channels:].reshape(-1, INTERVALS + 1))


class Features(NamedTuple):
    """All that densities need to know of some events, which are the columns.

    That is each channel's density if its resonances decayed isotropically, and h for each helicity angle.
    """

    isotropic: Floats
    haversines: Floats


class Mixture:
    """The channels of a phase space. Inside, particles are in a standard order, and the total energy is 1.

    `log_volume` is that of the phase space at that energy. Densities are relative to the flat one, which is 1.

    Attributes
    ----------
    channels
        The flat one is first.
    angles, users
        The helicity angles, and for each the indices of the channels that have it.
    """

    def __init__(
        self,
        energy: float,
        masses: Floats,
        resonances: tuple[Entry, ...],
        exchanges: tuple[Entry, ...],
        log_volume: float,
    ) -> None:
        peaks: list[Peak] = [Resonance(group, mass / energy, width / energy) for group, mass, width in resonances]
        peaks += [Exchange(group, beam, scale / energy) for group, beam, scale in exchanges]
        self._order = standard_order(masses, peaks)
        peaks = [peak._replace(group=tuple(sorted(map(self._order.index, peak.group)))) for peak in peaks]
        self._energy = energy
        self._masses = masses[self._order] / energy
        self._log_volume = log_volume
        self.channels = channels_for(self._masses, peaks)
        self.angles = list(dict.fromkeys(angle for channel in self.channels for angle in channel.angles))
        self.users = [[k for k, each in enumerate(self.channels) if angle in each.angles] for angle in self.angles]

    def place(self, parameters: Parameters, u: Floats) -> tuple[Floats, Features]:
        """Return events as the user's columns, and their features. The first row of u picks the channel."""
        u = np.clip(u, EDGE, 1 - EDGE)
        picks = np.searchsorted(np.cumsum(parameters.weights)[:-1], u[0], side="right")
        shapes = dict(zip(self.angles, parameters.shapes, strict=True))
        events = np.empty((len(self._masses), 4, u.shape[1]))
        for k in np.unique(picks):
            columns = np.flatnonzero(picks == k)
            events[:, :, columns] = self.channels[k].events(self._masses, shapes, u[1:].take(columns, axis=1))
        momenta = np.empty_like(events)
        momenta[self._order] = events * self._energy
        return momenta.reshape(4 * len(events), -1), self._features(events)

    def _features(self, events: Floats) -> Features:
        masses, momenta = of_groups(self.channels, self._masses, events)
        logs = log_densities(self.channels, masses, momenta) + self._log_volume
        haversines = np.array([angle.haversines(masses, momenta) for angle in self.angles])
        isotropic = exp(np.clip(logs, -MAX_LOG_DENSITY, MAX_LOG_DENSITY))
        return Features(isotropic, haversines.reshape(len(self.angles), events.shape[2]))

    def terms(self, parameters: Parameters, features: Features) -> Floats:
        """Return a row for each channel: its weight times its density. Their sum is the density of the mixture."""
        terms = parameters.weights[:, None] * features.isotropic
        for users, shape, h in zip(self.users, parameters.shapes, features.haversines, strict=True):
            terms[users] *= shape_density(shape, h)
        return terms
