"""A SciPy distribution of one variable, as a sampler."""

import math
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from mcx._arguments import Floats
from mcx.generator import Generator
from mcx.sampling._foreign.agreement import DRAWS, DisagreementError, draws_disagreement
from mcx.sampling._foreign.base import Foreign
from mcx.sampling._foreign.continuous import WRONG_MASS, continuous_quantiles, true_support
from mcx.sampling._foreign.discrete import discrete_quantiles
from mcx.sampling._foreign.interface import Univariate, quietly
from mcx.sampling._quantiles import Quantiles
from mcx.sampling._sampler import HasDensity, HasInverse
from mcx.sampling._scores import probabilities_of

COMMON_FAMILIES = ("norm", "lognorm", "uniform", "expon")
MAX_REMEMBERED = 16  # a table takes up to a few megabytes


class _Draws(Foreign):
    """One that can only be drawn from. `support` is that of the view's Z."""

    def __init__(self, view: Univariate, support: tuple[float, float]) -> None:
        self._view = view
        self._label = view.name
        self._standard_support = support
        self._support = (view.location + view.scale * support[0], view.location + view.scale * support[1])

    def _scaled(self, z: Floats, method: str) -> Floats:
        with np.errstate(over="ignore"):
            return self._finite(z * self._view.scale + self._view.location, method)

    def _fill(self, rng: Generator, out: Floats) -> None:
        with np.errstate(all="ignore"):
            out[:] = self._scaled(self._view.draw(rng, len(out)), "rvs")

    def _first_draws(self, n: int, rng: Generator) -> Floats:
        """Those of version 1 were always SciPy's, even where it wraps them or cuts them off."""
        if not self._view.has_formula("rvs"):
            return super()._first_draws(n, rng)
        with quietly():
            return self._finite(self._view.draw_in_place(rng, n), "rvs")

    def _signature(self) -> Floats:
        """Return numbers that tell it from another distribution. Draws do not show the chance of a rare outcome."""
        signature = super()._signature()
        if self._view.outcomes is not None:
            return np.concatenate([signature, *self._view.outcomes])
        if self._view.is_discrete and self._view.has("pdf"):
            return np.append(signature, self._view.evaluate("pdf", np.rint(signature - self._view.location)))
        return signature


class _WithDensity(_Draws, HasDensity):
    def _pdf(self, x: Floats) -> Floats:
        z = (x - self._view.location) / self._view.scale
        low, high = self._standard_support
        densities = self._view.evaluate("pdf", z) / self._view.scale
        # A formula gives NaN where it works out 0 times infinity, which is far out, or at an end.
        return np.where((z >= low) & (z <= high) & (densities > 0), densities, 0.0)


class _WithRoughDensity(_WithDensity):
    """One whose density could not be integrated well enough for a table."""

    _pdf_error = WRONG_MASS


class _WithQuantiles(_Draws, HasInverse):
    def __init__(
        self, view: Univariate, support: tuple[float, float], quantiles: Quantiles, by_inversion: bool
    ) -> None:
        super().__init__(view, support)
        self._quantiles = quantiles
        self._ppf_error = quantiles.error
        self._draws_by_inversion = by_inversion

    @property
    def _reach(self) -> float:  # type: ignore[override]
        return self._quantiles.lower.reach + self._quantiles.upper.reach + self._quantiles.lost

    def _fill(self, rng: Generator, out: Floats) -> None:
        if self._draws_by_inversion:
            out[:] = self._ppf(rng.random(len(out)))
        else:
            super()._fill(rng, out)

    def _ppf(self, u: Floats) -> Floats:
        return self._scaled(np.clip(self._quantiles.at_probabilities(u), *self._standard_support), "ppf")

    def _at_scores(self, z: Floats) -> Floats:
        return self._scaled(np.clip(self._quantiles.at_scores(z), *self._standard_support), "ppf")


class _WithBoth(_WithQuantiles, _WithDensity):
    pass


