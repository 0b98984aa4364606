"""NumPy's distributions for Cython, one value at a time and without the GIL. `distributions.h` describes them."""
from libc.stdint cimport int64_t


cdef extern from "mcx/random/distributions.h":
    ctypedef struct Stream "mcx_stream":
        pass

    int open_stream "mcx_open" (Stream *stream, object rng) except -1


cdef extern from "mcx/random/distributions.h" nogil:
    double random "mcx_random" (Stream *stream)
    double uniform "mcx_uniform" (Stream *stream, double low, double high)
    int64_t integers "mcx_integers" (Stream *stream, int64_t low, int64_t high)
    double standard_normal "mcx_standard_normal" (Stream *stream)
    double normal "mcx_normal" (Stream *stream, double loc, double scale)
    double standard_exponential "mcx_standard_exponential" (Stream *stream)
    double exponential "mcx_exponential" (Stream *stream, double scale)
    double standard_gamma "mcx_standard_gamma" (Stream *stream, double shape)
    double gamma "mcx_gamma" (Stream *stream, double shape, double scale)
    int64_t poisson "mcx_poisson" (Stream *stream, double lam)
    int64_t binomial "mcx_binomial" (Stream *stream, int64_t n, double p)
