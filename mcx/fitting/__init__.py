"""Fits: a likelihood and priors in, the posterior and its evidence out.

`_posterior` is the target of the chains, in the priors' normal scores. `_fit` runs them, as `sample` does, after a
search from the prior. `_evidence` is the bridge between their draws and their offers, and `_result` presents it all.
"""

from mcx._immutable import publish as _publish
from mcx.fitting._fit import fit
from mcx.fitting._result import Fit, Mode

__all__ = ["Fit", "Mode", "fit"]
_publish(globals())
