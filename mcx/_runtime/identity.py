"""Tells whether a checkpoint is of this problem. A function is known by its values, so its code may be edited."""

import hashlib
import numbers
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mcx._immutable import Immutable
from mcx._runtime.storage import Storage
from mcx.generator._coerce import RngLike, entropy_of

PROBES = 16


def _described(item: Any) -> str:
    if isinstance(item, Immutable):
        parameters = {name: value for name, value in item._kept.items() if value is not None and name[0] != "_"}
        return type(item).__name__ + _described(parameters | {"learnt": item._kept.get("_parameters")})
    if isinstance(item, dict):
        return _described(sorted(item.items(), key=lambda pair: str(pair[0])))
    if isinstance(item, list | tuple):
        return f"[{','.join(map(_described, item))}]"
    if isinstance(item, numbers.Number | np.ndarray) and np.asarray(item).dtype.kind in "biufc":
        return hashlib.sha256(np.asarray(item, "<c16").tobytes()).hexdigest()
    return repr(item) if isinstance(item, str | None) else "?"


class Identity(NamedTuple):
    """`settings` are by the name that an error gives them. `probe` returns the function at a few fixed points."""

    kind: str
    settings: dict[str, Any]
    probe: Callable[[], Any]

    def opened(self, storage: Storage, rng: RngLike) -> tuple[dict[str, Any], Any]:
        """What marks this problem, with its entropy; and the rest of what is stored, if there is any."""
        stored = storage.load()
        digests = {
            name: hashlib.sha256(_described(each).encode()).hexdigest()[:16] for name, each in self.settings.items()
        }
        mark: dict[str, Any] = {
            "kind": self.kind,
            "settings": digests,
            "probe": np.array(self.probe()),
            "entropy": entropy_of(rng),
        }
        if stored is None:
            return mark, None
        old = stored["mark"]
        if old["kind"] != self.kind:
            raise storage.refusal(f"is from another problem: it is of {old['kind']}, not {self.kind}")
        for name in (name for name, digest in old["settings"].items() if digests.get(name) != digest):
            raise storage.refusal(f"is from another problem, with different {name}")
        if old["probe"].shape != mark["probe"].shape or not np.allclose(old["probe"], mark["probe"], 1e-9, 0):
            raise storage.refusal("is from another problem: the function gives different values")
        if rng is not None and old["entropy"] != mark["entropy"]:
            raise storage.refusal(f"is from another seed, {old['entropy']}; to take that one, leave out rng")
        return old, stored
