"""NumPy's `Generator` and `RandomState`, with the same numbers sooner.

A call passes through these modules:

- `_generator` and `_random_state` have the methods. Each tries its fast path, by `_attempt`, if `_selfcheck` finds that
  it agrees with the installed NumPy.
- `_method` and `_integer_calls` read the arguments, with `_recognise`, and describe the work as a `Job`.
- `_driver` locks the engine, and `_job` calls a block function until the job is done. `_threads` may share that out.
- `_reals`, `_integers`, `_choice`, `_shuffle` and the modules of `_distributions` have the block functions, which hold
  the algorithms. Most distributions use one of three loops: `_each`, `_rejection` or `_search`.

`_patch` puts the classes behind NumPy's own names, and `_draws` offers single values to compiled loops.

Throughout, a "word" is 64 random bits and a "half" is 32.
"""

from mcx.generator._coerce import default_rng
from mcx.generator._generator import Generator
from mcx.generator._patch import patch, unpatch
from mcx.generator._random_state import RandomState

__all__ = ["Generator", "RandomState", "default_rng", "patch", "unpatch"]
