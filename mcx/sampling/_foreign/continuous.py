"""The quantiles of a continuous distribution: by its formula, by a table of its density, or by bisecting its cdf."""

from contextlib import suppress
from functools import partial

import numpy as np

from mcx._arguments import Floats
from mcx.sampling._foreign.agreement import DisagreementError, check_density
from mcx.sampling._foreign.density_tail import DensityTail
from mcx.sampling._foreign.formula_tail import FormulaTail
from mcx.sampling._foreign.interface import SLOW_CDFS, Univariate
from mcx.sampling._quantiles import Quantiles

MIDDLE = np.array([0.47, 0.31, 0.13])  # probabilities at which a formula or a table is checked, from each side
GROSS_ERROR = 1e-4  # of a probability. Less is taken for the inaccuracy of a numerical method, and goes into the error
WRONG_MASS = 0.01  # a departure from 1 that no such inaccuracy explains
CDF_ROUNDING = 1e-6  # by which a cdf may leave (0, 1)
HINTS = np.array(
    [0, 0.002, 0.02, 0.1, 0.25, 0.5, 0.75, 0.9, 0.98, 0.998, 1]
)  # quantiles of the draws, to mark far modes
SCAN_DISTANCES = 2.0 ** (np.arange(-30 * 16, 30 * 16) / 16)  # from 0 and from each end, for a density that has no cdf
TABLE_ERROR = 3e-12  # the least to claim: about that of a probability of 1e-3
MIN_LOST = 1e-9
LARGEST = 1e308


def continuous_quantiles(view: Univariate, support: tuple[float, float], draws: Floats | None) -> Quantiles | None:
    """Return the best quantiles that can be had, or None if there are none. `draws` are sorted, if it has its own."""
    has_ppf = view.has_formula("ppf")
    if has_ppf and view.has_formula("cdf") and (by_formula := _by_formula(view, support)):
        return by_formula
    by_table, mass = _by_table(view, support, draws) if view.has_formula("pdf") else (None, 1.0)
    can_bisect = view.has_formula("cdf") and view.family not in SLOW_CDFS
    if by_table is not None and not (can_bisect and by_table.lost):
        return by_table
    if has_ppf and not view.has_formula("cdf"):  # last, since there is nothing to check its tails against
        return _by_formula(view, support)
    if can_bisect:
        return _by_bisection(view, support)
    if view.has_formula("pdf") and (draws is None or abs(mass - 1) > WRONG_MASS):
        advice = "; if it has a narrow peak, give it a and b around that" if not mass > 1 else ""
        raise DisagreementError(f"its pdf integrates to {mass:.6g} over its support, {support}{advice}")
    return None


def _by_formula(view: Univariate, support: tuple[float, float]) -> Quantiles | None:
    """Return its own quantiles, unless they are inaccurate, and the density or the cdf can do better."""
    lower = FormulaTail(view, False, support[0])
    upper = FormulaTail(view, True, support[1])
    if view.has_formula("cdf") and not view.has_formula("pdf"):
        error = max(lower.absolute_error, upper.absolute_error)
        if error < GROSS_ERROR:
            return Quantiles(lower, upper, error=error)
        if lower.is_right(MIDDLE).all() and upper.is_right(MIDDLE).all():  # it is a tail that is wrong
            return None
    if not (lower.is_right(MIDDLE).all() and upper.is_right(MIDDLE).all()):
        is_near = lower.is_right(MIDDLE, 10 * GROSS_ERROR).all() and upper.is_right(MIDDLE, 10 * GROSS_ERROR).all()
        if not (is_near or view.is_scipys):
            raise DisagreementError("its ppf is not finite, or is not the inverse of its cdf")
        return None
    quantiles = Quantiles(lower, upper)
    check_density(view, quantiles)
    return quantiles


def _by_table(view: Univariate, support: tuple[float, float], draws: Floats | None) -> tuple[Quantiles | None, float]:
    """Return a table of the density, unless it has missed or gained mass, or disagrees with the rest; and its mass."""
    marks = _rough_quantiles(view, support, draws)
    first, centre, third = marks[np.searchsorted(HINTS, [0.25, 0.5, 0.75])]
    if not support[0] < centre < support[1]:
        return None, np.nan
    hints = np.append(marks, view.marks())
    lower = DensityTail(view, centre, support[0], centre - first, hints)
    upper = DensityTail(view, centre, support[1], third - centre, hints)
    mass = lower.mass + upper.mass
    error = max(abs(mass - 1), lower.error + upper.error, TABLE_ERROR)
    if not (error < GROSS_ERROR and lower.mass > 0 and upper.mass > 0):
        return None, mass
    split = lower.mass / mass
    quantiles = Quantiles(lower.rescaled(split), upper.rescaled(upper.mass / mass), split, error, lost_mass(mass))
    probabilities = np.append(MIDDLE, 1 - MIDDLE)
    if view.has_formula("cdf"):
        returned = view.evaluate("cdf", quantiles.at_probabilities(probabilities))
        misfits = ~(np.abs(returned - probabilities) < GROSS_ERROR)
        is_right = misfits.sum() <= 1  # a cdf that is integrated may have a bad spot, as levy_stable's has
    elif view.has_formula("ppf") and not view.is_scipys:
        x = view.evaluate("ppf", probabilities)
        low, high = quantiles.at_probabilities(np.add.outer([-GROSS_ERROR, GROSS_ERROR], probabilities))
        is_right = ((low <= x) & (x <= high)).all()
    else:
        is_right = True
    return (quantiles if is_right else None), mass


