"""A tally that also keeps its most extreme samples, which show when its error bar is not to be trusted."""

import math
from typing import Any, Self

import numpy as np

from mcx import _stored
from mcx._arguments import Floats, Values
from mcx._doubts import Code, Doubt
from mcx.stats import _extremes, _pareto
from mcx.stats._bin_sums import BinSums, merge_sums
from mcx.stats._outputs import OutputSpec, real_rows
from mcx.stats._tally import Tally
from mcx.stats._warnings import ALL_EQUAL, ALL_ZERO

MAX_EXTREMES = 1024  # kept at each end of each row
MAX_BUFFERED = 2**14  # values; small batches wait for others, since a tally's cost is mostly per call
ROUNDING_ULPS = 64  # deviations within so many units in the last place of the mean are rounding

# A variance that rests on k samples has a relative error of about 1 / sqrt(k). Both limits were found by experiment;
# `python -m bench coverage` shows how often runs warn, and how often those that do not are wrong.
MIN_DOMINANT = 20
MIN_KURTOSIS = 12  # below it, a short run is merely short, which Student's t allows for


def _tail_size(n: int) -> int:
    """Return how many of n samples to fit a tail to. One more must be kept, as the threshold."""
    return min(_pareto.tail_size(n), MAX_EXTREMES - 1)


