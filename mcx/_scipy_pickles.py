"""A repair for SciPy's ``Normal(mu=..., sigma=...)``, which comes out of a pickle or a copy as the standard normal.

Pickle calls ``Normal.__new__`` with no arguments, and that returns a `StandardNormal`, which ignores its parameters. A
worker in another process would then draw from the wrong distribution, with no sign of it. Seen in SciPy 1.15 to 1.17.
"""

import copyreg
import sys
from typing import Any


def mend_pickling() -> None:
    """Make such an object pickle and copy as itself from now on, if SciPy has been imported."""
    if normal := getattr(sys.modules.get("scipy.stats"), "Normal", None):
        copyreg.dispatch_table.setdefault(normal, _reduced)


def _reduced(variable: Any) -> tuple[Any, ...]:
    return object.__new__, (type(variable),), vars(variable)


def restored(variable: Any) -> Any:
    """Return a random variable as it was before any pickle that lacked the repair."""
    parameters = getattr(variable, "_original_parameters", None)
    if type(variable).__name__ == "StandardNormal" and parameters:
        return sys.modules["scipy.stats"].Normal(**parameters)
    return variable
