"""What this installation does on this machine."""

from typing import Any

import numpy as np

from mcx import __version__
from mcx._simd import dispatch
from mcx.generator import _selfcheck


def info() -> dict[str, Any]:
    """Describe this installation.

    Returns
    -------
    dict
        - ``version``, ``numpy``: the versions of mcx and NumPy.
        - ``simd``: the instruction set in use, ``"avx512"``, ``"avx2"`` or ``"baseline"``.
        - ``simd_supported``: those that the environment variable ``MCX_SIMD`` may name on this machine.
        - ``accelerated``: the methods whose fast path agrees with the installed NumPy. Those of `RandomState` have its
          name in front.
        - ``inherited``: those whose fast path does not, and that NumPy therefore runs. Usually empty, but for
          four of `RandomState` on Windows.

    Examples
    --------
    >>> mcx.info()["simd"] in ("avx512", "avx2", "baseline")
    True
    """
    accelerated = [method for method in _selfcheck.METHODS if _selfcheck.agrees(method)]
    return {
        "version": __version__,
        "numpy": np.__version__,
        "simd": dispatch.level(),
        "simd_supported": list(dispatch.supported()),
        "accelerated": accelerated,
        "inherited": [method for method in _selfcheck.METHODS if method not in accelerated],
    }