class _Common(_WithDensity, HasInverse):
    """One of `COMMON_FAMILIES`. SciPy's checks take ten times as long as these formulas, so they are made only once."""

    def __init__(self, view: Univariate, support: tuple[float, float]) -> None:
        super().__init__(view, support)
        self._is_made_of_normals = view.family in ("norm", "lognorm")

    def _ppf(self, u: Floats) -> Floats:
        """Return the bits that SciPy does."""
        from scipy.special import log1p, ndtri

        if self._is_made_of_normals:
            return self._at_scores(ndtri(u))
        return self._scaled(u if self._view.family == "uniform" else -log1p(-u), "ppf")

    def _at_scores(self, z: Floats) -> Floats:
        from scipy.special import log_ndtr

        if self._view.family == "uniform":
            standard = probabilities_of(z)
        elif self._view.family == "expon":
            standard = -log_ndtr(-z)
        elif self._view.family == "lognorm":
            standard = np.exp(self._view.shapes[0] * z)
        else:
            standard = z
        return self._scaled(standard, "ppf")


class _Constant(Foreign, HasInverse):
    """One whose scale is 0. SciPy draws its location, and gives NaN for all else."""

    def __init__(self, view: Univariate) -> None:
        self._label = view.name
        self._support = (view.location, view.location)

    def _fill(self, rng: Generator, out: Floats) -> None:
        out[:] = self._support[0]

    def _ppf(self, u: Floats) -> Floats:
        return np.full(u.shape, self._support[0])


def univariate_sampler(name: str, view: Univariate) -> Foreign:
    """Return the sampler, or refuse a distribution that is not valid, or whose methods disagree."""
    try:
        with quietly():
            return _checked_sampler(view)
    except DisagreementError as error:
        raise ValueError(f"{name}, SciPy's {view.name}, cannot be used: {error}") from None


def _checked_sampler(view: Univariate) -> Any:
    support = view.support()
    if not (support[0] <= support[1] and math.isfinite(view.location) and 0 <= view.scale < math.inf):
        raise DisagreementError("its parameters are not valid")
    if view.scale == 0:
        return _Constant(view)
    if view.family in COMMON_FAMILIES:
        return _Common(view, support)

    support, quantiles, by_inversion = _remembered_study(view, support)
    has_density = not view.is_discrete and view.has("pdf")
    if quantiles is None:
        return (_WithRoughDensity if has_density else _Draws)(view, support)
    return (_WithBoth if has_density else _WithQuantiles)(view, support, quantiles, by_inversion)


class _Study(NamedTuple):
    """What is found out about a view's Z."""

    support: tuple[float, float]
    quantiles: Quantiles | None
    draws_by_inversion: bool


_studies: dict[Hashable, _Study] = {}  # the latest last; `quietly` holds a lock around their use


def _remembered_study(view: Univariate, support: tuple[float, float]) -> _Study:
    """Return the study, which may take seconds, and serves again for the same shape at any location and scale."""
    if (key := view.key) is None:
        return _study(view, support)
    _studies[key] = _studies.pop(key) if key in _studies else _study(view, support)
    if len(_studies) > MAX_REMEMBERED:
        del _studies[next(iter(_studies))]
    return _studies[key]


def _study(view: Univariate, support: tuple[float, float]) -> _Study:
    draws = np.sort(view.draw(np.random.default_rng(0), DRAWS)) if view.has_formula("rvs") else None
    if draws is not None and (fault := draws_disagreement(draws, None, support)):
        raise DisagreementError(fault)
    if view.is_discrete:
        quantiles = discrete_quantiles(view, support, draws)
    else:
        support = true_support(view, support, draws)
        quantiles = continuous_quantiles(view, support, draws)
    if quantiles is None and draws is None:
        raise DisagreementError("it needs one of rvs, ppf, cdf and pdf; and an rvs must take random_state")
    return _Study(
        support, quantiles, quantiles is not None and _must_draw_by_inversion(view, draws, quantiles, support)
    )


def _must_draw_by_inversion(
    view: Univariate, draws: Floats | None, quantiles: Quantiles, support: tuple[float, float]
) -> bool:
    """Return whether its own way of drawing is too slow, or is wrong.

    With no formula, SciPy searches for the quantile of each uniform number. And a few of its generators fail at
    extreme parameters, as Zipf's does past 2**63. In another's class, there is no telling which method is at fault.
    """
    if draws is None:
        return not (view.has_formula("ppf") and view.has("rvs"))
    fault = draws_disagreement(draws, quantiles, support)
    if fault and not view.is_scipys:
        raise DisagreementError(fault)
    return bool(fault)
