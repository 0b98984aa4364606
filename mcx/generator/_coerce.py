"""What `seed=` and `rng=` accept."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcx.engines import PCG64
from mcx.generator._generator import Generator

RngLike: TypeAlias = (
    int
    | np.integer[Any]
    | Sequence[int]
    | NDArray[np.integer[Any]]
    | np.random.SeedSequence
    | np.random.BitGenerator
    | np.random.Generator
    | np.random.RandomState
    | None
)


def engine_of(rng: Any) -> np.random.BitGenerator | None:
    """Return the engine that `rng` is or holds, or None if it is a seed."""
    if isinstance(rng, np.random.Generator):
        return rng.bit_generator
    if isinstance(rng, np.random.RandomState):
        return rng._bit_generator
    return rng if isinstance(rng, np.random.BitGenerator) else None


def default_rng(seed: RngLike = None, *, workers: int | None = None) -> Generator:
    """Make a generator with the numbers of ``numpy.random.default_rng(seed)``.

    Parameters
    ----------
    seed : None, int, sequence of int, SeedSequence, BitGenerator, Generator or RandomState, optional
        A seed starts a new `PCG64`; None takes fresh entropy. An engine is used as it is. A NumPy ``Generator``
        or ``RandomState`` shares its engine with the result, so that drawing from either moves both.
    workers : int, optional
        Threads that share a large call, as `Generator` explains; -1 for every core. The numbers stay the same. By
        default there is one, or as many as `seed` has if it is an mcx `Generator`.

    Returns
    -------
    Generator

    Examples
    --------
    >>> mcx.default_rng(42).random() == np.random.default_rng(42).random()
    True
    """
    if workers is None and isinstance(seed, Generator):
        return seed
    engine = engine_of(seed) or PCG64(seed)  # type: ignore[arg-type]
    return Generator(engine, 1 if workers is None else workers)


def _seed_sequence_of(rng: Any) -> np.random.SeedSequence:
    """Return a seed as a `SeedSequence`, or raise an error that names `rng`."""
    try:
        return rng if isinstance(rng, np.random.SeedSequence) else np.random.SeedSequence(rng)
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(
            f"rng must be None, an integer that is not negative, a SeedSequence, an engine or a generator, not {rng!r}"
        ) from None


def generator_of(rng: RngLike) -> Generator:
    """Return `default_rng(rng)`, or raise an error that names `rng`."""
    if isinstance(rng, Generator):
        return rng
    return default_rng(engine_of(rng) or _seed_sequence_of(rng))


def entropy_of(rng: RngLike) -> int:
    """Return an integer that stands for `rng`: passing it as `rng` instead gives the same run.

    An engine or generator gives up 128 bits, so that the next run from it differs.
    """
    engine = engine_of(rng)
    if engine is not None:
        return int.from_bytes(np.random.Generator(engine).bytes(16), "little")
    seeds = _seed_sequence_of(rng)
    if isinstance(seeds.entropy, int | np.integer) and not seeds.spawn_key:
        return int(seeds.entropy)
    # A list of seeds, or a spawned sequence, is hashed down to 128 bits.
    return int.from_bytes(seeds.generate_state(4).astype("<u4").tobytes(), "little")
