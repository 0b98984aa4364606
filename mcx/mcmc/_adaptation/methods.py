"""The names that `sample` takes for `method=`, each with its warm-up."""

from collections.abc import Callable
from functools import partial

from mcx._approximation.modes import Modes
from mcx.generator import Generator
from mcx.mcmc._adaptation.ladder import warm_up_ladder
from mcx.mcmc._adaptation.rounds import WarmedUp
from mcx.mcmc._adaptation.warm_up import warm_up
from mcx.mcmc._target import Target


def _auto(target: Target, modes: Modes, chains: int, rng: Generator) -> WarmedUp:
    return warm_up(target, modes, chains, rng, hamiltonian=target.has_gradient, jumps=True)


METHODS: dict[str, Callable[[Target, Modes, int, Generator], WarmedUp]] = {
    "auto": _auto,
    "hamiltonian": partial(warm_up, hamiltonian=True, jumps=False),
    "mixture": partial(warm_up, hamiltonian=False, jumps=True),
    "crank-nicolson": partial(warm_up, hamiltonian=False, jumps=False),
    "tempering": warm_up_ladder,
}
NEED_A_GRADIENT = ("hamiltonian",)
