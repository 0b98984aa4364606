"""Tests of fit. Each also shows that it would have rejected a slightly wrong distribution."""

import numpy as np
from scipy import stats

import mcx

PASS, FAIL = 1e-4, 1e-7


def fast(seed=1):
    return mcx.Generator(mcx.Xoshiro256x8(seed))


def chi_square(counts, chances):
    """The p-value, with rare outcomes pooled."""
    expected = np.asarray(chances) * counts.sum()
    rare = expected < 10
    assert not counts[expected == 0].any()
    pooled = [np.append(each[~rare], each[rare].sum()) for each in (counts, expected)]
    used = pooled[1] > 0
    return stats.chi2.sf(((pooled[0] - pooled[1])[used] ** 2 / pooled[1][used]).sum(), used.sum() - 1)


def assert_uniform(u):
    """For draws mapped through their distribution function. The wrong one is off by up to 4 / sqrt(n)."""
    u = np.sort(u)
    steps = (np.arange(len(u)) + 0.5) / len(u)
    p, wrong = (
        stats.kstwobign.sf(np.abs(v - steps).max() * len(u) ** 0.5) for v in (u, u + 16 * u * (1 - u) / len(u) ** 0.5)
    )
    assert p > PASS
    assert wrong < FAIL
    assert chi_square(np.bincount(np.minimum(u * 500, 499).astype(int), minlength=500), np.full(500, 1 / 500)) > PASS


def assert_counts(indices, chances):
    """For draws from 0 to len(chances) - 1. The wrong chances are tilted by a little."""
    counts, chances = np.bincount(indices, minlength=len(chances)), np.asarray(chances)
    assert chi_square(counts, chances) > PASS
    rank = np.cumsum(chances) - chances / 2 - 0.5
    tilt = rank / np.sqrt(chances @ rank**2) * np.sqrt((80 + 12 * np.sqrt(np.count_nonzero(counts))) / len(indices))
    assert chi_square(counts, chances * (1 + tilt)) < FAIL


def assert_tails(sampler, reference, n=2 * 10**7, sides=(-1, 1)):
    """Counts beyond the quantiles from 1e-3 to 1e-6. Tails that are 10% heavier would be rejected."""
    levels = 10.0 ** -np.arange(3, 7)
    cuts = {-1: reference.ppf(levels), 1: reference.isf(levels)}
    counts, rng, out = {side: np.zeros(4) for side in sides}, fast(5), sampler.sample(10**6, 1)
    for _ in range(n // len(out)):
        sampler.sample(rng=rng, out=out)
        for side in sides:
            far = out[out <= cuts[-1][0]] if side < 0 else out[out > cuts[1][0]]
            counts[side] += (far[:, None] <= cuts[-1] if side < 0 else far[:, None] > cuts[1]).sum(axis=0)
    for side in sides:
        chances = reference.cdf(cuts[-1]) if side < 0 else reference.sf(cuts[1])
        expected = stats.poisson(n * chances)
        assert np.minimum(expected.cdf(counts[side]), expected.sf(counts[side] - 1)).min() > PASS, (counts, n * chances)
        assert stats.poisson(1.1 * n * chances[0]).cdf(counts[side][0]) < FAIL
