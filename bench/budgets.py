"""`probability` on small budgets, for margins that played no part in choosing its constants."""

import math
import warnings

import numpy as np
from scipy import stats

import mcx
from bench.margins import NORMAL, Margin, beyond, parabola
from bench.report import setting, table

SIZES = (100, 300, 1000)
SEEDS = range(100, 140)


def _product(digits: int) -> Margin:
    """A load that is a product of lognormal factors, printed to so many decimals."""
    sigmas = np.linspace(0.03, 0.25, 12)
    limit = math.exp(4.2 * math.hypot(*sigmas))
    return Margin(lambda x: 1 - (x.prod(axis=1) / limit).round(digits), [stats.lognorm(s) for s in sigmas], beyond(4.2))


def _turned(flat: Margin, d: int) -> Margin:
    """The same margin of normal inputs, in a random plane of d dimensions."""
    axes = stats.ortho_group.rvs(d, random_state=1)[:, : len(flat.inputs)]
    return Margin(lambda x: flat.margin(x @ axes), [NORMAL] * d, flat.probability)


TWO_PLANES = Margin(
    lambda x: np.minimum(3.6 - x[:, 0], 3.9 - x[:, 1]), [NORMAL] * 2, 1 - (1 - beyond(3.6)) * (1 - beyond(3.9))
)
MARGINS = {
    "product": _product(15),
    "product, to 3 decimals": _product(3),
    "sum of gammas": Margin(lambda x: 80 - x.sum(axis=1), [stats.gamma(6)] * 8, stats.gamma.sf(80, 48)),
    "parabola": _turned(parabola(4, 0.08), 6),
    "either of two planes": _turned(TWO_PLANES, 5),
    "ratio": Margin(lambda x: 25 - x[:, 0] / x[:, 1], [stats.gamma(5), stats.gamma(7)], stats.betaprime.sf(25, 5, 7)),
}


def _cell(margin: Margin, n: int) -> str:
    truth = margin.probability
    runs = [mcx.probability(margin.margin, margin.inputs, n=n, rng=seed) for seed in SEEDS]
    error = math.sqrt(np.mean([(run.value / truth - 1) ** 2 for run in runs]))
    covered = np.mean([low <= truth <= high for low, high in (run.interval() for run in runs)])
    return f"{error:.1%}; {covered:.0%}; {np.mean([bool(run.warnings) for run in runs]):.0%}"


def run() -> str:
    with warnings.catch_warnings(action="ignore"):
        rows = [
            [f"{name}, {len(margin.inputs)}", f"{margin.probability:.0e}", *(_cell(margin, n) for n in SIZES)]
            for name, margin in MARGINS.items()
        ]
    return table(["Margin, d", "Probability", *(f"n = {n:,}" for n in SIZES)], rows) + setting()
