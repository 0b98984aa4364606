"""The methods that have a name, and how methods compose."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, TypeAlias

from mcx.integration._auto.auto import Auto, Cubature
from mcx.integration._methods.antithetic import Antithetic
from mcx.integration._methods.divonne import Divonne
from mcx.integration._methods.hit_or_miss import HitOrMiss
from mcx.integration._methods.method import Method
from mcx.integration._methods.peaks import PeakMixture
from mcx.integration._methods.plain import Plain
from mcx.integration._methods.quadrature import Quadrature
from mcx.integration._methods.quasi import QuasiRandom
from mcx.integration._methods.riwiad import Riwiad
from mcx.integration._methods.rotation import Rotation
from mcx.integration._methods.stratified import Stratified
from mcx.integration._methods.tails import Tails
from mcx.integration._methods.vegas import Vegas

MethodLike: TypeAlias = str | Method | Sequence[str | Method]

METHODS: dict[str, type[Method]] = {
    kind.name: kind
    for kind in (
        Auto,
        Plain,
        Antithetic,
        Stratified,
        HitOrMiss,
        QuasiRandom,
        Quadrature,
        Vegas,
        Riwiad,
        Divonne,
        PeakMixture,
        Tails,
        Cubature,
        Rotation,
    )
}


def _as_method(method: Any) -> Method:
    if isinstance(method, Method):
        return method
    if isinstance(method, str) and method in METHODS:
        return METHODS[method]()
    error = ValueError if isinstance(method, str) else TypeError
    raise error(f"method must be one of {list(METHODS)}, or an object such as mcx.integration.Plain(), not {method!r}")


def resolve(method: Any) -> list[Method]:
    """Return the objects that `method=` stands for, in the order in which they apply."""
    if isinstance(method, str):  # as `Estimate.method` has it
        method = method.split(" + ")
    given = method if isinstance(method, list | tuple) and method else [method]
    methods = sorted(map(_as_method, given), key=lambda each: each._role)
    for first, second in pairwise(methods):
        if first._role == second._role:
            remedy = "give all the controls to one" if first.name == "control" else "choose one"
            raise ValueError(
                f"method cannot combine {first.name!r} with {second.name!r}, which do the same job; {remedy}"
            )
    return methods
