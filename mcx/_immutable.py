"""Objects that do not change once they are built, and how they are pickled."""

import functools
import inspect
from typing import Any, ClassVar

import numpy as np

from mcx._arguments import check_version
from mcx._doubts import Code, Doubt
from mcx._legacy.pickles import upgraded
from mcx._legacy.sentences import with_code
from mcx._scipy_pickles import restored
from mcx._stored import PICKLED_ATTRIBUTES, WARNING_CODES_KEY

_VERSION = 1
MAX_SHOWN = 8  # entries of an array that a repr lists


class Immutable:
    """An object that is wholly described by its parameters, which are all that it pickles.

    `__init__` checks its arguments and passes them to `_keep`. `_prepare` derives private attributes from them.
    """

    _kept: dict[str, Any]

    def _keep(self, **parameters: Any) -> None:
        """Set the parameters as attributes, with read-only copies of arrays, and call `_prepare`."""
        for name, value in parameters.items():
            if isinstance(value, np.ndarray):
                parameters[name] = value.copy()
                parameters[name].flags.writeable = False
        vars(self).update(parameters, _kept=parameters)
        self._prepare()

    def _prepare(self) -> None:
        """Derive private attributes from the parameters. This also runs when a pickle is opened."""

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"a {type(self).__name__} cannot be changed; make another")
        super().__setattr__(name, value)

    def __getstate__(self) -> dict[str, Any]:
        return {"version": _VERSION, "parameters": _under_stored_keys(type(self), self._kept)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version(type(self).__name__, state["version"], _VERSION)
        self._keep(**restored(_under_attributes(type(self), state["parameters"])))

    def __repr__(self) -> str:
        shown = []
        for name, parameter in inspect.signature(type(self)).parameters.items():
            value = self._kept.get(name, parameter.default)
            if isinstance(value, np.ndarray):
                text = value.tolist() if value.size <= MAX_SHOWN else f"<shape {value.shape}>"
                shown.append(f"{name}={text}")
            elif value is not parameter.default and value != parameter.default:
                shown.append(f"{name}={value!r}")
        return f"{type(self).__name__}({', '.join(shown)})"


class Versioned:
    """A result that pickles as its attributes, with a version. A state that names no version is of the first."""

    _version: ClassVar[int] = 1

    def __getstate__(self) -> dict[str, Any]:
        return _under_stored_keys(type(self), self._to_stored()) | {"version": self._version}

    def __setstate__(self, state: dict[str, Any]) -> None:
        attributes = _under_attributes(type(self), upgraded(type(self).__name__, state))
        check_version(type(self).__name__, attributes.pop("version", 1), self._version)
        vars(self).update(self._from_stored(attributes))

    def _to_stored(self) -> dict[str, Any]:
        """Return the attributes to pickle. A subclass turns its private types into plain tuples here."""
        return dict(vars(self))

    @classmethod
    def _from_stored(cls, attributes: dict[str, Any]) -> dict[str, Any]:
        """Return the attributes to set: the inverse of `_to_stored`."""
        return attributes


@functools.cache
def _attributes_by_key(kind: type) -> dict[str, str]:
    """Return what the table of stored names says of a class and its bases."""
    names: dict[str, str] = {}
    for base in kind.__mro__:
        if base.__module__.startswith("mcx."):
            names |= PICKLED_ATTRIBUTES.get(base.__name__, {})
    return names


def _under_stored_keys(kind: type, values: dict[str, Any]) -> dict[str, Any]:
    keys = {attribute: key for key, attribute in _attributes_by_key(kind).items()}
    stored = {keys.get(name, name): value for name, value in values.items()}
    if doubts := values.get("warnings"):
        stored["warnings"] = tuple(map(str, doubts))
        stored[WARNING_CODES_KEY] = tuple(getattr(doubt, "code", Code.OTHER.value) for doubt in doubts)
    return stored


def _under_attributes(kind: type, stored: dict[str, Any]) -> dict[str, Any]:
    attributes = _attributes_by_key(kind)
    values = {attributes.get(key, key): value for key, value in stored.items()}
    codes = values.pop(WARNING_CODES_KEY, None)
    if sentences := values.get("warnings"):
        values["warnings"] = tuple(map(with_code, sentences) if codes is None else map(Doubt, codes, sentences))
    return values


def publish(package: dict[str, Any]) -> None:
    """Make the package the home of the classes that it exports, since pickles name a class by its module."""
    for name in package["__all__"]:
        if isinstance(package[name], type):
            package[name].__module__ = package["__name__"]
