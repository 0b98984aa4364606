"""The inputs of a propagation, which are made again from its seed, and so take no memory until they are wanted."""

import pickle
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mcx import _stored
from mcx._arguments import Floats, Integers
from mcx._memory import check_memory
from mcx._runtime.driving.context import StageStreams
from mcx._runtime.saving.identity import are_close
from mcx._runtime.streams import Streams
from mcx._scipy_pickles import restored
from mcx.integration._domains.inputs import Inputs
from mcx.simulation._designs import design_of, jobs_of

KNOWN_POINTS = 4  # the first, by which it is checked that they come out as they did


class Recipe(NamedTuple):
    """The arguments of `propagate`; how many points were tried, and the indices of those that failed; the first few."""

    given: Any
    method: Any
    n: int
    entropy: int
    tried: int
    failed: Integers
    first_points: Floats

    @classmethod
    def of(
        cls, given: Any, method: Any, n: int, entropy: int, tried: int, failed: Integers, domain: Inputs
    ) -> "Recipe":
        recipe = cls(given, method, n, entropy, tried, failed, np.empty(0))
        return recipe._replace(first_points=next(recipe._batches(domain))[:, :KNOWN_POINTS].copy())

    @property
    def domain(self) -> Inputs:
        return Inputs("inputs", self.given)

    def points(self, chosen: Integers) -> Floats:
        """Return the points that have these rising indices, as rows."""
        domain = self.domain
        check_memory(f"making {len(chosen):,} inputs", 8 * len(chosen) * domain.coordinates, "lower n")
        rows = np.empty((len(chosen), domain.coordinates))
        start = 0
        for x in self._batches(domain):
            if start == 0 and not are_close(self.first_points, x[:, :KNOWN_POINTS]):
                raise ValueError(
                    "the inputs cannot be made again, since their distributions now give other draws for the same "
                    "seed: one has changed, or has random numbers of its own"
                )
            low, high = chosen.searchsorted([start, start + x.shape[1]])
            rows[low:high] = x.T[chosen[low:high] - start]
            start += x.shape[1]
            if high == len(chosen):
                break
        return rows

    def _batches(self, domain: Inputs) -> Iterator[Floats]:
        design = design_of(self.method, domain, self.n)
        streams = StageStreams(Streams(self.entropy), 0)
        for job in jobs_of(design):
            yield from design.batches(streams, job)

    def sound_indices(self) -> Integers:
        return np.delete(np.arange(self.tried), self.failed)

    def packed(self) -> tuple[Any, ...] | None:
        """Return what a pickle holds of it; or None, if the distributions do not pickle, as a lambda does not."""
        stored = _stored.RECIPE.pack(self)
        try:
            pickle.dumps(stored)
        except (pickle.PicklingError, AttributeError, TypeError):
            return None
        return stored

    @classmethod
    def unpacked(cls, stored: tuple[Any, ...] | None) -> "Recipe | None":
        return None if stored is None else cls(**restored(_stored.RECIPE.unpack(stored)))
