"""Monte Carlo integration."""

from mcx.integration._integrate import integrate
from mcx.integration._plain import Plain

__all__ = ["Plain", "integrate"]
