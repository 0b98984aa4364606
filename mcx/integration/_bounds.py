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
