"""Tests for linear relations between bits."""

import math

import numpy as np

from mcx.quality import _counting
from mcx.quality._chances import Outcome, normal, pearson
from mcx.quality._sources import Source

FULL_RANK = math.prod(1 - 0.5**k for k in range(1, 60))
FEWEST_MATRICES = 128
LONGEST = 2**17


def matrix_rank(source: Source) -> Outcome | None:
    """Of the largest squares, up to 256 bits wide, of which there are enough."""
    for size in (256, 128, 64):
        words = size * size // 32
        if source.n_words >= FEWEST_MATRICES * words:
            counts = np.zeros(3, np.int64)
            for piece in source.words(2**16, source.n_words // words * words):
                _counting.ranks(counts, piece.view(np.uint64).reshape(-1, size, size // 64))
            return pearson(counts, [FULL_RANK, 2 * FULL_RANK, 1 - 3 * FULL_RANK])
    return None


def linear_complexity(bit: int, source: Source) -> Outcome:
    """How often the complexity grows, along one bit of n / 128 words (Carter, 1989)."""
    n = min(max(source.n_words // 128, 4096), LONGEST, source.n_words) // 2 * 2
    jumps = _counting.linear_complexity((next(source.words(n, n)) >> bit & 1).astype(np.uint8))[1]
    return normal((jumps - n / 4 - 1 / 3) / math.sqrt(n / 8 - 2 / 9))
