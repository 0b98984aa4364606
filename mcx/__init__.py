"""Monte Carlo for Python: NumPy's random numbers several times faster, and integrals with honest errors.

Names load when first used, so importing the package costs next to nothing.
"""

import importlib
import os
import sys
from typing import TYPE_CHECKING, Any

try:
    importlib.import_module("mcx._simd.dispatch")  # it refuses a bad MCX_SIMD at once
except ModuleNotFoundError as _error:
    if _error.name != "mcx._simd.dispatch":
        raise
    raise ImportError(
        f"{os.path.dirname(__file__)} is mcx's source, which has not been compiled for this Python. If you have "
        "installed mcx, start Python in another directory; if not, run `make run` or `pip install .` in the clone"
    ) from None

__version__ = "0.3.0"

if TYPE_CHECKING:
    from mcx import engines as engines
    from mcx import fitting as fitting
    from mcx import generator as generator
    from mcx import integration as integration
    from mcx import mcmc as mcmc
    from mcx import plot as plot
    from mcx import qmc as qmc
    from mcx import quality as quality
    from mcx import random as random
    from mcx import sampling as sampling
    from mcx import simulation as simulation
    from mcx import stats as stats
    from mcx._info import info as info
    from mcx.engines import *  # noqa: F403
    from mcx.fitting import Fit as Fit
    from mcx.fitting import fit as fit
    from mcx.generator import Generator as Generator
    from mcx.generator import RandomState as RandomState
    from mcx.generator import default_rng as default_rng
    from mcx.generator import patch as patch
    from mcx.generator import unpatch as unpatch
    from mcx.integration import expect as expect
    from mcx.integration import integrate as integrate
    from mcx.integration import probability as probability
    from mcx.mcmc import Chains as Chains
    from mcx.mcmc import metropolis as metropolis
    from mcx.mcmc import sample as sample
    from mcx.simulation import simulate as simulate
    from mcx.stats import Estimate as Estimate
    from mcx.stats import Histogram as Histogram
    from mcx.stats import ReliabilityWarning as ReliabilityWarning
    from mcx.stats import Tally as Tally

_ELSEWHERE = {name: f"; it is mcx.simulation.{name}" for name in ("propagate", "toy_study")}
_PACKAGES = (
    "engines",
    "fitting",
    "generator",
    "integration",
    "mcmc",
    "plot",
    "qmc",
    "quality",
    "random",
    "sampling",
    "simulation",
    "stats",
)
_EXPORTS = {
    "engines": (
        "PCG64",
        "PCG64DXSM",
        "MT19937",
        "Philox",
        "SFC64",
        "Xoshiro256PlusPlus",
        "Xoshiro256StarStar",
        "Xoshiro256x8",
        "MRG32k3a",
    ),
    "generator": ("Generator", "RandomState", "default_rng", "patch", "unpatch"),
    "stats": ("Estimate", "Histogram", "ReliabilityWarning", "Tally"),
    "integration": ("expect", "integrate", "probability"),
    "mcmc": ("Chains", "metropolis", "sample"),
    "fitting": ("Fit", "fit"),
    "simulation": ("simulate",),
    "_info": ("info",),
}
_MODULE_OF = {name: module for module, names in _EXPORTS.items() for name in names}

__all__ = ["get_include"]
__all__ += _MODULE_OF


def get_include() -> str:
    """Return the directory that an extension in Cython or C needs, to draw from the engines and distributions.

    Returns
    -------
    str
        Add it to both Cython's ``include_path`` and the C compiler's ``include_dirs``.
    """
    return os.path.dirname(os.path.dirname(os.path.abspath(__file__)))


if not TYPE_CHECKING:  # a type checker that saw this would accept any misspelt name

    def __getattr__(name: str) -> Any:
        if name in _PACKAGES:
            return importlib.import_module(f"mcx.{name}")
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'mcx' has no attribute {name!r}{_ELSEWHERE.get(name, '')}")
        value = getattr(importlib.import_module(f"mcx.{_MODULE_OF[name]}"), name)
        # Numba calls our entry point when it first compiles. That is too late for a typed list that is made earlier.
        if name in _EXPORTS["generator"] and hasattr(sys.modules.get("numba"), "njit"):
            importlib.import_module("mcx._numba").register()
        globals()[name] = value  # later look-ups then find it without this function
        return value


def __dir__() -> list[str]:
    return sorted([*__all__, *_PACKAGES, "__version__"])