def lost_mass(mass: float) -> float:
    """Return the probability that a table of this mass has missed, beyond its own rounding."""
    return 1 - mass if 1 - mass > MIN_LOST else 0.0


def _rough_quantiles(view: Univariate, support: tuple[float, float], draws: Floats | None) -> Floats:
    """Return about the quantiles at `HINTS`: from the draws, from SciPy's search of a cdf, or from a scan."""
    if draws is not None:
        return np.quantile(draws, HINTS, method="nearest")
    if view.has_formula("cdf"):
        with suppress(RuntimeError, ValueError):  # the search has failed
            return view.evaluate("ppf", np.clip(HINTS, HINTS[1], HINTS[-2]))
    anchors = [end for end in (0.0, *support) if np.isfinite(end)]
    x = np.add.outer(anchors, np.append(-SCAN_DISTANCES, SCAN_DISTANCES)).ravel()
    if np.isfinite(support).all():
        x = np.append(x, np.linspace(*support, len(SCAN_DISTANCES)))
    x = np.unique(x[(x > support[0]) & (x < support[1])])
    masses = np.nan_to_num(view.evaluate("pdf", x), posinf=0) * np.gradient(x)
    below = np.cumsum(masses) - masses / 2
    return np.interp(np.clip(HINTS, HINTS[1], HINTS[-2]) * masses.sum(), below, x)


def _by_bisection(view: Univariate, support: tuple[float, float]) -> Quantiles:
    tails = [
        FormulaTail(view, is_upper, support[is_upper], partial(_bisect, view, "sf" if is_upper else "cdf", support))
        for is_upper in (False, True)
    ]
    if not all(tail.is_right(MIDDLE, GROSS_ERROR).all() for tail in tails):
        raise DisagreementError("its cdf does not rise continuously from 0 to 1")
    quantiles = Quantiles(tails[0], tails[1])
    check_density(view, quantiles)
    return quantiles


def _bisect(view: Univariate, method: str, bracket: tuple[float, float], q: Floats) -> Floats:
    """Return where the cdf or the sf passes each q. Halving the bits of a float64 takes 64 steps at any scale."""
    low, high = (np.full(len(q), _rank(np.clip([end], -LARGEST, LARGEST).view(np.int64))) for end in bracket)
    for _ in range(64):
        middle = (low >> 1) + (high >> 1) + (low & high & 1)
        x = _rank(middle).view(np.float64)
        probabilities = view.evaluate(method, x)
        is_short = probabilities < q if method == "cdf" else probabilities > q
        is_short = np.where(np.isnan(probabilities), x < 0, is_short)  # a formula may overflow far out
        low = np.where(is_short, middle, low)
        high = np.where(is_short, high, middle)
    return _rank(high).view(np.float64)


def _rank(bits: np.ndarray) -> np.ndarray:
    """Return integers that are in the order of the floats that have these bits. The map is its own inverse."""
    return np.where(bits < 0, np.iinfo(np.int64).min - bits, bits)


def true_support(view: Univariate, declared: tuple[float, float], draws: Floats | None) -> tuple[float, float]:
    """Return the declared support, cut to where the cdf goes from 0 to 1 if it goes on past those.

    Von Mises's does: SciPy declares the whole line, on which the pdf repeats.
    """
    if draws is None or view.has_formula("ppf") or not view.has_formula("cdf"):
        return declared
    width = draws[-1] - draws[0]
    # Any such end lies near the draws, unless the density is so small there that a whole period is needed to see it.
    distances = width * np.array([1, 2**4, 2**8, 2**12])
    ends = list(declared)
    for side, method, points in ((0, "cdf", draws[0] - distances), (1, "sf", draws[-1] + distances)):
        is_past = view.evaluate(method, points) < -CDF_ROUNDING
        if is_past.any():
            bracket = sorted([points[is_past.argmax()], draws[len(draws) // 2]])
            ends[side] = _bisect(view, method, (bracket[0], bracket[1]), np.zeros(1)).item()
    return ends[0], ends[1]
