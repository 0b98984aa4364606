"""Importance sampling from a mixture that starts at the function's peaks."""

from numpy.typing import ArrayLike

from mcx import _stored
from mcx._approximation.modes import Modes
from mcx._arguments import Floats, count
from mcx.integration._maps.base import Map, unmapped
from mcx.integration._methods.adaptive import DEFAULT_TRAINING, MIN_EVALUATIONS, AdaptiveMethod, checked_share
from mcx.integration._problem.integrand import Integrand
from mcx.integration._training.budget import TrainingBudget
from mcx.integration._training.chart import DEFAULT_STARTS, find_modes
from mcx.integration._training.hints import checked_peaks, peaks_in_cube
from mcx.integration._training.mixture import laplace_mixture, new_pool, refine_mixture
from mcx.integration._training.pilot import PilotRun

MAX_STARTS = 256
MAX_DIMENSION = 50  # a Hessian takes d**2 evaluations, and a covariance many times that


class PeakMixture(AdaptiveMethod):
    """Finds the peaks and their shapes, and samples a mixture of them; also ``method="peaks"``.

    It is the method for narrow, diagonal or multiple peaks. Each is a Gaussian with heavy tails, and at least a
    twentieth of the points stay as they were, which bounds the weights. The points are Sobol's. It serves up to 50
    dimensions.

    Parameters
    ----------
    peaks : array_like, shape (k, d), optional
        Roughly where some are; the search starts there too. For a box they are values of x; for any other domain,
        probabilities.
    starts : int, optional
        The most other places to search from, up to 256. Give a few for each peak.
    training : float, optional
        As for `Vegas`.

    Examples
    --------
    >>> def twins(x):
    ...     return sum(np.exp(-((x - c) ** 2).sum(axis=1) / 0.02**2) for c in (0.3, 0.7))
    >>> round(mcx.integrate(twins, [(0, 1)] * 6, method="peaks", n=10**5, rng=1).value / (np.pi * 0.02**2) ** 3, 2)
    2.0
    """

    name = "peaks"
    _scheme = _stored.SOBOL_SCHEME
    _max_dimension = MAX_DIMENSION
    peaks: Floats | None
    starts: int

    def __init__(
        self, peaks: ArrayLike | None = None, *, starts: int = DEFAULT_STARTS, training: float = DEFAULT_TRAINING
    ) -> None:
        starts = count("starts", starts, high=MAX_STARTS)
        self._keep(peaks=checked_peaks(peaks), starts=starts, training=checked_share(training))

    def _min_budget(self, d: int) -> int:
        coordinates = 0 if self.peaks is None else self.peaks.size
        return max(min_budget(d), 64 * coordinates)  # 16 times what `find_peaks` always spends on hints

    def _fit(self, integrand: Integrand, budget: TrainingBudget) -> Map:
        hints = peaks_in_cube(self.peaks, integrand)
        if len(hints) > MAX_STARTS:
            raise ValueError(f"peaks has {len(hints)} points, and the limit is {MAX_STARTS}")
        pilot = budget.first_pilot(unmapped(integrand))
        if not len(hints):
            pilot = budget.pilot_with_hits(pilot)
            if not pilot.deviation.any():  # a constant, as far as can be seen
                return pilot.map
        pool = new_pool(pilot)
        modes = find_peaks(pilot, budget, hints, self.starts, self.starts)
        if not modes.gaussians:
            return pilot.map
        return refine_mixture(laplace_mixture(modes, pool.in_scores), integrand, pool, budget)[0]


def min_budget(d: int) -> int:
    """Return the smallest n of which an eighth pays for a few Newton steps, one of them with the full Hessian."""
    return max(MIN_EVALUATIONS, 16 * d * (d + 8))


def find_peaks(pilot: PilotRun, budget: TrainingBudget, hints: Floats, min_starts: int, max_starts: int) -> Modes:
    """Return the modes that two thirds of what is left for training can find, in the chart that suits the domain."""
    max_points = max(budget.left * 2 // 3, min_budget(pilot.integrand.d) // 8, 4 * hints.size)
    in_scores = pilot.integrand.problem.domain.is_unbounded
    return find_modes(pilot, budget, hints, min_starts, max_starts, max_points, in_scores)
