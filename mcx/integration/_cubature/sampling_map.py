"""A map that follows the function, from a tree whose boxes follow only its error."""

import numpy as np

from mcx._arguments import Floats
from mcx.integration._cubature import _polynomial
from mcx.integration._cubature.estimator import BoxStrata, Rules
from mcx.integration._maps.partition import PartitionMap

CELLS = 2**11  # to share among the boxes, beyond one each
EVEN_SHARE = 0.1  # of a box's points, which go equally to its cells


def sampling_map(partition: PartitionMap, rules: Rules, scales: Floats) -> PartitionMap:
    """Return the partition with each heavy box cut into cells, whose shares go by its polynomial at their centres."""
    d = partition.d
    widths = partition.highs - partition.lows
    has_polynomial = rules.sizes.prod(axis=1) > 1
    wanted = np.where(has_polynomial, 1 + (CELLS * partition.shares).astype(np.int64), 1)
    strata = BoxStrata(widths.prod(axis=1), wanted, d)
    boxes = np.repeat(np.arange(len(widths)), strata.cells)

    def in_each_cell(position: float) -> Floats:
        u = np.full((d + 1, len(boxes)), position)
        strata.scatter(u, np.arange(len(boxes)))
        return u[1:]

    values = np.zeros((len(scales), len(boxes)))
    _polynomial.subtract(values, in_each_cell(0.5), boxes, rules.sizes, rules.offsets(), rules.coefficients)
    with np.errstate(over="ignore"):
        heights = np.clip(np.abs(values / scales[:, None]).sum(axis=0), 1e-300, 1e300)
    by_height = heights / np.bincount(boxes, heights)[boxes]
    shares = partition.shares[boxes] * ((1 - EVEN_SHARE) * by_height + EVEN_SHARE / strata.cells[boxes])
    lows, highs = (partition.lows[boxes] + widths[boxes] * in_each_cell(corner).T for corner in (0.0, 1.0))
    return PartitionMap(lows, highs, shares, partition.width)
