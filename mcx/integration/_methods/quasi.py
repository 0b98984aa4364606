"""Randomised quasi-Monte Carlo."""

from mcx._arguments import choice, count
from mcx._points import SEQUENCES
from mcx._points.base import Scramble, checked_scramble
from mcx._runtime.blocks import power_of_two
from mcx._runtime.driving.context import RunContext
from mcx._runtime.driving.estimator import Estimator
from mcx.integration._estimators.replicates import Extent, ReplicatesEstimator, growing_extents
from mcx.integration._methods.method import Method, Setup

# Fewer and longer replicates give a smaller error, but a rougher estimate of it. With 16, a 95% interval by Student's
# t is 9% wider than if the error were known.
REPLICATES = 16
MAX_REPLICATES = 10**5

# Points in a replicate.
FIRST_POINTS = 2**7  # at first, in a run to a tolerance: 16 of them are the least that could end it
SET_POINTS = 2**12  # at first in other runs; and throughout a run to a tolerance, if the set cannot grow
MAX_SET_POINTS = 2**20  # if the set cannot grow, since it is then one job


class QuasiRandom(Method):
    """Evenly spread points; also ``method="qmc"``. On a smooth function the error falls as ``1 / n`` or faster.

    The points are randomised several times over, and the scatter of those replicates is the error. A run to a tolerance
    doubles each replicate until it is met; if the set has a fixed size, it adds replicates of 4,096 points.

    Parameters
    ----------
    sequence : str, optional
        ``"sobol"``, ``"halton"``, ``"hammersley"``, ``"richtmyer"``, ``"korobov"`` or ``"shuffled"``, as in `mcx.qmc`.
    replicates : int, optional
        From 2 to 100,000. By default from 16 to 31, so that each has a power of two of Sobol's points. Fewer give a
        smaller error, and a rougher estimate of it.
    scramble : bool or "permutation", optional
        If false, there is one fixed set of points, and the error is NaN. For ``"halton"``, ``"hammersley"`` and
        ``"shuffled"``, true is the same as `mcx.qmc.Halton`'s ``"permutation"``.

    Examples
    --------
    >>> bool(mcx.integrate(np.cos, (0, 1), method="qmc", n=2**16, rng=1).error < 1e-6)
    True
    """

    name = "qmc"
    sequence: str
    replicates: int | None
    scramble: bool

    def __init__(self, sequence: str = "sobol", replicates: int | None = None, *, scramble: Scramble = True) -> None:
        sequence = choice("sequence", sequence, SEQUENCES)
        scramble = bool(checked_scramble(scramble, has_digits=sequence in ("halton", "hammersley", "shuffled")))
        if replicates is not None:
            if not scramble:
                raise ValueError("replicates of points that are not scrambled would all be the same; leave it out")
            replicates = count("replicates", replicates, 2, MAX_REPLICATES)
        self._keep(sequence=sequence, replicates=replicates, scramble=scramble)

    @property
    def _min_replicates(self) -> int:
        return (self.replicates or REPLICATES) if self.scramble else 1

    def _min_evaluations(self, after: int, d: int) -> int:
        SEQUENCES[self.sequence].check(d)
        return self._min_replicates

    def _estimator(self, setup: Setup, context: RunContext) -> Estimator:
        return ReplicatesEstimator(setup.integrand, SEQUENCES[self.sequence], self._schedule, self.scramble)

    def _schedule(self, n: int, has_tolerance: bool) -> list[Extent]:
        """Return the extents that a run of up to n points grows through."""
        if has_tolerance and not self.scramble:
            raise ValueError(
                "points that are not scrambled give no error, so they cannot meet a tolerance; give only n"
            )
        kind = SEQUENCES[self.sequence]
        replicates = self._min_replicates
        points = n // replicates
        if self.scramble and not kind.extensible:
            points = min(points, SET_POINTS if has_tolerance else MAX_SET_POINTS)
        elif self.scramble and kind.binary:
            points = power_of_two(points)
        if not kind.extensible:
            return growing_extents(Extent(replicates, points), Extent(n // points, points))
        first = Extent(replicates, min(points, FIRST_POINTS if has_tolerance else SET_POINTS))
        # Unless the user fixed their number, more replicates use up what rounding the points left of the budget.
        return growing_extents(first, Extent(self.replicates or n // points, points))
