"""The user's log density, as the step loop calls it."""

from typing import Any

import numpy as np

from mcx._arguments import Floats, real_array
from mcx._runtime.callbacks import Callback


class Density:
    def __init__(self, f: Any, d: int, scalar: bool, args: Any, vectorized: bool) -> None:
        self._f, self._args, self.scalar = f, args if isinstance(args, tuple) else (args,), scalar
        self._callback = Callback(
            f, d, scalar=scalar, args=args, vectorized=vectorized, name="log_density", infinity=-np.inf
        )
        self.is_batched = vectorized and not self._callback.compiled

    def at_start(self, x: Floats) -> Floats:
        """With every check that a callback gets. Chains often start alike, so a bare number proves little there."""
        heights = self._callback.single(x.T.copy())
        for chain in np.flatnonzero(heights == -np.inf):
            raise ValueError(
                f"chain {chain} starts at x = {self.shown(x[chain])}, where the density is zero; give an x0 where "
                "log_density is finite"
            )
        return heights

    def shown(self, point: Floats) -> Any:
        return point.item() if self.scalar else point.tolist()

    def for_loop(self) -> Any:
        if self._callback.compiled:
            return self._callback.compiled.native
        return self._f if self.is_batched and not self._args else self._call

    def _call(self, x: Floats) -> Any:
        if self.is_batched:
            return self._f(x, *self._args)
        return [self._f(point, *self._args) for point in (x.tolist() if self.scalar else x)]

    @staticmethod
    def converted(result: Any, n: int) -> Floats:
        values = real_array("the result of log_density", result)
        if values.shape not in ((n,), (n, 1)):
            raise ValueError(
                f"log_density was given {n} points and must return shape ({n},), but returned shape {values.shape}. "
                "If it is written for one point at a time, pass vectorized=False"
            )
        return values.flatten()
