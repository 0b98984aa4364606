"""Brings the pickled state of a result up to its class's present version."""

from collections.abc import Callable
from typing import Any

import numpy as np


def _chains_1(state: dict[str, Any]) -> dict[str, Any]:
    """Only those of `sample` had a "_plan", and a key was left out if it was empty."""
    d = state["draws"].shape[2]
    of_metropolis = (np.full(d, -np.inf), np.full(d, np.inf), False, None, None, 0)
    kept = {key: value for key, value in state.items() if key not in ("_plan", "_density")}
    defaults: dict[str, Any] = {"names": None, "_extras": {}, "_statistics": {}}
    return defaults | kept | {"_run": state.get("_plan", of_metropolis), "version": 2}


# By the name of a class, and the version to be upgraded.
UPGRADES: dict[tuple[str, int], Callable[[dict[str, Any]], dict[str, Any]]] = {("Chains", 1): _chains_1}


def upgraded(name: str, state: dict[str, Any]) -> dict[str, Any]:
    while upgrade := UPGRADES.get((name, state.get("version", 1))):
        state = upgrade(state)
    return state
