"""The sums from which each kind of estimator finds the bins of a run's histograms, and their errors.

A bin is like one more output, the weight times the bin's indicator. Entries of one point or trial are not independent,
so its error comes from each one's total in it.
"""

import math
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from mcx._arguments import Floats, Integers
from mcx._doubts import Code, Doubt
from mcx.stats._batch import Batch
from mcx.stats._binning import HOW_TO_LABEL
from mcx.stats._estimate import Estimate
from mcx.stats._histogram import Histogram

Histograms: TypeAlias = dict[str, Histogram]  # by the user's names
BinSums: TypeAlias = dict[str, Histograms]  # by what they add up

# What they add up. Checkpoints store these keys.
ENTRIES = "entries"  # each by itself
GROUPS = "groups"  # the totals of independent samples, or of whole replicates
REPLICATE = "replicate "  # followed by the number of one that is still growing
POINTS = "points"  # the totals of each point of any replicate, for a histogram that has very many bins
RESIDUALS = "residuals"  # within strata
# Where an experiment returns fewer entries than trials, and does not say whose they are, each is taken to be alone in
# its trial. These two test that, by how much the batches' totals scatter.
UNLABELLED = "unlabelled"
BATCH_TOTALS = "batch totals"

# Choices for that test, which sound runs fail about once in 100,000.
MIN_ENTRIES = 20  # in effect, in a bin that takes part
MIN_BATCHES = 8
MIN_EXCESS = 0.2  # of the variance
SIGNIFICANCE = 6  # standard errors

# Evenly spread points or strata may all agree by chance on which side of a bin's edge they fall. So an error is at
# least so many times what one entry adds to the bin. `python -m bench results` shows their effect.
LEAST_REPLICATED_ERROR = 1.5
LEAST_STRATIFIED_ERROR = 0.7

# Each replicate keeps its own sums. With more bins than this they would fill the memory, and hold too few entries to
# gain from being evenly spread. So the bins get the errors of independent points, which are no smaller.
MAX_REPLICATED_BINS = 2**16


def _sums_of(sums: BinSums, key: str, name: str, edges: Floats) -> Histogram:
    histograms = sums.setdefault(key, {})
    if name not in histograms:
        histograms[name] = Histogram(edges)
    return histograms[name]


def merge_sums(sums: BinSums, other: Mapping[str, Histograms]) -> None:
    for key, histograms in other.items():
        for name, histogram in histograms.items():
            _sums_of(sums, key, name, histogram.edges).merge(histogram)


def add_independent(sums: BinSums, batch: Batch) -> None:
    """Add a batch of independent points or trials, each of which is a group."""
    for name, (edges, owners, bins, weights) in batch.entries.items():
        if owners is not None:
            _sums_of(sums, GROUPS, name, edges)._add_to_bins(bins, weights, owners)
            continue
        own = Histogram(edges)._add_to_bins(bins, weights)
        _sums_of(sums, GROUPS, name, edges).merge(own)
        _sums_of(sums, UNLABELLED, name, edges)._accumulate(own._sums, own._errors, batch.size, 0)
        _sums_of(sums, BATCH_TOTALS, name, edges)._accumulate(
            own._sums, np.abs(own._sums) / math.sqrt(batch.size), 1, 0
        )


