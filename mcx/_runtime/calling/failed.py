"""The points at which a model failed, and that a run with ``on_error="skip"`` went on without."""

from typing import Any, NamedTuple

import numpy as np

from mcx import _stored
from mcx._arguments import Floats
from mcx._doubts import Code, Doubt

MAX_NUMBERS = 2**20  # coordinates of the points that are listed: 8 MiB. All are counted


class Failed(NamedTuple):
    """How many there were; the first of them, as rows; and what the first exception said, unless all were NaN."""

    total: int = 0
    inputs: Floats = np.empty((0, 0))
    first_exception: str = ""

    def then(self, later: "Failed") -> "Failed":
        if not later.total:
            return self
        room = max(MAX_NUMBERS // later.inputs.shape[1] - len(self.inputs), 0)
        inputs = np.vstack([self.inputs, later.inputs[:room]]) if self.total else later.inputs[:room]
        return Failed(self.total + later.total, inputs, self.first_exception or later.first_exception)


def failed_warning(name: str, failed: int, tried: int, first_exception: str, consequence: str) -> tuple[Doubt, ...]:
    if not failed:
        return ()
    cause = f"The first exception said {first_exception}" if first_exception else "It returned NaN there"
    sentence = (
        f"{name} failed at {failed:,} of {tried:,} points, {consequence}. That biases the result, unless those points "
        f"are impossible or fail at random; see failed_inputs. {cause}"
    )
    return (Doubt(Code.FAILED_RUNS, sentence),)


def packed_failed(failed: Failed | None) -> tuple[Any, ...] | None:
    return None if failed is None else _stored.FAILED.pack(failed)


def unpacked_failed(stored: tuple[Any, ...] | None) -> Failed | None:
    return None if stored is None else Failed(**_stored.FAILED.unpack(stored))
