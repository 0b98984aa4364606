"""Objects that do not change once they are built, and how they are pickled."""

import inspect
from typing import Any, ClassVar

import numpy as np

from mcx._arguments import check_version

_VERSION = 1


class Immutable:
    """`__init__` checks its arguments and passes them to `_keep`. `_prepare` derives private attributes from them."""

    _kept: dict[str, Any]

    def _keep(self, **parameters: Any) -> None:
        for name, value in parameters.items():
            if isinstance(value, np.ndarray):
                parameters[name] = value.copy()
                parameters[name].flags.writeable = False
        vars(self).update(parameters, _kept=parameters)
        self._prepare()

    def _prepare(self) -> None:
        """Also runs when a pickle is opened."""

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"a {type(self).__name__} cannot be changed; make another")
        super().__setattr__(name, value)

    def __getstate__(self) -> dict[str, Any]:
        return {"version": _VERSION, "parameters": self._kept}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version(type(self).__name__, state["version"], _VERSION)
        self._keep(**state["parameters"])

    def __repr__(self) -> str:
        shown = []
        for name, parameter in inspect.signature(type(self)).parameters.items():
            value = self._kept.get(name, parameter.default)
            if isinstance(value, np.ndarray):
                shown.append(f"{name}={value.tolist() if value.size <= 8 else f'<shape {value.shape}>'}")
            elif value is not parameter.default and value != parameter.default:
                shown.append(f"{name}={value!r}")
        return f"{type(self).__name__}({', '.join(shown)})"


class Versioned:
    """A result that pickles as its attributes. A state that names no version is of the first."""

    _version: ClassVar[int] = 1

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"version": self._version}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version(type(self).__name__, state.get("version", 1), self._version)
        vars(self).update((name, value) for name, value in state.items() if name != "version")


def publish(package: dict[str, Any]) -> None:
    """Make the package the home of the classes that it exports, since pickles name a class by its module."""
    for name in package["__all__"]:
        if isinstance(package[name], type):
            package[name].__module__ = package["__name__"]
