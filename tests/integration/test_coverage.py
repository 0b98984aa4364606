"""A short run of the coverage study."""

import itertools

import numpy as np
import pytest
from scipy import stats

from bench import coverage
from bench.integrands import GENZ


@pytest.mark.parametrize("name", [*coverage.METHODS, *coverage.SEQUENCES])
def test_intervals_cover_and_shorter_ones_do_not(name):
    runs = [run for cell in itertools.product(GENZ, (2, 5), range(8)) for run in coverage.trial(name, *cell, n=2**12)]
    for confidence in (0.95, 0.75):
        outcomes = np.array([coverage.judged(result, truth, confidence) for result, truth in runs])
        covered = outcomes[~outcomes[:, 0], 1]
        assert len(covered) > 0.7 * len(outcomes)
        assert (stats.binomtest(covered.sum(), len(covered), 0.95).pvalue > 0.001) == (confidence == 0.95)
