"""A model's uncertain inputs: one, a list, or a dict of them by name."""

import numbers
from collections.abc import Mapping
from typing import Any

from mcx._arguments import real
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
        names = None
        if isinstance(given, Dependent):  # a Joint or a Conditional
            self.columns = given._columns
        if isinstance(given, Mapping):
            names = list(given)
            given = list(given.values())
        self.exact: set[int] = set()  # the places, among the parts, of those that are numbers
        if isinstance(given, list | tuple):
            self.exact = {k for k, each in enumerate(given) if isinstance(each, numbers.Real)}
            given = [_point_mass(each) if k in self.exact else each for k, each in enumerate(given)]
        super().__init__(name, given, keys=names)
        if names is not None:
            self.columns = {
                key: rows if part._shape else rows.start
                for key, part, rows in zip(names, self.parts, self._coordinate_rows, strict=True)
            }


def _point_mass(value: Any) -> Discrete:
    return Discrete([1], [real("an exact input", value)])
