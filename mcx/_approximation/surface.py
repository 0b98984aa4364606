"""What a search needs of a density."""

import math
from abc import ABC, abstractmethod

from mcx._arguments import Flags, Floats


class Surface(ABC):
    """A log density on the whole space. It is -inf where it is zero or undefined.

    Attributes
    ----------
    has_gradient
    max_width
        A standard deviation that no peak exceeds, if the coordinates have a scale of their own.
    is_rough
        Whether it may well have cusps or steps, as an integrand may.
    is_logarithm
        Whether each coordinate is the logarithm of a distance from a bound.
    """

    has_gradient = False
    max_width = math.inf
    is_rough = False
    is_logarithm: Flags | bool = False

    @property
    @abstractmethod
    def evaluations(self) -> int:
        """How many points it has been given."""

    @abstractmethod
    def log_density(self, u: Floats) -> Floats:
        """Return its values at points of any shape (..., d)."""

    def gradient(self, u: Floats) -> Floats:
        """Return the gradient at each row, if it `has_gradient`; NaN where the density is zero."""
        raise NotImplementedError

    def heights(self, u: Floats) -> Floats:
        """Return the log density at each row, without the Jacobian of any bounds."""
        return self.log_density(u)
