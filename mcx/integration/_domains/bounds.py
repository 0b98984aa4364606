"""What `bounds=` accepts."""

from typing import Any

from mcx._doubts import Code, Doubt
from mcx.integration._domains.box import Box
from mcx.integration._domains.domain import Domain
from mcx.integration._domains.nested import Nested, has_functions


def domain_of(bounds: Any, vectorized: bool = True) -> Domain:
    """Return the domain of pairs of limits, of a shape, or of an object that supplies its own."""
    if hasattr(bounds, "_domain"):
        return bounds._domain()
    if has_functions(bounds):
        return Nested(bounds, vectorized)
    if not any(hasattr(bounds, method) for method in ("pdf", "pmf", "rvs")):
        return Box(bounds)
    from mcx.integration._domains.distribution import Region

    return Region(bounds)


def corners_warning(bounds: Any, domain: Domain) -> tuple[Doubt, ...]:
    """Return a warning if bounds that enclose nothing would make sense as a box's two corners.

    In two dimensions the corners have the same shape as the pairs. Tuples are taken to be pairs.
    """
    if not (isinstance(domain, Box) and domain.d == 2 and domain.factor == 0):
        return ()
    if isinstance(next(iter(bounds)), tuple):
        return ()
    read = [tuple(pair) for pair in domain.pairs.tolist()]
    meant = [tuple(pair) for pair in domain.pairs.T.tolist()]
    if any(a == b for a, b in meant):
        return ()
    return (
        Doubt(
            Code.BOUNDS_AS_CORNERS,
            f"bounds were read as the pairs {read}, which enclose nothing; if they are two corners, pass {meant}",
        ),
    )
