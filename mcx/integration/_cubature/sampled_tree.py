"""A tree together with the function that gives it its values."""

import numpy as np

from mcx._arguments import Floats
from mcx._runtime.driving.context import RunContext
from mcx.integration._cubature._tree import Tree
from mcx.integration._maps.widening import WideningMap
from mcx.integration._training.evaluator import value_rows
from mcx.integration._training.pilot import PilotRun
from mcx.stats import Estimate

FINEST_CUT = 64  # in units of the least step that float64 resolves there
NUDGE = np.array([1.0e-8, -1.7e-8, 2.9e-8])  # unlike on each axis, so that it leaves any simple plane
POLE_NUDGE = 1e6  # times that, from an infinity: a huge value would lure the tree far deeper than the pole deserves
NUDGE_SHARE = 1 / 8  # of the evaluations that are left, at most


class SampledTree:
    """It begins as one box over the cube of a first pilot run, and evaluates nothing until it is asked to.

    Points and values have a row for each point.

    Attributes
    ----------
    scales
        For each real output, the integral of its magnitude as far as is known. Errors are relative to these.
    """

    def __init__(self, first: PilotRun, context: RunContext, levels: tuple[int, int]) -> None:
        self.integrand = integrand = first.integrand
        self.scales = first.scales
        self._spec = first.spec
        self._context = context
        self._evaluated = 0  # points of the table

        # A first cut at a random place keeps later nodes off the round numbers where singularities tend to be.
        first_cuts = context.new_stage().generator().uniform(0.4, 0.6, integrand.d)
        margins = np.tile([1e-16, 1 - 1e-16], (integrand.d, 1))
        if not integrand.map.in_scores:
            margins[: integrand.problem.d] = integrand.problem.domain.margins
        taper = integrand.map.taper if isinstance(integrand.map, WideningMap) else 0.0
        self.tree = Tree(len(first.values), first_cuts, FINEST_CUT * np.abs(margins - [0, 1]), taper, levels)

    def fit_new_boxes(self) -> None:
        """Evaluate the nodes that the tree has added, and fit their boxes."""
        points, values = self.tree.table.arrays()
        if len(points) > self._evaluated:
            values[self._evaluated :] = self._node_values(points[self._evaluated :])
        self._evaluated = len(points)
        self.tree.fit(self.scales)
        masses = self.tree.masses.sum(axis=0)
        if self._spec.is_complex:  # either part may be mere rounding
            masses = np.repeat(masses[::2] + masses[1::2], 2)
        self.scales = np.where(masses > 1e-300, masses, self.scales)

    def add_witnesses(self, points: Floats, values: Floats | None = None) -> Floats:
        """Return the values at these points, which it evaluates unless they are given."""
        if values is None:
            values = self._values_at(points)
        self.tree.add_witnesses(points, values)
        self._evaluated = self.tree.table.size
        return values

    def estimate(self, relative_error: float) -> Estimate:
        """Return the integral of the polynomials, with this error."""
        factor = self.integrand.factor
        with np.errstate(over="ignore"):
            estimate = Estimate(self.tree.integrals.sum(axis=0) * factor, relative_error * self.scales * abs(factor))
        return self._spec.shape_estimate(estimate)

    def _node_values(self, nodes: Floats) -> Floats:
        """Return the values at nodes; or just beside any where it is not finite.

        Unlike a random point, a node may well fall on the 0 of sin(x) / x, or on the diagonal of log |x - y|.
        """
        values = self._values_at(nodes)
        affordable = int(NUDGE_SHARE * self._context.remaining) // self.integrand.cost
        holes = np.flatnonzero(~np.isfinite(values).all(axis=1))[:affordable]
        if len(holes):
            u = nodes[holes]
            factors = np.where(np.isinf(values[holes]).any(axis=1, keepdims=True), POLE_NUDGE, 1)
            values[holes] = self._values_at(u + factors * NUDGE * u * (1 - u))
        return values

    def _values_at(self, points: Floats) -> Floats:
        return value_rows(self.integrand, points[:, : self.integrand.d], self._context)
