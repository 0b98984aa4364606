"""The generators, under the names that libraries look for beside an engine, as Dask does.

`distributions.pxd` and `distributions.h`, in this package, draw from them in Cython and C.
"""

from mcx.generator import Generator, RandomState, default_rng

__all__ = ["Generator", "RandomState", "default_rng"]
