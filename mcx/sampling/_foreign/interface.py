"""One set of names for SciPy's frozen distributions, for its random variables, and for objects that imitate either."""

import copy
import inspect
import math
import threading
import warnings
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar

import numpy as np

from mcx._arguments import Floats
from mcx._scipy_pickles import restored

# These families have methods of their own, but those integrate or search. The first take up to milliseconds a point for
# all of theirs, and the others for some, or at some parameters.
SLOW_CDFS = ("genhyperbolic", "geninvgauss", "ksone", "kstwo", "levy_stable", "studentized_range")
SLOW_QUANTILES = (*SLOW_CDFS, "invgauss", "ncf", "nct", "skewnorm", "wald")
MAX_PARAMETER_SETS = 100_000  # the most coordinates that a domain may have

_filters_lock = threading.RLock()


@contextmanager
def quietly() -> Iterator[list[warnings.WarningMessage]]:
    """Yield a list that takes SciPy's warnings while it is pushed to its limits.

    Threads take turns, since the filters of warnings are global.
    """
    with _filters_lock, warnings.catch_warnings(record=True, action="always") as caught, np.errstate(all="ignore"):
        yield caught


class Univariate:
    """The distribution of Z, where the user's variable is ``location + scale * Z``.

    Methods go by the names of a frozen distribution: ppf, isf, cdf, sf, pdf, logpdf and rvs. The pdf of a discrete one
    is its pmf. This base serves an object that has some of those, and a subclass each of SciPy's two kinds.

    Attributes
    ----------
    name
        For errors.
    family, shapes
        Its name in `scipy.stats`, if it is one of SciPy's own; and its shape parameters.
    is_scipys
        Whether SciPy wrote its formulas. Then one that disagrees with the rest has only lost its digits.
    outcomes
        The values and their probabilities, if it was given as a list of them.
    """

    _renamed: ClassVar[dict[str, str]] = {}
    location = 0.0
    scale = 1.0
    family = ""
    is_scipys = False
    shapes: tuple[Any, ...] = ()
    outcomes: tuple[Floats, Floats] | None = None

    def __init__(self, source: Any) -> None:
        self._source = source
        self.name = type(source).__name__
        self.is_discrete = hasattr(source, "pmf")

    @property
    def key(self) -> Hashable | None:
        """What is equal for two views of the same Z, if that can be known: only SciPy's own families hold no more."""
        if not self.family:
            return None
        shapes = tuple(np.asarray(each, np.float64).tobytes() for each in self.shapes)
        return self.family, shapes, self.support(), getattr(self._source, "parameterization", None)

    def _spelling(self, method: str) -> str:
        if self.is_discrete:
            method = method.replace("pdf", "pmf")
        return self._renamed.get(method, method)

    def has_formula(self, method: str) -> bool:
        """Return whether the method is its own, and not SciPy's stand-in, which searches or integrates."""
        return can_draw(self._source) if method == "rvs" else hasattr(self._source, self._spelling(method))

    def has(self, method: str) -> bool:
        """Return whether the method can be called at all, however slowly."""
        return self.has_formula(method)

    def evaluate(self, method: str, points: Any) -> Floats:
        """Return the method's values at an array of points, or of probabilities."""
        points = np.asarray(points, np.float64)
        with np.errstate(all="ignore"):
            if self.has(method):
                values = self._call(self._spelling(method), points)
            elif method == "isf":
                values = self.evaluate("ppf", 1 - points)
            elif method == "sf":
                values = 1 - self.evaluate("cdf", points)
            else:
                assert method == "logpdf"
                values = np.log(self.evaluate("pdf", points))
        return np.array(values, np.float64).reshape(points.shape)

    def _call(self, spelling: str, points: Floats) -> Any:
        return getattr(self._source, spelling)(points, *self.shapes)

    def marks(self) -> Floats:
        """Return points where it is known to have mass, however little."""
        return np.empty(0)

    def draw(self, rng: np.random.Generator, n: int) -> Floats:
        """Return n draws, made in SciPy's own way."""
        return np.asarray(self._source.rvs(*self.shapes, size=n, random_state=rng), np.float64).reshape(n)

    def draw_in_place(self, rng: np.random.Generator, n: int) -> Floats:
        """Return n draws of the user's variable, with SciPy applying the location and the scale."""
        return self.draw(rng, n)

    def support(self) -> tuple[float, float]:
        """Return the ends that it declares, which are NaN if its parameters are not valid."""
        if not hasattr(self._source, "support"):
            return -math.inf, math.inf
        low, high = self._source.support(*self.shapes)
        return np.asarray(low, np.float64).item(), np.asarray(high, np.float64).item()


