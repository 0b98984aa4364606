"""The part of an integral that lies nearer to a bound than a map may go."""

import numpy as np

from mcx._doubts import Code, Doubt
from mcx._runtime.driving.findings import Bias
from mcx.integration._training.pilot import PilotRun

# The boundary layer, in which the integral is looked at to guess what lies beyond the domain's margins.
LAYER_MARGINS = 1e4  # its thickness, in margins
MIN_LAYER = 1e-50  # about the root of the nearest that any map goes to a bound of 0
MAX_LAYER = 1e-7

# How many times its share of the volume the layer must hold of the integral. These are rules of thumb.
MIN_EXCESS = 100
MIN_EXCESS_OF_FEW = 1e6  # a point or two may be there by chance
FEW_POINTS = 2
LOST_FRACTION = 1 / 4  # of what is in the layer; it is so for a pole x**-0.82


def boundary_bias(pilot: PilotRun) -> list[Bias]:
    """Return a bias if the pilot found much of the integral just inside the margins, since some then lies beyond."""
    margins = pilot.integrand.problem.domain.margins
    layers = np.clip(LAYER_MARGINS * np.abs(margins - [0, 1]), MIN_LAYER, MAX_LAYER)
    u, batch = next(pilot.uniforms())  # one batch is enough for a rough size
    x = pilot.integrand.points(u)[0][: len(margins)]
    weights = pilot.weights[batch]
    in_layer = ((x < layers[:, :1]) | (x > 1 - layers[:, 1:])).any(axis=0)
    share = weights[in_layer].sum() / (weights.sum() or 1)
    min_excess = MIN_EXCESS if np.count_nonzero(in_layer) > FEW_POINTS else MIN_EXCESS_OF_FEW
    if share < layers.sum() * min_excess:
        return []

    # At a bound of 0 the maps reach about MIN_LAYER**2. Under a power law, the share beyond that is this one squared.
    is_at_zero = (x[:, in_layer] < MIN_LAYER).any(axis=0).all()
    lost = share * share if is_at_zero else share * LOST_FRACTION
    message = Doubt(
        Code.NEAR_BOUND,
        f"about {share:.1g} of the integral lies so near a bound that float64 cannot resolve it, so some is left out, "
        "and it may diverge; shift x to put the singularity at 0, or remove it or the slow tail by a change of "
        "variable",
    )
    return [Bias(lost * pilot.mean_magnitude.min() * abs(pilot.integrand.factor), message)]
