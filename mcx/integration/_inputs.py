"""A model's uncertain inputs: one, a list, or a dict of them by name."""

import numbers
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from mcx._arguments import Floats, real
from mcx._runtime.compiled import is_compiled
from mcx.integration._distribution import Distribution
from mcx.sampling import Discrete


class Inputs(Distribution):
    """A number among them is exact."""

    def __init__(self, name: str, given: Any) -> None:
        self._names = list(given) if isinstance(given, Mapping) else None
        parts = list(given.values()) if isinstance(given, Mapping) else given
        if isinstance(parts, list | tuple):
            parts = [
                Discrete([1], [real("an exact input", each)]) if isinstance(each, numbers.Real) else each
                for each in parts
            ]
        super().__init__(name, parts)

    def of_points(self, f: Any) -> Any:
        """`f` as a function of ``x``, if it takes the inputs by name. A compiled one takes them in order."""
        if self._names is None or is_compiled(f) or not callable(f):
            return f
        starts = self._starts.tolist()
        places = [slice(a, b) if part._shape else a for part, a, b in zip(self.parts, starts, starts[1:], strict=False)]
        return partial(_by_name, f, dict(zip(self._names, places, strict=True)))


def _by_name(f: Callable[..., Any], places: dict[str, Any], x: Floats, *args: Any) -> Any:
    return f(*args, **{name: x[..., place][()] for name, place in places.items()})
