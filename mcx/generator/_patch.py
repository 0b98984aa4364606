"""Puts our code behind the names of `numpy.random`, and takes it away again."""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager
from types import MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.random import _generator, _pickle, mtrand

from mcx.generator import _stand_ins
from mcx.generator._alias import Alias
from mcx.generator._recast import recast
from mcx.generator._stand_ins import GlobalRandomState

GLOBAL = mtrand.random_sample.__self__  # type: ignore[attr-defined]


class Replacement(NamedTuple):
    """A name in one of NumPy's modules, and the two things that it may stand for."""

    module: ModuleType
    name: str
    numpys: Any
    ours: Any


def _replacements() -> Iterator[Replacement]:
    for ours, numpys in _stand_ins.ORIGINALS.items():
        for module in (np.random, _pickle):  # the latter makes copies, and opens pickles
            yield Replacement(module, numpys.__name__, numpys, ours)
    functions = {name: MethodType(method, GLOBAL) for name, method in _stand_ins.FAST_METHODS.items()}
    for name, function in (functions | {"default_rng": _stand_ins.default_rng}).items():
        original = getattr(mtrand if name in functions else _generator, name)
        yield Replacement(np.random, name, original, Alias(function, original))


REPLACEMENTS = tuple(_replacements())

_lock = threading.RLock()
_holders: set["_Patch"] = set()  # the calls of `patch` that are still in force


def _switch(is_on: bool) -> None:
    """Set every name, except any that something else has replaced: its numbers may not be NumPy's."""
    for module, name, numpys, ours in REPLACEMENTS:
        old, new = (numpys, ours) if is_on else (ours, numpys)
        if getattr(module, name, None) is old:
            setattr(module, name, new)
    recast(GLOBAL, GlobalRandomState if is_on else mtrand.RandomState)


class _Patch(AbstractContextManager[None]):
    """One call of `patch`, which the end of a ``with`` block undoes."""

    def __enter__(self) -> None:
        with _lock:
            _holders.add(self)
            _switch(True)

    def __exit__(self, *error: object) -> None:
        with _lock:
            _holders.discard(self)
            if not _holders:
                _switch(False)

    def __repr__(self) -> str:
        return "<mcx's patch of numpy.random>"


def patch() -> AbstractContextManager[None]:
    """Make ``numpy.random`` faster for the whole process, without changing any number.

    It puts mcx's code behind the global functions, such as ``np.random.normal``, and behind ``default_rng``,
    ``Generator`` and ``RandomState``. The global stream goes on from where it is. Generators that were made earlier,
    and names that were imported earlier from ``numpy.random``, keep NumPy's speed.

    Returns
    -------
    context manager
        The patch is in force at once, and lasts until `unpatch`. In a ``with`` statement it lasts to the end of the
        block, or longer if another call of `patch` is still in force.

    Examples
    --------
    >>> expected = np.random.RandomState(1).gamma(2, size=1000)
    >>> with mcx.patch():
    ...     np.random.seed(1)
    ...     np.array_equal(np.random.gamma(2, size=1000), expected)
    True
    """
    holder = _Patch()
    holder.__enter__()
    return holder


def unpatch() -> None:
    """Undo every call of `patch`. The global stream goes on, and generators that were made meanwhile keep working."""
    with _lock:
        _holders.clear()
        _switch(False)
