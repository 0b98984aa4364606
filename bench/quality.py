"""The battery on every engine."""

from bench.report import table
from mcx.engines import ENGINES
from mcx.quality import battery
from mcx.quality._battery import LARGE_N


def _listed(failures: tuple[str, ...]) -> str:
    names = dict.fromkeys(name.split(",")[0] for name in failures)
    return f"{len(failures)} tests" if len(names) > 4 else ", ".join(names) or "none"


def run() -> str:
    rows = [
        [f"`{name}`", *(_listed(battery(kind(1), n).failures) for n in (None, LARGE_N))]
        for name, kind in ENGINES.items()
    ]
    return table(["Engine", "Fails at n = 2²¹", "Fails at n = 2²⁴"], rows)
