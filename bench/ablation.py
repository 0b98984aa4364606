"""What each mechanism of the default integrator earns: the families' scores with that one switched off.

``python -m bench.ablation MODULE`` instead halves and doubles each of a module's constants.
"""

import importlib
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import Any
from unittest import mock

from bench import families
from bench.report import setting, table
from mcx.integration._auto.strategies import STRATEGIES

PACKAGE = "mcx.integration"
GOALS = ("n = 2,000", "n = 100,000")
SEEDS = range(12)  # among those for tuning

# What to replace, and by what.
MECHANISMS: dict[str, tuple[str, Any]] = {
    "the tree": ("_auto.auto.suits_domain", lambda *_: False),
    "Gauss's rules": ("_sparse.growth.suits", lambda *_: False),
    **{
        f"strategy: {each.name}": ("_auto.strategies.STRATEGIES", [other for other in STRATEGIES if other is not each])
        for each in STRATEGIES
    },
    "the longer look": ("_auto.diagnosis._longer_look", lambda first, *_: first),
    "following unexplained points": ("_auto.strategies.follow_unexplained", lambda _, modes, *__: modes),
    "the wide part in the tails": ("_training.mixture.with_wide_part", lambda mixture: mixture),
}


def _rows(title: str, change: AbstractContextManager[Any]) -> Iterator[list[str]]:
    with change:
        for goal in GOALS:
            outcomes = [
                families.outcome(name, seed, families.GOALS[goal]) for name in families.FAMILIES for seed in SEEDS
            ]
            yield [title, goal, *families.scores(outcomes)]


def _table(changes: dict[str, AbstractContextManager[Any]]) -> str:
    rows = list(_rows("nothing", nullcontext()))
    rows += [row for title, change in changes.items() for row in _rows(title, change)]
    return table(["Changed", "Goal", *families.HEADER], rows) + setting()


def run() -> str:
    return _table({name: mock.patch(f"{PACKAGE}.{path}", other) for name, (path, other) in MECHANISMS.items()})


def vary_constants(name: str) -> str:
    """Return the table for one module. A constant that another module has imported keeps its value there."""
    module = importlib.import_module(name)
    constants = {key: value for key, value in vars(module).items() if key.isupper() and type(value) in (int, float)}
    return _table(
        {
            f"{key} = {varied}": mock.patch.object(module, key, varied)
            for key, value in constants.items()
            for varied in (type(value)(value / 2), 2 * value)
        }
    )


if __name__ == "__main__":
    print(vary_constants(sys.argv[1]))
