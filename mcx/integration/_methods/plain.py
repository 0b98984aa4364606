"""Plain Monte Carlo."""

from mcx.integration._methods.method import Method


class Plain(Method):
    """Independent points; also ``method="plain"``. The error falls as ``n**-0.5`` in any dimension.

    Examples
    --------
    >>> mcx.integrate(np.cos, (0, 1), method=mcx.integration.Plain(), n=10_000, rng=1).method
    'plain'
    """

    name = "plain"
    _needs_cube = False
