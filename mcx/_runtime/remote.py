"""Tasks on an executor or a Dask cluster."""

import importlib
import importlib.util
import pickle
import uuid
from collections.abc import Callable
from typing import Any


def packed(task: Callable[..., Any]) -> bytes:
    """By cloudpickle, if it is there, which also takes lambdas and a notebook's functions."""
    module = importlib.import_module("cloudpickle") if importlib.util.find_spec("cloudpickle") else pickle
    try:
        return bytes(module.dumps(task))
    except Exception as error:
        raise TypeError(
            f"workers in other processes need a function that pickles, but: {error}. Define it at the top of a module "
            "or install cloudpickle; for a compiled one, give workers a number of threads"
        ) from error


def _run(package: bytes, job: Any) -> Any:
    return pickle.loads(package)(job)


def on_executor(executor: Any, task: Callable[..., Any]) -> Callable[[Any], Any]:
    package = packed(task)
    return lambda job: executor.submit(_run, package, job)


def on_cluster(client: Any, task: Callable[..., Any]) -> Callable[[Any], Any]:
    """The task is the result of another, so it travels once, and is made again if its worker dies."""
    package = client.submit(bytes, packed(task), key=f"mcx-task-{uuid.uuid4().hex}")
    return lambda job: client.submit(_unwrapped, package, _Opaque(job), key=f"mcx-job-{uuid.uuid4().hex}")


class _Opaque:
    """Dask would look inside a tuple for tasks of its own."""

    def __init__(self, job: Any) -> None:
        self.job = job


def _unwrapped(package: bytes, opaque: _Opaque) -> Any:
    return _run(package, opaque.job)
