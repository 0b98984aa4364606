"""Uncertain inputs through an external program that sometimes fails, on a Dask cluster, with a checkpoint.

The program is a stand-in for a solver. It reads a beam's load and stiffness from a file, and prints its deflection.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from distributed import Client

import mcx
from mcx.sampling import Normal

SOLVER = """
import sys
load, stiffness = map(float, open("beam.in").read().split())
if load / stiffness > 0.62:
    sys.exit("no convergence")
print(f"deflection = {load / stiffness / 48:.6f}")
"""


def deflection(load, stiffness):
    with tempfile.TemporaryDirectory() as folder:  # of its own, since many run at once
        Path(folder, "beam.in").write_text(f"{load} {stiffness}")
        command = [sys.executable, "-S", "-c", SOLVER]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True, timeout=60)
    return float(done.stdout.split("=")[1])


if __name__ == "__main__":
    inputs = {"load": Normal(10, 1), "stiffness": Normal(20, 1)}
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with Client(n_workers=2, threads_per_worker=1, **local) as client, tempfile.TemporaryDirectory() as scratch:
        checkpoint = Path(scratch, "beam.mcx")  # for a real run, a path that lasts
        result = mcx.simulation.propagate(
            deflection, inputs, 200, vectorized=False, on_error="skip", rng=1, workers=client, checkpoint=checkpoint
        )
    print(result, f"\n{result.failed} runs failed, at\n{result.failed_inputs}\n")
    indices = result.sensitivity()
    print(indices)
