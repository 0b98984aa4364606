"""Tasks on an executor or a Dask cluster.

A task, which holds the user's function and data, is pickled once. A small one goes with every bundle of jobs. A large
one goes to each worker once, and stays there. Everything travels as bytes, which Dask does not search for tasks of its
own, and which any executor can carry.
"""

import ctypes
import importlib
import importlib.util
import io
import itertools
import pickle
import sys
import time
import traceback
import uuid
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

import mcx
from mcx._runtime.sharing.bundle import Outcome, run_bundle
from mcx._runtime.sharing.proof import Proof
from mcx._scipy_pickles import reduced

# These are choices.
LARGE_TASK = 2**16  # bytes; a smaller one adds less to a trip than the scheduling does
CENSUS_SPACING = 50  # between counts of a cluster's workers, in units of the time that one takes: 2% of the run
MAX_CENSUS_SECONDS = 1.0
REMEMBERED_PROOFS = 256  # more than the runs that one worker serves at once

# With cloudpickle, a function may be a lambda or a notebook's, and an exception may be of a notebook's class.
_BasePickler: Any = importlib.import_module(
    "cloudpickle" if importlib.util.find_spec("cloudpickle") else "pickle"
).Pickler

_kept_task: tuple[str, bytes] = ("", b"")  # in an executor's worker: the key and the pickle of the latest large task
_proven: deque[str] = deque(maxlen=REMEMBERED_PROOFS)  # in any worker: the keys of the proofs that it has passed


class _Pickler(_BasePickler):  # type: ignore[misc]
    def reducer_override(self, item: Any) -> Any:
        reduction = reduced(item)
        if reduction is NotImplemented and hasattr(_BasePickler, "reducer_override"):
            return super().reducer_override(item)
        return reduction

    @classmethod
    def dumps(cls, item: Any) -> bytes:
        file = io.BytesIO()
        cls(file, pickle.HIGHEST_PROTOCOL).dump(item)
        return file.getvalue()


class _NamingPickler(_Pickler):
    """Sends by its name, as plain pickle would, any of the script's code that cannot go by value.

    cloudpickle sends a script's function with all the globals that it reads, and one may be a C library or a lock. A
    pool's workers have run the top of the script themselves, and so have their own.
    """

    def reducer_override(self, item: Any) -> Any:
        name = _name_in_script(item)
        if name is not None and not _goes_by_value(item):
            return _scripts_own, (name,)
        return super().reducer_override(item)


def _name_in_script(item: Any) -> str | None:
    """Return the name under which the script defines a function or a class, or first holds a C library."""
    script = vars(sys.modules["__main__"])
    if isinstance(item, FunctionType | type):
        name = item.__name__
        return name if script.get(name) is item else None
    if isinstance(item, ctypes.CDLL):
        return next((name for name, each in script.items() if each is item), None)
    return None


def _goes_by_value(item: Any) -> bool:
    try:
        _Pickler.dumps(item)
    except Exception:
        return False
    return True


def _pickled(item: Any) -> bytes:
    with suppress(Exception):
        return _Pickler.dumps(item)
    try:
        return _NamingPickler.dumps(item)
    except Exception as error:
        other_remedy = " or install cloudpickle" if _BasePickler is pickle.Pickler else ""
        raise TypeError(
            f"workers in other processes need a function that pickles, but: {error}. Define it at the top of a module"
            f"{other_remedy}; for a C pointer, give workers a number of threads"
        ) from error


# In the worker


def _scripts_own(name: str) -> Any:
    try:
        return getattr(sys.modules["__main__"], name)
    except AttributeError:
        raise TypeError(
            f"workers in other processes need a function that pickles, but {name} does not, and their script does not "
            "define it. Define it at the top of a module; or give workers a number of threads"
        ) from None


