"""Low-discrepancy points, as engines of `scipy.stats.qmc`, and measures of how evenly points are spread."""

from mcx._immutable import publish as _publish
from mcx.qmc._discrepancy import Discrepancy, mean_square_discrepancy, star_discrepancy
from mcx.qmc._sequences import Halton, Richtmyer, Shuffled, Sobol, VanDerCorput
from mcx.qmc._sets import Hammersley, Korobov

__all__ = [
    "Discrepancy",
    "Halton",
    "Hammersley",
    "Korobov",
    "Richtmyer",
    "Shuffled",
    "Sobol",
    "VanDerCorput",
    "mean_square_discrepancy",
    "star_discrepancy",
]
_publish(globals())
