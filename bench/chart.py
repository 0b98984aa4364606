"""Draws the README's chart from the tables in the docs: ``python -m bench.chart``.

Every row of a table is a dot, so the chart shows the losses beside the gains.
"""

import importlib
import re
from statistics import geometric_mean
from typing import NamedTuple

from bench.report import DOCS, times


class Series(NamedTuple):
    """A line of the chart: its label, and the benchmark and the column that hold its ratios."""

    label: str
    benchmark: str
    column: str


SERIES = [
    Series("NumPy's numbers, with AVX-512", "generator", "AVX-512"),
    Series("with AVX2", "generator", "AVX2"),
    Series("with 16-byte vectors", "generator", "baseline"),
    Series("with AVX-512, into fresh memory", "generator", "Fresh pages"),
    Series("unchanged programs, under the patch", "programs", "AVX-512"),
    Series("the worst calls found, on each engine", "floor", "Lowest"),
    Series("samplers against the fastest library", "samplers", "AVX-512"),
    Series("test integrals to equal error, against vegas", "adaptive", "Sooner by"),
    Series("published integrals at equal n, against vegas", "accuracy", "vegas's time"),
    Series("posteriors, against emcee", "posteriors", "Sooner by"),
]
SUMMARY_ROW = re.compile(r"all \(?\d|.*geometric mean")
GAIN = "tab:blue"
LOSS = "tab:red"


def ratios(page: str, series: Series) -> list[float]:
    """Return the ratios in the first column of that name, in the benchmark's first table."""
    block = page.partition(f"<!-- bench:{series.benchmark} -->\n")[2].partition("\n\n")[0]
    header, _, *rows = ([cell.strip() for cell in line.strip("|").split("|")] for line in block.splitlines())
    cells = [row[header.index(series.column)] for row in rows if not SUMMARY_ROW.match(row[0])]
    return [float(cell.removesuffix("×")) for cell in cells if cell]


def main() -> None:
    pyplot = importlib.import_module("matplotlib.pyplot")
    page = (DOCS / "benchmarks.md").read_text("utf-8")
    # A fixed salt here, and no date below, keep the file the same while the figures are.
    pyplot.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "mcx"})
    figure, ax = pyplot.subplots(figsize=(9, 4.5), layout="constrained")
    for height, series in enumerate(SERIES):
        dots = ratios(page, series)
        mean = geometric_mean(dots)
        colours = [GAIN if ratio >= 1 else LOSS for ratio in dots]
        ax.scatter(dots, [height] * len(dots), c=colours, s=28, alpha=0.55, linewidths=0)
        ax.plot(mean, height, "k|", markersize=16, markeredgewidth=2)
        ax.text(1.01, height, times(mean), va="center", transform=ax.get_yaxis_transform())
    ax.axvline(1, color="grey", linewidth=1, zorder=0)
    ax.set(xscale="log", ylim=(len(SERIES) - 0.5, -0.5))
    ax.set_xlabel("the peer's time over mcx's; in red, mcx is slower")
    ax.set_title("A dot for each case, and a bar at the geometric mean", fontsize="medium")
    ax.set_xticks([0.3, 1, 3, 10, 30], ["0.3×", "1×", "3×", "10×", "30×"])
    ax.set_yticks(range(len(SERIES)), [series.label for series in SERIES])
    figure.savefig(DOCS / "speed.svg", metadata={"Date": None})


if __name__ == "__main__":
    main()
