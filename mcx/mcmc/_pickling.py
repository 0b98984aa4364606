"""How a pickle of `Chains` holds its run: as plain values, so that the private classes may change."""

import pickle
from typing import Any, NamedTuple

from mcx import _stored
from mcx._approximation.bounds import Box
from mcx._arguments import Floats
from mcx._runtime.calling.failed import packed_failed, unpacked_failed
from mcx.mcmc._kernels.cycle import Cycle
from mcx.mcmc._kernels.metropolis import MetropolisKernel
from mcx.mcmc._kernels.state import State
from mcx.mcmc._running.trace import Settings, Trace


class StoredRun(NamedTuple):
    low: Floats
    high: Floats
    has_gradient: bool
    ess: int | None
    tuning: Any
    evaluations: int
    failed: tuple[Any, ...] | None = None
    periodic: tuple[int, ...] = ()


def packed_run(
    trace: Trace, box: Box, has_gradient: bool, ess: int | None, periodic: tuple[int, ...]
) -> dict[str, Any]:
    """Return what the pickle holds beside the public attributes."""
    kernel = trace.kernel
    tuning = None if kernel.name == MetropolisKernel.name else kernel.tuning()  # the proposal has the first one's
    run = StoredRun(*box, has_gradient, ess, tuning, trace.evaluations, packed_failed(trace.failed), periodic)
    return {
        "_settings": _stored.CHAIN_SETTINGS.pack(trace.settings),
        "_state": _stored.CHAIN_STATE.pack(trace.state),
        "_extras": dict(trace.state.extras),
        "_accepted": trace.accepted,
        "_statistics": dict(trace.statistics),
        "_run": _stored.CHAIN_RUN.pack(run),
    }


def popped_run(attributes: dict[str, Any]) -> tuple[Trace, StoredRun]:
    """Take what `packed_run` gave out of a pickle's attributes, and return it whole."""
    run = StoredRun(**_stored.CHAIN_RUN.unpack(attributes.pop("_run")))
    trace = Trace(
        Settings(**_stored.CHAIN_SETTINGS.unpack(attributes.pop("_settings"))),
        MetropolisKernel(attributes["proposal"]) if run.tuning is None else Cycle.from_tuning(run.tuning),
        State(**_stored.CHAIN_STATE.unpack(attributes.pop("_state")), extras=attributes.pop("_extras")),
        attributes["draws"],
        attributes.pop("_accepted"),
        attributes.pop("_statistics"),
        attributes["seconds"],
        run.evaluations,
        unpacked_failed(run.failed),
    )
    return trace, run


def if_picklable(item: Any) -> Any:
    """Return the item, or None if it cannot be pickled, as when it holds a lambda. The draws matter more."""
    try:
        pickle.dumps(item)
    except (pickle.PicklingError, AttributeError, TypeError):
        return None
    return item
