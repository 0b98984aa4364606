"""The methods that have a name."""

from typing import Any

from mcx.integration._method import Method
from mcx.integration._plain import Plain

METHODS: dict[str, type[Method]] = {
    "auto": Plain,
    "plain": Plain,
}


def resolve(method: Any) -> Method:
    """The object that `method=` stands for."""
    if isinstance(method, Method):
        return method
    if isinstance(method, str) and method in METHODS:
        return METHODS[method]()
    kind = ValueError if isinstance(method, str) else TypeError
    raise kind(f"method must be one of {list(METHODS)}, or an object such as mcx.integration.Plain(), not {method!r}")
