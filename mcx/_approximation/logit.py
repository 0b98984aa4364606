"""Logit coordinates, y = log(u / (1 - u)). They open the unit cube out to all space, where a peak meets no faces."""

import numpy as np

from mcx._arguments import Floats
from mcx.integration._domains.domain import EDGE
from mcx.sampling._functions import exp, log

# These two agree, and keep u and du/dy well clear of underflow.
MAX_LOGIT = 600.0
MIN_UNIFORM = 1e-260


def logit(u: Floats) -> Floats:
    u = np.clip(u, MIN_UNIFORM, 1 - EDGE)
    return log(np.ascontiguousarray(u / (1 - u)))


def logistic(y: Floats) -> tuple[Floats, Floats]:
    """Return u and du/dy = u (1 - u). The smaller of u and 1 - u is worked out directly, so it keeps its digits."""
    odds = exp(np.ascontiguousarray(-np.minimum(np.abs(y), MAX_LOGIT)))
    larger = 1 / (1 + odds)
    smaller = np.multiply(odds, larger, out=odds)
    return np.where(y < 0, smaller, larger), smaller * larger
