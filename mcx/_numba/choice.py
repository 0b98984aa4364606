"""`Generator.choice`, which Numba lacks, with the numbers that NumPy's gives outside it.

It draws only by the generator's `random` and `integers`, so it serves for any generator, under any release of Numba.
`generator/_choice.pyx` describes NumPy's methods and their limits.
"""

import functools
import inspect
import math
from typing import Any

import numpy as np
from numba.core import types
from numba.core.errors import TypingError
from numba.extending import overload, overload_method, register_jitable
from numba.np.numpy_support import as_dtype, is_nonelike

from mcx._numba.native import FORCE_INLINE

LARGE_POPULATION = 10_000
SHUFFLED_CUTOFF = 50
UNSHUFFLED_CUTOFF = 20

inline = register_jitable(forceinline=True)
ordinary = register_jitable(forceinline=False, fastmath=False)  # under which sums keep their order


def is_left_out(argument: Any) -> bool:
    """Return whether the type of an argument shows it to be None, as it is by default."""
    return isinstance(argument, types.Omitted) or bool(is_nonelike(argument))


def _as_array(a: Any) -> Any:
    """Return a list or a tuple of numbers as an array, and anything else as it is."""


@overload(_as_array, jit_options=FORCE_INLINE, strict=False)
def _as_array_for(a: Any) -> Any:
    if isinstance(a, types.List | types.ListType | types.BaseTuple):
        return lambda a: np.asarray(a)
    return lambda a: a


def items_at(a: Any, positions: Any) -> Any:
    """Return the items of an array at one position or an array of them. Anything else stands for a range."""


@overload(items_at, jit_options=FORCE_INLINE, strict=False)
def _items_at_for(a: Any, positions: Any) -> Any:
    if not isinstance(a, types.Array):
        return lambda a, positions: positions
    if isinstance(positions, types.Array):
        return lambda a, positions: a[positions.ravel()].reshape(positions.shape + a.shape[1:])
    return (lambda a, positions: a[positions].copy()) if a.ndim > 1 else (lambda a, positions: a[positions])


def _population(a: Any) -> Any:
    """Return how many items there are to choose from."""


@overload(_population, jit_options=FORCE_INLINE, strict=False)
def _population_for(a: Any) -> Any:
    return (lambda a: np.int64(a)) if isinstance(a, types.Integer) else (lambda a: len(a))


@ordinary
def _checked_total(p: Any, population: int, tolerance: float) -> float:
    """Return the sum of the probabilities, added up in their order."""
    if len(p) != population:
        raise ValueError("a and p must have the same size")
    total = 0.0
    smallest = 0.0
    for k in range(population):
        total += p[k]
        smallest = min(smallest, p[k])
    if math.isnan(total):
        raise ValueError("the probabilities p contain NaN")
    if smallest < 0:
        raise ValueError("the probabilities p must not be negative")
    if abs(total - 1) > tolerance:
        raise ValueError("the probabilities p must sum to 1; divide them by their sum")
    return total


@ordinary
def _one_weighted(p: Any, total: float, u: float) -> int:
    """Return the first position whose cumulative probability exceeds u."""
    cumulative = 0.0
    position = 0
    for k in range(len(p) - 1):
        cumulative += p[k]
        position += cumulative / total <= u
    return position


@ordinary
def _fill_weighted(rng: Any, p: Any, out: Any) -> None:
    cumulative = np.cumsum(p.astype(np.float64))
    cumulative /= cumulative[-1]
    for i in range(len(out)):
        out[i] = np.searchsorted(cumulative, rng.random(), side="right")


@ordinary
def _fill_weighted_distinct(rng: Any, p: Any, out: Any) -> None:
    """Draw for every place that is still open, keep the new positions, take away their weights, and repeat."""
    if np.count_nonzero(p) < len(out):
        raise ValueError("p has fewer positive entries than size, so they cannot be drawn without replacement")
    weights = p.astype(np.float64)
    found = 0
    while found < len(out):
        _fill_weighted(rng, weights, out[found:])
        for i in range(found, len(out)):
            if weights[out[i]] > 0:
                weights[out[i]] = 0
                out[found] = out[i]
                found += 1


@ordinary
def _shuffle_tail(rng: Any, items: Any, first: int) -> None:
    """Make the items from `first` on a random sample of them all, in random order, by Fisher and Yates's method."""
    for i in range(len(items) - 1, max(first, 1) - 1, -1):
        j = rng.integers(0, i + 1)
        items[i], items[j] = items[j], items[i]


@ordinary
def _fill_distinct(rng: Any, population: int, shuffle: bool, out: Any) -> None:
    first = population - len(out)
    cutoff = SHUFFLED_CUTOFF if shuffle else UNSHUFFLED_CUTOFF
    if population > LARGE_POPULATION and len(out) > population // cutoff:
        everyone = np.arange(population)
        _shuffle_tail(rng, everyone, first)
        for i in range(len(out)):
            out[i] = everyone[first + i]
        return
    taken = {np.int64(-1)}  # which gives the set its type
    for i in range(len(out)):  # by Floyd's algorithm
        position = rng.integers(0, first + i + 1)
        out[i] = first + i if position in taken else position
        taken.add(out[i])
    if shuffle:
        _shuffle_tail(rng, out, 0)


