"""Functions that take their inputs by name, or come with a gradient, as plain functions of ``x``."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcx._arguments import Floats, real_array
from mcx._runtime.calling.form import ResultError
from mcx._runtime.calling.interpreted import POINTWISE_HINT


@dataclass(frozen=True)
class ByName:
    """Passes each input by its name, after any `args`. `columns` says where each is in a point."""

    f: Callable[..., Any]
    columns: Mapping[str, int | slice]

    def __call__(self, x: Floats, *args: Any) -> Any:
        # Indexing by () turns the 0-d array of a single point into a number, and leaves other arrays as they are.
        inputs = {name: x[..., index][()] for name, index in self.columns.items()}
        try:
            return self.f(*args, **inputs)
        except TypeError as error:
            if error.__traceback__ and error.__traceback__.tb_next is None:  # the call itself failed, not the function
                names = list(self.columns)
                after = ", after those for args" if args else ""
                error.add_note(f"Inputs that have names are passed by name, so the parameters must be {names}{after}.")
            raise


@dataclass(frozen=True)
class WithGradient:
    """Returns a log density and then its gradient, as 1 + d outputs. `gradient` is True if `f` returns both."""

    f: Callable[..., Any]
    gradient: Callable[..., Any] | bool
    d: int
    scalar: bool

    def __call__(self, x: Any, *args: Any) -> Floats:
        is_batch = np.ndim(x) == (1 if self.scalar else 2)
        shape = (len(x), self.d) if is_batch else (self.d,)
        value, gradient = self._results(x, args)
        if value.shape not in (shape[:-1], (*shape[:-1], 1)):
            hint = f". {POINTWISE_HINT}" if is_batch else ""
            raise ResultError(f"log_density must return shape {shape[:-1]}, but returned shape {value.shape}{hint}")
        if gradient.shape != shape and not (self.d == 1 and gradient.shape == shape[:-1]):
            raise ResultError(f"the gradient must have shape {shape}, not {gradient.shape}")
        return np.concatenate([value.reshape(*shape[:-1], 1), gradient.reshape(shape)], axis=-1)

    def _results(self, x: Any, args: tuple[Any, ...]) -> tuple[Floats, Floats]:
        if callable(self.gradient):  # each gets an argument of its own, and the second may reuse the first's result
            own = x.copy() if isinstance(x, np.ndarray) else x
            value = real_array("the result of log_density", self.f(own, *args)).copy()
            return value, real_array("the gradient", self.gradient(x, *args))
        pair = self.f(x, *args)
        if not (isinstance(pair, tuple | list) and len(pair) == 2):
            raise ResultError("with gradient=True, log_density must return a pair: its values, and their gradient")
        return real_array("the result of log_density", pair[0]), real_array("the gradient", pair[1])
