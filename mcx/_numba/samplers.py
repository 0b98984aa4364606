"""`sample` of a `Discrete` or an `Inversion`, with the numbers that it gives outside Numba.

Compiled code calls the sampler's own block function, on its own tables.
"""

import functools
from typing import Any

import numpy as np
from numba import typeof
from numba.core import cgutils, types
from numba.core.errors import TypingError
from numba.core.imputils import lower_constant
from numba.extending import (
    NativeValue,
    box,
    intrinsic,
    make_attribute_wrapper,
    models,
    overload_method,
    register_model,
    typeof_impl,
    unbox,
)

from mcx._immutable import Immutable
from mcx._numba.choice import is_left_out, items_at
from mcx._numba.native import FORCE_INLINE, Generate, bitgen_of, c_function, call_python, type_name

# `mcx.sampling` is imported only when Numba meets a sampler, since every program that uses Numba loads this module.


@functools.cache
def _c_run_bare() -> Any:
    from mcx.sampling import _basic

    signature = types.void(types.voidptr, types.uintp, types.uintp, types.voidptr, types.uintp)
    return c_function(_basic, "run_bare", signature)


def _parts_of(sampler: Any) -> tuple[int, int, Any]:
    """Return the addresses of a sampler's block function and of its context, and the values that it indexes."""
    from mcx.sampling import Inversion

    if isinstance(sampler, Inversion):
        return (*sampler._inverse.addresses(), None)
    return (*sampler._table.addresses(), sampler.values)


class SamplerType(types.Type):
    """A sampler whose block function writes numbers of type `drawn`. `values` is the type of those that they index."""

    def __init__(self, drawn: Any, values: Any) -> None:
        super().__init__(type_name(f"Sampler[{drawn}, {values}]"))
        self.drawn = drawn
        self.parts = types.Tuple([types.uintp, types.uintp, values])


@typeof_impl.register(Immutable)
def _type_of(sampler: Any, context: Any) -> SamplerType:
    """Return Numba's type for a sampler. Numba reports a ValueError as the reason that it cannot compile."""
    from mcx.sampling import Discrete, Inversion

    _c_run_bare()  # whose symbol any code from Numba's cache will need
    if type(sampler) is Inversion:
        return SamplerType(types.float64, types.none)
    if type(sampler) is not Discrete:
        raise ValueError(f"compiled code can draw only from a Discrete, or an Inversion of a density, not {sampler!r}")
    if sampler._dtype.hasobject:
        raise ValueError("compiled code cannot draw Python objects; leave out values, to draw their indices")
    return SamplerType(types.int64, typeof(sampler.values))


@register_model(SamplerType)
class _SamplerModel(models.StructModel):
    def __init__(self, manager: Any, kind: SamplerType) -> None:
        owner = types.MemInfoPointer(types.voidptr)  # which keeps the sampler alive, and so its tables
        super().__init__(manager, kind, [("parts", kind.parts), ("owner", owner), ("parent", types.pyobject)])


make_attribute_wrapper(SamplerType, "parts", "_parts")


@unbox(SamplerType)
def _unbox(kind: SamplerType, sampler: Any, c: Any) -> Any:
    fields = cgutils.create_struct_proxy(kind)(c.context, c.builder)
    parts = call_python(c, _parts_of, sampler)
    with c.builder.if_then(cgutils.is_not_null(c.builder, parts), likely=True):
        fields.parts = c.unbox(kind.parts, parts).value
        fields.owner = c.pyapi.nrt_meminfo_new_from_pyobject(cgutils.voidptr_t(None), sampler)
        fields.parent = sampler
        c.pyapi.decref(parts)
    return NativeValue(fields._getvalue(), is_error=c.pyapi.c_api_error())


@box(SamplerType)
def _box(kind: SamplerType, value: Any, c: Any) -> Any:
    sampler = c.context.make_helper(c.builder, kind, value).parent
    c.pyapi.incref(sampler)
    c.context.nrt.decref(c.builder, kind, value)
    return sampler


_frozen: dict[int, Any] = {}  # the samplers that compiled code points to for good, since they were its global names


@lower_constant(SamplerType)
def _constant(context: Any, builder: Any, kind: SamplerType, sampler: Any) -> Any:
    _frozen[id(sampler)] = sampler
    fields = cgutils.create_struct_proxy(kind)(context, builder)
    fields.parts = context.get_constant_generic(builder, kind.parts, _parts_of(sampler))
    fields.parent = context.add_dynamic_addr(builder, id(sampler), "a sampler")  # so Numba will not cache the code
    return fields._getvalue()


@intrinsic
def _room_for_one(typing_context: Any, sampler: Any) -> tuple[Any, Generate]:
    """Return a pointer to room on the stack for one number that the sampler draws: with its type, and for C."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        room = cgutils.alloca_once(builder, context.get_value_type(sampler.drawn))
        return context.make_tuple(builder, signature.return_type, [room, builder.bitcast(room, cgutils.voidptr_t)])

    return types.Tuple([types.CPointer(sampler.drawn), types.voidptr])(sampler), generate


@overload_method(SamplerType, "sample", jit_options=FORCE_INLINE, strict=False)
def _sample(sampler: Any, size: Any = None, rng: Any = None) -> Any:
    if not isinstance(rng, types.NumPyRandomGeneratorType):
        raise TypingError("in compiled code, sample needs a Generator, as in sampler.sample(rng=rng)")
    drawn = sampler.drawn
    run_bare = _c_run_bare()

    def one(sampler: Any, size: Any = None, rng: Any = None) -> Any:
        block, context, values = sampler._parts
        out, address = _room_for_one(sampler)
        run_bare(bitgen_of(rng.bit_generator), block, context, address, 1)
        return items_at(values, out[0])

    def many(sampler: Any, size: Any = None, rng: Any = None) -> Any:
        block, context, values = sampler._parts
        out = np.empty(size, drawn)
        run_bare(bitgen_of(rng.bit_generator), block, context, out.ctypes, out.size)
        return items_at(values, out)

    return one if is_left_out(size) else many
