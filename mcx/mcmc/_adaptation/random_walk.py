"""The adaptation of `metropolis`.

A random walk learns the target's covariance from its own draws, as in adaptive Metropolis (Haario, Saksman and
Tamminen 2001). Unlike that, it does so over separate windows of growing length, as Stan's warm-up does, and is frozen
before any draw is kept. The step is `shape * optimal_scale * width`:

- `shape` is a square root of the covariance, as far as that is known;
- `optimal_scale` is 2.38 / sqrt(d), which is best for a Gaussian target (Gelman, Roberts and Gilks 1996);
- `width` corrects both, so that the acceptance rate is as wanted.

A constant here that gives no source is a choice. `python -m bench chains` shows how well the tuned chains mix, and
`python -m bench coverage` whether their errors hold.
"""

import math
from statistics import NormalDist

import numpy as np

from mcx._arguments import Floats
from mcx.mcmc._adaptation.covariance import WindowCovariance
from mcx.mcmc._kernels.kernel import Info, Kernel
from mcx.mcmc._kernels.metropolis import MetropolisKernel
from mcx.mcmc._kernels.state import State
from mcx.mcmc._proposals.random_walk import OPTIMAL_SCALE, AxisSweep, Gaussian, RandomWalk
from mcx.mcmc._running.burn_in import BurnIn

# The search for each axis's scale.
SWEEPS_PER_ROUND = 4  # through all the axes; with one chain or two there are more, to give 16 proposals an axis
MAX_ROUNDS = 40  # each can change a scale tenfold
AXIS_STEP = 2.4  # standard deviations: the best step in one dimension (Gelman, Roberts and Gilks 1996)
USABLE_RATES = (0.05, 0.85)  # on a Gaussian, a scale that gives these is 11 times too large, and 5 times too small

# The windows.
MIN_FIRST_WINDOW = 100  # steps; each later window is half as long again
FIRST_WINDOW_PER_DIMENSION = 8
CORRECTIONS = 4  # of the width, in each window and after the last
MIN_WINDOW = 4 * CORRECTIONS
MAX_WIDENING = 5  # by one correction, since a rate near 1 says little of how much too short the step is
MAX_FULL_DIMENSIONS = 500  # past which no correlations are learnt, since a matrix costs d**2 a step
MAX_EXTRA_WINDOWS = 8  # that are added to the default length while the chains are still on their way
MAX_SETTLED_GROWTH = 3  # of the shape, in the last window


