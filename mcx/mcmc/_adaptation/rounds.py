"""Warm-up goes in rounds of growing length, until the chains mix within one. This is what all methods share of it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mcx._approximation.climb import IMPROPER, MAX_COORDINATE
from mcx._approximation.modes import Modes
from mcx._arguments import Floats
from mcx.generator import Generator
from mcx.mcmc._kernels.cycle import Turn
from mcx.mcmc._kernels.state import GRADIENT, State, take
from mcx.mcmc._running.burn_in import BurnIn
from mcx.mcmc._running.stopping import TOO_FEW_EVALUATIONS
from mcx.mcmc._target import Target

# These are choices. `python -m bench posteriors` shows what they cost.
GROWTH = 1.6  # of a round over the one before
FIRST_DRAWS = 512  # of all the chains, in the first round
MIN_CYCLES = 6  # in a round, so that a step size can settle
ENOUGH_ESS = 250  # in a round; warm-up then costs about half of a run to 1,000
ENOUGH_ESS_PER_CHAIN = 6
MAX_WIDENING = 1.3  # from one round to the next; about three times what chance gives
MAX_EVALUATIONS = 300_000  # of all the rounds, for each 30 dimensions or fewer
# Shares of `max_eval`, by which the last round must have begun, and ended.
LAST_ROUND = 0.45
WARM_UP_SHARE = 0.6
CANDIDATES = 4  # for each chain's start
DRAWS_LOOKED_AT = 4096
MIN_KEPT = 4  # steps, for the halves of each chain to be compared
WANTED_KEPT = 8  # however large they are
MAX_KEPT_NUMBERS = 2**21  # of a round's draws, which are thinned to that


class Round(NamedTuple):
    """What a round did. The arrays have a row for each chain, and then a column for each step that was kept.

    Attributes
    ----------
    turns : list of Turn
        With the step sizes as they were adapted.
    acceptance : list of float
        The mean probability of each turn's steps.
    """

    state: State
    steps: int
    turns: list[Turn]
    acceptance: list[float]
    positions: Floats
    log_density: Floats
    gradients: Floats | None

    def effective_size(self) -> float:
        """Return a rough least effective size, from how far the means of the chains' halves differ."""
        chains, n, d = self.positions.shape
        quantities = np.concatenate([self.positions, self.log_density[..., np.newaxis]], axis=2)
        halves = quantities[:, n % 2 :].reshape(2 * chains, n // 2, d + 1)
        ratios = halves.var(axis=(0, 1)) / halves.mean(axis=1).var(axis=0, ddof=1)
        if np.isnan(ratios[:d]).any():  # a coordinate never changed
            return 1.0
        return min(2 * chains * float(np.nanmin(ratios)), chains * self.steps)

    def has_mixed(self) -> bool:
        return self.effective_size() >= max(ENOUGH_ESS, ENOUGH_ESS_PER_CHAIN * len(self.positions))

    def has_spread_since(self, previous: "Round | None") -> bool:
        """Return whether any coordinate's draws are clearly wider than in the round before, or there was none."""
        return previous is None or bool((self._widths() > MAX_WIDENING * previous._widths()).any())

    def _widths(self) -> Floats:
        """Return a range that holds nine draws in ten. Unlike a variance, it settles under the heaviest tails."""
        low, high = np.quantile(self.some_draws()[0], [0.05, 0.95], axis=0)
        return high - low

    def some_draws(self) -> tuple[Floats, Floats]:
        """Return evenly spaced draws as rows, and their log densities."""
        stride = 1 + self.log_density.size // DRAWS_LOOKED_AT
        return self.positions.reshape(self.log_density.size, -1)[::stride], self.log_density.ravel()[::stride]

    def efficiency(self) -> float:
        return self.effective_size() / (len(self.positions) * self.steps)


def evaluation_limit(burn_in: BurnIn, d: int, multiple: float = 1) -> float:
    """Return the count of evaluations after which no round begins."""
    return min(burn_in.target.evaluations + multiple * MAX_EVALUATIONS * max(d / 30, 1), LAST_ROUND * burn_in.max_eval)


def first_steps(chains: int) -> int:
    return max(FIRST_DRAWS // chains, 2 * MIN_CYCLES)


def run_round(burn_in: BurnIn, state: State, turns: Sequence[Turn], steps: float) -> Round:
    """Take about so many steps, in whole cycles, adapting each kernel's step size by a falling gain."""
    period = sum(turn.steps for turn in turns)
    cycles = max(round(steps / period), MIN_CYCLES)
    stride = 1 + cycles * period * state.position.size // MAX_KEPT_NUMBERS
    stride = min(stride, max(cycles * period // WANTED_KEPT, 1))
    kernels = [turn.kernel for turn in turns]
    probabilities = np.zeros(len(turns))
    kept: list[State] = []
    done = 0
    for cycle in range(cycles):
        most = len(state.position) * sum(
            each.max_cost() * turn.steps for each, turn in zip(kernels, turns, strict=True)
        )
        if len(kept) >= MIN_KEPT and burn_in.target.evaluations + most > WARM_UP_SHARE * burn_in.max_eval:
            break
        if burn_in.target.evaluations + most > burn_in.max_eval:
            raise ValueError(TOO_FEW_EVALUATIONS)
        for k, (_, length) in enumerate(turns):
            for state, outcome in burn_in.each_step(kernels[k], state, length):  # noqa: B020
                probabilities[k] += outcome.probability().mean() / length
                done += 1
                if done % stride == 0:
                    kept.append(state)
            kernels[k] = kernels[k].adapted(outcome, (1 + cycle) ** -0.6)
    if not np.abs(state.position).max() < MAX_COORDINATE:
        raise ValueError(f"the chains run off to infinity, so {IMPROPER}")
    latest = Round(
        state,
        done,
        [Turn(kernel, turn.steps) for kernel, turn in zip(kernels, turns, strict=True)],
        (probabilities * period / done).tolist(),
        np.stack([each.position for each in kept], axis=1),
        np.stack([each.log_density for each in kept], axis=1),
        np.stack([each.extras[GRADIENT] for each in kept], axis=1) if burn_in.target.has_gradient else None,
    )
    burn_in.draws = latest.some_draws()[0]
    return latest


def first_state(target: Target, modes: Modes, chains: int, rng: Generator) -> State:
    """Return starts that are drawn from the modes' Gaussians, and resampled by their weights within each mode.

    Every mode with mass gets a chain, if there are enough. So chains that cannot cross between modes will disagree.
    """
    heaviest = np.argsort(-modes.shares, kind="stable")[: min(modes.with_mass(), chains)]
    places = (np.arange(chains - len(heaviest)) + 0.5) / max(chains - len(heaviest), 1)
    homes = rng.permutation(np.concatenate([heaviest, np.searchsorted(np.cumsum(modes.shares)[:-1], places)]))

    # A mode's centre is among its candidates, so that the density is positive at one of them at least.
    d = len(modes.gaussians[0].centre)
    points = []
    scores = []
    for k, count in zip(*np.unique(homes, return_counts=True), strict=True):
        gaussian = modes.gaussians[k]
        scores.append(np.vstack([rng.standard_normal((CANDIDATES * count, d)), np.zeros(d)]))
        points.append(gaussian.centre + scores[-1] @ gaussian.frame.T)
    candidates = target.at(np.concatenate(points), may_be_infinite=True)
    log_weights = candidates.log_density + 0.5 * np.square(np.concatenate(scores)).sum(axis=1)

    rows = np.empty(chains, np.int64)
    start = 0
    for k, own_scores in zip(np.unique(homes), scores, strict=True):
        own = log_weights[start : start + len(own_scores)]
        weights = np.exp(own - own.max()) if own.max() > -np.inf else np.ones(len(own))
        rows[homes == k] = start + rng.choice(len(own), np.count_nonzero(homes == k), p=weights / weights.sum())
        start += len(own_scores)
    return take(candidates, rows)
