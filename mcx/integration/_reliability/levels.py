"""Moves a mixture towards failure through a falling series of levels of the margin.

It is the multilevel cross-entropy method (Rubinstein 1997), whose levels are those of subset simulation (Au and Beck
2001). It needs only the order of the margins, so it serves where they are rough or noisy.
"""

from typing import NamedTuple

import numpy as np

from mcx._approximation.gaussian_fit import em_step, grown
from mcx._approximation.gaussians import GaussianMixture
from mcx._approximation.pool import Pool
from mcx._arguments import Floats
from mcx._points.sobol import Sobol
from mcx.integration._reliability.margin import Margin
from mcx.integration._training.budget import TrainingBudget

ELITE = 0.1  # of a sample, which sets the next level; the usual choice
MANY_FAILURES = 10
MAX_LEVELS = 30
MAX_NEW_COMPONENTS = 4  # at each level


class Sample(NamedTuple):
    """Scores that were drawn from a mixture, as rows, and their margins."""

    mixture: GaussianMixture
    scores: Floats
    margins: Floats

    @property
    def failing_share(self) -> float:
        return float(np.mean(self.margins <= 0))

    @property
    def has_many_failures(self) -> bool:
        """Whether there are enough to fit to."""
        return self.failing_share >= min(ELITE, MANY_FAILURES / len(self.margins))


def draw_sample(margin: Margin, mixture: GaussianMixture, size: int) -> Sample:
    return draw_samples(margin, [(mixture, size)])[0]


def draw_samples(margin: Margin, wanted: list[tuple[GaussianMixture, int]]) -> list[Sample]:
    """Return so many points from each mixture, which are evaluated as one batch. A size of 0 gives no sample."""
    drawn = []
    for mixture, size in wanted:
        if size:
            u = np.empty((mixture.uniforms, size))
            Sobol(mixture.uniforms, size, margin.context.new_stage().generator()).fill(0, u)
            drawn.append((mixture, mixture.chart_points(u).T))
    ends = np.cumsum([len(scores) for _, scores in drawn])
    margins = np.split(margin(np.vstack([scores for _, scores in drawn])), ends[:-1])
    return [Sample(mixture, scores, own) for (mixture, scores), own in zip(drawn, margins, strict=True)]


def pool_below(level: float, samples: list[Sample]) -> Pool:
    """Return the pool of the event that the margin is at most this level."""
    pool = Pool(samples[0].mixture.d, in_scores=True)
    for sample in samples:
        hits = sample.scores[sample.margins <= level].T
        pool.add(sample.mixture, len(sample.margins), hits, np.ones((1, hits.shape[1])))
    return pool


def lower_levels(
    margin: Margin, mixture: GaussianMixture | None, samples: list[Sample], size: int, budget: TrainingBudget
) -> GaussianMixture | None:
    """Return a mixture that has come as near to failure as it could. The last of the samples is from the one given.

    Those that it draws are added to them.
    """
    level = np.inf
    for _ in range(MAX_LEVELS):
        margins = np.sort(samples[-1].margins)
        next_level = margins[int(ELITE * len(margins))]
        if next_level >= min(level, margins[-1]):  # a plateau: go by whatever lies below it
            next_level = margins[margins < next_level].max(initial=-np.inf)
        if next_level <= 0 or samples[-1].has_many_failures or not budget.allows(size):
            break
        level = next_level
        pool = pool_below(level, samples)
        mixture = grown(mixture and em_step(mixture, pool), pool, MAX_NEW_COMPONENTS)
        assert mixture is not None
        mixture = em_step(mixture, pool)
        samples.append(draw_sample(margin, at_least_unit_width(mixture), size))
    return mixture


def at_least_unit_width(mixture: GaussianMixture) -> GaussianMixture:
    """Return the mixture, widened along each mean. One that fits a level is too thin there to reach the next."""
    deviations = mixture.deviations.copy()
    is_far = np.square(mixture.means).sum(axis=1) > 1
    deviations[is_far, 0] = np.maximum(deviations[is_far, 0], 1)
    return GaussianMixture(mixture.means, mixture.frames, deviations, mixture.shares, in_scores=True)
