"""Numba's types for `mcx.Generator` and its engine.

They are laid out as Numba's own are. A type names the engine that its code expects, and inlines; but the code checks
that at each draw, and calls any other engine as Numba would. So any generator is right under any of these types, and
each converts to the rest.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.datamodel import default_manager
from numba.core.typeconv import Conversion
from numba.extending import (
    NativeValue,
    intrinsic,
    lower_cast,
    make_attribute_wrapper,
    models,
    register_model,
    typeof_impl,
    unbox,
)
from numba.np.random import generator_core
from numpy.random import _generator  # whose names `mcx.patch` leaves as they are

from mcx._numba.native import WORD, Generate, type_name
from mcx.generator import Generator, _stand_ins

ANY_ENGINE = "any"  # the name of the types that inline none

# The name of each class of engine that has an inline step. `steps` fills it in.
INLINED: dict[type, str] = {}


class _Interchangeable:
    """The conversions between types that share `base`, which is a class of Numba's."""

    base: type

    def can_convert_to(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, self.base) else None

    can_convert_from = can_convert_to

    def unify(self, context: Any, other: Any) -> Any:
        """Return the type for a variable that may hold either."""
        return type(self)(ANY_ENGINE) if isinstance(other, self.base) else None  # type: ignore[call-arg]


class EngineType(_Interchangeable, types.NumPyRandomBitGeneratorType):
    base = types.NumPyRandomBitGeneratorType

    def __init__(self, expected: str) -> None:
        types.Type.__init__(self, type_name(f"Engine[{expected}]"))
        self.expected = expected


class GeneratorType(_Interchangeable, types.NumPyRandomGeneratorType):
    base = types.NumPyRandomGeneratorType

    def __init__(self, expected: str) -> None:
        types.Type.__init__(self, type_name(f"Generator[{expected}]"))
        self.engine = EngineType(expected)


register_model(EngineType)(generator_core.NumPyRngBitGeneratorModel)


@register_model(GeneratorType)
class _GeneratorModel(models.StructModel):
    def __init__(self, manager: Any, kind: GeneratorType) -> None:
        numbas = default_manager.lookup(types.npy_rng)
        members = dict(zip(numbas._fields, numbas._members, strict=True)) | {"bit_generator": kind.engine}
        super().__init__(manager, kind, list(members.items()))


make_attribute_wrapper(GeneratorType, "bit_generator", "bit_generator")


def convert(context: Any, builder: Any, old: Any, new: Any, value: Any) -> Any:
    """Generate the code that converts a value between two of these types, or two containers of them."""
    return value


for _base in (EngineType.base, GeneratorType.base):
    lower_cast(_base, _base)(convert)


@intrinsic
def as_numbas(typing_context: Any, engine: Any) -> tuple[Any, Generate]:
    """Return an engine under Numba's own type, for which a function has Numba's own code."""
    return types.npy_bitgen(engine), lambda context, builder, signature, arguments: arguments[0]


_types_by_engine: dict[type, GeneratorType] = {}


def _type_of(generator: Any, context: Any) -> Any:
    """Return a generator's type. Numba asks at every call, so they are kept."""
    if not isinstance(generator, Generator):
        return types.npy_rng
    engine = type(generator.bit_generator)
    if engine not in _types_by_engine:
        _types_by_engine[engine] = GeneratorType(INLINED.get(engine, ANY_ENGINE))
    return _types_by_engine[engine]


# If Numba was imported under `mcx.patch`, the class that it knows is the stand-in.
for _class in (_generator.Generator, Generator, _stand_ins.Generator):
    typeof_impl.register(_class, _type_of)


@unbox(EngineType)
def _unbox_engine(kind: EngineType, engine: Any, c: Any) -> Any:
    """Read the engine's capsule. Numba goes through its `ctypes` instead, which takes several microseconds."""
    builder = c.builder
    fields = cgutils.create_struct_proxy(kind)(c.context, builder)
    fields.parent = engine
    capsule = c.pyapi.object_getattr_string(engine, "capsule")
    with builder.if_then(cgutils.is_not_null(builder, capsule), likely=True):
        get_pointer = c.pyapi._get_function(
            ir.FunctionType(WORD.as_pointer(), [c.pyapi.pyobj, c.pyapi.cstring]), "PyCapsule_GetPointer"
        )
        bitgen = builder.call(get_pointer, [capsule, c.context.insert_const_string(builder.module, "BitGenerator")])
        with builder.if_then(cgutils.is_not_null(builder, bitgen), likely=True):
            for k, name in enumerate(("state", "fnptr_next_uint64", "fnptr_next_uint32", "fnptr_next_double")):
                setattr(fields, name, builder.load(builder.gep(bitgen, [WORD(k)])))
            fields.state_address = fields.state
        c.pyapi.decref(capsule)
    return NativeValue(fields._getvalue(), is_error=c.pyapi.c_api_error())


@unbox(GeneratorType)
def _unbox_generator(kind: GeneratorType, generator: Any, c: Any) -> Any:
    fields = cgutils.create_struct_proxy(kind)(c.context, c.builder)
    engine = c.pyapi.object_getattr_string(generator, "bit_generator")
    with c.builder.if_then(cgutils.is_not_null(c.builder, engine), likely=True):
        fields.bit_generator = c.unbox(kind.engine, engine).value
        fields.parent = generator
        fields.meminfo = c.pyapi.nrt_meminfo_new_from_pyobject(cgutils.voidptr_t(None), generator)  # keeps it alive
        c.pyapi.decref(engine)
    return NativeValue(fields._getvalue(), is_error=c.pyapi.c_api_error())
