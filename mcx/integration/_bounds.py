"""What `bounds=` accepts."""

from typing import Any

from mcx.integration._box import Box
from mcx.integration._domain import Domain


def domain_of(bounds: Any) -> Domain:
    if hasattr(bounds, "_domain"):
        return bounds._domain()
    if not hasattr(bounds, "pdf") and not hasattr(bounds, "pmf"):
        return Box(bounds)
    from mcx.integration._distribution import Region

    return Region(bounds)


def misread(bounds: Any, domain: Domain) -> tuple[str, ...]:
    """In two dimensions, a box's two corners have the shape of its two pairs. Tuples are surely pairs."""
    if not isinstance(domain, Box) or domain.d != 2 or domain.factor or isinstance(next(iter(bounds)), tuple):
        return ()
    pairs, meant = ([tuple(pair) for pair in each.tolist()] for each in (domain.pairs, domain.pairs.T))
    if any(a == b for a, b in meant):
        return ()
    return (f"bounds were read as the pairs {pairs}, which enclose nothing; if they are two corners, pass {meant}",)
