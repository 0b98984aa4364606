"""`mcx.sampling` against the fastest peer for each distribution."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.stats.sampling import DiscreteAliasUrn, DiscreteGuideTable, NumericalInversePolynomial

import mcx
from bench.report import setting, table, times
from bench.rivals import entrants, fastest, generators
from bench.tools import LEVEL_NAMES, LEVELS, SIZE, Call, at_level, nanoseconds
from mcx import sampling

Way = Callable[[Any], object]
WEIGHTS = np.random.default_rng(1).random(1000)


def gaussian(x: Any) -> Any:
    return np.exp(-x * x / 2)


class ScalarGaussian:
    """SciPy calls a density with one float at a time, for which this is the quickest."""

    @staticmethod
    def pdf(x: float) -> float:
        return 2.718281828459045 ** (-x * x / 2)


def named(numpy: Way, randompack: Way | None, *mkl: Way) -> dict[str, Call]:
    ways = {"numpy": [numpy], "randomgen": [numpy], "mkl_random": list(mkl)}
    return entrants(ways | ({"randompack": [randompack]} if randompack else {}))


def from_scipy(*makers: Callable[..., Any]) -> dict[str, Call]:
    engines = (np.random.PCG64, np.random.SFC64)
    made = [make(random_state=np.random.Generator(engine(1))) for make in makers for engine in engines]
    return {"scipy": fastest([partial(each.rvs, SIZE) for each in made])}


def races() -> dict[str, tuple[sampling.Sampler, dict[str, Call]]]:
    out = np.empty(SIZE)
    poissons = {
        f"Poisson({mean})": (
            sampling.Poisson(mean),
            named(
                partial(np.random.Generator.poisson, lam=mean, size=SIZE),
                None,
                *(
                    partial(lambda g, lam, how: g.poisson(lam, SIZE, how), lam=mean, how=how)
                    for how in ("POISNORM", "PTPE")
                ),
            ),
        )
        for mean in (4, 100)
    }
    return {
        "Normal()": (
            sampling.Normal(),
            named(
                lambda g: g.standard_normal(out=out),
                lambda g: g.normal(out=out),
                lambda g: g.standard_normal(SIZE, "ICDF"),
            ),
        ),
        "Exponential()": (
            sampling.Exponential(),
            named(
                lambda g: g.standard_exponential(out=out),
                lambda g: g.exp(out=out),
                lambda g: g.standard_exponential(SIZE),
            ),
        ),
        "Gamma(2.5)": (
            sampling.Gamma(2.5),
            named(
                lambda g: g.standard_gamma(2.5, out=out),
                lambda g: g.gamma(shape=2.5, out=out),
                lambda g: g.standard_gamma(2.5, SIZE),
            ),
        ),
        "Beta(2, 5)": (
            sampling.Beta(2, 5),
            named(lambda g: g.beta(2, 5, SIZE), lambda g: g.beta(a=2, b=5, out=out), lambda g: g.beta(2, 5, SIZE)),
        ),
        **poissons,
        "Binomial(100, 0.3)": (
            sampling.Binomial(100, 0.3),
            named(lambda g: g.binomial(100, 0.3, SIZE), None, lambda g: g.binomial(100, 0.3, SIZE)),
        ),
        "Discrete(1000 weights)": (
            sampling.Discrete(WEIGHTS),
            from_scipy(partial(DiscreteAliasUrn, WEIGHTS), partial(DiscreteGuideTable, WEIGHTS)),
        ),
        "Inversion(gaussian)": (
            sampling.Inversion(gaussian, (-np.inf, np.inf)),
            from_scipy(partial(NumericalInversePolynomial, ScalarGaussian)),
        ),
    }


def run() -> str:
    rng, rows = mcx.Generator(mcx.Xoshiro256x8(1)), []
    for label, (sampler, peers) in races().items():
        call = partial(sampler.sample, rng=rng, out=sampler.sample(SIZE, 1))
        taken = nanoseconds([*(at_level(level, call) for level in LEVELS[:2]), *peers.values()], seconds=5)
        ours, theirs = taken[: -len(peers)], dict(zip(peers, taken[-len(peers) :], strict=True))
        best = min(theirs, key=theirs.__getitem__)
        pack = times(theirs["randompack"] / ours[0]) if "randompack" in theirs else ""
        rows.append([f"`{label}`", f"{ours[0]:.2f}", best, *(times(theirs[best] / each) for each in ours), pack])
    header = ["Sampler", "mcx, ns", "Fastest peer", *(LEVEL_NAMES[level] for level in LEVELS[:2]), "Against randompack"]
    builds: list[Call] = [
        partial(sampling.Inversion, gaussian, (-np.inf, np.inf)),
        partial(NumericalInversePolynomial, ScalarGaussian),
    ]
    ours_ms, theirs_ms = nanoseconds(builds, 10**6)
    per_weight = [
        nanoseconds([partial(sampling.Discrete, np.resize(WEIGHTS, n))], n, 1)[0] for n in (10**5, 10**6, 10**7)
    ]
    return (
        table(header, rows)
        + f"\nBuilding that `Inversion` takes {ours_ms:.1f} ms, against SciPy's {theirs_ms:.1f} ms.\n"
        + "Building a `Discrete` takes "
        + "{:.0f}, {:.0f} and {:.0f} ns a weight for 10⁵, 10⁶ and 10⁷ weights.\n".format(*per_weight)
        + setting("scipy", *list(generators())[1:])
    )
