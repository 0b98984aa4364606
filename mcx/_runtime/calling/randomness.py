"""Whether an experiment takes its random numbers from the generator that it is given.

One that takes them from elsewhere cannot be repeated. Worse, processes that were forked or given copies of a generator
all draw the same numbers, and the error then counts each several times.
"""

import gc
import itertools
import pickle
import random
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from numpy.random import _generator, mtrand

from mcx._arguments import Values
from mcx._doubts import Code, Doubt
from mcx._runtime.sharing.proof import Proof
from mcx.generator import Generator

# By modules whose names `mcx.patch` leaves as they are.
GENERATORS = (_generator.Generator, mtrand.RandomState, random.Random)
MAX_SEARCHED = 500  # objects, for a generator of the user's own. A choice, which keeps the search under a millisecond


class RandomnessWatch:
    """Watches the calls of the function that errors call `name`, until one has drawn from its generator.

    `code` is the user's functions and their arguments, which may hold generators of their own.

    Attributes
    ----------
    has_drawn : bool
    """

    def __init__(self, name: str, code: tuple[Any, ...]) -> None:
        self._name = name
        self.has_drawn = False
        self._has_run = False
        self._own_generators = _generators_in(code)
        self._other_states = self._other_states_now()
        self._repeats: bool | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_own_generators": [], "_other_states": []}  # only the calling process compares those

    def _other_states_now(self) -> list[Any]:
        return [*_global_states(), *map(_state_if_any, self._own_generators)]

    @contextmanager
    def watching(self, rng: Generator) -> Iterator[None]:
        before = None if self.has_drawn else _state(rng)
        yield
        self._has_run = True
        if before is not None and _state(rng) != before:
            self.has_drawn = True

    @property
    def has_never_drawn(self) -> bool:
        return self._has_run and not self.has_drawn

    def doubts(self, do_results_vary: bool, first_results: Callable[[int], Values], is_remote: bool) -> list[Doubt]:
        """Return a warning if it draws from elsewhere; or refuse it, if the workers are in other processes.

        `first_results` is as a `Proof` takes it. Other code may have moved another generator, so it confirms that.
        """
        if not (self.has_never_drawn and do_results_vary):
            if self._other_states == self._other_states_now():
                return []
            if self._repeats is None:
                self._repeats = Proof.of(self._name, first_results) is not None
            if self._repeats:
                return []
        fault = f"{self._name} takes random numbers from somewhere other than the rng that it is given"
        remedy = "draw them all from rng, and not from np.random, random or a generator of your own"
        if is_remote:
            raise ValueError(f"{fault}, so workers in other processes could repeat each other's; {remedy}")
        return [Doubt(Code.IGNORES_RNG, f"{fault}, so no seed can repeat this run; {remedy}")]


def _state(rng: Generator) -> bytes:
    return pickle.dumps(rng.bit_generator)


def _state_if_any(generator: Any) -> bytes | None:
    """Return the state of any of the `GENERATORS`. One that reads from the system or a device has none."""
    with suppress(Exception):
        return pickle.dumps(generator)
    return None


def _global_states() -> list[Any]:
    """Return the states of NumPy's and Python's global generators, and of this thread's copies of those in Numba."""
    states = [pickle.dumps(np.random.get_state(legacy=False)), random.getstate()]
    with suppress(KeyError, AttributeError):  # Numba is not in use; or has changed this module, which is private
        numbas = sys.modules["numba._helperlib"]
        states += map(numbas.rnd_get_state, (numbas.rnd_get_np_state_ptr(), numbas.rnd_get_py_state_ptr()))
    return states


def _generators_in(code: tuple[Any, ...]) -> list[Any]:
    """Return the generators among the nearest objects that this code refers to, by a breadth-first search."""
    seen = set(map(id, code))
    queue = list(code)
    for item in queue:
        for each in itertools.islice(_referents(item), max(MAX_SEARCHED - len(queue), 0)):
            if id(each) not in seen:
                seen.add(id(each))
                queue.append(each)
    return [each for each in queue if issubclass(type(each), GENERATORS)]


def _referents(item: Any) -> Iterable[Any]:
    """Return what an object holds; or of a function, what it reads from outside, and not its whole module."""
    if type(item) is FunctionType:
        named = [item.__globals__[name] for name in item.__code__.co_names if name in item.__globals__]
        return [*named, item.__closure__, item.__defaults__, item.__kwdefaults__]
    return () if issubclass(type(item), (ModuleType, type, *GENERATORS)) else gc.get_referents(item)
