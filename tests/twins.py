"""For comparing our `Generator` and `RandomState` with NumPy's."""

import warnings

import numpy as np

BELOW_TEN = np.nextafter(10, 0)
SHAPES = [1e-3, 0.05, 0.5, 1.0, 1 + 1e-9, 2.5, 1e6]
FREEDOMS = [0.1, 1.0, 2.0, 2 + 1e-9, 5.0]
PLACES = [[0.0, -3.3], [0.0, 1.7]]
# For each method, values of each parameter: on both sides of every switch of algorithm, and at the extremes.
PARAMETERS = {
    "uniform": [[-1.0, 0.3], [0.3, 7.0]],
    "normal": PLACES,
    "lognormal": PLACES,
    "gumbel": PLACES,
    "laplace": PLACES,
    "logistic": PLACES,
    "exponential": PLACES[1:],
    "rayleigh": PLACES[1:],
    "pareto": [SHAPES],
    "power": [SHAPES],
    "weibull": [SHAPES],
    "triangular": [[-1.0, 0.3], [0.3, 0.7], [0.7, 5.0]],
    "gamma": [[0.0, *SHAPES], [0.0, 1.7]],
    "beta": [SHAPES, SHAPES[1:-1]],
    "chisquare": [FREEDOMS],
    "standard_t": [FREEDOMS],
    "f": [FREEDOMS, FREEDOMS[1:]],
    "noncentral_chisquare": [[*FREEDOMS, 1 + 1e-9], [0.0, 1.7, 20.0, 1e9]],
    "noncentral_f": [[0.5, 5.0], [1.0, 7.0], [0.0, 30.0]],
    "standard_cauchy": [],
    "vonmises": [[0.0, 3.14, -20.0], [0.0, 9e-9, 1e-8, 9e-6, 1e-5, 2.0, 1e6, 1.1e6]],
    "wald": [[1e-3, 1.0, 1e9], [1e-3, 2.0]],
    "poisson": [[0.0, 1e-9, 0.3, 4.0, BELOW_TEN, 10.0, 100.0, 1020.0, 1e5, 1e9, 2.0**40]],
    "binomial": [[0, 1, 20, 60, 61, 200, 1000, 10**6, 2**40], [0.0, 1e-17, 1e-11, 0.03, 0.3, 0.5, 0.7, 1 - 1e-5, 1.0]],
    "negative_binomial": [[0.01, 1.0, 5.0, 1e4], [1e-6, 0.3, 1.0]],
    "geometric": [[1e-300, 1e-18, 0.1, np.nextafter(1 / 3, 0), 1 / 3, 0.5, 1 - 1e-9, 1.0]],
    "hypergeometric": [[0, 3, 50, 2000, 10**9 - 1], [30, 100, 10**9 - 1], [0, 9, 10, 20, 21, 30]],
    "logseries": [[0.0, 1e-9, 0.5, 0.99, 1 - 1e-14]],
    "zipf": [[1.01, 1.1, 1.5, 2.0, 4.0, 60.0, 1000.0]],
}
LEGACY_METHODS = [
    "uniform",
    "normal",
    "lognormal",
    "gumbel",
    "laplace",
    "logistic",
    "exponential",
    "triangular",
    "poisson",
    "binomial",
    "weibull",
    "gamma",
    "chisquare",
    "beta",
    "f",
    "standard_t",
    "noncentral_chisquare",
    "noncentral_f",
    "negative_binomial",
]


def state_of(rng):
    return rng.get_state(legacy=False) if isinstance(rng, np.random.RandomState) else rng.bit_generator.state


def outcome(rng, method, args, kwargs):
    """Return a call's result or exception, the kinds of warning that it gave, and the state after it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = getattr(rng, method)(*args, **kwargs)
        except Exception as error:
            result = (type(error), str(error))
    if isinstance(result, np.ndarray) and result.dtype.kind == "f":
        result = np.where(np.isnan(result), np.nan, result).astype(result.dtype)  # a NaN's sign means nothing
    elif isinstance(result, float) and result != result:
        result = "NaN"
    return [result, sorted({each.category.__name__ for each in caught}), state_of(rng)]


class RecordingLock:
    """Stands in for the lock, which NumPy enters and our driver acquires."""

    def __init__(self):
        self.users = []

    def __enter__(self):
        self.users.append("numpy")

    def acquire(self):
        self.users.append("mcx")

    def __exit__(self, *error):
        pass

    release = __exit__


def watched_engine():
    """An engine whose lock lists who has drawn from it."""

    class Watched(np.random.SFC64):
        lock = RecordingLock()

    return Watched(1)
