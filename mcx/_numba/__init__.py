"""mcx inside functions that Numba compiles. Numba calls `register`, through an entry point, before it compiles any.

- `generator_type` gives `mcx.Generator` a type of its own, which is a kind of Numba's. So every method that Numba has
  still works, and `containers` keeps the two interchangeable in lists and tuples.
- For that type alone, `steps` inlines the engine, and `draws` and `methods` replace the slow parts of Numba's code.
- `choice` and `samplers` add what Numba lacks.
- `trials` compiles the loop of `simulate`.
"""

import contextlib
import functools
import importlib

# The releases whose own code ours has been compared with. Ours reaches into theirs, so under any other release
# `mcx.Generator` keeps Numba's type, and Numba's speed.
KNOWN_RELEASES = ("0.61", "0.62", "0.63", "0.64", "0.65", "0.66", "0.67", "0.68")


@functools.cache
def register() -> None:
    """Teach Numba about mcx."""
    import numba

    if ".".join(numba.__version__.split(".")[:2]) not in KNOWN_RELEASES:
        with contextlib.suppress(ImportError, AttributeError):  # programs that use neither must not suffer
            _load("choice", "samplers")
        return
    _load("choice", "samplers", "draws", "methods", "containers")


def _load(*names: str) -> None:
    """Import modules of this package, each of which registers its own part."""
    for name in names:
        importlib.import_module(f"mcx._numba.{name}")
