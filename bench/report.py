"""Tables, and their places in the docs."""

import platform
import re
from collections.abc import Iterable, Sequence
from importlib import metadata
from pathlib import Path

DOCS = Path(__file__).parent.parent / "docs"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A Markdown table."""
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])


def times(ratio: float) -> str:
    return f"{ratio:.2f}×" if ratio < 3 else f"{ratio:.1f}×" if ratio < 30 else f"{ratio:.0f}×"


def setting(*packages: str) -> str:
    """A line that names the processor and the versions."""
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    versions = "".join(f", {name} {metadata.version(name)}" for name in ("numpy", *packages))
    return f"\n{model[1] if model else platform.machine()}; Python {platform.python_version()}{versions}.\n"


def publish(name: str, text: str) -> None:
    """Replace what stands between the benchmark's two markers."""
    start, end = f"<!-- bench:{name} -->\n", "<!-- /bench -->"
    (page,) = (page for page in DOCS.glob("*.md") if start in page.read_text("utf-8"))
    before, _, rest = page.read_text("utf-8").partition(start)
    page.write_text(before + start + text + end + rest.partition(end)[2], "utf-8")
