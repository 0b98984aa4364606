"""What tells one problem from another, so that a checkpoint is never taken for that of a different run."""

import dataclasses
import enum
import hashlib
import inspect
import math
import numbers
import os
import time
from collections.abc import Callable, Mapping, Set
from contextlib import suppress
from functools import partial
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from mcx import _stored
from mcx._arguments import Values
from mcx._immutable import Immutable
from mcx._runtime.calling.traits import are_full_singles

FINGERPRINT_POINTS = 16  # at which a function is evaluated to recognise it
MORE_POINTS = 1024  # for one that gave equal values at some of those, as an indicator does
MAX_PROBE_SECONDS = 60.0  # beyond which a function is too slow for those

# Both are far above the last-digit differences between platforms' maths libraries.
VALUE_RTOL = 1e-9  # of a value, or of the spread of the values if they share a large offset
OFFSET_RTOL = 1e-12
SINGLE_RTOL = 1e-5  # of values that were computed in float32

LONG_LIST = 100  # entries, from which a list of numbers is digested at once, as an array. Stored digests depend on it

FUNCTION = "function"  # begins the name of each probe that gives more of the function's values

_DIGESTED_NAMES = {path: name for name, path in _stored.DIGESTED_CLASSES.items()}


class Fingerprint(NamedTuple):
    """What a checkpoint stores of its problem and its seed. A file of version 1 has fewer digests, and no probes."""

    kind: str
    digests: dict[str, str]
    values: Values
    entropy: int
    probes: dict[str, Values] = {}  # noqa: RUF012  (a tuple's field, which is never changed)

    def difference_from(self, other: "Fingerprint") -> str | None:
        """Return how this stored problem differs from another, in words for an error; None if it is the same."""
        if self.kind != other.kind:
            return f"is from another problem: it is of {self.kind}, not {other.kind}"
        differing = [name for name, digest in self.digests.items() if other.digests.get(name) != digest]
        differing += [name for name, values in self.probes.items() if not are_close(values, other.probes.get(name))]
        if setting := next((name for name in differing if not name.startswith(FUNCTION)), None):
            return f"is from another problem, with different {setting}"
        if differing or not are_close(self.values, other.values):
            return "is from another problem: the function gives different values"
        return None


class ProblemIdentity(NamedTuple):
    """What defines a problem. Its function is known by its values, so its code may be edited between runs.

    `kind` and all the keys are stored, and errors quote them. Nothing is called unless there is a checkpoint.

    Attributes
    ----------
    settings
        Digested as in version 1 of the format, which passes over much of what they may hold.
    evaluate
        Returns the function at a few fixed points.
    details
        Digested in full.
    probe
        Takes those values, and a function that says whether so many more evaluations can be afforded. Returns numbers
        by name, for whatever else is known only by what it does. They are compared with a tolerance, since they differ
        in their last digits between platforms. A probe that is left out or empty is passed over.
    others
        The user's code that jobs run besides the caller's, by name. Each is as a `Proof` takes it, and is called only
        for workers in other processes.
    """

    kind: str
    settings: dict[str, Any]
    evaluate: Callable[[], Any]
    details: Mapping[str, Any] = {}
    probe: Callable[[Values, Callable[[int], bool]], Mapping[str, Any]] | None = None
    others: Mapping[str, Callable[[int], Values]] = {}

    def fingerprint(self, entropy: int, known: Mapping[str, str] = {}) -> Fingerprint:
        """Return what to store. `known` has the digests of any file that it is to be compared with."""
        digests = {name: _digest_of(each, _canonical, known.get(name)) for name, each in self.settings.items()}
        digests |= {name: _digest_of(each, _in_full, known.get(name)) for name, each in self.details.items()}
        began = time.perf_counter()
        values = np.array(self.evaluate())
        seconds_each = (time.perf_counter() - began) / FINGERPRINT_POINTS

        def can_afford(n: int) -> bool:
            return n <= FINGERPRINT_POINTS or n * seconds_each < MAX_PROBE_SECONDS

        probes = {} if self.probe is None else self.probe(values, can_afford)
        return Fingerprint(
            self.kind, digests, values, entropy, {name: np.ravel(each) + 0.0 for name, each in probes.items()}
        )


def rounding_rtol(values: Values, if_double: float = VALUE_RTOL) -> float:
    """Return by how much the same function may differ from these values on another platform."""
    return SINGLE_RTOL if are_full_singles(values) else if_double


def are_close(stored: Values, now: Values | None) -> bool:
    """Return whether these may be one function's values, on two platforms."""
    if now is None or not (stored.size and now.size):  # there is nothing to go by
        return True
    if stored.shape != now.shape:
        return False
    with np.errstate(all="ignore"):
        sizes = np.abs(stored)
        finite = stored.real[np.isfinite(stored)]
        spread = np.ptp(finite) if finite.size else 0
        allowed = VALUE_RTOL * np.minimum(sizes, spread) + rounding_rtol(finite, OFFSET_RTOL) * sizes
        is_close = np.isfinite(stored) & (np.abs(stored - now) <= allowed)
    return bool((is_close | (stored == now) | (np.isnan(stored) & np.isnan(now))).all())


