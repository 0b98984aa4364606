"""Reasons to doubt a result, as its ``warnings`` hold them. The manual's tables list every code."""

from enum import StrEnum
from typing import Any, Self


class Code(StrEnum):
    """The kinds of doubt. Programs test these values and files store them, so none ever changes."""

    OTHER = "other"  # a sentence that mcx did not write

    # Estimates.
    TOLERANCE_NOT_REACHED = "tolerance-not-reached"
    ALL_ZERO = "all-zero"
    ALL_EQUAL = "all-equal"
    ALL_FAILED = "all-failed"
    INFINITE_VARIANCE = "infinite-variance"
    FEW_SAMPLES = "few-samples"
    FEW_NODES = "few-nodes"
    PASSES_DISAGREE = "passes-disagree"
    UNSEEN_PEAKS = "unseen-peaks"
    UNSEEN_FAILURES = "unseen-failures"
    UNRESOLVED_SINGULARITY = "unresolved-singularity"
    NEAR_BOUND = "near-bound"
    ENDLESS_TAIL = "endless-tail"
    UNDERFLOW = "underflow"
    COARSE_LOGARITHM = "coarse-logarithm"
    UNKNOWN_LOGARITHM = "unknown-logarithm"
    BEYOND_QUANTILES = "beyond-quantiles"
    UNCOVERED_SUPPORT = "uncovered-support"
    BOUNDS_AS_CORNERS = "bounds-as-corners"
    MARGIN_IS_INDICATOR = "margin-is-indicator"
    PROBABILITY_TOO_SMALL = "probability-too-small"
    SHARED_NOISE = "shared-noise"
    GROUPED_ENTRIES = "grouped-entries"
    FAILED_FITS = "failed-fits"
    FAILED_RUNS = "failed-runs"
    IGNORES_RNG = "ignores-rng"
    POOR_FIT = "poor-fit"
    DEPENDENT_INPUTS = "dependent-inputs"

    # Arithmetic on them.
    NOT_LINEAR = "not-linear"
    UNKNOWN_CORRELATION = "unknown-correlation"
    SAME_SAMPLES = "same-samples"
    CANCELLED = "cancelled"
    SAME_SEED = "same-seed"

    # Markov chains.
    NOT_CONVERGED = "not-converged"
    TOO_FEW_DRAWS = "too-few-draws"
    NEVER_MOVED = "never-moved"
    SEPARATE_MODES = "separate-modes"
    DIVERGED = "diverged"
    STICKING = "sticking"
    UNSEEN_MODES = "unseen-modes"
    UNDEFINED_DENSITY = "undefined-density"
    RUNAWAY = "runaway"
    OUT_OF_EVALUATIONS = "out-of-evaluations"
    UNFINISHED = "unfinished"
    ROUGH_ERROR = "rough-error"
    NO_SPREAD = "no-spread"
    SWAPPED_AXES = "swapped-axes"
    ONE_SUPERCHAIN = "one-superchain"

    # Other tools.
    INEXACT_INVERSION = "inexact-inversion"
    PARTIAL_POINT_SET = "partial-point-set"


class Doubt(str):
    """A sentence for the user, whose wording may change, with a `code` for programs, which does not."""

    code: str

    def __new__(cls, code: str, sentence: str) -> Self:
        doubt = super().__new__(cls, sentence)
        doubt.code = str(code)
        return doubt

    def __reduce__(self) -> tuple[Any, ...]:
        return Doubt, (self.code, str(self))
