"""`RandomState`: each method tries its fast path, and otherwise is NumPy's.

The default engine is NumPy's own `MT19937`, on whose state our kernels work in place, and the cached normal number
stays where NumPy keeps it. So states and every inherited method need nothing of ours.
"""
import copyreg

import numpy as np

from mcx._arguments import check_version
from mcx.engines import MT19937
from mcx.generator._distributions.multinormal import multivariate_normal

from cpython.object cimport PyObject_TypeCheck, PyTypeObject

from mcx.generator cimport _integer_calls, _shuffle
from mcx.generator._attempt cimport add_plain_class, checked_driver, is_plain
from mcx.generator._distributions cimport vectors
from mcx.generator._driver cimport Driver
from mcx.generator._method cimport Method, draw, method_named
from mcx.generator._reader cimport CachedNormal

_PICKLE_VERSION = 1

cdef object Base = np.random.RandomState  # looked up once, to spare small calls the time


cdef inline CachedNormal *cache_at(generator, Py_ssize_t offset) noexcept:
    return <CachedNormal *>(<char *><void *>generator + offset)


cdef Py_ssize_t find_cache() except -2:
    """Return where NumPy's class holds its CachedNormal, or -1. It does not publish that, so set one and look."""
    cdef CachedNormal marker = CachedNormal(has_gauss=0x6D6378, gauss=0.1234567890123)  # any unlikely values will do
    cdef CachedNormal *cache
    cdef Py_ssize_t offset
    probe = Base(0)
    probe.set_state(probe.get_state(legacy=False) | {"has_gauss": marker.has_gauss, "gauss": marker.gauss})
    for offset in range(0, Base.__basicsize__ - sizeof(CachedNormal) + 1, sizeof(void *)):
        cache = cache_at(probe, offset)
        if cache.has_gauss == marker.has_gauss and cache.gauss == marker.gauss:
            return offset
    return -1


cdef Py_ssize_t CACHE_OFFSET = find_cache()


cdef Driver driver_with_cache(generator, str name):
    """As `checked_driver`, for a method that needs to find the cached normal number."""
    if CACHE_OFFSET < 0 or not PyObject_TypeCheck(generator, <PyTypeObject *>Base):
        return None
    return checked_driver(generator, name)


cdef object attempt(generator, str name, size, a=None, b=None, c=None):
    """Return the values of a registered distribution, or None, with nothing drawn, if the call is one for NumPy."""
    cdef Driver driver = driver_with_cache(generator, name)
    if driver is None:
        return None
    return draw(driver, method_named(name), size, a, b, c, cache_at(generator, CACHE_OFFSET))


cdef Method UNIFORM = method_named("random")


cdef object uniforms(generator, size):
    """As `attempt`, with fewer look-ups. NumPy's single uniform is so quick that they would make ours the slower."""
    cdef Driver driver = checked_driver(generator, "RandomState.random_sample")
    return None if driver is None else draw(driver, UNIFORM, size)


