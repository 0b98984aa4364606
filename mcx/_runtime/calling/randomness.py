"""Whether an experiment takes its random numbers from the generator that it is given.

One that takes them from elsewhere cannot be repeated. Worse, processes that were forked or given copies of a generator
all draw the same numbers, and the error then counts each several times.
"""

import pickle
import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from mcx._arguments import Values
from mcx._doubts import Code, Doubt
from mcx._runtime.sharing.proof import Proof
from mcx.generator import Generator


class RandomnessWatch:
    """Watches the calls of the function that errors call `name`, until one has drawn from its generator.

    Attributes
    ----------
    has_drawn : bool
    """

    def __init__(self, name: str) -> None:
        self._name = name
        self.has_drawn = False
        self._has_run = False
        self._global_states = _global_states()
        self._repeats: bool | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_global_states": None}  # only the calling process compares those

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

    @property
    def has_moved_a_global_generator(self) -> bool:
        return self._global_states != _global_states()

    def doubts(self, do_results_vary: bool, first_results: Callable[[int], Values], is_remote: bool) -> list[Doubt]:
        """Return a warning if it draws from elsewhere; or refuse it, if the workers are in other processes.

        `first_results` is as a `Proof` takes it. Other code may have moved a global generator, so it confirms that.
        """
        if not (self.has_never_drawn and do_results_vary):
            if not self.has_moved_a_global_generator:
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


def _global_states() -> tuple[bytes, int]:
    return pickle.dumps(np.random.get_state(legacy=False)), hash(random.getstate())