class _Frozen(Univariate):
    """A family of `rv_continuous` or `rv_discrete`, with a value for each parameter.

    The location and scale are applied here, and not by SciPy. That keeps the digits near a pole, keeps a discrete
    variable on whole numbers, and stops von Mises draws from being wrapped out of the range of their own quantiles.
    """

    def __init__(self, family: Any, shapes: tuple[Any, ...], location: Any, scale: Any) -> None:
        from scipy import stats

        super().__init__(family)
        self._generic = stats.rv_discrete if self.is_discrete else stats.rv_continuous
        self.is_scipys = type(getattr(stats, family.name, None)) is type(family)
        self.family = family.name if self.is_scipys else ""
        shown = [np.asarray(each).tolist() for each in shapes]
        shown += [
            f"{key}={value}" for key, value, usual in (("loc", location, 0), ("scale", scale, 1)) if value != usual
        ]
        self.name = f"{self.family or type(family).__name__}({', '.join(map(str, shown))})"
        self._parameters = (*shapes, location) if self.is_discrete else (*shapes, location, scale)
        if self._is_own("pdf"):  # a public pdf of its own need not be a shifted and scaled one, as levy_stable's is not
            self.shapes = self._parameters
        else:
            self.shapes = shapes
            self.location = float(location)
            self.scale = float(scale)
        if hasattr(family, "xk"):
            self.outcomes = (np.asarray(family.xk, np.float64), np.asarray(family.pk, np.float64))

    def draw_in_place(self, rng: np.random.Generator, n: int) -> Floats:
        return np.asarray(self._source.rvs(*self._parameters, size=n, random_state=rng), np.float64).reshape(n)

    def _call(self, spelling: str, points: Floats) -> Any:
        try:
            return super()._call(spelling, points)
        except (TypeError, ValueError):  # a subclass may be written for one number, as SciPy's own integrals allow
            if self.is_scipys or self._is_own(spelling):
                raise
        if spelling not in ("ppf", "isf"):
            points = np.clip(points, *self.support())
        return [getattr(self._source, f"_{spelling}")(point, *self.shapes) for point in points.ravel()]

    def _is_own(self, attribute: str) -> bool:
        method = getattr(self._source, attribute, None)
        return getattr(method, "__func__", method) is not getattr(self._generic, attribute, None)

    def has_formula(self, method: str) -> bool:
        if method == "ppf" and self.family in SLOW_QUANTILES:
            return False
        spelling = self._spelling(method)
        return self._is_own(f"_{spelling}") or self._is_own(spelling)

    def has(self, method: str) -> bool:
        # SciPy derives each of these from the others, and so recurses without end if there is nothing to start from.
        return method == "rvs" or any(map(self.has_formula, (method, "pdf", "cdf")))


class _RandomVariable(Univariate):
    """One of SciPy's newer classes, such as `scipy.stats.Normal`, or a transform or a mixture of them."""

    _renamed: ClassVar[dict[str, str]] = {"ppf": "icdf", "isf": "iccdf", "sf": "ccdf", "rvs": "sample"}
    is_scipys = True

    def __init__(self, variable: Any) -> None:
        super().__init__(variable)
        self.name = " ".join(str(variable).split())
        # Every one has both a pdf and a pmf, so only its class tells.
        self.is_discrete = any(kind.__name__ == "DiscreteDistribution" for kind in type(variable).__mro__)
        self._formulas: dict[str, bool] = {}

    def has_formula(self, method: str) -> bool:
        if method not in self._formulas:
            with quietly():
                self._formulas[method] = self._try_formula(method) or (method == "pdf" and self._try_formula("logpdf"))
        return self._formulas[method]

    def _try_formula(self, method: str) -> bool:
        if components := getattr(self._source, "components", None):  # a mixture has to search for its quantiles
            return method not in ("ppf", "isf") and all(
                _RandomVariable(each).has_formula(method) for each in components
            )
        function = getattr(self._source, self._spelling(method))
        try:
            if method == "rvs":
                function(1, method="formula", rng=np.random.default_rng(0))
            else:
                function(0.5, method="formula")
        except NotImplementedError:
            return False
        return True

    def marks(self) -> Floats:
        return np.ravel([each.icdf([0.01, 0.5, 0.99]) for each in getattr(self._source, "components", ())])

    def has(self, method: str) -> bool:
        return self.has_formula("pdf") if method in ("pdf", "logpdf") else True

    def draw(self, rng: np.random.Generator, n: int) -> Floats:
        return np.asarray(self._source.sample(n, rng=rng), np.float64).reshape(n)


