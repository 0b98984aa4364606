"""What a method of integration is."""

from abc import ABC, abstractmethod
from typing import ClassVar

from mcx._arguments import Floats
from mcx.generator import Generator


class Method(ABC):
    """A method picks the points; the driver does the rest."""

    name: ClassVar[str]
    _fewest_evaluations: ClassVar[int] = 2

    @abstractmethod
    def _points(self, rng: Generator, d: int, n: int) -> Floats:
        """n points in the unit cube, contiguous, with a row for each coordinate."""
