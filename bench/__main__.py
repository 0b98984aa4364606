"""Run benchmarks, print their tables, and write those into the docs. Keep the machine otherwise idle."""

import argparse
import importlib
import os

BENCHMARKS = (
    "generator",
    "legacy",
    "programs",
    "loops",
    "threads",
    "floor",
    "engines",
    "peers",
    "samplers",
    "integration",
    "adaptive",
    "accuracy",
    "families",
    "ablation",
    "reliability",
    "budgets",
    "sensitivity",
    "paths",
    "unweighting",
    "chains",
    "posteriors",
    "fits",
    "rod",
    "scaling",
    "stream",
    "quality",
    "coverage",
    "results",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(BENCHMARKS)}; all by default")
    parser.add_argument("--dry-run", action="store_true", help="leave the docs as they are")
    options = parser.parse_args()
    if unknown := set(options.names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark {unknown.pop()!r}; choose from {', '.join(BENCHMARKS)}")
    for variable in ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ[variable] = "1"  # before NumPy and the peers load
    from bench import report

    for name in options.names or BENCHMARKS:
        text = importlib.import_module(f"bench.{name}").run()
        print(f"\n{name}\n\n{text}", flush=True)
        if not options.dry_run:
            report.publish(name, text)


if __name__ == "__main__":
    main()
