"""The one way into a user's code, where a run can step in to share the work and to keep the results."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Protocol

from mcx._arguments import Floats
from mcx._runtime.calling.failures import Failures
from mcx._runtime.calling.form import Form, Returned, joined


class Server(Protocol):
    """Evaluates a caller's batches for it."""

    @property
    def wants_every_call(self) -> bool:
        """Whether even a compiled loop should come this way."""

    def evaluate(self, points: Floats, failures: Failures, grain: int) -> Returned: ...


class Caller:
    """Hands a batch to a form, or to the run that serves it. A copy in another process is never served.

    Attributes
    ----------
    name
        What errors call the user's function.
    is_batched
        Whether that takes many points in a call, which may then cost much the same for any number of them.
    keeps_all
        Whether its values are worth keeping in a checkpoint even if it is not slow: Python spends longer on each point.
    is_logarithm
        Whether -inf is a sound value.
    points, seconds
        What it has evaluated while it was not served.
    """

    def __init__(
        self, form: Form, name: str, *, is_batched: bool = False, keeps_all: bool = True, is_logarithm: bool = False
    ) -> None:
        self.form = form
        self.name = name
        self.is_batched = is_batched
        self.keeps_all = keeps_all
        self.is_logarithm = is_logarithm
        self.points = 0
        self.seconds = 0.0
        self.server: Server | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"server": None, "points": 0, "seconds": 0.0}

    def __call__(self, points: Floats, failures: Failures = Failures.RAISE, grain: int = 1) -> Returned:
        """Return what the form gives. The batch is best cut only at multiples of `grain`."""
        if self.server is not None:
            return self.server.evaluate(points, failures, grain)
        began = time.perf_counter()
        returned = joined(list(self.form.parts(points, failures)))
        self.seconds += time.perf_counter() - began
        self.points += points.shape[1]
        return returned

    @contextmanager
    def served_by(self, server: Server) -> Iterator[None]:
        before = self.server
        self.server = server
        try:
            yield
        finally:
            self.server = before