class RandomState(np.random.RandomState):
    """A `numpy.random.RandomState` that gives the same legacy numbers sooner.

    Every method returns exactly what NumPy's returns, raises what it raises, and leaves the same state. scikit-learn,
    pandas and SciPy take it as `random_state`. See NumPy's documentation for the methods' parameters.

    Parameters
    ----------
    seed : None, int, array_like of int or BitGenerator, optional

    Examples
    --------
    >>> np.array_equal(mcx.RandomState(42).randn(1000), np.random.RandomState(42).randn(1000))
    True
    """

    __module__ = "mcx"
    __slots__ = ("_driver",)

    def __init__(self, seed=None):
        Base.__init__(self, seed)
        self._driver = Driver(self._bit_generator)

    def __getstate__(self):
        return self.get_state(legacy=False) | {"version": _PICKLE_VERSION}

    def __setstate__(self, state):
        if isinstance(state, dict):  # NumPy's method also takes a tuple, and its dict has no version
            check_version("pickle", state.get("version", _PICKLE_VERSION), _PICKLE_VERSION)
            if "_engine" in state:
                RandomState.__init__(self, state["_engine"])
                getattr(self, "__dict__", {}).update(state["_attributes"])
        self.set_state(state)

    def __reduce__(self):
        if type(self) is RandomState:
            return RandomState, (self._bit_generator,), self.__getstate__()
        # A subclass's constructor may take anything, so `__setstate__` calls ours instead.
        extras = {"_engine": self._bit_generator, "_attributes": getattr(self, "__dict__", {})}
        return copyreg.__newobj__, (type(self),), self.__getstate__() | extras

    def seed(self, seed=None):
        """Seed the engine again, as `numpy.random.RandomState.seed` does. It may be NumPy's `MT19937`, or mcx's."""
        if isinstance(self._bit_generator, MT19937):  # NumPy's method takes only its own class
            numpys = Base(0)
            numpys.seed(seed)
            self.set_state(numpys.get_state(legacy=False))
        else:
            Base.seed(self, seed)

    # NumPy's own three call the two after them, which a subclass may have overridden.

    def rand(self, *args):
        """Return uniform numbers in [0, 1) of this shape, as from `numpy.random.RandomState.rand`."""
        result = uniforms(self, args or None) if is_plain(self) else None
        return Base.rand(self, *args) if result is None else result

    def randn(self, *args):
        """Return standard normal numbers of this shape, as from `numpy.random.RandomState.randn`."""
        result = attempt(self, "RandomState.standard_normal", args or None) if is_plain(self) else None
        return Base.randn(self, *args) if result is None else result

    def random(self, size=None):
        """Return uniform numbers in [0, 1), as from `numpy.random.RandomState.random`."""
        result = uniforms(self, size) if is_plain(self) else None
        return Base.random(self, size) if result is None else result

    def random_sample(self, size=None):
        """Return uniform numbers in [0, 1), as from `numpy.random.RandomState.random_sample`."""
        result = uniforms(self, size)
        return Base.random_sample(self, size) if result is None else result

    def standard_normal(self, size=None):
        """Return normal numbers of mean 0 and deviation 1, as from `numpy.random.RandomState.standard_normal`."""
        result = attempt(self, "RandomState.standard_normal", size)
        return Base.standard_normal(self, size) if result is None else result

    def standard_exponential(self, size=None):
        """Return exponential numbers of mean 1, as from `numpy.random.RandomState.standard_exponential`."""
        result = attempt(self, "RandomState.standard_exponential", size)
        return Base.standard_exponential(self, size) if result is None else result

    def uniform(self, low=0.0, high=1.0, size=None):
        """Return uniform numbers in [low, high), as from `numpy.random.RandomState.uniform`."""
        result = attempt(self, "RandomState.uniform", size, low, high)
        return Base.uniform(self, low, high, size) if result is None else result

    def normal(self, loc=0.0, scale=1.0, size=None):
        """Return normal numbers, as from `numpy.random.RandomState.normal`."""
        result = attempt(self, "RandomState.normal", size, loc, scale)
        return Base.normal(self, loc, scale, size) if result is None else result

    def lognormal(self, mean=0.0, sigma=1.0, size=None):
        """Return log-normal numbers, as from `numpy.random.RandomState.lognormal`."""
        result = attempt(self, "RandomState.lognormal", size, mean, sigma)
        return Base.lognormal(self, mean, sigma, size) if result is None else result

    def exponential(self, scale=1.0, size=None):
        """Return exponential numbers, as from `numpy.random.RandomState.exponential`."""
        result = attempt(self, "RandomState.exponential", size, scale)
        return Base.exponential(self, scale, size) if result is None else result

    def gumbel(self, loc=0.0, scale=1.0, size=None):
        """Return Gumbel numbers, as from `numpy.random.RandomState.gumbel`."""
        result = attempt(self, "RandomState.gumbel", size, loc, scale)
        return Base.gumbel(self, loc, scale, size) if result is None else result

    def laplace(self, loc=0.0, scale=1.0, size=None):
        """Return Laplace numbers, as from `numpy.random.RandomState.laplace`."""
        result = attempt(self, "RandomState.laplace", size, loc, scale)
        return Base.laplace(self, loc, scale, size) if result is None else result

    def logistic(self, loc=0.0, scale=1.0, size=None):
        """Return logistic numbers, as from `numpy.random.RandomState.logistic`."""
        result = attempt(self, "RandomState.logistic", size, loc, scale)
        return Base.logistic(self, loc, scale, size) if result is None else result

    def triangular(self, left, mode, right, size=None):
        """Return numbers of a triangular density, as from `numpy.random.RandomState.triangular`."""
        result = attempt(self, "RandomState.triangular", size, left, mode, right)
        return Base.triangular(self, left, mode, right, size) if result is None else result

    def weibull(self, a, size=None):
        """Return Weibull numbers, as from `numpy.random.RandomState.weibull`."""
        result = attempt(self, "RandomState.weibull", size, a)
        return Base.weibull(self, a, size) if result is None else result

    def standard_gamma(self, shape, size=None):
        """Return gamma numbers of scale 1, as from `numpy.random.RandomState.standard_gamma`."""
        result = attempt(self, "RandomState.standard_gamma", size, shape)
        return Base.standard_gamma(self, shape, size) if result is None else result

    def gamma(self, shape, scale=1.0, size=None):
        """Return gamma numbers, as from `numpy.random.RandomState.gamma`."""
        result = attempt(self, "RandomState.gamma", size, shape, scale)
        return Base.gamma(self, shape, scale, size) if result is None else result

    def chisquare(self, df, size=None):
        """Return chi-square numbers, as from `numpy.random.RandomState.chisquare`."""
        result = attempt(self, "RandomState.chisquare", size, df)
        return Base.chisquare(self, df, size) if result is None else result

    def beta(self, a, b, size=None):
        """Return beta numbers, as from `numpy.random.RandomState.beta`."""
        result = attempt(self, "RandomState.beta", size, a, b)
        return Base.beta(self, a, b, size) if result is None else result

    def f(self, dfnum, dfden, size=None):
        """Return numbers of Fisher's F distribution, as from `numpy.random.RandomState.f`."""
        result = attempt(self, "RandomState.f", size, dfnum, dfden)
        return Base.f(self, dfnum, dfden, size) if result is None else result

    def standard_t(self, df, size=None):
        """Return numbers of Student's t distribution, as from `numpy.random.RandomState.standard_t`."""
        result = attempt(self, "RandomState.standard_t", size, df)
        return Base.standard_t(self, df, size) if result is None else result

    def noncentral_chisquare(self, df, nonc, size=None):
        """Return noncentral chi-square numbers, as from `numpy.random.RandomState.noncentral_chisquare`."""
        result = attempt(self, "RandomState.noncentral_chisquare", size, df, nonc)
        return Base.noncentral_chisquare(self, df, nonc, size) if result is None else result

    def noncentral_f(self, dfnum, dfden, nonc, size=None):
        """Return noncentral F numbers, as from `numpy.random.RandomState.noncentral_f`."""
        result = attempt(self, "RandomState.noncentral_f", size, dfnum, dfden, nonc)
        return Base.noncentral_f(self, dfnum, dfden, nonc, size) if result is None else result

    def negative_binomial(self, n, p, size=None):
        """Return counts of failures before n successes, as from `numpy.random.RandomState.negative_binomial`."""
        result = attempt(self, "RandomState.negative_binomial", size, n, p)
        return Base.negative_binomial(self, n, p, size) if result is None else result

    def binomial(self, n, p, size=None):
        """Return binomial counts, as from `numpy.random.RandomState.binomial`."""
        result = attempt(self, "RandomState.binomial", size, n, p)
        return Base.binomial(self, n, p, size) if result is None else result

    def poisson(self, lam=1.0, size=None):
        """Return Poisson counts, as from `numpy.random.RandomState.poisson`."""
        result = attempt(self, "RandomState.poisson", size, lam)
        return Base.poisson(self, lam, size) if result is None else result

    def dirichlet(self, alpha, size=None):
        """Return rows of shares that sum to 1, as from `numpy.random.RandomState.dirichlet`."""
        cdef Driver driver = driver_with_cache(self, "RandomState.dirichlet")
        result = None if driver is None else vectors.dirichlet(driver, alpha, size, cache_at(self, CACHE_OFFSET))
        return Base.dirichlet(self, alpha, size) if result is None else result

    def multivariate_normal(self, mean, cov, size=None, check_valid="warn", tol=1e-8):
        """Return rows of correlated normal numbers, as from `numpy.random.RandomState.multivariate_normal`."""
        result = None
        if is_plain(self) and checked_driver(self, "RandomState.multivariate_normal") is not None:
            result = multivariate_normal(self, mean, cov, size, check_valid, tol, "svd", is_legacy=True)
        return Base.multivariate_normal(self, mean, cov, size, check_valid, tol) if result is None else result

    def randint(self, low, high=None, size=None, dtype=int):
        """Return uniform integers, as from `numpy.random.RandomState.randint`."""
        cdef Driver driver = checked_driver(self, "RandomState.randint")
        result = None if driver is None else _integer_calls.integers(driver, low, high, size, dtype, False, True)
        return Base.randint(self, low, high, size, dtype) if result is None else result

    def choice(self, a, size=None, replace=True, p=None):
        """Return a random sample of an array or a range, as from `numpy.random.RandomState.choice`."""
        cdef Driver driver = checked_driver(self, "RandomState.choice") if is_plain(self) else None
        if type(a) in (list, tuple, range):
            a = np.asarray(a)
        result = None if driver is None else _integer_calls.choice(driver, a, size, replace, p, True, True)
        return Base.choice(self, a, size, replace, p) if result is None else result

    def shuffle(self, x):
        """Shuffle in place, as `numpy.random.RandomState.shuffle` does. `permutation` calls this."""
        cdef Driver driver = checked_driver(self, "RandomState.shuffle")
        if not (driver is not None and _shuffle.shuffle(driver, x)):
            Base.shuffle(self, x)


add_plain_class(RandomState)
