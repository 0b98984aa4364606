"""What the battery found."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from mcx import _html
from mcx._immutable import Versioned

FAIL, SUSPECT = 1e-4, 1e-2  # the chance that a sound source gets such a verdict in any of the tests


class Result(NamedTuple):
    """One test's outcome.

    Attributes
    ----------
    name : str
    statistic : float
    p_value : float
        The chance of a larger statistic. Near 1, the fit is too good.
    verdict : str
        ``"pass"``, ``"suspect"`` or ``"fail"``.
    """

    name: str
    statistic: float
    p_value: float
    verdict: str


def judged(name: str, statistic: float, p_value: float, tests: int) -> Result:
    """By Bonferroni's rule, in both tails."""
    chance = 2 * tests * min(p_value, 1 - p_value)
    return Result(
        name, float(statistic), p_value, "pass" if chance >= SUSPECT else "suspect" if chance >= FAIL else "fail"
    )


@dataclass(frozen=True, repr=False)
class Report(Versioned):
    """The results of `battery`. It prints as a table, and can be indexed by a test's name.

    Attributes
    ----------
    source : str
    n : int
    results : tuple of Result
    """

    source: str
    n: int
    results: tuple[Result, ...]

    @property
    def failures(self) -> tuple[str, ...]:
        """The names of the tests that failed."""
        return tuple(result.name for result in self if result.verdict == "fail")

    @property
    def passed(self) -> bool:
        """Whether none failed. A sound source fails one battery in 10,000."""
        return not self.failures

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def __getitem__(self, name: str) -> Result:
        return {result.name: result for result in self}[name]

    def _parts(self) -> tuple[str, list[tuple[str, ...]], str]:
        rows: list[tuple[str, ...]] = [
            (name, f"{statistic:.5g}", _shown(p), verdict) for name, statistic, p, verdict in self
        ]
        ending = "passed" if self.passed else f"failed {len(self.failures)} of {len(self.results)}"
        return f"{self.source}, {self.n:,} values a test", [("test", "statistic", "p-value", "verdict"), *rows], ending

    def __repr__(self) -> str:
        heading, rows, ending = self._parts()
        return "\n".join([heading, *("{:30}{:>12}{:>12}  {}".format(*row) for row in rows), ending])

    def _repr_html_(self) -> str:
        heading, rows, ending = self._parts()
        return _html.table(heading, rows, [ending])


def _shown(p: float) -> str:
    if p in (0, 1) or 1e-4 <= p <= 1 - 1e-4:
        return f"{p:.4f}"
    return f"{p:.1e}" if p < 0.5 else f"1 - {1 - p:.0e}"
