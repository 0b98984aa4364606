"""The methods of our type of generator. They are Numba's own, but for one integer, and are inlined for one value."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr
from numba.extending import lower_builtin, overload, register_jitable
from numba.np.random import generator_methods, random_methods

from mcx._numba.choice import is_left_out
from mcx._numba.generator_type import GeneratorType, as_numbas
from mcx._numba.native import BIT, FORCE_INLINE, likely

PREFIX = "NumPyRandomGeneratorType_"  # of the function that gives Numba's implementation of a method, for some types
INT64 = (np.int64, types.Omitted(np.int64), types.NumberClass(types.int64))  # the forms in which that dtype arrives

# LLVM turns pow(x, 2) into a product, and pow(x, 0.5) into a root, if inlining has shown it the exponent. That changes
# the last bit of one value in a thousand. So at a parameter that gives such an exponent, Numba's very own code is
# called, which LLVM then inlines as it would for NumPy's generator. In a gamma number the exponent is 1 / shape.
POWERS: dict[str, list[tuple[str, float]]] = {
    "standard_gamma": [("shape", 0.5)],
    "gamma": [("shape", 0.5)],
    "beta": [("a", 0.5), ("b", 0.5)],
    "chisquare": [("df", 1)],
    "standard_t": [("df", 1)],
    "f": [("dfnum", 1), ("dfden", 1)],
    "noncentral_chisquare": [("df", 1), ("df", 2)],
    "noncentral_f": [("dfnum", 1), ("dfnum", 2), ("dfden", 1)],
    "weibull": [("a", 0.5), ("a", 2)],
    "power": [("a", 0.5), ("a", 2)],
}


@register_jitable(forceinline=False)
def _any_integer(engine: Any, low: Any, high: Any, endpoint: Any) -> Any:
    random_methods._randint_arg_check(low, high, endpoint, -(2**63), 2**63 - 1)
    max_offset = high - low - (not endpoint)
    return random_methods.random_bounded_uint64_fill(engine, np.int64(low), max_offset, 1, np.int64)[0]


def _one_integer(rng: Any, low: Any, high: Any, size: Any = None, dtype: Any = np.int64, endpoint: Any = False) -> Any:
    """Numba makes an array even for one integer, which takes twenty times as long as the draw."""
    max_offset = high - low - (not endpoint)
    if likely(low < high and 0 < max_offset < 2**32 - 1):
        return low + np.int64(random_methods.buffered_bounded_lemire_uint32(rng.bit_generator, max_offset))
    return _any_integer(as_numbas(rng.bit_generator), low, high, endpoint)


def _suits_one_integer(arguments: dict[str, Any]) -> bool:
    bounds = (arguments["low"], arguments["high"])
    are_signed = all(isinstance(bound, types.Integer) and bound.signed for bound in bounds)
    return are_signed and arguments.get("dtype", np.int64) in INT64


def _inlined(name: str, numbas: Callable[..., Any]) -> Callable[..., Any]:
    """Return Numba's method, made to be inlined if it has no size. With the engine in it, LLVM finds it too long."""

    @functools.wraps(numbas)
    def ours(*args: Any, **kwargs: Any) -> Any:
        arguments = inspect.signature(numbas).bind(*args, **kwargs).arguments
        if not is_left_out(arguments.get("size")):
            return None
        implementation = numbas(*args, **kwargs)  # which refuses what it cannot take
        return _one_integer if name == "integers" and _suits_one_integer(arguments) else implementation

    overload(ours, jit_options=FORCE_INLINE, strict=False)(ours)
    overload(ours)(numbas)  # for the calls that it declines
    return ours


def _call(context: Any, builder: Any, method: Callable[..., Any], kinds: Any, arguments: Any) -> Any:
    """Generate a call of a method's implementation for arguments of these types."""
    function = context.typing_context.resolve_value_type(method)
    call = context.get_function(function, function.get_call_type(context.typing_context, kinds, {}))
    context.add_linking_libs(getattr(call, "libs", ()))
    return call(builder, arguments)


def _is_near(builder: Any, parameter: Any, value: float) -> Any:
    """Generate a test that a parameter has this value. A test of equality would itself show LLVM the exponent."""
    distance = builder.fsub(parameter, parameter.type(value))
    return builder.fcmp_ordered("<", builder.fmul(distance, distance), parameter.type(2.0**-60))


def _template_for(name: str, numbas: Callable[..., Any]) -> type:
    """Return what types a call of the method, as Numba's own would be typed, and register what compiles it."""
    ours = _inlined(name, numbas)
    parameters = inspect.signature(numbas)
    special_values = [(list(parameters.parameters).index(each), value) for each, value in POWERS.get(name, ())]

    class Template(AbstractTemplate):
        key = f"mcx.Generator.{name}"

        def generic(self, args: Any, kws: Any) -> Any:
            function = self.context.resolve_value_type(ours)
            signature = function.get_call_type(self.context, (self.this, *args), kws)
            return signature.replace(pysig=parameters).as_method()

    @lower_builtin(Template.key, GeneratorType, types.VarArg(types.Any))
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if not special_values:
            return _call(context, builder, ours, signature.args, arguments)
        is_special = BIT(0)
        for k, value in special_values:
            parameter = context.cast(builder, arguments[k], signature.args[k], types.float64)
            is_special = builder.or_(is_special, _is_near(builder, parameter, value))
        result = cgutils.alloca_once(builder, context.get_value_type(signature.return_type))
        with builder.if_else(is_special) as (special, ordinary):
            with special:
                builder.store(_call(context, builder, numbas, (types.npy_rng, *signature.args[1:]), arguments), result)
            with ordinary:
                builder.store(_call(context, builder, ours, signature.args, arguments), result)
        return builder.load(result)

    return Template


TEMPLATES = {
    path.removeprefix(PREFIX): _template_for(path.removeprefix(PREFIX), function)
    for path, function in vars(generator_methods).items()
    if path.startswith(PREFIX) and "size" in inspect.signature(function).parameters
}


@infer_getattr
class _Methods(AttributeTemplate):
    key = GeneratorType

    def generic_resolve(self, kind: GeneratorType, name: str) -> Any:
        return types.BoundFunction(TEMPLATES[name], kind) if name in TEMPLATES else None
