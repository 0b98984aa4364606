"""Two sequences of rules on the unit cube, both made of Gauss's product rules.

A full product suits a function whose variables all act together, and a sparse sum of products one whose variables act
mostly alone or in pairs. Neither is much use for the other's kind.
"""

import functools
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Protocol, TypeAlias

import numpy as np

from mcx._arguments import Floats
from mcx.integration._estimators.rules import gauss_legendre
from mcx.integration._sparse.polynomial import Polynomial, legendre

Shape: TypeAlias = tuple[int, ...]  # the nodes of a product along each axis
Combination: TypeAlias = Mapping[Shape, int]  # the multiple of each product that a rule has

# Odd and even counts take turns, since rules that are all even would agree about a step near the middle.
PRODUCT_COUNTS = (2, 3, 4, 5, 7, 9, 12, 15, 20, 25)
SPARSE_COUNTS = (1, 2, 4, 7, 12, 21, 36, 63)
# These are choices.
GROWTH = 0.3  # of a sparse rule's nodes, in one step
CAUTION = 4  # times the rest of a geometric series
SLOWEST = 0.8  # ratio of its terms
CHEAP = 4  # nodes: a product so small is added whatever it promises, since a surplus may be 0 by symmetry


class Products:
    """The function's values on each product grid so far. `evaluate` maps rows of points to rows of values."""

    def __init__(self, d: int, evaluate: Callable[[Floats], Floats]) -> None:
        self.d = d
        self.integrals: dict[Shape, Floats] = {}
        self._evaluate = evaluate
        self._values: dict[Shape, Floats] = {}

    def add(self, shapes: Sequence[Shape]) -> None:
        """Evaluate any of these that are new, as one batch."""
        new = [shape for shape in shapes if shape not in self._values]
        if not new:
            return
        ends = np.cumsum([math.prod(shape) for shape in new])
        for shape, rows in zip(new, np.split(self._evaluate(np.vstack([*map(_nodes, new)])), ends[:-1]), strict=True):
            self._values[shape] = rows
            for count in shape:
                if count > 1:  # a lone node has a weight of 1
                    rows = gauss_legendre(count)[1] @ rows.reshape(count, -1)
            self.integrals[shape] = rows.ravel()

    def polynomial(self, combination: Combination) -> Polynomial:
        """Return the one whose integral the rule gives."""
        return Polynomial.sum_of(self.d, (times * self._coefficients(shape) for shape, times in combination.items()))

    def _coefficients(self, shape: Shape) -> Floats:
        rows = self._values[shape]
        for count in shape:  # each turn takes the first axis, and leaves it last
            rows = rows.reshape(count, -1).T @ _projection(count)
        return np.moveaxis(rows.reshape(-1, *shape), 0, -1)


def _nodes(shape: Shape) -> Floats:
    nodes = np.full((*shape, len(shape)), 0.5)  # which is where a lone node lies
    for axis, count in enumerate(shape):
        if count > 1:
            nodes[..., axis] = gauss_legendre(count)[0].reshape(-1, *[1] * (len(shape) - axis - 1))
    return nodes.reshape(-1, len(shape))


@functools.cache
def _projection(count: int) -> Floats:
    nodes, weights = gauss_legendre(count)
    return (legendre(nodes, count - 1) * weights).T


class Refinable(Protocol):
    """A sequence of rules.

    Attributes
    ----------
    steps
        After each step: the nodes so far, and the error of the worst output, over its scale.
    """

    steps: list[tuple[int, float]]

    def refine(self, room: int) -> bool:
        """Take a step, and return True; unless that would take more nodes than this."""

    def combination(self) -> Combination:
        """Return the rule as it now stands."""


class ProductRules:
    """The same count on every axis. The error is the difference from the rule before, which is really that one's."""

    def __init__(self, products: Products, scales: Floats) -> None:
        self.steps: list[tuple[int, float]] = []
        self._products = products
        self._scales = scales
        self._shapes: list[Shape] = []
        self._differences: list[float] = []

    def refine(self, room: int) -> bool:
        counts = PRODUCT_COUNTS[len(self._shapes) :][: 1 if self._shapes else 2]
        shapes = [(count,) * self._products.d for count in counts]
        if not 0 < sum(map(math.prod, shapes)) <= room:
            return False
        self._products.add(shapes)
        self._shapes += shapes
        coarse, fine = (self._products.integrals[shape] for shape in self._shapes[-2:])
        self._differences.append(float(np.abs((fine - coarse) / self._scales).max()))
        # Two rules may agree by chance. So the difference is at least what the two before it led one to expect.
        *_, first, second, last = (1.0, 1.0, *self._differences)
        error = max(_remainder(last, second), second * min(second / (first or 1), 1))
        self.steps.append((sum(map(math.prod, self._shapes)), error))
        return True

    def combination(self) -> Combination:
        return {self._shapes[-1]: 1}


