from typing_extensions import disjoint_base

from mcx.engines.base import Engine

@disjoint_base
class SFC64(Engine): ...
