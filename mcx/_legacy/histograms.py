"""The sums for histograms in checkpoints before version 3, which a tally kept in one flat dict.

An integral kept each kind of sum over all its histograms' bins, numbered in one run, with one more after each for what
fell outside. A simulation kept them by the user's names, and marked two other kinds by a suffix.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

NESTED_SUMS_VERSION = 3
SUFFIXES = ("\nunlabelled", "\nbatch totals")


def upgrade_tallies(tree: Any, edges: Mapping[str, Any], is_of_integral: bool) -> None:
    """Rewrite the sums of every tally in a checkpoint's contents. `edges` are those of the run's histograms."""
    if isinstance(tree, dict | list | tuple):
        for item in tree.values() if isinstance(tree, dict) else tree:
            upgrade_tallies(item, edges, is_of_integral)
    elif flat := getattr(tree, "bin_sums", None):
        tree.bin_sums = {key: _by_name(each, edges) for key, each in flat.items()} if is_of_integral else _by_kind(flat)


def _by_name(numbered: Any, edges: Mapping[str, Any]) -> dict[str, Any]:
    histograms = {name: type(numbered)(each) for name, each in edges.items()}
    stops = np.cumsum([histogram._sums.size + 1 for histogram in histograms.values()])
    for histogram, stop in zip(histograms.values(), stops, strict=True):
        bins = slice(stop - 1 - histogram._sums.size, stop - 1)
        outside = float(numbered._sums[stop - 1])
        histogram._accumulate(numbered._sums[bins], numbered._errors[bins], numbered.count, outside)
    return histograms


def _by_kind(flat: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    sums: dict[str, dict[str, Any]] = {}
    for key, histogram in flat.items():
        name, _, kind = key.rpartition("\n") if key.endswith(SUFFIXES) else (key, "", "groups")
        sums.setdefault(kind, {})[name] = histogram
    return sums