def can_draw(given: Any) -> bool:
    """Return whether it has an rvs that takes our generator. That of SciPy's `FastGeneratorInversion` keeps its own."""
    try:
        inspect.signature(given.rvs).bind_partial(random_state=None)
    except (AttributeError, TypeError):
        return False
    except ValueError:  # it is compiled, and shows no signature
        pass
    return True


def is_family(given: Any) -> bool:
    """Return whether it is an `rv_continuous` or an `rv_discrete`, without importing SciPy."""
    return any(kind.__name__ == "rv_generic" for kind in type(given).__mro__)


def univariate_views(name: str, given: Any) -> list[Univariate]:
    """Return a view for each entry of its parameters, in C order. Equal entries may share one."""
    if hasattr(given, "icdf"):
        return _variable_views(name, restored(given))
    if is_family(given):
        return [_Frozen(given, (), 0, 1)]
    if is_family(getattr(given, "dist", None)):
        return _frozen_views(name, given)
    return [Univariate(given)]


def _check_size(name: str, shape: tuple[int, ...]) -> None:
    if not 1 <= math.prod(shape) <= MAX_PARAMETER_SETS:
        raise ValueError(f"{name} must have 1 to {MAX_PARAMETER_SETS:,} sets of parameters, but has shape {shape}")


def _frozen_views(name: str, frozen: Any) -> list[Univariate]:
    family = frozen.dist
    names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0, "scale": 1} | dict(zip(names, frozen.args, strict=False)) | frozen.kwds
    core_ndims = {"p": 1} if family.name == "poisson_binom" else {}  # the last axis of that p runs over the trials
    arrays = {key: np.asarray(given[key]) for key in names}
    splits = {key: array.ndim - core_ndims.get(key, 0) for key, array in arrays.items()}
    shape = np.broadcast_shapes(*(array.shape[: splits[key]] for key, array in arrays.items()))
    _check_size(name, shape)
    whole = [np.broadcast_to(array, shape + array.shape[splits[key] :]) for key, array in arrays.items()]
    views = []
    known: dict[bytes, Univariate] = {}
    for index in np.ndindex(shape):
        *shapes, location, scale = parameters = [array[index] for array in whole]
        key = b"".join(np.asarray(each, np.float64).tobytes() for each in parameters)
        if key not in known:
            known[key] = _Frozen(family, tuple(shapes), location, scale)
        views.append(known[key])
    return views


def _variable_views(name: str, variable: Any) -> list[Univariate]:
    shape = np.shape(variable.support()[0])
    _check_size(name, shape)
    if not shape:
        return [_RandomVariable(variable)]
    # SciPy has no public way to take one entry of such a variable, so the private one is checked by its result.
    views: list[Univariate] = []
    try:
        for index in np.ndindex(shape):
            entry = restored(copy.copy(variable))
            parameters = variable._original_parameters.items()
            entry._update_parameters(**{key: np.broadcast_to(value, shape)[index] for key, value in parameters})
            views.append(_RandomVariable(entry))
        with quietly():
            medians = [view.evaluate("ppf", 0.5) for view in views]
            is_right = np.allclose(medians, variable.icdf(0.5).ravel(), equal_nan=True)
    except (AttributeError, TypeError, ValueError):
        is_right = False
    if not is_right:
        raise TypeError(f"{name} has arrays of parameters that cannot be taken apart; give a list of distributions")
    return views
