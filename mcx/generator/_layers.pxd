"""NumPy's four ziggurats: their tables, and one draw at a time."""
from cython cimport floating
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from numpy.random cimport bitgen_t

from mcx._simd.dispatch cimport Layer32, Layer64
from mcx.engines.source cimport to_unit
from mcx.generator cimport _npyrandom as npy


cdef enum Curve:
    NORMAL
    EXPONENTIAL


# Across a layer's wedge let t run from 0 at the outer edge to 1 at the inner one. The density, scaled likewise from
# 0 to 1, is then within `margin` of t + bulge t (1 - t).
cdef struct Wedge:
    double t_per_fraction
    double bulge
    double margin


cdef struct Ziggurat:
    Layer64 layers64[256]
    Layer32 layers32[256]
    Wedge wedges[256]


cdef const Ziggurat *ziggurat(Curve curve) noexcept nogil


# In these, `kind` is never read: its type picks float64 and a 64-bit word, or float32 and a 32-bit one.

cdef inline size_t layer_of(floating *kind, Curve curve, uint64_t word) noexcept nogil:
    return (word if curve == NORMAL else word >> 3 if floating is double else word >> 1) & 255


cdef inline floating fraction_of(floating *kind, Curve curve, uint64_t word) noexcept nogil:
    if floating is float:
        return <int32_t>(<uint32_t>word >> 9) * <float>(1.0 / 8388608.0)
    else:
        return <int64_t>(word << 3 >> 12) * (1.0 / 4503599627370496.0) if curve == NORMAL else to_unit(word)


cdef inline floating numpy_draw(floating *kind, Curve curve, bitgen_t *bitgen) noexcept nogil:
    if floating is float:
        return npy.random_standard_normal_f(bitgen) if curve == NORMAL else npy.random_standard_exponential_f(bitgen)
    else:
        return npy.random_standard_normal(bitgen) if curve == NORMAL else npy.random_standard_exponential(bitgen)


cdef inline float unit_float(uint32_t half) noexcept nogil:
    return <int32_t>(half >> 8) * <float>(1.0 / 16777216.0)
