"""A picture of Sobol's indices."""

from typing import Any

import numpy as np

from mcx._arguments import integer
from mcx.plot._figure import axes_of
from mcx.simulation import Propagation, Sensitivity

MAX_SHOWN = 20  # inputs
BAR_HEIGHT = 0.4


def sensitivity(indices: Sensitivity | Propagation, *, output: int = 0, ax: Any = None) -> Any:
    """Plot the first and the total index of each input as bars, with two errors. It shows the 20 that matter most.

    Parameters
    ----------
    indices : Sensitivity, or a Propagation to find them from
    output, ax : optional
        As for `convergence`.
    """
    if isinstance(indices, Propagation):
        indices = indices.sensitivity()
    if not isinstance(indices, Sensitivity):
        raise TypeError(f"this needs a result of propagate, or its sensitivity(), not {indices!r}")
    first, total = indices._of_output(integer("output", output, np.size(indices.unexplained)))
    shown = np.argsort(-total.value, kind="stable")[:MAX_SHOWN]
    places = np.arange(len(shown))
    ax = axes_of(ax)
    for side, label, index in ((-1, "alone (first)", first), (1, "with interactions (total)", total)):
        heights = places + side * BAR_HEIGHT / 2
        ax.barh(heights, index.value[shown], BAR_HEIGHT, xerr=2 * index.error[shown], capsize=2, label=label)
    ax.set_yticks(places, [indices.names[j] for j in shown])
    ax.set(xlabel="share of the variance", xlim=(0, None), ylim=(len(shown) - 0.5, -0.5))
    ax.legend(loc="lower right")
    return ax
