"""The adaptation of `sample`: a search for modes, and then the warm-up that `method=` names."""

from collections.abc import Callable
from functools import partial

import numpy as np

from mcx._approximation.modes import Modes, modes_about
from mcx._arguments import Floats
from mcx.mcmc._adaptation.ladder import warm_up_ladder
from mcx.mcmc._adaptation.warm_up import warm_up
from mcx.mcmc._diagnostics.gradient_check import check_gradient
from mcx.mcmc._kernels.kernel import Kernel
from mcx.mcmc._kernels.state import State
from mcx.mcmc._running.burn_in import BurnIn


def _auto(burn_in: BurnIn, modes: Modes, chains: int) -> tuple[Kernel, State]:
    return warm_up(burn_in, modes, chains, hamiltonian=burn_in.target.has_gradient, jumps=True)


METHODS: dict[str, Callable[[BurnIn, Modes, int], tuple[Kernel, State]]] = {
    "auto": _auto,
    "hamiltonian": partial(warm_up, hamiltonian=True, jumps=False),
    "mixture": partial(warm_up, hamiltonian=False, jumps=True),
    "crank-nicolson": partial(warm_up, hamiltonian=False, jumps=False),
    "tempering": warm_up_ladder,
}
NEED_A_GRADIENT = ("hamiltonian",)


def adapt(
    method: str, starts: Floats, chains: int, names: tuple[str, ...] | None, burn_in: BurnIn
) -> tuple[Kernel, State]:
    """The `Adaptation` for these distinct starts, which are rows of u."""
    target = burn_in.target
    with np.errstate(all="ignore"):
        if target.has_gradient:
            check_gradient(target, starts[0], burn_in.rng, names)
        try:
            return METHODS[method](burn_in, modes_about(target, target.box, starts, burn_in.rng), chains)
        except np.linalg.LinAlgError as error:  # from a singular frame, since the user's own count as NaN
            raise ValueError(
                "log_density is level along some combination of the coordinates, or over 10^15 times wider along one "
                "than another. If the data fix only a sum or a difference of parameters, drop one, or add a prior"
            ) from error
