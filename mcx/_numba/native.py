"""What compiled code needs, and Python cannot say: pointers, calls of our C functions, and hints for LLVM."""

from collections.abc import Callable
from types import ModuleType
from typing import Any

from llvmlite import binding, ir
from numba.core import cgutils, types
from numba.extending import get_cython_function_address, intrinsic

from mcx import __version__

BIT = ir.IntType(1)
WORD = ir.IntType(64)
FORCE_INLINE = {"forceinline": True}  # options for an overload, which what it calls inherits

Generate = Callable[[Any, Any, Any, Any], Any]  # takes Numba's (context, builder, signature, arguments), and emits code


def symbol_for(name: str, address: int) -> str:
    """Return a name by which LLVM finds an address. Unlike the address, it holds in code that is cached on disk."""
    symbol = f"mcx_{name}"
    binding.add_symbol(symbol, address)
    return symbol


def c_function(module: ModuleType, name: str, signature: Any) -> Any:
    """Return a function from a Cython module's `.pxd`, as compiled code can call it."""
    return types.ExternalFunction(symbol_for(name, get_cython_function_address(module.__name__, name)), signature)


def type_name(name: str) -> str:
    """Return the name for a type of ours. Numba's cache is keyed by it, so no release runs code of another's."""
    return f"mcx-{__version__}.{name}"


def call_python(c: Any, function: Callable[[Any], Any], argument: Any) -> Any:
    """Generate a call of a Python function, while unboxing. It gives a new reference, or NULL with an exception set."""
    callee = c.pyapi.unserialize(c.pyapi.serialize_object(function))
    result = c.pyapi.call_function_objargs(callee, [argument])
    c.pyapi.decref(callee)
    return result


@intrinsic
def likely(typing_context: Any, condition: Any) -> tuple[Any, Generate]:
    """Return the condition. LLVM then spills registers only around the other branch's calls."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        expect = cgutils.get_or_insert_function(builder.module, ir.FunctionType(BIT, [BIT, BIT]), "llvm.expect.i1")
        return builder.call(expect, [arguments[0], BIT(1)])

    return types.boolean(types.boolean), generate


@intrinsic
def words_at(typing_context: Any, address: Any) -> tuple[Any, Generate]:
    """Return a pointer to 64-bit words."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

    return types.CPointer(types.uint64)(types.uintp), generate


@intrinsic
def bitgen_of(typing_context: Any, engine: Any) -> tuple[Any, Generate]:
    """Return a pointer to NumPy's `bitgen_t` for an engine. It lasts until the calling function returns."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        fields = context.make_helper(builder, engine, arguments[0])
        word = fields.fnptr_next_uint64  # which serves as `next_raw` too, since no distribution calls that
        members = [fields.state, word, fields.fnptr_next_uint32, fields.fnptr_next_double, word]
        bitgen = cgutils.alloca_once_value(builder, cgutils.pack_array(builder, members))
        return builder.bitcast(bitgen, cgutils.voidptr_t)

    return types.voidptr(engine), generate
