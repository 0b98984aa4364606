"""Monte Carlo integration: `integrate`, `expect`, `probability`, and the objects that ``method=`` takes."""

from mcx._immutable import publish as _publish
from mcx.integration._events import Events
from mcx.integration._integrate import expect, integrate
from mcx.integration._methods.antithetic import Antithetic
from mcx.integration._methods.control import Control
from mcx.integration._methods.divonne import Divonne
from mcx.integration._methods.hit_or_miss import HitOrMiss
from mcx.integration._methods.importance import Importance
from mcx.integration._methods.learnt import Learnt
from mcx.integration._methods.method import Method
from mcx.integration._methods.peaks import PeakMixture
from mcx.integration._methods.plain import Plain
from mcx.integration._methods.quadrature import Quadrature
from mcx.integration._methods.quasi import QuasiRandom
from mcx.integration._methods.riwiad import Riwiad
from mcx.integration._methods.stratified import Stratified
from mcx.integration._methods.tails import Tails
from mcx.integration._methods.vegas import Vegas
from mcx.integration._probability import probability

__all__ = [
    "Antithetic",
    "Control",
    "Divonne",
    "Events",
    "HitOrMiss",
    "Importance",
    "Learnt",
    "Method",
    "PeakMixture",
    "Plain",
    "Quadrature",
    "QuasiRandom",
    "Riwiad",
    "Stratified",
    "Tails",
    "Vegas",
    "expect",
    "integrate",
    "probability",
]
_publish(globals())