def add_replicates(sums: BinSums, batch: Batch, replicates: range) -> None:
    """Add a batch that has as many points of each of these replicates in turn."""
    points = batch.size // len(replicates)
    for name, entries in batch.entries.items():
        totals = _sums_of(sums, ENTRIES, name, entries.edges)._add_to_bins(entries.bins, entries.weights)
        if totals._sums.size > MAX_REPLICATED_BINS:
            _sums_of(sums, POINTS, name, entries.edges)._add_to_bins(entries.bins, entries.weights, entries.owners)
            continue
        for k, replicate in enumerate(replicates):
            own = entries.take(entries.owners // points == k)
            _sums_of(sums, f"{REPLICATE}{replicate}", name, own.edges)._add_to_bins(own.bins, own.weights)


def close_replicates(sums: BinSums) -> None:
    """Replace the sums of each replicate, which is complete, by one group's."""
    for key in [key for key in sums if key.startswith(REPLICATE)]:
        for name, totals in sums.pop(key).items():
            _sums_of(sums, GROUPS, name, totals.edges)._accumulate(totals._sums, np.abs(totals._sums), 1, 0)


def add_strata(sums: BinSums, batch: Batch, counts: Integers, volumes: Floats) -> None:
    """Add a batch of whole cells, which have these numbers of points, and these volumes.

    With a_i for the term of point i in a bin, a cell of m points adds m / (m - 1) sum((a_i - mean)**2) to its variance.
    """
    for name, entries in batch.entries.items():
        edges, owners, bins, weights = entries.take(entries.weights != 0)
        cell_of_point = np.repeat(np.arange(len(counts)), counts)
        terms = weights * (volumes / counts)[cell_of_point[owners]]
        slots = _sums_of(sums, ENTRIES, name, edges)._add_to_bins(bins, terms)._sums.size + 1

        keys, key_of_entry = np.unique(owners * slots + bins, return_inverse=True)
        totals = np.bincount(key_of_entry, terms, len(keys))  # of each point in each bin
        points, bins = np.divmod(keys, slots)
        pairs, pair_of_term = np.unique(cell_of_point[points] * slots + bins, return_inverse=True)
        m = counts[pairs // slots]
        means = np.bincount(pair_of_term, totals, len(pairs)) / m
        misses = m - np.bincount(pair_of_term, minlength=len(pairs))  # points of the cell that are not in the bin
        bessel = np.sqrt(m / (m - 1))
        residuals = np.append((totals - means[pair_of_term]) * bessel[pair_of_term], np.sqrt(misses) * means * bessel)
        _sums_of(sums, RESIDUALS, name, edges)._add_to_bins(np.append(bins, pairs % slots), residuals)


def counted_histograms(sums: BinSums, n: int) -> tuple[Histograms, list[Doubt]]:
    """Return the histograms of n independent trials, whose bins hold totals; and any doubts about their errors."""
    histograms = {}
    doubts = []
    for name, groups in sums[GROUPS].items():
        errors = groups._scatter(n)
        is_unlabelled = name in sums.get(UNLABELLED, ())
        if is_unlabelled and (ratio := _variance_ratio(sums[UNLABELLED][name], sums[BATCH_TOTALS][name])) > 1:
            errors *= math.sqrt(ratio)
            sentence = (
                f"the entries of histogram {name!r} come in groups, so its errors have been raised by a rough "
                f"factor of {math.sqrt(ratio):.2g}; for the right ones, {HOW_TO_LABEL}"
            )
            doubts.append(Doubt(Code.GROUPED_ENTRIES, sentence))
        histograms[name] = Histogram(groups.edges)._accumulate(groups._sums, errors, groups.count, groups.outside)
    return histograms, doubts


def independent_histograms(sums: BinSums, n: int, factor: float) -> Histograms:
    """Return an integral's histograms from n independent samples."""
    return {name: _scaled(groups, groups._scatter(n), n, n, factor) for name, groups in sums[GROUPS].items()}


def replicated_histograms(sums: BinSums, replicates: int, points: int, factor: float) -> Histograms:
    """Return an integral's histograms from whole replicates of so many points.

    A histogram carries no degrees of freedom, so its errors are widened until a normal 95% interval is Student's.
    """
    widening = Estimate(0, 0, dof=replicates - 1)._normal_multiple(0.95) / Estimate(0, 0)._normal_multiple(0.95)
    n = replicates * points
    histograms = {}
    for name, entries in sums[ENTRIES].items():
        if entries._sums.size > MAX_REPLICATED_BINS:
            # A checkpoint of an earlier release has no such sums for its points, but it has each entry's.
            by_point = sums.get(POINTS, {}).get(name, entries)
            errors = (by_point if by_point.count >= entries.count else entries)._scatter(n)
            histograms[name] = _scaled(entries, errors, n, n, factor)
            continue
        if growing := [each[name]._sums for key, each in sums.items() if key.startswith(REPLICATE)]:
            deviations = np.array(growing) - np.mean(growing, axis=0)
            scatter = np.hypot.reduce(deviations, axis=0) * math.sqrt(replicates / max(replicates - 1, 1))
        else:
            scatter = sums[GROUPS][name]._scatter(replicates)
        errors = np.maximum(widening * scatter, LEAST_REPLICATED_ERROR * _typical_weight(entries))
        histograms[name] = _scaled(entries, errors, n, n, factor)
    return histograms


def stratified_histograms(sums: BinSums, n: int, factor: float) -> Histograms:
    """Return an integral's histograms from passes over strata, whose weights `factor` divides out."""
    histograms = {}
    for name, entries in sums[ENTRIES].items():
        errors = np.maximum(sums[RESIDUALS][name]._errors, LEAST_STRATIFIED_ERROR * _typical_weight(entries))
        histograms[name] = _scaled(entries, errors, n, 1, factor)
    return histograms


def _scaled(totals: Histogram, errors: Floats, count: int, divisor: int, factor: float) -> Histogram:
    values = totals._sums / divisor * factor
    outside = totals.outside / divisor * factor
    return Histogram(totals.edges)._accumulate(values, errors / divisor * abs(factor), count, outside)


def _typical_weight(entries: Histogram) -> Floats:
    """Return sum(w**2) / sum(w) for each bin; or the root of the first, if weights of both signs make that less."""
    roots = entries._errors
    with np.errstate(all="ignore"):
        return roots * np.fmin(roots / np.abs(entries._sums), 1)


def _variance_ratio(entries: Histogram, batches: Histogram) -> float:
    """Return the variance between batches over that of independent entries; or 1, if it is not clearly more."""
    n = entries.count
    independent = entries._scatter(n)
    takes_part = (np.abs(entries._sums) > math.sqrt(MIN_ENTRIES) * entries._errors) & (independent > 0)
    if batches.count < MIN_BATCHES or not takes_part.any():
        return 1.0
    by_batches = batches._scatter(n) * math.sqrt((n - 1) / (batches.count - 1))
    ratio = float(np.mean(np.square(by_batches[takes_part] / independent[takes_part])))
    standard_error = math.sqrt(2 / (batches.count - 1) / takes_part.sum())
    return ratio if ratio - 1 > max(MIN_EXCESS, SIGNIFICANCE * standard_error) else 1.0
