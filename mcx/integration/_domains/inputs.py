"""A model's uncertain inputs: one, a list, or a dict of them by name."""

import numbers
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from mcx._arguments import Floats, real
from mcx._runtime.calling.compiled import is_compiled
from mcx.integration._domains.distribution import Distribution
from mcx.sampling import Discrete
from mcx.sampling._members import Dependent


class Inputs(Distribution):
    """Independent distributions, among which a number stands for an input that is known exactly."""

    def __init__(self, name: str, given: Any) -> None:
        if hasattr(given, "_mean_domain"):  # a phase space, which has neither quantiles nor draws that count alike
            raise TypeError(
                f"{name} cannot be a {type(given).__name__}; for the share of it that passes a cut, give mcx.expect a "
                "function that returns True or False, and for the distribution of a quantity, use its sample method"
            )
        self._names = None
        self._own_columns = given._columns if isinstance(given, Dependent) else None  # a Joint's or a Conditional's
        if isinstance(given, Mapping):
            self._names = list(given)
            given = list(given.values())
        if isinstance(given, list | tuple):
            given = [_point_mass(each) if isinstance(each, numbers.Real) else each for each in given]
        super().__init__(name, given, keys=self._names)

    def of_points(self, f: Any) -> Any:
        """Return `f` as a function of ``x``, if it takes the inputs by name. A compiled one takes them in order."""
        if is_compiled(f) or not callable(f):
            return f
        if self._names is None:
            return f if self._own_columns is None else partial(_call_by_name, f, self._own_columns)
        columns = {
            name: rows if part._shape else rows.start
            for name, part, rows in zip(self._names, self.parts, self._coordinate_rows, strict=True)
        }
        return partial(_call_by_name, f, columns)


def _point_mass(value: Any) -> Discrete:
    return Discrete([1], [real("an exact input", value)])


def _call_by_name(f: Callable[..., Any], columns: dict[str, int | slice], x: Floats, *args: Any) -> Any:
    # Indexing by () turns the 0-d array of a single point into a number, and leaves other arrays as they are.
    inputs = {name: x[..., index][()] for name, index in columns.items()}
    try:
        return f(*args, **inputs)
    except TypeError as error:
        if error.__traceback__ and error.__traceback__.tb_next is None:  # the call itself failed, not the function
            error.add_note(f"Inputs that have names are passed by name, so the parameters must be {list(columns)}.")
        raise
