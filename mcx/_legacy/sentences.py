"""Codes for the warnings of releases 0.1 and 0.2, which stored only their sentences."""

from mcx._doubts import Code, Doubt

# Words of each sentence. The first match counts.
KEY_WORDS = {
    "fits failed and are left out": Code.FAILED_FITS,  # first, since it quotes the user's exception
    "come in groups, so its errors": Code.GROUPED_ENTRIES,
    "the tolerance was not reached": Code.TOLERANCE_NOT_REACHED,
    "all samples were zero": Code.ALL_ZERO,
    "all samples were equal": Code.ALL_EQUAL,
    "all samples were failures": Code.ALL_FAILED,
    "the variance looks infinite": Code.INFINITE_VARIANCE,
    "a few samples carry the sum": Code.FEW_SAMPLES,
    "a few nodes carry the sum": Code.FEW_NODES,
    "the passes disagree": Code.PASSES_DISAGREE,
    "the function has narrow peaks": Code.UNSEEN_PEAKS,
    "there are several ways to fail": Code.UNSEEN_FAILURES,
    "that could not be resolved": Code.UNRESOLVED_SINGULARITY,
    "so near a bound": Code.NEAR_BOUND,
    "is still growing as far out": Code.ENDLESS_TAIL,
    "has lost digits to underflow": Code.UNDERFLOW,
    "rounds in steps of": Code.COARSE_LOGARITHM,
    "its logarithm is not known": Code.UNKNOWN_LOGARITHM,
    "quantiles of an input give out": Code.BEYOND_QUANTILES,
    "the sampler never draws": Code.UNCOVERED_SUPPORT,
    "the proposal never offers": Code.UNCOVERED_SUPPORT,
    "bounds were read as the pairs": Code.BOUNDS_AS_CORNERS,
    "the margin was only ever 0 or 1": Code.MARGIN_IS_INDICATOR,
    "the probability is under": Code.PROBABILITY_TOO_SMALL,
    "the batches disagree": Code.SHARED_NOISE,
    "is far from linear": Code.NOT_LINEAR,
    "the correlation between the outputs": Code.UNKNOWN_CORRELATION,
    "two figures from the same samples": Code.SAME_SAMPLES,
    "the outputs cancel to rounding": Code.CANCELLED,
    "two runs with the same seed": Code.SAME_SEED,
    "in separate modes": Code.SEPARATE_MODES,
    "the chains have not converged": Code.NOT_CONVERGED,
    "draws a chain are too few": Code.TOO_FEW_DRAWS,
    "never moved": Code.NEVER_MOVED,
    "though offers were accepted": Code.NEVER_MOVED,
    "trajectories diverged": Code.DIVERGED,
    "the chains stick where": Code.STICKING,
    "the density has many modes": Code.UNSEEN_MODES,
    "or its arithmetic failed": Code.UNDEFINED_DENSITY,
    "If that is beyond its scale": Code.RUNAWAY,
    "the run was interrupted": Code.UNFINISHED,
    "so the error is rough": Code.ROUGH_ERROR,
    "the values never changed": Code.NO_SPREAD,
    "the draws near the quantile": Code.NO_SPREAD,
    "Inversion reached an error": Code.INEXACT_INVERSION,
}


def with_code(sentence: str) -> Doubt:
    """Return a sentence as a doubt, unless it is one already."""
    if isinstance(sentence, Doubt):
        return sentence
    return Doubt(next((code for words, code in KEY_WORDS.items() if words in sentence), Code.OTHER), sentence)
