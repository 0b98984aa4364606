from mcx.engines.base import JumpableEngine

class PCG64(JumpableEngine):
    _multiplier: int

class PCG64DXSM(JumpableEngine): ...
