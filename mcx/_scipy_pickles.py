"""A repair for SciPy's ``Normal(mu=..., sigma=...)``, which comes out of a pickle or a copy as the standard normal.

Pickle calls ``Normal.__new__`` with no arguments, and that returns a `StandardNormal`, which ignores its parameters. A
worker in another process would then draw from the wrong distribution, with no sign of it. Seen in SciPy 1.15 to 1.17.

The repair is made only in what mcx sends to workers, and in the parameters of its own objects.
"""

import sys
from typing import Any


def reduced(item: Any) -> Any:
    """Return how a pickler should reduce such a variable; or NotImplemented, for anything else."""
    if type(item) is not getattr(sys.modules.get("scipy.stats"), "Normal", None):
        return NotImplemented
    return object.__new__, (type(item),), vars(item)


def restored(item: Any) -> Any:
    """Return a variable, or a tuple, list or dict that may hold some, as it was before any pickle spoilt it."""
    if type(item) in (tuple, list, dict):
        old = item.values() if type(item) is dict else item
        new = [restored(each) for each in old]
        if all(a is b for a, b in zip(old, new, strict=True)):
            return item
        return dict(zip(item, new, strict=True)) if type(item) is dict else type(item)(new)
    if type(item).__name__ == "StandardNormal" and (parameters := getattr(item, "_original_parameters", None)):
        return sys.modules["scipy.stats"].Normal(**parameters)
    return item