class MonitoredTally:
    """A `Tally` of a function's values, with the largest and the smallest of each row.

    One that will see only `size` samples of a run that has had `before` keeps fewer extremes, since it is to be merged.
    """

    _spec: OutputSpec | None = None

    def __init__(self, size: int = MAX_EXTREMES, before: int | None = None) -> None:
        self.tally = Tally()
        self.bin_sums: BinSums = {}
        self._extremes: Floats | None = None  # for each row, heaps of the largest values and of the largest negatives
        self._buffered: list[Values] = []
        self._capacity = MAX_EXTREMES
        if before is not None:
            # Its share of the whole run's tail is a Poisson count, so leave room for three standard deviations.
            share = _tail_size(before + size) * size / (before + size)
            self._capacity = min(int(share + 3 * math.sqrt(share)) + 8, MAX_EXTREMES)

    @property
    def count(self) -> int:
        """How many samples have been tallied."""
        return self.tally.count

    @property
    def spec(self) -> OutputSpec:
        """The function's outputs. It needs a sample."""
        assert self._spec is not None
        return self._spec

    def add(self, values: Values) -> None:
        """Take a batch of values. They count only after `flush`, and must not change until then."""
        if self._buffered:
            first = self._buffered[0]
            if values.shape[:-1] != first.shape[:-1] or values.dtype != first.dtype:
                self.flush()
        self._buffered.append(values)
        if len(self._buffered) * values.size >= MAX_BUFFERED:
            self.flush()

    def flush(self) -> Self:
        """Tally the batches that are waiting, and return self."""
        if self._buffered:
            values = np.concatenate(self._buffered, axis=-1) if self._buffered[1:] else self._buffered[0]
            self._buffered = []
            self._spec = OutputSpec.of(values).same_as(self._spec)
            rows = real_rows(values)
            self.tally._add_rows(rows, (len(rows),))
            if self._extremes is None:
                self._extremes = _extremes.empty(len(rows), self._capacity)
            _extremes.add(self._extremes, rows)
        return self

    def merge(self, other: "MonitoredTally") -> None:
        """Add everything in another, which has been flushed and is not empty."""
        self._spec = other.spec.same_as(self._spec)
        self.tally.merge(other.tally)
        assert other._extremes is not None
        if self._extremes is None:
            self._extremes = _extremes.empty(len(other._extremes), self._capacity)
        _extremes.merge(self._extremes, other._extremes)
        merge_sums(self.bin_sums, other.bin_sums)

    def __getstate__(self) -> dict[str, Any]:
        return _stored.MONITORED_TALLY.pack(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(_stored.MONITORED_TALLY.unpack(state))

    def ranges(self) -> Floats:
        """Return the largest value of each row less its smallest."""
        assert self._extremes is not None
        with np.errstate(over="ignore"):
            return self._extremes.max(axis=2).sum(axis=1)

    def largest(self) -> Floats:
        """Return the largest magnitude in each row."""
        assert self._extremes is not None
        return self._extremes.max(axis=(1, 2))

    def _deviations(self) -> Floats:
        """Return how far out each extreme is from its row's mean, in units of the root of the sum of squares."""
        assert self._extremes is not None
        n = self.count
        estimate = self.tally._estimate(1.0)
        rounding = ROUNDING_ULPS * np.spacing(np.abs(estimate.value))  # as is left when antithetic pairs cancel
        with np.errstate(all="ignore"):
            outwards = self._extremes - np.multiply.outer(estimate.value, [1, -1])[..., None]
            scaled = outwards / estimate.error[:, None, None] / math.sqrt(n * (n - 1))
            return np.where((outwards > rounding[:, None, None]) & np.isfinite(scaled), scaled, 0.0)

    def dominant_samples(self) -> float:
        """Return in effect how many samples make up the variance, for the worst output.

        It is Kish's effective size of the squared deviations, or n over the kurtosis. For an indicator of a rare
        event, it is the number of hits.
        """
        return 1 / max(float(self._concentrations().max()), 1e-300)

    def _concentrations(self) -> Floats:
        return np.square(np.square(self._deviations())).sum(axis=(1, 2))

    def warnings(self) -> list[Doubt]:
        """Return the gravest reason to doubt the error of the mean, if there is one."""
        return self.all_zero_warning() or self.heavy_tail_warning() or self.concentration_warning()

    def all_zero_warning(self) -> list[Doubt]:
        """Return a warning if some output was zero at every point."""
        return self._if_any_is_zero(self.largest(), ALL_ZERO)

    def all_equal_warning(self) -> list[Doubt]:
        """Return a warning if some output never varied. Whether it could have is for the caller to judge."""
        return self._if_any_is_zero(self.ranges(), ALL_EQUAL)

    def _if_any_is_zero(self, rows: Floats, doubt: Doubt) -> list[Doubt]:
        is_zero = np.ravel(self.spec.from_rows(rows) == 0)
        if not is_zero.any():
            return []
        row = int(is_zero.argmax()) * (1 + self.spec.is_complex)
        return [Doubt(doubt.code, doubt.replace(", so", f"{self.spec.naming(row)}, so", 1))]

    def heavy_tail_warning(self) -> list[Doubt]:
        """Return a warning if the tail that holds the most extreme sample looks too heavy to have a variance."""
        deviations = self._deviations()
        tails = deviations.reshape(-1, deviations.shape[2])
        worst = int(tails.max(axis=1).argmax())
        heaviest = tails[worst]
        shape = _pareto.heavy_tail_shape(np.sort(heaviest[heaviest > 0])[::-1], _tail_size(self.count))
        if shape is None:
            return []
        return [
            Doubt(
                Code.INFINITE_VARIANCE,
                f"the variance looks infinite: the largest samples{self.spec.naming(worst // 2)} fall off with a tail "
                f"index of {1 / shape:.2g}, and it must exceed 2; the error is probably too small. Take out the "
                "singularity or the tail by a change of variable, or by importance sampling",
            )
        ]

    def concentration_warning(self, min_dominant: float = MIN_DOMINANT) -> list[Doubt]:
        """Return a warning if so few samples make up the variance that it is poorly known."""
        dominant = self.dominant_samples()
        if not dominant < min(min_dominant, self.count / MIN_KURTOSIS):
            return []
        which = self.spec.naming(int(self._concentrations().argmax()))
        return [
            Doubt(
                Code.FEW_SAMPLES,
                f"a few samples carry the sum{which}: about {dominant:.0f} of {self.count:,} make up its variance, "
                "which may even be infinite, so the error may be too small. Raise n, or put more points where the "
                "function is large",
            )
        ]
