"""Random engines. Each is a `numpy.random.BitGenerator`, and `ENGINES` maps each name to its class."""

from collections.abc import Mapping
from types import MappingProxyType

from mcx.engines.base import Engine
from mcx.engines.mrg32k3a import MRG32k3a
from mcx.engines.mt19937 import MT19937
from mcx.engines.pcg import PCG64, PCG64DXSM
from mcx.engines.philox import Philox
from mcx.engines.sfc64 import SFC64
from mcx.engines.xoshiro import Xoshiro256PlusPlus, Xoshiro256StarStar
from mcx.engines.xoshiro_lanes import Xoshiro256x8

_REGISTERED: tuple[type[Engine], ...] = (
    PCG64,
    PCG64DXSM,
    MT19937,
    Philox,
    SFC64,
    Xoshiro256PlusPlus,
    Xoshiro256StarStar,
    Xoshiro256x8,
    MRG32k3a,
)

ENGINES: Mapping[str, type[Engine]] = MappingProxyType({engine.__name__: engine for engine in _REGISTERED})

__all__ = ["ENGINES", "Engine"]
__all__ += ENGINES
