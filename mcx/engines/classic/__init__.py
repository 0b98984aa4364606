"""Historical generators, for reproducing old results and for teaching. None is fit for new work.

`random_raw` and ``Generator.random()`` give the historical sequence. Other methods get whole 32- and 64-bit words, made
of the leading bits of several outputs.
"""

from typing import TYPE_CHECKING

# Importing an engine here registers it.
from mcx.engines.classic.base import Classic as Classic
from mcx.engines.classic.combined import KENO as KENO
from mcx.engines.classic.combined import Combined as Combined
from mcx.engines.classic.compound import Compound as Compound
from mcx.engines.classic.lcg import LCG as LCG
from mcx.engines.classic.lcg import RANDU as RANDU
from mcx.engines.classic.lcg import RN32 as RN32
from mcx.engines.classic.lcg import GoldenSection as GoldenSection
from mcx.engines.classic.lcg import MinStd as MinStd
from mcx.engines.classic.lcg import Ran0 as Ran0
from mcx.engines.classic.middle import MiddleSquare as MiddleSquare
from mcx.engines.classic.recipes import Ran1 as Ran1
from mcx.engines.classic.recipes import Ran2 as Ran2
from mcx.engines.classic.shifts import SuperDuper as SuperDuper
from mcx.engines.classic.shifts import Xorshift128 as Xorshift128
from mcx.engines.classic.shuffled import Shuffled as Shuffled

if not TYPE_CHECKING:
    __all__ = [name for name, kind in globals().items() if isinstance(kind, type)]
