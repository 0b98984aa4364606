"""Lists and tuples of generators. Under Numba alone all generators have one type, and programs may rely on that."""

import itertools
from typing import Any

from numba.core import cgutils, types
from numba.core.typeconv.rules import default_type_manager
from numba.extending import NativeValue, lower_cast, register_model, typeof_impl, unbox
from numba.typed import List
from numba.typed.listobject import ListModel
from numpy.random import _generator

from mcx._numba.generator_type import ANY_ENGINE, GeneratorType, convert
from mcx._numba.native import call_python, type_name
from mcx._numba.steps import STEPS

ANY_GENERATOR = GeneratorType(ANY_ENGINE)
GENERATORS = [types.npy_rng, ANY_GENERATOR, *map(GeneratorType, STEPS)]

# A list of one kind of generator may stand where a signature names a list of another.
CONVERSIONS = [
    (list_of(old), list_of(new))
    for old, new in itertools.permutations(GENERATORS, 2)
    for list_of in (types.ListType, lambda item: types.List(item, reflected=True))
]
for _old, _new in CONVERSIONS:
    default_type_manager.set_safe_convert(_old, _new)
    lower_cast(_old, _new)(convert)


class MixedList(types.ListType):
    """A Python list of several kinds of generator. Numba would refuse it, so it gets a typed copy."""

    def __init__(self) -> None:
        super().__init__(ANY_GENERATOR)
        self.name = type_name("MixedList")


register_model(MixedList)(ListModel)


def _typed_copy(generators: list[Any]) -> Any:
    copy = List.empty_list(ANY_GENERATOR)
    for generator in generators:
        copy.append(generator)
    return copy


@unbox(MixedList)
def _unbox_mixed_list(kind: MixedList, generators: Any, c: Any) -> Any:
    native = cgutils.alloca_once_value(c.builder, c.context.get_constant_null(kind))
    copy = call_python(c, _typed_copy, generators)
    with c.builder.if_then(cgutils.is_not_null(c.builder, copy), likely=True):
        c.builder.store(c.unbox(types.ListType(ANY_GENERATOR), copy).value, native)
        c.pyapi.decref(copy)
    return NativeValue(c.builder.load(native), is_error=c.pyapi.c_api_error())


def _are_mixed_generators(items: Any, context: Any) -> bool:
    if not (items and all(isinstance(item, _generator.Generator) for item in items)):
        return False
    return len({typeof_impl(item, context) for item in items}) > 1


_numbas_type_of_list = typeof_impl.dispatch(list)
_numbas_type_of_tuple = typeof_impl.dispatch(tuple)


@typeof_impl.register(list)
def _type_of_list(items: list[Any], context: Any) -> Any:
    return MixedList() if _are_mixed_generators(items, context) else _numbas_type_of_list(items, context)


@typeof_impl.register(tuple)
def _type_of_tuple(items: tuple[Any, ...], context: Any) -> Any:
    if _are_mixed_generators(items, context):
        return types.BaseTuple.from_types([ANY_GENERATOR] * len(items), type(items))
    return _numbas_type_of_tuple(items, context)