class SparseRules:
    """Smolyak's sum of differences, over a set of products that adapts to the function (Gerstner and Griebel 2003).

    With any product, the set has all that are coarser. A product's *surplus* is what it adds to their sum. The error is
    the sum of the magnitudes of the surpluses at the set's edge.
    """

    def __init__(self, products: Products, scales: Floats) -> None:
        self.steps: list[tuple[int, float]] = []
        self._products = products
        self._scales = scales
        self._differences: dict[Shape, list[Floats]] = {}  # the integral, differenced along no axis, one, two...
        self._surpluses: dict[Shape, float] = {}
        self._edge: set[Shape] = set()
        self._candidates = {(1,) * products.d: math.inf}  # with what each promises for each node
        self._waiting: dict[Shape, list[float]] = {}  # the surpluses so far of each one's coarser neighbours
        self._nodes = 0

    def refine(self, room: int) -> bool:
        chosen = []
        nodes = 0
        for shape in sorted(self._candidates, key=lambda each: -self._candidates[each]):
            size = math.prod(shape)
            is_wanted = nodes <= GROWTH * self._nodes or size <= CHEAP
            if is_wanted and nodes + size <= room:
                chosen.append(shape)
                nodes += size
        if not chosen:
            return False
        self._products.add(chosen)
        for shape in chosen:
            self._take(shape)
        self._nodes += nodes
        on_edge = math.fsum(self._surpluses[shape] for shape in self._edge)
        self.steps.append((self._nodes, max(on_edge, math.fsum(map(self._beyond, range(self._products.d))))))
        return True

    def _beyond(self, axis: int) -> float:
        """Return what the products along one axis still lack. The finest of them need not be on the edge."""
        shape = (1,) * self._products.d
        surpluses = [1.0]
        while shape in self._surpluses:
            surpluses.append(self._surpluses[shape])
            shape = _neighbour(shape, axis, 1)
        return _remainder(surpluses[-1], surpluses[-2])

    def _take(self, shape: Shape) -> None:
        del self._candidates[shape]
        differences = [self._products.integrals[shape]]
        for axis, count in enumerate(shape):
            difference = differences[-1]
            if count > 1:
                coarser = _neighbour(shape, axis, -1)
                difference = difference - self._differences[coarser][axis]
                self._edge.discard(coarser)
            differences.append(difference)
        self._differences[shape] = differences
        self._surpluses[shape] = float(np.abs(differences[-1] / self._scales).max())
        self._edge.add(shape)
        for finer in filter(None, (_neighbour(shape, axis, 1) for axis in range(len(shape)))):
            coarser_surpluses = self._waiting.setdefault(finer, [])
            coarser_surpluses.append(self._surpluses[shape])
            if len(coarser_surpluses) == len(finer) - finer.count(1):  # every coarser product is now in the set
                promise = math.fsum(coarser_surpluses) / len(coarser_surpluses)
                self._candidates[finer] = promise / math.prod(finer)

    def combination(self) -> Combination:
        times = dict.fromkeys(self._surpluses, 1)
        for axis in range(self._products.d):
            times = {shape: each - times.get(_neighbour(shape, axis, 1), 0) for shape, each in times.items()}
        return {shape: each for shape, each in times.items() if each}


def _remainder(last: float, before: float) -> float:
    """Return a bound on what follows two terms of a series: the last of them, or far more if they fall slowly.

    They do at a kink or a pole, where they fall as a power of the count, and by less at each step.
    """
    ratio = min(last / (before or 1), SLOWEST)
    return last * max(CAUTION * ratio / (1 - ratio), 1)


_NEXT_COUNTS = {
    1: dict(itertools.pairwise(SPARSE_COUNTS)),
    -1: dict(itertools.pairwise(SPARSE_COUNTS[::-1])),
}


def _neighbour(shape: Shape, axis: int, step: int) -> Shape:
    """Return the product that is one step finer or coarser along an axis; or (), if there is none."""
    count = _NEXT_COUNTS[step].get(shape[axis])
    return (*shape[:axis], count, *shape[axis + 1 :]) if count else ()
