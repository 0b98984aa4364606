"""Watches the largest samples of a run for signs that its error bar is not to be trusted."""

import math
from typing import Any, Self

import numpy as np

from mcx._arguments import Floats, Values
from mcx.stats import _extremes
from mcx.stats._form import Form, real_rows
from mcx.stats._histogram import Histogram
from mcx.stats._tally import Tally

MOST_KEPT = 1024
MOST_WAITING = 2**14
FEW = 20  # samples that carry the variance
CONCENTRATED = 12  # a kurtosis: below it, a short run is merely short, which Student's t allows for
ALL_ZERO = (
    "all samples were zero, so the error of 0 proves nothing: a region where the function is not zero may have been "
    "missed; raise n, or put more points there, by narrower bounds or importance sampling"
)


def _tail_size(n: int) -> int:
    return min(n // 5, int(3 * math.sqrt(n)), MOST_KEPT - 1)


class Watch:
    """A tally with its extremes. This one sees `size` samples of a run that has had `before`."""

    form: Form

    def __init__(self, size: int = MOST_KEPT, before: int | None = None) -> None:
        self.tally = Tally()
        self._heaps: Floats | None = None
        self.histograms: dict[str, Histogram] = {}
        self._waiting: list[Values] = []
        self._kept = MOST_KEPT
        if before is not None:  # enough for its share of the whole run's tail
            share = _tail_size(before + size) * size / (before + size)
            self._kept = min(int(share + 3 * math.sqrt(share)) + 8, MOST_KEPT)

    def add(self, values: Values) -> None:
        """They may wait, unchanged, until `flushed`."""
        if self._waiting and (values.shape[:-1], values.dtype) != (self._waiting[0].shape[:-1], self._waiting[0].dtype):
            self.flushed()
        self._waiting.append(values)
        if len(self._waiting) * values.size >= MOST_WAITING:
            self.flushed()

    def flushed(self) -> Self:
        if self._waiting:
            values, self._waiting = np.concatenate(self._waiting, axis=-1), []
            self.form, rows = Form.of(values).agreeing(vars(self).get("form")), real_rows(values)
            self.tally._add_rows(rows, (len(rows),))
            if self._heaps is None:
                self._heaps = _extremes.empty(len(rows), self._kept)
            _extremes.add(self._heaps, rows)
        return self

    def merge(self, other: "Watch") -> None:
        self.form = other.form.agreeing(vars(self).get("form"))
        self.tally.merge(other.tally)
        assert other._heaps is not None
        if self._heaps is None:
            self._heaps = _extremes.empty(len(other._heaps), self._kept)
        _extremes.merge(self._heaps, other._heaps)
        for name, histogram in other.histograms.items():
            if name not in self.histograms:
                self.histograms[name] = Histogram(histogram.edges)
            self.histograms[name].merge(histogram)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)

    def spans(self) -> Floats:
        """The largest value of each row less its smallest."""
        assert self._heaps is not None
        with np.errstate(over="ignore"):
            return self._heaps.max(axis=2).sum(axis=1)

    def largest(self) -> Floats:
        """The largest magnitude in each row."""
        assert self._heaps is not None
        return self._heaps.max(axis=(1, 2))

    def _deviations(self) -> Floats:
        """Of the extremes, outwards from the mean, in units of the root of the sum of squares."""
        assert self._heaps is not None
        estimate, n = self.tally._estimate(1.0), self.tally.count
        noise = 64 * np.spacing(np.abs(estimate.value))  # rounding, as when antithetic pairs cancel
        with np.errstate(all="ignore"):
            outwards = self._heaps - np.multiply.outer(estimate.value, [1, -1])[..., None]
            scaled = outwards / estimate.error[:, None, None] / math.sqrt(n * (n - 1))
            return np.where((outwards > noise[:, None, None]) & np.isfinite(scaled), scaled, 0.0)

    def carriers(self) -> float:
        """In effect how many samples carry the variance, for the worst output. For an indicator, the hits."""
        squares = np.square(self._deviations())
        return 1 / max(float(np.square(squares).sum(axis=(1, 2)).max()), 1e-300)

    def doubts(self) -> list[str]:
        return self.emptiness() or self.heavy_tail() or self.concentration()

    def emptiness(self) -> list[str]:
        return [] if np.all(self.form.joined(self.largest())) else [ALL_ZERO]

    def heavy_tail(self) -> list[str]:
        deviations, n = self._deviations(), self.tally.count
        heaviest = deviations.reshape(-1, deviations.shape[2])[deviations.max(axis=2).argmax()]
        index = _heavy_tail(np.sort(heaviest[heaviest > 0])[::-1], _tail_size(n))
        if index is not None:
            return [
                f"the variance looks infinite: the largest samples fall off with a tail index of {1 / index:.2g}, and "
                "it must exceed 2; the error is probably too small. Take out the singularity or the tail by a change "
                "of variable, or by importance sampling"
            ]
        return []

    def concentration(self, few: float = FEW) -> list[str]:
        carriers, n = self.carriers(), self.tally.count
        if carriers < min(few, n / CONCENTRATED):
            return [
                f"a few samples carry the sum: about {carriers:.0f} of {n:,} make up its variance, which may even be "
                "infinite, so the error may be too small. Raise n, or put more points where the function is large"
            ]
        return []


def _heavy_tail(falling: Floats, size: int) -> float | None:
    """The shape of a generalised Pareto tail, if it is clearly above 1/2 and stays high at the very top."""
    size = min(size, len(falling) - 1)
    if size < 20 or falling[0] < 0.17:  # with an infinite variance, the largest sample keeps a good share of it
        return None
    whole, top = (_pareto_shape(falling[:k] - falling[k]) for k in (size, max(size // 6, 20)))
    return whole if whole - (1 + whole) / math.sqrt(size) > 0.5 and top > 0.25 else None


def _pareto_shape(excesses: Floats) -> float:
    """Zhang and Stephens's estimate (Technometrics 51, 2009), from falling excesses over a threshold."""
    quartile = excesses[3 * len(excesses) // 4]
    if quartile < 1e-100:  # tied values
        return 0.0
    trials = (np.sqrt(30 / (np.arange(30) + 0.5)) - 1) / (3 * quartile) - 1 / excesses[0]
    with np.errstate(all="ignore"):
        shapes = np.log1p(np.outer(trials, excesses)).mean(axis=1)
        likelihoods = np.nan_to_num(len(excesses) * (np.log(trials / shapes) - shapes), nan=-np.inf)
        best = np.average(trials, weights=np.exp(likelihoods - likelihoods.max()))
        return float(np.log1p(best * excesses).mean())
