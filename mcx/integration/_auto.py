"""The default method."""

from mcx._points import SEQUENCES
from mcx._runtime.run import Plan
from mcx._runtime.session import Session
from mcx.integration._integrand import Integrand
from mcx.integration._method import Method
from mcx.integration._plain import Plain
from mcx.integration._quasi import REPLICATES, QuasiRandom


class Auto(Method):
    """Sobol's points where the domain and the budget allow, and otherwise independent ones."""

    name = "auto"
    _needs_cube = False

    def _plan(self, integrand: Integrand, session: Session) -> Plan:
        fits = integrand.d <= SEQUENCES["sobol"].most_dimensions and session.left >= 2 * REPLICATES * integrand.cost
        chosen = QuasiRandom() if fits and not integrand.problem.domain.obstacle else Plain()
        plan = chosen._plan(integrand, session)
        plan.chosen = chosen.name
        return plan