def adapt(kernel: MetropolisKernel, state: State, steps: int | None, burn_in: BurnIn) -> tuple[Kernel, State]:
    """The `Adaptation` that suits a kernel's proposal. Only one of the default length may run longer."""
    may_extend = steps is None
    length = default_length(*state.position.shape) if steps is None else steps
    if isinstance(kernel.proposal, RandomWalk) and kernel.proposal.tune:
        return _RandomWalkTuner(burn_in, kernel.proposal, state, length, may_extend).run()
    # Moves across chains never leave the affine span of the positions, so a random walk may have to spread them first.
    if kernel.is_ensemble and not _spans_every_direction(state.position):
        _, state = _RandomWalkTuner(burn_in, Gaussian(), state, length // 2, may_extend).run()
        if not _spans_every_direction(state.position):
            raise ValueError("moves across chains need them spread in every direction; scatter x0, or raise burn_in")
        length = max(length - burn_in.steps, length // 2)
    return kernel, burn_in.advance(kernel, state, length)


def default_length(chains: int, d: int) -> int:
    """Return the steps of burn-in, if the user gives none.

    A covariance needs some multiple of d independent draws, and each costs some multiple of d steps, which the chains
    share: hence d**2 / chains.
    """
    return 1000 + 100 * d + min(160 * d * d // chains, 200_000)


def optimal_acceptance(d: int) -> float:
    """Return the acceptance rate at which a random walk mixes fastest on a d-dimensional Gaussian.

    It is 0.44 in one dimension and tends to 0.234 (Gelman, Roberts and Gilks 1996); 1/d interpolates between them.
    """
    return 0.234 + (0.44 - 0.234) / d


def width_correction(rate: float, target: float) -> float:
    """Return the factor on a step's width that would turn this acceptance rate into the target.

    On a Gaussian in many dimensions the rate is 2 Phi(-c width), for some c (Roberts, Gelman and Gilks 1997).
    """
    quantile = NormalDist().inv_cdf
    rate = min(max(rate, 1e-9), 0.999)  # the quantile is infinite at a rate of 0, and is 0 at a rate of 1
    return min(quantile(target / 2) / quantile(rate / 2), MAX_WIDENING)


def axis_corrections(rates: Floats) -> Floats:
    """Return the factor on each axis's scale that would bring its acceptance rate to about 0.44.

    On a Gaussian the exact factor is 1.2 tan(pi rate / 2). The ratio here is also 1 at 0.44, and is within a factor
    of 2 of that for rates from 0.05 to 0.9.
    """
    factors = (rates + 0.1) / (1.35 - 1.84 * np.minimum(rates, 0.6))
    # A rate of 0 or 1 tells only which way the scale is wrong.
    factors[rates == 0] = 0.1
    factors[rates == 1] = 10
    return factors


def is_still_travelling(growth: float, climb: float, d: int) -> bool:
    """Return whether a window shows that the chains have not reached the bulk of the density.

    `growth` is the factor by which it widened the shape, and `climb` the mean rise of the log density. In the bulk of a
    Gaussian, one chain's rise has a mean of 0 and a standard deviation of sqrt(d).
    """
    return growth > MAX_SETTLED_GROWTH or climb > 3 + 4 * math.sqrt(d)


class AcceptanceCounter:
    """An observer that finds the acceptance rate over all the chains, apart for each place in a stage's period."""

    def __init__(self, period: int = 1) -> None:
        self._accepted = np.zeros(period)
        self._proposed = 0

    def add(self, info: Info) -> None:
        cycles = info.accepted.reshape(-1, len(self._accepted))
        self._accepted += cycles.sum(axis=0)
        self._proposed += len(cycles)

    def rates(self) -> Floats:
        return self._accepted / self._proposed


def _spans_every_direction(position: Floats) -> bool:
    offsets = position[1:] - position[0]
    extents = np.abs(offsets).max(axis=0) + 1e-300  # so that the rank does not depend on each axis's unit
    return bool(np.linalg.matrix_rank(offsets / extents) == position.shape[1])


class _RandomWalkTuner:
    """One burn-in of a random walk: a scale for each axis, then the covariance over windows, and last the width.

    It takes `length` steps; or more, if it `may_extend` and the chains have plainly not arrived.
    """

    def __init__(self, burn_in: BurnIn, proposal: RandomWalk, state: State, length: int, may_extend: bool) -> None:
        self._burn_in = burn_in
        self._state = state
        self._proposal = proposal
        self._length = length
        self._may_extend = may_extend
        self._end = length  # moves later as burn-in is extended
        self._chains, self._d = state.position.shape
        self._target_rate = proposal.acceptance or optimal_acceptance(self._d)
        self._optimal_scale = OPTIMAL_SCALE / math.sqrt(self._d) / proposal._standard_deviation
        self._shape: Floats = np.ones(self._d)
        self._width = 1.0

    def run(self) -> tuple[Kernel, State]:
        """Return the tuned kernel and the state."""
        scale = self._proposal.scale
        if scale is None:
            self._tune_axis_scales()
        elif scale.ndim == 0:
            self._shape = np.full(self._d, scale) / self._optimal_scale
        else:
            self._shape = scale / self._optimal_scale
        if self._shape.ndim == 1 and self._d <= MAX_FULL_DIMENSIONS:
            self._shape = np.diag(self._shape)
        self._tune_covariance()
        self._tune_width()
        return self._kernel(), self._state

    def _tune_axis_scales(self) -> None:
        """Set the shape to about the standard deviation along each axis, with the others held.

        Moving one axis at a time gives each its own acceptance rate, so scales that are decades apart are found
        together. A fixed length gives this a third of its steps at most; the default grows to leave two thirds.
        """
        sweeps = SWEEPS_PER_ROUND * max(4 // self._chains, 1)
        round_steps = sweeps * self._d
        budget = self._length if self._may_extend else self._length // 3
        low, high = USABLE_RATES
        for _ in range(min(budget // round_steps, MAX_ROUNDS)):
            kernel = MetropolisKernel(AxisSweep(AXIS_STEP * self._shape))
            rates = self._stage(kernel, round_steps, period=self._d)
            self._shape = self._shape * axis_corrections(rates)
            if ((rates > low) & (rates < high)).all():
                break
        if self._may_extend:
            self._end = max(self._end, self._burn_in.steps + self._length * 2 // 3)

    def _tune_covariance(self) -> None:
        """Learn the shape over ever longer windows, leaving about an eighth of the length for the width."""
        reserved = max(self._length // 8, min(self._length, MIN_WINDOW))
        window = max(MIN_FIRST_WINDOW, FIRST_WINDOW_PER_DIMENSION * self._d)
        extra_windows = MAX_EXTRA_WINDOWS if self._may_extend else 0
        while (steps_left := self._end - reserved - self._burn_in.steps) >= MIN_WINDOW:
            is_last = steps_left < 2.5 * window  # there is no room for both this window and the next
            steps = steps_left if is_last else window
            log_density_before = self._state.log_density
            growth = self._window(steps)
            climb = float(np.mean(self._state.log_density - log_density_before))
            if is_last and extra_windows and is_still_travelling(growth, climb, self._d):
                extra_windows -= 1
                self._end += steps
            window = window * 3 // 2

    def _window(self, steps: int) -> float:
        """Replace the shape by what one window shows, and return the most that it grew in any direction."""
        covariance = WindowCovariance(self._shape)
        stage_steps = steps // CORRECTIONS
        full_moves = 0.0  # accepted steps; a short one counts by its square, as in diffusion
        for _ in range(CORRECTIONS):
            (rate,) = self._stage(self._kernel(), stage_steps, covariance)
            full_moves += rate * stage_steps * self._chains * min(self._width * self._width, 1)
            self._width *= width_correction(rate, self._target_rate)
        effective_draws = full_moves * 2 / self._d  # about d / 2 accepted steps give an independent draw
        # A width below 1 says that the old shape was too wide. That goes into the new shape, so the width starts
        # again from 1, unless the user's own target rate needs a narrow step.
        self._shape, growth = covariance.next_shape(min(self._width, 1), effective_draws)
        if self._proposal.acceptance is None:
            self._width = max(self._width, 1)
        return growth

    def _tune_width(self) -> None:
        """Correct the width for the final shape. Later corrections are damped, to average the noise of the rates."""
        for k in range(CORRECTIONS):
            steps = (self._end - self._burn_in.steps) // (CORRECTIONS - k)
            if steps:
                (rate,) = self._stage(self._kernel(), steps)
                self._width *= 1 + (width_correction(rate, self._target_rate) - 1) / max(k, 1)

    def _kernel(self) -> MetropolisKernel:
        return MetropolisKernel(self._proposal._with_scale(self._shape * self._optimal_scale * self._width))

    def _stage(
        self, kernel: MetropolisKernel, steps: int, covariance: WindowCovariance | None = None, period: int = 1
    ) -> Floats:
        """Take some steps, and return their acceptance rate at each place in the period."""
        counter = AcceptanceCounter(period)
        observers = [counter.add] if covariance is None else [counter.add, covariance.add]
        self._state = self._burn_in.advance(kernel, self._state, steps, observers, period)
        return counter.rates()