def _run(version: str, pickled_task: bytes, pickled_bundle: bytes) -> Outcome:
    """Return the outcome of a bundle. It gets a copy of the task to itself, since a worker may have several threads."""
    if version != mcx.__version__:
        raise _version_error(version, f"mcx {mcx.__version__}")
    jobs, error_modes = pickle.loads(pickled_bundle)
    task, proofs = pickle.loads(pickled_task)
    outcome = run_bundle(_prove, proofs)._replace(results=[])
    if outcome.error is None:
        with np.errstate(**error_modes):
            outcome = run_bundle(task, jobs)
    return outcome if outcome.error is None else outcome._replace(error=_PackedError.of(outcome.error))


def _prove(proof: Proof) -> None:
    if proof.key not in _proven:
        proof.check()
        _proven.append(proof.key)


def _version_error(ours: str, theirs: str) -> ValueError:
    return ValueError(
        f"this process has mcx {ours}, but a worker has {theirs}; install the same version on every machine, and "
        "restart the workers"
    )


def _run_kept(version: str, key: str, pickled_task: bytes | None, pickled_bundle: bytes) -> Outcome | None:
    """Return the outcome of a bundle of a large task; or None, if that was not sent and this worker lacks it."""
    global _kept_task
    if pickled_task is None:
        kept_key, pickled_task = _kept_task
        if kept_key != key:
            return None
    else:
        _kept_task = (key, pickled_task)
    return _run(version, pickled_task, pickled_bundle)


class _RemoteTraceback(Exception):
    """The cause of an exception from another process. Its text shows where that was raised."""


class _PackedError(NamedTuple):
    """An exception in a form that always pickles.

    Many do not: they hold a lock or a file, or their constructor does not take their `args`. Left to itself, a process
    pool breaks for good on the second kind.
    """

    whole: bytes | None
    kind: bytes | None
    kind_name: str
    message: str
    traceback: str

    @classmethod
    def of(cls, error: Exception) -> "_PackedError":
        text = "".join(traceback.format_exception(error))
        return cls(_pickled_or_none(error), _pickled_or_none(type(error)), type(error).__name__, str(error), text)

    def unpacked(self) -> BaseException:
        """Return the exception; or failing that one of its class with its message; or else a `RuntimeError`."""
        error = self._whole() or self._of_same_class() or RuntimeError(f"{self.kind_name}: {self.message}")
        error.__cause__ = _RemoteTraceback(f"on a worker:\n{self.traceback}")
        return error

    def _whole(self) -> BaseException | None:
        with suppress(Exception):
            error = pickle.loads(self.whole or b"")
            if str(error) == self.message:  # a constructor that builds the message would build it twice
                return error
        return None

    def _of_same_class(self) -> BaseException | None:
        with suppress(Exception):
            kind = pickle.loads(self.kind or b"")
            error = kind.__new__(kind)
            error.args = (self.message,)
            str(error)  # which fails if the class needs more than that
            return error
        return None


def _pickled_or_none(item: Any) -> bytes | None:
    try:
        return _pickled(item)
    except TypeError:
        return None


# In the caller


class Courier(ABC):
    """Takes the bundles of one task to workers in other processes."""

    def __init__(self, task: Callable[..., Any], proofs: list[Proof]) -> None:
        self._pickled_task = _pickled((task, proofs))  # together, since they hold the same data
        self._is_large = len(self._pickled_task) > LARGE_TASK
        self._key = f"mcx-task-{uuid.uuid4().hex}"

    def submit(self, jobs: list[Any]) -> "_Parcel":
        # The caller's `np.errstate` goes too, as it does to threads; but not the modes that need a handler.
        error_modes = {kind: mode for kind, mode in np.geterr().items() if mode not in ("call", "log")}
        return _Parcel(self, _pickled((jobs, error_modes)))

    @abstractmethod
    def send(self, pickled_bundle: bytes, is_repeat: bool) -> Any:
        """Return the future of a bundle's outcome, which is None if it must be sent again."""

    def release(self) -> None:  # noqa: B027
        """Free what the workers keep of the task, if that can be done."""


