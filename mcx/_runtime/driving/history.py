"""Which of a run's estimates its result keeps."""

from collections.abc import Iterable, Sequence

import numpy as np

from mcx.stats._record import Stage

RATIO = 1.4  # between the evaluations of one entry and the next: about seven a decade


def is_due(history: Sequence[Stage], n_eval: int) -> bool:
    """Return whether an estimate after so many evaluations should be added."""
    return not history or n_eval >= RATIO * history[-1].n_eval


def with_earlier(earlier: Iterable[Stage], history: Sequence[Stage]) -> tuple[Stage, ...]:
    """Return the history of measuring, after those earlier stages that are due. One with no error yet is left out."""
    kept: list[Stage] = []
    for stage in earlier:
        has_error = np.all(np.isfinite(stage.value) & np.isfinite(stage.error)) and np.any(stage.error)
        if has_error and is_due(kept, stage.n_eval) and stage.n_eval < history[0].n_eval:
            kept.append(stage)
    return (*kept, *history)
