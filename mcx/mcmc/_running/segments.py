"""How a run's steps are cut into segments, and which random streams they take."""

# These number the streams, so a change to any of them changes results.
MAX_CHAINS = 10**5  # `State.rng` is the stream of a chain of this number, which no run has
WARM_UP_CHAIN = MAX_CHAINS + 1  # likewise, for `BurnIn.rng`
FIRST_SAMPLING_BLOCK = 2**40  # burn-in counts its blocks from 0, and never gets so far

# Workers meet, and a checkpoint can be saved, only between segments. The limit is a choice. It also cuts the sums of
# burn-in, and so affects their rounding.
MAX_SEGMENT_NUMBERS = 2**20  # coordinates of all the chains' steps: 8 MiB


def max_segment_steps(chains: int, d: int, block_size: int) -> int:
    """Return the most steps of a segment: a whole number of blocks, and at least one."""
    return block_size * max(MAX_SEGMENT_NUMBERS // (chains * d * block_size), 1)


def ceil_divide(a: int, b: int) -> int:
    return (a + b - 1) // b
