"""A function's values at some points, with the entries that those points make in histograms."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mcx._arguments import Floats, Integers, Values
from mcx.stats._moments import all_finite


class Entries(NamedTuple):
    """A batch's entries in the histogram with these edges.

    Attributes
    ----------
    owners
        The index in the batch of each entry's point or trial; None if an experiment did not say.
    bins
        Among the flattened bins. The one after the last is for what falls outside.
    """

    edges: Any
    owners: Any
    bins: Integers
    weights: Floats

    def take(self, chosen: Any) -> "Entries":
        return Entries(self.edges, self.owners[chosen], self.bins[chosen], self.weights[chosen])


class Batch(NamedTuple):
    """Values of shape (n,) or (k, n), and the entries of each histogram by its name."""

    values: Values
    entries: Mapping[str, Entries] = {}

    @property
    def size(self) -> int:
        return self.values.shape[-1]

    def times(self, weights: Floats | None) -> "Batch":
        """Return the batch with each point's values and entries multiplied by its weight."""
        if weights is None:
            return self
        entries = {
            name: each._replace(weights=times(each.weights, np.broadcast_to(weights, self.size)[each.owners]))
            for name, each in self.entries.items()
        }
        return Batch(times(self.values, weights), entries)

    def plus(self, other: "Batch") -> "Batch":
        """Return the batch in which each point has the sum of two points' values, and the entries of both."""
        entries = {}
        for name, first in self.entries.items():
            second = other.entries[name]
            owners = np.append(first.owners, second.owners)
            entries[name] = Entries(
                first.edges, owners, np.append(first.bins, second.bins), np.append(first.weights, second.weights)
            )
        return Batch(self.values + other.values, entries)


def times(values: Values, weights: Floats | None) -> Values:
    """Return the product. A value of 0 stays so under a weight that has overflowed."""
    if weights is None:
        return values
    with np.errstate(all="ignore"):
        products = values * weights
    return (
        products if not weights.size or all_finite(weights.reshape(1, -1)) else np.where(values == 0, values, products)
    )
