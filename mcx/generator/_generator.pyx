"""`Generator`: each method tries its fast path, and otherwise is NumPy's."""
import copyreg

import numpy as np

from mcx._arguments import thread_count
from mcx.engines import Engine
from mcx.engines._spawning import SPAWN_LOCK
from mcx.generator._distributions.multinormal import multivariate_normal

from mcx.generator cimport _integer_calls, _shuffle
from mcx.generator._attempt cimport add_plain_class, attempt, checked_driver, is_plain
from mcx.generator._distributions cimport vectors
from mcx.generator._driver cimport Driver
from mcx.generator._method cimport draw_as, method_named

cdef object Base = np.random.Generator  # looked up once, to spare small calls the time


cdef object attempt_as(generator, str name, size, dtype, out, a=None):
    """As `attempt`, for a method that takes `dtype` and `out`."""
    cdef Driver driver = checked_driver(generator, name)
    return None if driver is None else draw_as(driver, method_named(name), size, dtype, out, a)


cdef Driver driver_unless_subclass(generator, str name):
    """As `checked_driver`, for a method of NumPy's that calls others, which a subclass may have overridden."""
    return checked_driver(generator, name) if is_plain(generator) else None


cdef inline bint is_zero(axis):
    return type(axis) is int and axis == 0


class Generator(np.random.Generator):
    """A `numpy.random.Generator` that gives the same numbers sooner.

    Every method returns exactly what NumPy's returns, raises what it raises, and leaves the engine in the same
    state. See NumPy's documentation for the methods' parameters.

    Parameters
    ----------
    bit_generator : numpy.random.BitGenerator
        Any engine. The speed comes with mcx's engines, and with NumPy's ``MT19937``, ``PCG64`` and ``PCG64DXSM``.
    workers : int, optional
        Threads that share a large call for uniform, normal or exponential numbers, a formula in one of those, or
        integers; -1 for every core. The numbers stay the same. It takes a PCG, Philox or xoshiro engine. Copies and
        children have as many.

    Examples
    --------
    >>> ours, numpys = mcx.Generator(mcx.SFC64(1)), np.random.Generator(np.random.SFC64(1))
    >>> np.array_equal(ours.standard_normal(10**5), numpys.standard_normal(10**5))
    True
    """

    __module__ = "mcx"
    __slots__ = ("_driver",)

    def __init__(self, bit_generator, workers=1):
        if not hasattr(bit_generator, "lock"):  # fail as NumPy does, but before it changes anything
            Base(bit_generator)
        driver = Driver(bit_generator, 1 if type(workers) is int and workers == 1 else thread_count(workers))
        Base.__init__(self, bit_generator)
        self._driver = driver

    def __reduce__(self):
        workers = self._driver.workers
        if type(self) is Generator:
            return Generator, (self.bit_generator,) if workers == 1 else (self.bit_generator, workers)
        # A subclass's constructor may take anything, so `__setstate__` calls ours instead.
        state = getattr(self, "__dict__", {}) | {"_arguments": (self.bit_generator, workers)}
        return copyreg.__newobj__, (type(self),), state

    def __setstate__(self, state):
        attributes = dict(state or {})
        if "_arguments" in attributes:
            Generator.__init__(self, *attributes.pop("_arguments"))
        elif "bit_generator" in attributes:  # an engine's state, which NumPy's method takes
            self.bit_generator.state = state
            return
        if attributes:
            self.__dict__.update(attributes)

    def spawn(self, n_children):
        """Return independent generators, as from `numpy.random.Generator.spawn`, but safely from several threads."""
        if isinstance(self.bit_generator, Engine):  # it takes the lock itself, after its own
            children = Base.spawn(self, n_children)
        else:
            with SPAWN_LOCK:
                children = Base.spawn(self, n_children)
        workers = self._driver.workers if hasattr(self, "_driver") else 1
        if workers > 1:
            for child in children:
                child._driver = Driver(child.bit_generator, workers)
        return children

    def random(self, size=None, dtype=np.float64, out=None):
        """Return uniform numbers in [0, 1), as from `numpy.random.Generator.random`."""
        result = attempt_as(self, "random", size, dtype, out)
        return Base.random(self, size, dtype, out) if result is None else result

    def standard_normal(self, size=None, dtype=np.float64, out=None):
        """Return normal numbers of mean 0 and deviation 1, as from `numpy.random.Generator.standard_normal`."""
        result = attempt_as(self, "standard_normal", size, dtype, out)
        return Base.standard_normal(self, size, dtype, out) if result is None else result

    def standard_exponential(self, size=None, dtype=np.float64, method="zig", out=None):
        """Return exponential numbers of mean 1, as from `numpy.random.Generator.standard_exponential`."""
        cdef Driver driver = checked_driver(self, "standard_exponential")
        result = None
        if driver is not None and type(method) is str and method in ("zig", "inv"):
            name = "standard_exponential" if method == "zig" else "standard_exponential, inv"
            result = draw_as(driver, method_named(name), size, dtype, out)
        return Base.standard_exponential(self, size, dtype, method, out) if result is None else result

    def standard_gamma(self, shape, size=None, dtype=np.float64, out=None):
        """Return gamma numbers of scale 1, as from `numpy.random.Generator.standard_gamma`."""
        result = attempt_as(self, "standard_gamma", size, dtype, out, shape)
        return Base.standard_gamma(self, shape, size, dtype, out) if result is None else result

    def uniform(self, low=0.0, high=1.0, size=None):
        """Return uniform numbers in [low, high), as from `numpy.random.Generator.uniform`."""
        result = attempt(self, "uniform", size, low, high)
        return Base.uniform(self, low, high, size) if result is None else result

    def normal(self, loc=0.0, scale=1.0, size=None):
        """Return normal numbers, as from `numpy.random.Generator.normal`."""
        result = attempt(self, "normal", size, loc, scale)
        return Base.normal(self, loc, scale, size) if result is None else result

    def lognormal(self, mean=0.0, sigma=1.0, size=None):
        """Return log-normal numbers, as from `numpy.random.Generator.lognormal`."""
        result = attempt(self, "lognormal", size, mean, sigma)
        return Base.lognormal(self, mean, sigma, size) if result is None else result

    def exponential(self, scale=1.0, size=None):
        """Return exponential numbers, as from `numpy.random.Generator.exponential`."""
        result = attempt(self, "exponential", size, scale)
        return Base.exponential(self, scale, size) if result is None else result

    def gamma(self, shape, scale=1.0, size=None):
        """Return gamma numbers, as from `numpy.random.Generator.gamma`."""
        result = attempt(self, "gamma", size, shape, scale)
        return Base.gamma(self, shape, scale, size) if result is None else result

    def beta(self, a, b, size=None):
        """Return beta numbers, as from `numpy.random.Generator.beta`."""
        result = attempt(self, "beta", size, a, b)
        return Base.beta(self, a, b, size) if result is None else result

    def chisquare(self, df, size=None):
        """Return chi-square numbers, as from `numpy.random.Generator.chisquare`."""
        result = attempt(self, "chisquare", size, df)
        return Base.chisquare(self, df, size) if result is None else result

    def f(self, dfnum, dfden, size=None):
        """Return numbers of Fisher's F distribution, as from `numpy.random.Generator.f`."""
        result = attempt(self, "f", size, dfnum, dfden)
        return Base.f(self, dfnum, dfden, size) if result is None else result

    def gumbel(self, loc=0.0, scale=1.0, size=None):
        """Return Gumbel numbers, as from `numpy.random.Generator.gumbel`."""
        result = attempt(self, "gumbel", size, loc, scale)
        return Base.gumbel(self, loc, scale, size) if result is None else result

    def laplace(self, loc=0.0, scale=1.0, size=None):
        """Return Laplace numbers, as from `numpy.random.Generator.laplace`."""
        result = attempt(self, "laplace", size, loc, scale)
        return Base.laplace(self, loc, scale, size) if result is None else result

    def logistic(self, loc=0.0, scale=1.0, size=None):
        """Return logistic numbers, as from `numpy.random.Generator.logistic`."""
        result = attempt(self, "logistic", size, loc, scale)
        return Base.logistic(self, loc, scale, size) if result is None else result

    def noncentral_chisquare(self, df, nonc, size=None):
        """Return noncentral chi-square numbers, as from `numpy.random.Generator.noncentral_chisquare`."""
        result = attempt(self, "noncentral_chisquare", size, df, nonc)
        return Base.noncentral_chisquare(self, df, nonc, size) if result is None else result

    def noncentral_f(self, dfnum, dfden, nonc, size=None):
        """Return noncentral F numbers, as from `numpy.random.Generator.noncentral_f`."""
        result = attempt(self, "noncentral_f", size, dfnum, dfden, nonc)
        return Base.noncentral_f(self, dfnum, dfden, nonc, size) if result is None else result

    def pareto(self, a, size=None):
        """Return Lomax, or Pareto II, numbers, as from `numpy.random.Generator.pareto`."""
        result = attempt(self, "pareto", size, a)
        return Base.pareto(self, a, size) if result is None else result

    def power(self, a, size=None):
        """Return numbers in [0, 1] of density a x^(a - 1), as from `numpy.random.Generator.power`."""
        result = attempt(self, "power", size, a)
        return Base.power(self, a, size) if result is None else result

    def rayleigh(self, scale=1.0, size=None):
        """Return Rayleigh numbers, as from `numpy.random.Generator.rayleigh`."""
        result = attempt(self, "rayleigh", size, scale)
        return Base.rayleigh(self, scale, size) if result is None else result

    def standard_cauchy(self, size=None):
        """Return Cauchy numbers, as from `numpy.random.Generator.standard_cauchy`."""
        result = attempt(self, "standard_cauchy", size)
        return Base.standard_cauchy(self, size) if result is None else result

    def standard_t(self, df, size=None):
        """Return numbers of Student's t distribution, as from `numpy.random.Generator.standard_t`."""
        result = attempt(self, "standard_t", size, df)
        return Base.standard_t(self, df, size) if result is None else result

    def triangular(self, left, mode, right, size=None):
        """Return numbers of a triangular density, as from `numpy.random.Generator.triangular`."""
        result = attempt(self, "triangular", size, left, mode, right)
        return Base.triangular(self, left, mode, right, size) if result is None else result

    def vonmises(self, mu, kappa, size=None):
        """Return von Mises angles, as from `numpy.random.Generator.vonmises`."""
        result = attempt(self, "vonmises", size, mu, kappa)
        return Base.vonmises(self, mu, kappa, size) if result is None else result

    def wald(self, mean, scale, size=None):
        """Return inverse Gaussian numbers, as from `numpy.random.Generator.wald`."""
        result = attempt(self, "wald", size, mean, scale)
        return Base.wald(self, mean, scale, size) if result is None else result

    def weibull(self, a, size=None):
        """Return Weibull numbers, as from `numpy.random.Generator.weibull`."""
        result = attempt(self, "weibull", size, a)
        return Base.weibull(self, a, size) if result is None else result

    def binomial(self, n, p, size=None):
        """Return binomial counts, as from `numpy.random.Generator.binomial`."""
        result = attempt(self, "binomial", size, n, p)
        return Base.binomial(self, n, p, size) if result is None else result

    def geometric(self, p, size=None):
        """Return counts of trials up to a first success, as from `numpy.random.Generator.geometric`."""
        result = attempt(self, "geometric", size, p)
        return Base.geometric(self, p, size) if result is None else result

    def hypergeometric(self, ngood, nbad, nsample, size=None):
        """Return hypergeometric counts, as from `numpy.random.Generator.hypergeometric`."""
        result = attempt(self, "hypergeometric", size, ngood, nbad, nsample)
        return Base.hypergeometric(self, ngood, nbad, nsample, size) if result is None else result

    def logseries(self, p, size=None):
        """Return logarithmic series counts, as from `numpy.random.Generator.logseries`."""
        result = attempt(self, "logseries", size, p)
        return Base.logseries(self, p, size) if result is None else result

    def negative_binomial(self, n, p, size=None):
        """Return counts of failures before n successes, as from `numpy.random.Generator.negative_binomial`."""
        result = attempt(self, "negative_binomial", size, n, p)
        return Base.negative_binomial(self, n, p, size) if result is None else result

    def poisson(self, lam=1.0, size=None):
        """Return Poisson counts, as from `numpy.random.Generator.poisson`."""
        result = attempt(self, "poisson", size, lam)
        return Base.poisson(self, lam, size) if result is None else result

    def zipf(self, a, size=None):
        """Return Zipf counts, as from `numpy.random.Generator.zipf`."""
        result = attempt(self, "zipf", size, a)
        return Base.zipf(self, a, size) if result is None else result

    def dirichlet(self, alpha, size=None):
        """Return rows of shares that sum to 1, as from `numpy.random.Generator.dirichlet`."""
        cdef Driver driver = checked_driver(self, "dirichlet")
        result = None if driver is None else vectors.dirichlet(driver, alpha, size, NULL)
        return Base.dirichlet(self, alpha, size) if result is None else result

    def multinomial(self, n, pvals, size=None):
        """Return rows of counts that sum to n, as from `numpy.random.Generator.multinomial`."""
        cdef Driver driver = checked_driver(self, "multinomial")
        result = None if driver is None else vectors.multinomial(driver, n, pvals, size)
        return Base.multinomial(self, n, pvals, size) if result is None else result

    def multivariate_hypergeometric(self, colors, nsample, size=None, method="marginals"):
        """Return rows of counts by colour, as from `numpy.random.Generator.multivariate_hypergeometric`."""
        cdef Driver driver = checked_driver(self, "multivariate_hypergeometric")
        result = None
        if driver is not None and type(method) is str and method == "marginals":
            result = vectors.multivariate_hypergeometric(driver, colors, nsample, size)
        return Base.multivariate_hypergeometric(self, colors, nsample, size, method) if result is None else result

    def multivariate_normal(self, mean, cov, size=None, check_valid="warn", tol=1e-8, *, method="svd"):
        """Return rows of correlated normal numbers, as from `numpy.random.Generator.multivariate_normal`."""
        result = None
        if driver_unless_subclass(self, "multivariate_normal") is not None:
            result = multivariate_normal(self, mean, cov, size, check_valid, tol, method)
        if result is None:
            return Base.multivariate_normal(self, mean, cov, size, check_valid, tol, method=method)
        return result

    def integers(self, low, high=None, size=None, dtype=np.int64, endpoint=False):
        """Return uniform integers, as from `numpy.random.Generator.integers`."""
        cdef Driver driver = checked_driver(self, "integers")
        result = None if driver is None else _integer_calls.integers(driver, low, high, size, dtype, endpoint, False)
        return Base.integers(self, low, high, size, dtype, endpoint) if result is None else result

    def bytes(self, length):
        """Return random bytes, as from `numpy.random.Generator.bytes`."""
        cdef Driver driver = driver_unless_subclass(self, "bytes")
        result = None if driver is None else _integer_calls.random_bytes(driver, length)
        return Base.bytes(self, length) if result is None else result

    def choice(self, a, size=None, replace=True, p=None, axis=0, shuffle=True):
        """Return a random sample of an array or a range, as from `numpy.random.Generator.choice`."""
        cdef Driver driver = driver_unless_subclass(self, "choice")
        result = None
        if driver is not None and is_zero(axis):
            if type(a) in (list, tuple, range):
                a = np.asarray(a)
            result = _integer_calls.choice(driver, a, size, replace, p, shuffle, False)
        return Base.choice(self, a, size, replace, p, axis, shuffle) if result is None else result

    def shuffle(self, x, axis=0):
        """Shuffle in place, as `numpy.random.Generator.shuffle` does. `permutation` calls this."""
        cdef Driver driver = checked_driver(self, "shuffle")
        if not (driver is not None and is_zero(axis) and _shuffle.shuffle(driver, x)):
            Base.shuffle(self, x, axis)

    def permuted(self, x, *, axis=None, out=None):
        """Return `x` with each run along an axis shuffled apart, as from `numpy.random.Generator.permuted`."""
        cdef Driver driver = checked_driver(self, "permuted")
        result = None if driver is None else _shuffle.permuted(driver, x, axis, out)
        return Base.permuted(self, x, axis=axis, out=out) if result is None else result


add_plain_class(Generator)
