"""Simulations: `simulate`, uncertainty through a model, toy studies, particle transport, phase space, finite sums."""

from mcx._immutable import publish as _publish
from mcx.simulation._phase_space import PhaseSpace
from mcx.simulation._population import population_sum
from mcx.simulation._propagate import Propagation, propagate
from mcx.simulation._sensitivity import Sensitivity
from mcx.simulation._simulate import simulate
from mcx.simulation._toys import ToyStudy, toy_study
from mcx.simulation._transport import Transport, split_and_kill

__all__ = [
    "PhaseSpace",
    "Propagation",
    "Sensitivity",
    "ToyStudy",
    "Transport",
    "population_sum",
    "propagate",
    "simulate",
    "split_and_kill",
    "toy_study",
]
_publish(globals())
