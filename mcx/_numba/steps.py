"""Engines' steps, written again so that Numba can inline them. A call through a pointer spills a loop's registers.

A step works on the engine's own state, which is therefore right at every moment: after an exception, or for another
reference to the same engine. The structs are in the engines' `.pxd` files.
"""

import ctypes
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, overload, register_jitable
from numba.np.random.generator_core import next_double, next_uint32, next_uint64
from numpy import uint64

from mcx import engines
from mcx._numba.generator_type import INLINED, EngineType, as_numbas
from mcx._numba.native import WORD, Generate, likely, symbol_for, words_at
from mcx.generator._twin import has_low_words_first

# For whatever should become part of its caller. Our draws round alike even if that was compiled with `fastmath`.
INLINE = {"forceinline": True, "fastmath": False}
inline = register_jitable(**INLINE)

LOW_HALF = uint64(2**32 - 1)
LANES = 8


def replaces(numbas: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    """Return a decorator for an overload of a function of Numba's, whose first argument is an engine.

    Numba's own is for the generic target, so one for the CPU is tried first. If that returns None, Numba's serves.
    """
    return overload(numbas, target="cpu", jit_options=INLINE, strict=False)


@intrinsic
def _pcg_advanced(typing_context: Any, words: Any) -> tuple[Any, Generate]:
    """Return the low and the high word of a s + c, modulo 2^128, where `words` has s and c."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide = ir.IntType(128)
        pairs = builder.bitcast(arguments[0], wide.as_pointer())
        value, increment = (builder.load(builder.gep(pairs, [WORD(k)]), align=8) for k in (0, 1))
        total = builder.add(builder.mul(value, wide(engines.PCG64._multiplier)), increment)
        halves = [builder.trunc(builder.lshr(total, wide(shift)), WORD) for shift in (0, 64)]
        return context.make_tuple(builder, signature.return_type, halves)

    return types.UniTuple(types.uint64, 2)(words), generate


@inline
def _rotate_right(x: Any, count: Any) -> Any:
    return (x >> count) | (x << ((64 - np.int64(count)) & 63))


@inline
def _pcg64(words: Any) -> Any:
    low, high = _pcg_advanced(words)
    words[0] = low
    words[1] = high
    return _rotate_right(low ^ high, high >> 58)


@inline
def _xoshiro256(s: Any, stride: int) -> Any:
    s0 = s[0]
    s1 = s[stride]
    s2 = s[2 * stride] ^ s0
    s3 = s[3 * stride]
    result = _rotate_right(s0 + s3, 64 - 23) + s0
    s3 ^= s1
    s[0] = s0 ^ s3
    s[stride] = s1 ^ s2
    s[2 * stride] = s2 ^ (s1 << 17)
    s[3 * stride] = _rotate_right(s3, 64 - 45)
    return result


@inline
def _words_from(state: Any, first: Any) -> Any:
    return words_at(state + uint64(8 * first))


@inline
def _our_pcg64(state: Any) -> Any:
    return _pcg64(_words_from(state, 1))


@inline
def _numpys_pcg64(state: Any) -> Any:
    return _pcg64(words_at(words_at(state)[0]))


@inline
def _xoshiro256plusplus(state: Any) -> Any:
    return _xoshiro256(_words_from(state, 1), 1)


@inline
def _xoshiro256x8(state: Any) -> Any:
    lane = np.int64(words_at(state)[1])
    words_at(state)[1] = (lane + 1) & (LANES - 1)
    return _xoshiro256(_words_from(state, 2 + lane), LANES)


class Step(NamedTuple):
    """How to draw from an engine, given the address of its state."""

    next_word: Callable[[Any], Any]
    spare: int  # which word of the state is the Spare
    symbol: str  # of the engine's own `next_uint64`, by which compiled code knows it


STEPS: dict[str, Step] = {}


def _add_step(name: str, kind: type, next_word: Callable[[Any], Any], spare: int = 0) -> None:
    address = ctypes.cast(kind(0).ctypes.next_uint64, ctypes.c_void_p).value
    STEPS[name] = Step(next_word, spare, symbol_for(f"{name}_next", address or 0))
    INLINED[kind] = name


_add_step("PCG64", engines.PCG64, _our_pcg64)
_add_step("Xoshiro256PlusPlus", engines.Xoshiro256PlusPlus, _xoshiro256plusplus)
_add_step("Xoshiro256x8", engines.Xoshiro256x8, _xoshiro256x8)  # what `simulate` draws from
if has_low_words_first():
    _add_step("NumPyPCG64", np.random.PCG64, _numpys_pcg64, spare=1)  # and what `mcx.patch` leaves in place


@intrinsic
def _expected_state(typing_context: Any, engine: Any) -> tuple[Any, Generate]:
    """Return whether the engine is the one that its type expects, and the address of its state."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        fields = context.make_helper(builder, engine, arguments[0])
        own = cgutils.get_or_insert_function(builder.module, ir.FunctionType(WORD, []), STEPS[engine.expected].symbol)
        is_expected = builder.icmp_unsigned("==", fields.fnptr_next_uint64, builder.ptrtoint(own, WORD))
        return context.make_tuple(builder, signature.return_type, [is_expected, fields.state])

    return types.Tuple([types.boolean, types.uintp])(engine), generate


def _inline_if_expected(numbas: Callable[[Any], Any]) -> Callable[[Callable[[Step], Any]], None]:
    """Return a decorator that replaces one of Numba's draws. What it decorates makes that draw out of a step."""

    def decorate(make_draw: Callable[[Step], Any]) -> None:
        @replaces(numbas)
        def choose(engine: Any) -> Any:
            if not (isinstance(engine, EngineType) and engine.expected in STEPS):
                return None
            draw = inline(make_draw(STEPS[engine.expected]))

            def implementation(engine: Any) -> Any:
                is_expected, state = _expected_state(engine)
                return draw(state) if likely(is_expected) else numbas(as_numbas(engine))

            return implementation

    return decorate


@_inline_if_expected(next_uint64)
def _word(step: Step) -> Any:
    next_word = step.next_word
    return lambda state: next_word(state)


@_inline_if_expected(next_double)
def _double(step: Step) -> Any:
    next_word = step.next_word
    return lambda state: np.int64(next_word(state) >> 11) * 2.0**-53


@_inline_if_expected(next_uint32)
def _half(step: Step) -> Any:
    next_word, index, _ = step

    def draw(state: Any) -> Any:
        """Return the low half of a new word, or the high half that the last call left. A Spare has that on top."""
        words = words_at(state)
        spare = words[index]
        if spare & LOW_HALF:
            words[index] = spare & ~LOW_HALF
            return np.uint32(spare >> 32)
        word = next_word(state)
        words[index] = (word & ~LOW_HALF) | uint64(1)
        return np.uint32(word)

    return draw