@inline
def _check_sizes(population: int, count: int, replace: bool, axis: int) -> None:
    if axis != 0:
        raise ValueError("in compiled code, choice takes only axis=0")
    if population <= 0 and count:
        raise ValueError("a must be a positive integer, or have items, unless no samples are taken")
    if not replace and count > max(population, 0):
        raise ValueError("size cannot be larger than the population when replace is False")


def _fill(rng: Any, population: int, replace: Any, p: Any, shuffle: bool, out: Any) -> None:
    """Fill `out` with positions. `replace` is None if it was left out, which spares compiling the other methods."""


def _tolerance_for(p: Any) -> float:
    """Return how far from 1 NumPy lets probabilities of this type sum."""
    if not (isinstance(p, types.Array) and p.ndim == 1 and isinstance(p.dtype, types.Float | types.Integer)):
        raise TypingError(f"p must be a row of probabilities, not {p}")
    return math.sqrt(np.finfo(as_dtype(p.dtype) if isinstance(p.dtype, types.Float) else np.float64).eps)


def _one_item(rng: Any, items: Any, p: Any, axis: int) -> Any:
    """Return one of the items, with these probabilities or with equal ones."""


@overload(_one_item, jit_options=FORCE_INLINE, strict=False)
def _one_item_for(rng: Any, items: Any, p: Any, axis: Any) -> Any:
    def uniformly(rng: Any, items: Any, p: Any, axis: int) -> Any:
        _check_sizes(_population(items), 1, True, axis)
        return items_at(items, rng.integers(0, _population(items)))

    if is_left_out(p):
        return uniformly
    tolerance = _tolerance_for(p)

    def by_weight(rng: Any, items: Any, p: Any, axis: int) -> Any:
        _check_sizes(_population(items), 1, True, axis)
        total = _checked_total(p, _population(items), tolerance)
        return items_at(items, _one_weighted(p, total, rng.random()))

    return by_weight


@overload(_fill, strict=False)
def _fill_for(rng: Any, population: Any, replace: Any, p: Any, shuffle: Any, out: Any) -> Any:
    may_be_distinct = not is_left_out(replace)

    def uniformly(rng: Any, population: int, replace: Any, p: Any, shuffle: bool, out: Any) -> None:
        if may_be_distinct and not replace:
            _fill_distinct(rng, population, shuffle, out)
            return
        for i in range(len(out)):
            out[i] = rng.integers(0, population)

    if is_left_out(p):
        return uniformly
    tolerance = _tolerance_for(p)

    def by_weight(rng: Any, population: int, replace: Any, p: Any, shuffle: bool, out: Any) -> None:
        _checked_total(p, population, tolerance)
        if may_be_distinct and not replace:
            _fill_weighted_distinct(rng, p, out)
        else:
            _fill_weighted(rng, p, out)

    return by_weight


def _choice(
    rng: Any, a: Any, size: Any = None, replace: Any = True, p: Any = None, axis: Any = 0, shuffle: Any = True
) -> Any:
    """Return the implementation for these types, for any call."""
    is_array = isinstance(a, types.Array) and a.ndim > 0
    if not (is_array or isinstance(a, types.Integer | types.List | types.ListType | types.BaseTuple)):
        raise TypingError(f"a must be an integer, an array, a list or a tuple, not {a}")
    always_replaces = replace is True or isinstance(replace, types.Omitted)

    def one(
        rng: Any, a: Any, size: Any = None, replace: Any = True, p: Any = None, axis: Any = 0, shuffle: Any = True
    ) -> Any:
        return _one_item(rng, _as_array(a), _as_array(p), axis)  # which is the same with replacement and without

    def many(
        rng: Any, a: Any, size: Any = None, replace: Any = True, p: Any = None, axis: Any = 0, shuffle: Any = True
    ) -> Any:
        items = _as_array(a)
        positions = np.empty(size, np.int64)
        _check_sizes(_population(items), positions.size, replace, axis)
        if always_replaces:
            _fill(rng, _population(items), None, _as_array(p), shuffle, positions.reshape(-1))
        else:
            _fill(rng, _population(items), replace, _as_array(p), shuffle, positions.reshape(-1))
        return items_at(items, positions)

    return one if is_left_out(size) else many


@functools.wraps(_choice)
def _choice_without_arrays(*args: Any, **kwargs: Any) -> Any:
    """Return the implementation for one weighted number. It makes no array, so it need not count references."""
    given = inspect.signature(_choice).bind(*args, **kwargs).arguments
    is_row = isinstance(given["a"], types.Array) and given["a"].ndim == 1
    is_weighted_number = isinstance(given.get("p"), types.Array) and (is_row or isinstance(given["a"], types.Integer))
    return _choice(*args, **kwargs) if is_weighted_number and is_left_out(given.get("size")) else None


overload_method(types.NumPyRandomGeneratorType, "choice", jit_options=FORCE_INLINE, strict=False)(_choice)
overload(_choice, target="cpu", jit_options=FORCE_INLINE | {"_nrt": False}, strict=False)(_choice_without_arrays)
