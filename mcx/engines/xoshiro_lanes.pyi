from typing_extensions import disjoint_base

from mcx.engines.base import JumpableEngine

@disjoint_base
class Xoshiro256x8(JumpableEngine): ...
