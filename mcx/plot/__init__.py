"""Pictures, by matplotlib. Each function takes ``ax=``, makes a figure if it is not given, and returns its axes."""

from mcx.plot._chains import autocorrelation, running_mean, trace
from mcx.plot._corner import corner
from mcx.plot._histograms import histogram, sample
from mcx.plot._points import adaptation, points, triple_slice, triples
from mcx.plot._runs import compare, convergence
from mcx.plot._sensitivity import sensitivity

__all__ = [
    "adaptation",
    "autocorrelation",
    "compare",
    "convergence",
    "corner",
    "histogram",
    "points",
    "running_mean",
    "sample",
    "sensitivity",
    "trace",
    "triple_slice",
    "triples",
]