def _sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _numbers(values: Any) -> str:
    return _sha256(np.asarray(values, "<c16").tobytes())


def _digest(text: str) -> str:
    return _sha256(text.encode())[:16]


def _digest_of(item: Any, as_text: Callable[[Any, float], str], known: str | None) -> str:
    """Return the digest. A file may know the item by another, from a release that took every list entry by entry."""
    try:
        digest = _digest(as_text(item, LONG_LIST))
        is_known_otherwise = known not in (None, digest) and known == _digest(as_text(item, math.inf))
    except RecursionError:  # it holds itself
        return _digest("?")
    return known if known and is_known_otherwise else digest


def _as_array_if_long(item: Any, long_list: float) -> Any:
    """Return a long list of numbers, or of equal rows of them, as an array; and anything else as it is."""
    if isinstance(item, list | tuple) and len(item) >= long_list and isinstance(item[0], numbers.Number | list | tuple):
        with suppress(TypeError, ValueError, RuntimeError):  # it is ragged, or holds something else
            array = np.asarray(item)
            if array.dtype.kind in "biufc":
                return array
    return item


def _canonical(item: Any, long_list: float) -> str:
    """Return a text that is the same for equal settings, on every platform and in every release.

    Numbers count by value, whatever their type. What cannot be compared, such as a function, is "?".
    """
    text_of = partial(_canonical, long_list=long_list)
    item = _as_array_if_long(item, long_list)
    if isinstance(item, Immutable):
        name = _DIGESTED_NAMES.get(_stored.path_of(type(item)), type(item).__name__)
        stored = Immutable.__getstate__(item)["parameters"]
        # Parameters that are None are left out, so that a later release can add optional ones.
        public = {key: value for key, value in stored.items() if value is not None and not key.startswith("_")}
        public.pop(_stored.WARNING_CODES_KEY, None)
        return name + text_of(public | {"learnt": stored.get("_parameters")})
    if isinstance(item, dict):
        return text_of(sorted(item.items(), key=lambda pair: str(pair[0])))
    if isinstance(item, list | tuple):
        return f"[{','.join(map(text_of, item))}]"
    if isinstance(item, numbers.Number | np.ndarray) and np.asarray(item).dtype.kind in "biufc":
        return _numbers(item)
    if isinstance(item, str | None):
        return repr(item)
    return "?"


def _in_full(item: Any, long_list: float) -> str:
    """Return such a text that also covers shapes, tables, records, paths, and SciPy's distributions.

    Any other object counts by its class alone, since its attributes may be a cache or a counter.
    """
    text_of = partial(_in_full, long_list=long_list)
    item = _as_array_if_long(item, long_list)
    if isinstance(item, Immutable):  # by its arguments alone: what it derives from them may vary by platform
        arguments = inspect.signature(type(item)).parameters
        given = {key: value for key, value in item._kept.items() if key in arguments and value is not None}
        return _DIGESTED_NAMES.get(_stored.path_of(type(item)), type(item).__name__) + text_of(given)
    if isinstance(item, enum.Enum | bytes | range | slice):
        return repr(item)
    if isinstance(item, os.PathLike):
        return repr(os.fspath(item))
    if dataclasses.is_dataclass(item) and not isinstance(item, type):
        return text_of({each.name: getattr(item, each.name, None) for each in dataclasses.fields(item) if each.compare})
    if isinstance(item, SimpleNamespace):
        return text_of(vars(item))
    if isinstance(item, Mapping):
        return text_of(sorted(item.items(), key=lambda pair: str(pair[0])))
    if isinstance(item, Set):
        return text_of(sorted(map(text_of, item)))
    if isinstance(item, list | tuple):
        return f"[{','.join(map(text_of, item))}]"
    if isinstance(item, str | None):
        return repr(item)
    if isinstance(item, numbers.Number) or (hasattr(item, "__array__") and not isinstance(item, type)):
        return _array_in_full(item)
    if type(item).__module__.startswith("scipy.stats") and (inverse := _inverse_of(item)):
        return ",".join(f"{x:.8g}" for p in (0.003, 0.31, 0.73, 0.997) for x in np.ravel(inverse(p)))
    return "?"


def _array_in_full(item: Any) -> str:
    try:
        array = np.asarray(item)
    except (TypeError, ValueError, RuntimeError):  # it is on another device, or carries a gradient
        return "?"
    is_numeric = array.dtype.kind in "biufc"
    contents = _numbers(array) if is_numeric else _digest(repr([_entry(each) for each in array.ravel().tolist()]))
    return f"{array.shape}{[str(column) for column in getattr(item, 'columns', ())]}{contents}"


def _entry(item: Any) -> str:
    """Return an entry of an array of text, dates or objects, without any address that its repr may hold."""
    text = str(item)
    return "?" if " at 0x" in text else text


def _inverse_of(distribution: Any) -> Any:
    """Return the quantile function of one that has all its parameters, or None."""
    if getattr(distribution, "numargs", 0):
        return None
    return getattr(distribution, "ppf", None) or getattr(distribution, "icdf", None)
