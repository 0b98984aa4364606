"""Whether a compiled function must be called with the GIL held."""

import ctypes
import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any


def needs_gil(f: Any) -> bool:
    """Return False only for a function that is known to be safe without the GIL.

    Numba's, cffi's and ctypes's pointers are, unless ctypes was told otherwise. A capsule's signature does not say, and
    `scipy.integrate.quad` holds the GIL for it, so its author may rely on that.
    """
    function = getattr(f, "function", f)  # what a LowLevelCallable was made of
    if type(function).__name__ == "PyCapsule":
        return not _is_declared_nogil(function)
    return bool(getattr(function, "_flags_", 0) & ctypes._FUNCFLAG_PYTHONAPI)  # type: ignore[attr-defined]


def _is_declared_nogil(capsule: Any) -> bool:
    """Return whether a Cython module exports the capsule, and a .pxd or .pyx beside that module declares it nogil."""
    for module in list(sys.modules.values()):
        attributes = getattr(module, "__dict__", {})
        for name, exported in attributes.get("__pyx_capi__", {}).items():
            if exported is capsule:
                plain_name = re.sub(r"^__pyx_fuse_[\d_]*", "", name)
                return _declares_nogil(Path(attributes.get("__file__", "")), plain_name)
    return False


def _declares_nogil(library: Path, name: str) -> bool:
    declaration = re.compile(
        rf"^cp?def [\w ]*\b{re.escape(name)}\s*\([^)]*\)[^#\n:]*\b(nogil|with gil)\b", re.MULTILINE
    )
    for suffix in (".pxd", ".pyx"):
        with suppress(OSError, ValueError):
            source = library.with_name(library.name.split(".")[0] + suffix).read_text("utf-8")
            if declaration.search(source):
                return True
    return False