class _Parcel:
    """A bundle that is on its way."""

    def __init__(self, courier: Courier, pickled_bundle: bytes) -> None:
        self._courier = courier
        self._pickled_bundle = pickled_bundle
        self._future = courier.send(pickled_bundle, is_repeat=False)

    def result(self) -> Outcome:
        try:
            outcome = self._future.result()
        except ImportError as error:
            if (error.name or "").partition(".")[0] != "mcx":
                raise
            raise _version_error(mcx.__version__, "another version, or none") from error
        if outcome is None:
            self._future = self._courier.send(self._pickled_bundle, is_repeat=True)
            outcome = self._future.result()
        self._future = None  # Dask keeps a result for as long as its future lives
        return outcome if outcome.error is None else outcome._replace(error=outcome.error.unpacked())

    def cancel(self) -> None:
        if self._future is not None:
            with suppress(Exception):  # the client may have closed, and the run's own exception matters more
                self._future.cancel()


class ExecutorCourier(Courier):
    """An executor cannot address its workers. So a large task goes with the first bundles, and then on request."""

    def __init__(self, task: Callable[..., Any], proofs: list[Proof], executor: Any, workers: int) -> None:
        super().__init__(task, proofs)
        self._executor = executor
        self._copies_to_send = workers

    def send(self, pickled_bundle: bytes, is_repeat: bool) -> Any:
        if not self._is_large:
            return self._executor.submit(_run, mcx.__version__, self._pickled_task, pickled_bundle)
        has_task = is_repeat or self._copies_to_send > 0
        self._copies_to_send -= 1
        return self._executor.submit(
            _run_kept, mcx.__version__, self._key, self._pickled_task if has_task else None, pickled_bundle
        )


class Cluster:
    """A Dask client, and the workers that it has now."""

    def __init__(self, client: Any) -> None:
        if client.asynchronous or client.status != "running":
            raise ValueError("workers must be a Dask client that is open, and not asynchronous")
        self.client = client
        self._threads: list[str] = []
        self._census_due_at = 0.0

    @property
    def is_adaptive(self) -> bool:
        """Whether it sets its own size by the work that is queued. Dask has no public way to ask."""
        return getattr(getattr(self.client, "cluster", None), "_adaptive", None) is not None

    def threads(self) -> list[str]:
        """Return the address of each thread's worker. There may be none yet."""
        began = time.monotonic()
        if began >= self._census_due_at:
            by_worker = [[address] * threads for address, threads in self.client.nthreads().items()]
            self._threads = [address for turn in itertools.zip_longest(*by_worker) for address in turn if address]
            ended = time.monotonic()
            self._census_due_at = ended + min(CENSUS_SPACING * (ended - began), MAX_CENSUS_SECONDS)
        return self._threads


class DaskCourier(Courier):
    """A large task is the result of a future. Workers copy it from each other, and Dask remakes it if they all die."""

    def __init__(self, task: Callable[..., Any], proofs: list[Proof], cluster: Cluster) -> None:
        super().__init__(task, proofs)
        self._cluster = cluster
        self._turn = 0
        self._task_future = None
        if self._is_large:
            self._task_future = cluster.client.submit(bytes, self._pickled_task, key=self._key)

    def send(self, pickled_bundle: bytes, is_repeat: bool) -> Any:
        client = self._cluster.client
        key = f"mcx-job-{uuid.uuid4().hex}"
        if self._task_future is None:
            return client.submit(_run, mcx.__version__, self._pickled_task, pickled_bundle, key=key)
        return client.submit(_run, mcx.__version__, self._task_future, pickled_bundle, key=key, **self._preference())

    def release(self) -> None:
        self._task_future = None  # Dask frees it with its last reference

    def _preference(self) -> dict[str, Any]:
        """Return the options that suggest each worker in turn. Dask would choose only those that have the task."""
        threads = self._cluster.threads()
        if not threads:
            return {}
        self._turn += 1
        return {"workers": [threads[self._turn % len(threads)]], "allow_other_workers": True}
