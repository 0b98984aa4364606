"""Running statistics, and results that carry their errors."""

from mcx.stats._estimate import Estimate, ReliabilityWarning
from mcx.stats._tally import Tally

# Pickles name a class by its module, so that must be one that stays.
for _class in (Estimate, ReliabilityWarning, Tally):
    _class.__module__ = __name__

__all__ = ["Estimate", "ReliabilityWarning", "Tally"]
