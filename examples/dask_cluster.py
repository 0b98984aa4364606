"""A pure Python integrand on a Dask cluster. Give Client a scheduler's address to use other machines."""

import math

from distributed import Client

import mcx


def f(x):
    return 1 / (1 + x[0] * x[1])


if __name__ == "__main__":
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with Client(n_workers=2, threads_per_worker=1, **local) as client:
        result = mcx.integrate(f, [(0, 1), (0, 1)], vectorized=False, n=200_000, rng=1, workers=client)
    print(f"{result}, and exactly {math.pi**2 / 12:.12f}")
