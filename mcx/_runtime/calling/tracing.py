"""Whether a function's result is computed from its argument's values, or only from its shape.

No number of equal values tells ``np.ones(len(x))`` from ``1 - (x > 6)``, but an argument that marks whatever is made of
it does.
"""

from typing import Any

import numpy as np

_SHAPE_ONLY = (np.ones_like, np.zeros_like, np.full_like, np.empty_like)


class Traced(np.ndarray[Any, Any]):
    """An ordinary array, whose class passes to each result that its values enter."""

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        ufunc, inputs, _ = context or (None, (), None)
        has_zero = any(not isinstance(each, Traced) and not np.any(each) for each in inputs)
        if getattr(ufunc, "__name__", "") == "_ones_like" or (has_zero and ufunc in (np.multiply, np.power)):
            return np.asarray(array)
        return np.asarray(array).view(Traced)

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        result = super().__array_function__(function, types, args, kwargs)
        if not isinstance(result, np.ndarray):
            return result
        return np.asarray(result) if function in _SHAPE_ONLY else result.view(Traced)
