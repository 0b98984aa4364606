"""The nodes of one axis of a box, on (0, 1), and the matrices that turn values there into Legendre coefficients.

They are Chebyshev's extreme points, as in Clenshaw and Curtis (1960). Each level has those of the one before, and
they include the ends, so a jump cannot hide between a box's last node and its face (Gonnet 2010). On a face of the
domain, where the function may be singular, the end node is moved inside.
"""

import math
from functools import cache

import numpy as np

from mcx._arguments import Floats

MAX_LEVEL = 4  # level k has 2**k + 1 nodes; level 0, for an axis that is not there, has one
MAX_NODES = 2**MAX_LEVEL + 1
INSET = 1e-3  # of the box's width; a tenth of the way to the next node at the highest level
LOWER_FACE = 1
UPPER_FACE = 2


def axis_nodes(level: int, outer_faces: int) -> Floats:
    """Return the nodes, for a sum of `LOWER_FACE` and `UPPER_FACE` that says which ends to keep off."""
    if level == 0:
        return np.array([0.5])
    # The sine's form of the cosines is exactly 1/2 in the middle, and gives the same bits at every level.
    nodes = np.array([0.5 + 0.5 * math.sin(math.pi * (i / 2**level - 0.5)) for i in range(2**level + 1)])
    nodes[0] = INSET if outer_faces & LOWER_FACE else 0
    nodes[-1] = 1 - INSET if outer_faces & UPPER_FACE else 1
    return nodes


@cache
def tables() -> tuple[Floats, Floats]:
    """Return the nodes and the transposed matrices, indexed by level and outer faces, and padded with zeros.

    The polynomials are scaled to a mean square of 1, so the first coefficient is the mean, and the squares of the
    others add up to the variance.
    """
    nodes = np.zeros((MAX_LEVEL + 1, 4, MAX_NODES))
    matrices = np.zeros((MAX_LEVEL + 1, 4, MAX_NODES, MAX_NODES))
    for level, outer_faces in np.ndindex(nodes.shape[:2]):
        t = axis_nodes(level, outer_faces)
        size = len(t)
        vandermonde = np.polynomial.legendre.legvander(2 * t - 1, size - 1) * np.sqrt(2 * np.arange(size) + 1)
        nodes[level, outer_faces, :size] = t
        matrices[level, outer_faces, :size, :size] = np.linalg.inv(vandermonde).T
    return nodes, matrices
