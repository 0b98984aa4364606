"""A queue of points, from which each worker takes a piece as soon as it is free.

Any thread may put a batch in it. Each place at a worker has a thread of its own, which evaluates the pieces that it
takes, or sends them and waits. So a point that takes long occupies one place, and holds up only its own piece.
"""

import contextvars
import heapq
import itertools
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from mcx._arguments import Floats
from mcx._runtime.calling.failures import Failures
from mcx._runtime.calling.form import Form, Returned, joined
from mcx._runtime.sharing.bundle import Pending
from mcx._runtime.sharing.pacing import Pace, piece_seconds
from mcx._runtime.sharing.workers import STRAY_WAIT_SECONDS, Cancelled, Workers, cancellable_context


class Request:
    """A batch, of which some `parts` may be known already. Each new one is shown to `on_part`, after its points."""

    def __init__(
        self,
        points: Floats,
        failures: Failures,
        grain: int,
        parts: dict[int, Returned],
        on_part: Callable[[Floats, Returned], None],
    ) -> None:
        self.points = points
        self.failures = failures
        self._grain = grain
        self._parts = parts
        self._on_part = on_part
        self._gaps: deque[tuple[int, int]] = deque()  # that nobody has taken
        start = 0
        for stop in (*sorted(parts), points.shape[1]):
            if stop > start:
                self._gaps.append((start, stop))
            start = stop + len(parts[stop].values) if stop in parts else stop

    @property
    def waiting(self) -> int:
        """How many points nobody has taken."""
        return sum(stop - start for start, stop in self._gaps)

    def take(self, size: int, fewest: int = 1) -> slice:
        """Return the next piece, of about this size.

        If `fewest` is above 1, it leaves no smaller remnant, and neither of them is square, which would waste a row.
        """
        start, end = self._gaps.popleft()
        stop = max((start + size) // self._grain, start // self._grain + 1) * self._grain
        while fewest > 1 and len(self.points) in (stop - start, end - stop):
            stop += 1
        if end - stop < fewest:
            return slice(start, end)
        self._gaps.appendleft((stop, end))
        return slice(start, stop)

    def abandon(self) -> None:
        """Leave the points that nobody has taken."""
        self._gaps.clear()

    def evaluate(self, form: Form, piece: slice) -> float:
        """Evaluate a piece in this thread, and return the seconds that that took."""
        began = time.perf_counter()
        self.add(piece.start, (part.copied() for part in form.parts(self.points[:, piece], self.failures)))
        return time.perf_counter() - began

    def add(self, start: int, parts: Any) -> None:
        for part in parts:
            stop = start + len(part.values)
            self._parts[start] = part
            self._on_part(self.points[:, start:stop], part)
            start = stop

    def whole(self) -> Returned:
        """Return all its values, in an array of their own."""
        parts = [self._parts[start] for start in sorted(self._parts)]
        return parts[0].copied() if len(parts) == 1 else joined(parts)


class Ticket:
    """A request in the queue."""

    def __init__(self, request: Request, fair_size: int) -> None:
        self.request = request
        self.fair_size = fair_size  # of a piece, for every worker to get one
        self.is_done = threading.Event()
        self.cancelled = threading.Event()
        self.context = cancellable_context(self.cancelled)
        self.in_flight = 0  # pieces
        self.seconds: list[float] = []  # of each
        self.errors: dict[int, BaseException] = {}  # by the start of the piece

    def result(self) -> Returned:
        """Return the values; or raise the exception of the first point that had one, as a single worker would."""
        if self.cancelled.is_set():
            raise Cancelled
        if self.errors:
            raise self.errors[min(self.errors)]
        return self.request.whole()


class PieceQueue:
    """Requests are served in order of rank, so that a run which stops on a tolerance has wasted little."""

    def __init__(self, form: Form, workers: Workers, pace: Pace) -> None:
        self._form = form
        self._workers = workers
        self._pace = pace
        self._changed = threading.Condition()
        self._heap: list[tuple[int, int, Ticket]] = []  # of those with points that nobody has taken
        self._tickets: set[Ticket] = set()  # and those with pieces in flight
        self._serial = itertools.count()
        self._threads: list[threading.Thread] = []
        self._idle = 0
        self._is_halted = False
        self._is_closed = False
        self._submit: Callable[[list[Any]], Pending] | None = None
        self._pending: set[Pending] = set()
        self._least_trip = math.inf  # the seconds that sending a piece adds to it
        self._count = 1  # of the workers, as last seen

    def put(self, request: Request, rank: int) -> Ticket:
        self._count = self._workers.count
        with self._changed:
            if self._is_halted:
                raise Cancelled
            if self._submit is None and not self._workers.are_own_threads:
                self._submit = self._workers.submitter(partial(_evaluated, self._form))
            waiting = request.waiting + sum(ticket.request.waiting for *_, ticket in self._heap)
            ticket = Ticket(request, math.ceil(waiting / self._count))
            self._tickets.add(ticket)
            heapq.heappush(self._heap, (rank, next(self._serial), ticket))
            self._changed.notify(request.waiting)
        self.add_threads()
        return ticket

    def add_threads(self) -> None:
        """Start one for each piece that waits, while there are places for them. A cluster may have grown."""
        self._count = self._workers.count
        places = self._workers.places
        with self._changed:
            waiting = sum(ticket.request.waiting for *_, ticket in self._heap)
            count = min(places - len(self._threads), waiting - self._idle)
            new = [threading.Thread(target=self._serve, name="mcx-points", daemon=True) for _ in range(count)]
            self._threads += new
        for thread in new:
            thread.start()

    @contextmanager
    def halted(self) -> Iterator[None]:
        """End every request, and refuse new ones meanwhile. Points in flight in this process are waited for."""
        try:
            with self._changed:
                self._is_halted = True
                self._heap.clear()
                tickets = list(self._tickets)
                for ticket in tickets:
                    ticket.request.abandon()
                    ticket.cancelled.set()
                    if not (ticket.in_flight and self._workers.share_memory):
                        self._finish(ticket)
            for pending in list(self._pending):
                pending.cancel()
            for ticket in tickets:
                ticket.is_done.wait()
            yield
        finally:
            self._is_halted = False

    def close(self) -> None:
        """End the threads. One that waits for another process ends when that answers."""
        with self._changed:
            self._is_closed = True
            self._submit = None  # and with it, a cluster's copy of the function
            self._changed.notify_all()
        with self.halted():
            deadline = time.monotonic() + STRAY_WAIT_SECONDS
            for thread in self._threads:
                with suppress(RuntimeError):  # Ctrl-C came before it was started
                    thread.join(max(deadline - time.monotonic(), 0))

    def _serve(self) -> None:
        while self._serve_one():
            pass

    def _serve_one(self) -> bool:
        """Wait for a piece and see it through; or return False, if the queue is closed."""
        with self._changed:
            self._idle += 1
            while not (self._heap or self._is_closed):
                self._changed.wait()
            self._idle -= 1
            if self._is_closed:
                return False
            ticket = self._heap[0][-1]
            piece = ticket.request.take(self._piece_size(ticket), self._pace.fewest)
            ticket.in_flight += 1
            if not ticket.request.waiting:
                heapq.heappop(self._heap)
        context: contextvars.Context = ticket.context.copy()  # only one thread at a time may be in one
        try:
            seconds = context.run(self._evaluate, ticket, piece)
            self._pace.record(piece.stop - piece.start, seconds)
            ticket.seconds.append(seconds)
        except BaseException as error:
            self._fail(ticket, piece, error)
        with self._changed:
            ticket.in_flight -= 1
            if not (ticket.in_flight or ticket.request.waiting):
                self._finish(ticket)
        return True

    def _piece_size(self, ticket: Ticket) -> int:
        """Return the size that cuts a fair share into equal pieces, none of which is longer than it need be."""
        longest = self._pace.points_in(piece_seconds(self._count, self._least_trip))
        return max(math.ceil(ticket.fair_size / math.ceil(ticket.fair_size / longest)), self._pace.fewest)

    def _evaluate(self, ticket: Ticket, piece: slice) -> float:
        request = ticket.request
        submit = self._submit
        if self._workers.are_own_threads:
            return request.evaluate(self._form, piece)
        if submit is None:
            raise Cancelled
        began = time.perf_counter()
        pending = submit([(request.points[:, piece], request.failures)])
        self._pending.add(pending)
        try:
            if ticket.cancelled.is_set():
                pending.cancel()
            outcome = pending.result()
        finally:
            self._pending.discard(pending)
        if outcome.error is not None:
            raise outcome.error
        self._least_trip = min(self._least_trip, time.perf_counter() - began - outcome.seconds)
        request.add(piece.start, outcome.results)
        return outcome.seconds

    def _fail(self, ticket: Ticket, piece: slice, error: BaseException) -> None:
        with self._changed:
            ticket.errors[piece.start] = error
            ticket.request.abandon()
            self._heap = [entry for entry in self._heap if entry[-1] is not ticket]
            heapq.heapify(self._heap)

    def _finish(self, ticket: Ticket) -> None:
        self._tickets.discard(ticket)
        ticket.is_done.set()


def _evaluated(form: Form, job: tuple[Floats, Failures]) -> Returned:
    return joined([part.copied() for part in form.parts(*job)])
