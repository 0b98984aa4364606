"""Methods that first learn a map from the function, and then measure with it frozen, from new points."""

from mcx.integration._adaptive.auto import Auto as Auto
from mcx.integration._adaptive.divonne import Divonne as Divonne
from mcx.integration._adaptive.learnt import Learnt as Learnt
from mcx.integration._adaptive.peaks import PeakMixture as PeakMixture
from mcx.integration._adaptive.riwiad import Riwiad as Riwiad
from mcx.integration._adaptive.tails import Tails as Tails
from mcx.integration._adaptive.vegas import Vegas as Vegas
