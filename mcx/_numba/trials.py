"""The loop over the trials of `simulate`, compiled around a trial that Numba compiled."""

import functools
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core import types
from numba.extending import intrinsic
from numba.np.numpy_support import as_dtype

from mcx._numba import register

Loop = Callable[..., Any]  # takes (rng, n, *args), and returns the scores of n trials

NUMBERS = (types.Number, types.Boolean)


register()  # in case nothing has been compiled yet


def loop_over(trial: Any, rng: Any, args: tuple[Any, ...]) -> Loop | None:
    """Return a loop that runs without the GIL; or None, if the trial takes or returns what only Python can handle."""
    if trial.targetoptions.get("forceobj"):
        return None
    try:
        argument_types = tuple(numba.typeof(each) for each in (rng, *args))
    except ValueError:
        return None
    return _compiled_loop(trial, argument_types)


@functools.lru_cache(maxsize=16)  # so that another run, or another job on a worker, does not compile it again
def _compiled_loop(trial: Any, argument_types: tuple[Any, ...]) -> Loop | None:
    signature = numba.typeof(trial).get_call_type(trial.typingctx, argument_types, {})
    returned = None if signature is None else signature.return_type
    if isinstance(returned, NUMBERS):
        return _loop_for_numbers(trial, as_dtype(types.unliteral(returned)))
    if isinstance(returned, types.Array) and returned.ndim == 1 and isinstance(returned.dtype, NUMBERS):
        return _loop_for_rows(trial, as_dtype(returned.dtype))
    if isinstance(returned, types.BaseTuple) and len(returned) and all(isinstance(each, NUMBERS) for each in returned):
        return _loop_for_rows(trial, np.result_type(*(as_dtype(types.unliteral(each)) for each in returned)))
    return None


def _loop_for_numbers(trial: Any, dtype: Any) -> Loop:
    def loop(rng: Any, n: int, *args: Any) -> Any:
        scores = np.empty(n, dtype)
        for i in range(n):
            scores[i] = trial(rng, *args)
        return scores

    return numba.njit(loop, nogil=True)


def _loop_for_rows(trial: Any, dtype: Any) -> Loop:
    def loop(rng: Any, n: int, *args: Any) -> Any:
        scores = np.empty((0, 0), dtype)
        for i in range(n):
            row = _indexable(trial(rng, *args), dtype)
            if i == 0:
                scores = np.empty((n, len(row)), dtype)
            if len(row) != scores.shape[1]:
                raise ValueError("experiment must return the same number of scores from every trial")
            for k in range(len(row)):
                scores[i, k] = row[k]
        return scores

    return numba.njit(loop, nogil=True)


@intrinsic
def _indexable(typing_context: Any, row: Any, dtype: Any) -> Any:
    """Return an array as it is, and a tuple with all its members of one type, so that a variable can index it."""
    result = row if isinstance(row, types.Array) else types.UniTuple(dtype.dtype, len(row))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if result is row:
            context.nrt.incref(builder, row, arguments[0])
            return arguments[0]
        members = [builder.extract_value(arguments[0], k) for k in range(len(row))]
        cast = [context.cast(builder, member, kind, dtype.dtype) for member, kind in zip(members, row, strict=True)]
        return context.make_tuple(builder, result, cast)

    return result(row, dtype), generate
