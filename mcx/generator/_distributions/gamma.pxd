"""One gamma number at a time.

Shapes above 1 take the method of Marsaglia and Tsang (2000a), and shapes below 1 a rejection method that
`read_below_one` derives. Constants are cast to `floating`, since a bare one would make the arithmetic double.
"""
from cython cimport floating
from libc.math cimport log, logf, pow, powf, sqrt
from libc.stdint cimport uint64_t

from mcx._simd.dispatch cimport Layer64
from mcx.engines.source cimport to_unit
from mcx.generator._layers cimport (
    EXPONENTIAL, NORMAL, fraction_of, layer_of, read_uniform, read_ziggurat, sign_of, ziggurat,
)
from mcx.generator._polar cimport read_either_exponential
from mcx.generator._reader cimport Reader, read_double
from mcx.generator._rounding cimport mul_add

ctypedef double (*ReadNormal)(Reader *reader) noexcept nogil


cdef struct Gamma:
    double shape
    double d  # these two are Marsaglia and Tsang's
    double c
    double max_u  # 1, less the margin of the squeeze


cdef inline Gamma gamma_of(double shape) noexcept nogil:
    cdef double d = shape - 1.0 / 3
    if shape <= 1:
        return Gamma(shape=shape, d=0, c=0, max_u=0)
    return Gamma(shape=shape, d=d, c=1 / sqrt(9 * d), max_u=1 - squeeze_margin(d))


cdef inline floating logarithm(floating x) noexcept nogil:
    return log(x) if floating is double else logf(x)


cdef inline floating power(floating x, floating y) noexcept nogil:
    return pow(x, y) if floating is double else powf(x, y)


cdef inline double squeeze_margin(double d) noexcept nogil:
    """Return how far a uniform must be inside the squeeze of `_simd/kernels/gamma.h` for NumPy to be sure to accept.

    NumPy's own test has a rounding error of a few times 1e-16 d. And the kernel reads a uniform from a word's top bits,
    which for a PAIRED engine is right only to 2^-27, or 7e-9. The margin covers each many times over.
    """
    return 1e-7 + 1e-13 * d


cdef inline bint is_in_squeeze(const Gamma *gamma, double x, double v, double u) noexcept nogil:
    """Return whether the squeeze of `_simd/kernels/gamma.h` accepts a normal x and a uniform u, where v = 1 + c x."""
    cdef double t = gamma.c * x
    cdef double room = gamma.max_u - u
    return (t * t) * (t * t) * (0.75 * gamma.d) < min(room, room * v)


cdef inline bint is_accepted(floating d, floating x, floating cube, floating u) noexcept nogil:
    """Return Marsaglia and Tsang's verdict, rounded as NumPy's is. `cube` is (1 + c x)^3."""
    cdef floating one = 1
    cdef floating half = 0.5
    cdef floating squeeze = <floating>0.0331
    if u < mul_add(-squeeze * (x * x), x * x, one):
        return True
    return logarithm(u) < mul_add(half * x, x, d * (one - cube + logarithm(cube)))


cdef inline floating read_above_one(Reader *reader, floating d, floating c) noexcept nogil:
    """Return a gamma number of shape d + 1/3, which is above 1."""
    cdef floating one = 1
    cdef floating x, v, u
    while True:
        x = read_ziggurat(&d, reader, NORMAL)
        v = mul_add(c, x, one)
        if v <= 0:
            continue
        u = read_uniform(&d, reader)
        v = v * v * v
        if is_accepted(d, x, v, u):
            return d * v


cdef inline double read_squeezed(Reader *reader, const Gamma *gamma, ReadNormal read_normal) noexcept nogil:
    """The same, from normals of any kind. It tries the squeeze first, which spares more logarithms than NumPy's."""
    cdef double x, v, u
    while True:
        x = read_normal(reader)
        v = mul_add(gamma.c, x, 1.0)
        if v <= 0:
            continue
        u = read_double(reader)
        if is_in_squeeze(gamma, x, v, u) or is_accepted(gamma.d, x, v * v * v, u):
            return gamma.d * (v * v * v)


cdef inline floating read_below_one(Reader *reader, floating shape) noexcept nogil:
    """Return a gamma number of a shape a below 1, by rejection.

    If x is gamma, y = x^a has a density in proportion to exp(-y^(1/a)). That lies under exp(-excess), where
    excess = max(0, (y - 1 + a) / a), since the line is the tangent to y^(1/a) at 1. This envelope has area 1, so y is
    drawn from it by inversion, and accepted if x - excess is at most an exponential number.
    """
    cdef floating one = 1
    cdef floating x, y, max_x
    while True:
        y = read_uniform(&shape, reader)
        max_x = read_either_exponential(reader) if floating is double else read_ziggurat(&shape, reader, EXPONENTIAL)
        if y > one - shape:
            invert_envelope_tail(shape, &y, &max_x)
        x = power(y, <floating>(one / shape))
        if x <= max_x:
            return x


cdef inline void invert_envelope_tail(floating shape, floating *y, floating *max_x) noexcept nogil:
    """Turn a uniform past the envelope's flat part into y, and add its excess to `max_x`."""
    cdef floating one = 1
    cdef floating excess = -logarithm(<floating>((one - y[0]) / shape))
    y[0] = mul_add(shape, excess, one - shape)
    max_x[0] += excess


cdef double read_any_gamma(Reader *reader, const Gamma *gamma) noexcept nogil


cdef inline double read_gamma(Reader *reader, const Gamma *gamma) noexcept nogil:
    """Return what `read_any_gamma` would.

    Over nine times in ten, a shape above 1 takes just two words: a settled normal, and a uniform inside the squeeze.
    That case is tried first, with one branch. For other shapes `max_u` is 0, and it fails.
    """
    if reader.position + 2 > reader.count or reader.legacy != NULL:
        return read_any_gamma(reader, gamma)
    cdef const uint64_t *words = <const uint64_t *>reader.drawn + reader.position
    cdef const Layer64 *layer = &ziggurat(NORMAL).layers64[layer_of(<double *>NULL, NORMAL, words[0])]
    cdef double fraction = fraction_of(<double *>NULL, NORMAL, words[0])
    cdef double x = fraction * layer.edge * sign_of(words[0])
    cdef double v = mul_add(gamma.c, x, 1.0)
    if fraction < layer.inside and is_in_squeeze(gamma, x, v, to_unit(words[1])):
        reader.position += 2
        return gamma.d * (v * v * v)
    return read_any_gamma(reader, gamma)
