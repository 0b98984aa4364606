"""Whether independent estimates of one number agree, by a χ² test."""

import math

import numpy as np

from mcx._doubts import Code, Doubt
from mcx.stats._estimate import Estimate

MIN_P_VALUE = 1e-3  # so one sound run in a thousand draws the warning
SURELY_CONSISTENT = 8  # a χ² within this of the number of passes has a p-value above that, for any number of them
ROUNDING = 1e-13  # the relative error of a long sum, below which no pass's error is believed
MAX_DOF = 1e6  # stands in for infinity


def with_chi_squared(whole: Estimate, passes: list[Estimate]) -> Estimate:
    """Return `whole` with the χ² of the passes about their weighted mean, averaged over the outputs.

    It judges the result, and has no part in it.
    """
    if len(passes) < 2:
        return whole
    values = np.array([np.ravel(each.value) for each in passes])
    errors = np.array([np.ravel(each.error) for each in passes])
    sizes = np.array([[each.n_eval] for each in passes], float)
    with np.errstate(all="ignore"):
        # A pass that missed a spike has too small an error, but the whole run knows better.
        scaled_from_whole = whole.error * np.sqrt(sizes.max() / sizes)
        rounding = ROUNDING * np.abs(values).max(axis=0) + 1e-300
        errors = np.maximum(errors, np.maximum(scaled_from_whole, rounding))
        weights = np.square(errors.min(axis=0) / errors)
        mean = (weights * values).sum(axis=0) / weights.sum(axis=0)
        pulls = np.abs(values - mean) / errors
    dofs = np.clip([each.dof for each in passes], 1, MAX_DOF)
    terms = [
        _squared_normal_deviate(pull, dof)
        for row, dof in zip(pulls.tolist(), dofs.tolist(), strict=True)
        for pull in row
    ]
    return whole._replace(passes=len(passes), chi2=math.fsum(terms) / values.shape[1])


def _squared_normal_deviate(t: float, dof: float) -> float:
    """Return z² for the normal deviate z that is about as improbable as Student's t (Wallace 1959)."""
    return (dof - 0.5) * math.log1p(t * t / dof)


def disagreement_warning(estimate: Estimate) -> list[Doubt]:
    """Return a warning if the estimate's χ² is too large."""
    is_large = estimate.chi2 > estimate.passes + SURELY_CONSISTENT  # if not, this spares the import of SciPy
    if not (is_large and estimate.p_value < MIN_P_VALUE):
        return []
    return [
        Doubt(
            Code.PASSES_DISAGREE,
            f"the passes disagree: chi-squared is {estimate.chi2:.1f} for {estimate.passes} of them "
            f"(p = {estimate.p_value:.1g}), so the error is probably too small, or a peak was missed. Raise n, or give "
            "PeakMixture the peaks",
        )
    ]
