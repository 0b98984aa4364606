"""One value at a time from any engine, on NumPy's stream, for users' compiled loops.

C and Cython reach these functions through the table of `_draws.h`, and Numba by their names. Each of those does the
first test of a ziggurat itself, from the layers here, so that it is inlined. No function can raise: for a parameter
that NumPy would refuse, it draws nothing, and returns NaN or -1.
"""
import numpy as np

from mcx.generator._coerce import engine_of

from cpython.pycapsule cimport PyCapsule_New
from libc.math cimport NAN, ldexp
from libc.string cimport memset

from mcx._simd.dispatch cimport Layer64
from mcx.engines.source cimport OPAQUE, Source
from mcx.generator cimport _npyrandom as npy
from mcx.generator._distributions.binomial cimport (
    NUMBA, invert_binomial, read_lone_binomial, read_next_binomial, remembered_bytes,
)
from mcx.generator._distributions.gamma cimport Gamma, gamma_of, read_squeezed
from mcx.generator._distributions.poisson cimport read_poisson_of
from mcx.generator._layers cimport EXPONENTIAL, NORMAL, NUMPY_LAYERS, ziggurat
from mcx.generator._method cimport COUNT
from mcx.generator._reader cimport Reader, open_reader
from mcx.generator._rounding cimport is_fused


cdef extern from "mcx/generator/_draws.h":
    const int VERSION "MCX_DRAWS_VERSION"
    const char *CAPSULE_NAME "MCX_DRAWS_CAPSULE"

    ctypedef struct Layer "mcx_layer":
        int64_t limit
        double step

    ctypedef struct Memory "mcx_memory":
        pass

    ctypedef struct Draws "mcx_draws":
        int version
        int is_fused
        Layer normal_layers[512]
        Layer exponential_layers[256]
        double (*finish_normal)(bitgen_t *bitgen, uint64_t word) noexcept nogil
        double (*finish_exponential)(bitgen_t *bitgen, uint64_t word) noexcept nogil
        uint64_t (*up_to)(bitgen_t *bitgen, uint64_t maximum) noexcept nogil
        double (*standard_gamma)(bitgen_t *bitgen, double shape) noexcept nogil
        int64_t (*poisson)(bitgen_t *bitgen, double mean) noexcept nogil
        int64_t (*binomial)(bitgen_t *bitgen, int64_t n, double p, Memory *memory) noexcept nogil

    double normal_from "mcx_normal_from" (const Draws *draws, bitgen_t *bitgen) nogil


cdef Draws draws
cdef double MAX_POISSON_MEAN = 2.0**63 - 10 * 2.0**31.5  # NumPy's: ten deviations below the largest int64


# An engine, with the word that has just been drawn from it, if there is one.
cdef struct Resumed:
    Source source
    Reader reader


cdef inline Reader *resume(Resumed *resumed, bitgen_t *bitgen, const uint64_t *word) noexcept nogil:
    resumed.source = Source(bitgen, OPAQUE, NULL, NULL)
    open_reader(&resumed.reader, &resumed.source, word, word != NULL)
    return &resumed.reader


cdef double finish_normal(bitgen_t *bitgen, uint64_t word) noexcept nogil:
    cdef Resumed resumed
    return npy.random_standard_normal(&resume(&resumed, bitgen, &word).bitgen)


cdef double finish_exponential(bitgen_t *bitgen, uint64_t word) noexcept nogil:
    cdef Resumed resumed
    return npy.random_standard_exponential(&resume(&resumed, bitgen, &word).bitgen)


cdef uint64_t up_to(bitgen_t *bitgen, uint64_t maximum) noexcept nogil:
    return npy.random_bounded_uint64(bitgen, 0, maximum, 0, False)


cdef inline double read_normal(Reader *reader) noexcept nogil:
    return normal_from(&draws, reader.source.bitgen)


cdef double standard_gamma(bitgen_t *bitgen, double shape) noexcept nogil:
    cdef Resumed resumed
    cdef Gamma gamma = gamma_of(shape)
    if shape > 1:
        return read_squeezed(resume(&resumed, bitgen, NULL), &gamma, read_normal)
    return npy.random_standard_gamma(bitgen, shape) if shape >= 0 else NAN


cdef int64_t poisson(bitgen_t *bitgen, double mean) noexcept nogil:
    cdef Resumed resumed
    if not 0 <= mean <= MAX_POISSON_MEAN:
        return -1
    if mean > COUNT.high:
        return npy.random_poisson(bitgen, mean)
    return read_poisson_of(resume(&resumed, bitgen, NULL), mean)


cdef int64_t binomial(bitgen_t *bitgen, int64_t n, double p, Memory *memory) noexcept nogil:
    cdef Resumed resumed
    cdef npy.binomial_t setup
    if not (n >= 0 and 0 <= p <= 1):
        return -1
    if n <= COUNT.high:
        return read_next_binomial(resume(&resumed, bitgen, NULL), n, p, memory)
    memset(&setup, 0, sizeof(setup))
    return npy.random_binomial(bitgen, p, n, &setup)


cdef int64_t numbas_binomial(bitgen_t *bitgen, int64_t n, double p) noexcept nogil:
    """The caller has checked that n is from 0 to MAX_COUNT, and p from 0 to 1."""
    cdef Resumed resumed
    return read_lone_binomial(resume(&resumed, bitgen, NULL), n, p, NUMBA)


cdef int64_t numbas_inversion(int64_t n, double p, double u) noexcept nogil:
    return invert_binomial(n, p, u, NUMBA)


cdef double log_gamma(double x) noexcept nogil:
    return npy.random_loggam(x)


cdef Layer layer_of(Layer64 layer, int mantissa_bits, double sign) noexcept:
    """Return a layer in units of the mantissa. Scaling by a power of two rounds nothing."""
    return Layer(limit=<int64_t>ldexp(layer.inside, mantissa_bits), step=sign * ldexp(layer.edge, -mantissa_bits))


cdef object as_array(const Layer *layers, size_t count):
    return np.frombuffer((<const char *>layers)[:count * sizeof(Layer)], [("limit", np.int64), ("step", np.float64)])


cdef int k
assert remembered_bytes() <= sizeof(Memory)
draws.version = VERSION
draws.is_fused = is_fused()
for k in range(NUMPY_LAYERS):
    draws.normal_layers[k] = layer_of(ziggurat(NORMAL).layers64[k], 52, 1)
    draws.normal_layers[NUMPY_LAYERS + k] = layer_of(ziggurat(NORMAL).layers64[k], 52, -1)
    draws.exponential_layers[k] = layer_of(ziggurat(EXPONENTIAL).layers64[k], 53, 1)
draws.finish_normal = finish_normal
draws.finish_exponential = finish_exponential
draws.up_to = up_to
draws.standard_gamma = standard_gamma
draws.poisson = poisson
draws.binomial = binomial

MAX_COUNT = COUNT.high
NORMAL_LAYERS = as_array(draws.normal_layers, 2 * NUMPY_LAYERS)
EXPONENTIAL_LAYERS = as_array(draws.exponential_layers, NUMPY_LAYERS)


def capsules(rng, int version):
    """Return the capsules of an engine and of the table, for `mcx_open`, which was compiled for this version of it."""
    if version != VERSION:
        raise ImportError("this extension was built for another release of mcx; build it again")
    engine = None if isinstance(rng, np.random.RandomState) else engine_of(rng)  # whose distributions differ
    if engine is None:
        raise TypeError(f"rng must be a Generator or an engine, not {rng!r}; make one with mcx.default_rng")
    return engine.capsule, PyCapsule_New(&draws, CAPSULE_NAME, NULL)
