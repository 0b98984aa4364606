"""The table of kernels, for Cython. `kernels.h` names the parameters and says what each kernel does."""
from libc.stdint cimport uint8_t, uint32_t, uint64_t

from mcx._simd.scalar cimport u128


cdef extern from "mcx/_simd/kernels.h" nogil:
    enum:
        GROUP "MCX_GROUP"
        LEAP "MCX_LEAP"
        TILE "MCX_TILE"
        GAUSSIAN_LAYERS "MCX_GAUSSIAN_LAYERS"
        LAYERS "MCX_LAYERS"
        NOT_FINITE "MCX_NOT_FINITE"

    ctypedef struct Leap "mcx_leap":
        uint64_t *limb0
        uint64_t *limb1
        uint64_t *top
        u128 *sums
        u128 multiplier_less_one

    ctypedef struct Layer64 "mcx_layer64":
        double edge
        double inside

    ctypedef struct Layer32 "mcx_layer32":
        float edge
        float inside

    ctypedef struct Gaussian "mcx_gaussian":
        const double *mean
        size_t rank
        const double *axes
        const double *coefficients

    ctypedef struct Kernels "mcx_kernels":
        const char *name
        size_t (*pcg64)(const Leap *, u128 *, u128, void *, size_t, bint) noexcept nogil
        size_t (*pcg64dxsm)(const Leap *, u128 *, u128, void *, size_t, bint) noexcept nogil
        size_t (*philox)(uint64_t *, const uint64_t *, void *, size_t, bint) noexcept nogil
        size_t (*xoshiro256x8)(uint64_t *, void *, size_t, bint) noexcept nogil
        void (*mt19937_twist)(uint32_t *) noexcept nogil
        void (*mt19937_halves)(const uint32_t *, uint32_t *, size_t) noexcept nogil
        void (*mt19937_words)(const uint32_t *, void *, size_t, bint) noexcept nogil
        void (*unit_floats)(const uint32_t *, float *, size_t) noexcept nogil
        void (*affine)(double *, size_t, double, double) noexcept nogil
        void (*normal64)(const uint64_t *, size_t, const Layer64 *, double *, uint8_t *) noexcept nogil
        void (*exponential64)(const uint64_t *, size_t, const Layer64 *, double *, uint8_t *) noexcept nogil
        void (*normal32)(const uint32_t *, size_t, const Layer32 *, float *, uint8_t *) noexcept nogil
        void (*exponential32)(const uint32_t *, size_t, const Layer32 *, float *, uint8_t *) noexcept nogil
        void (*gammas)(const double *, const uint64_t *, size_t, double, double, double *, uint8_t *) noexcept nogil
        void (*shares)(double *, const double *, size_t) noexcept nogil
        void (*product_runs)(const double *, size_t, double, size_t, uint64_t *) noexcept nogil
        void (*ziggurat)(const uint64_t *, size_t, const double *, bint, double *, uint8_t *) noexcept nogil
        void (*alias)(uint64_t *, size_t, const uint64_t *, uint32_t, uint64_t) noexcept nogil
        bint (*small_alias)(const uint32_t *, size_t, const uint32_t *, uint32_t, uint64_t, uint64_t *) noexcept nogil
        void (*quintics)(double *, const uint32_t *, size_t, const double *) noexcept nogil
        void (*sobol_rows)(uint64_t *, const uint64_t *, size_t, uint64_t, size_t, double, double *) noexcept nogil
        void (*sobol_column)(uint64_t, const uint64_t *, size_t, uint64_t, size_t, double, double *) noexcept nogil
        void (*open_units)(void *, size_t) noexcept nogil
        void (*logarithms)(double *, size_t) noexcept nogil
        void (*exponentials)(double *, size_t) noexcept nogil
        void (*turns)(double *, double *, size_t) noexcept nogil
        void (*normal_quantiles)(double *, size_t) noexcept nogil
        size_t (*compact64)(const void *, size_t, const uint8_t *, void *) noexcept nogil
        size_t (*compact32)(const void *, size_t, const uint8_t *, void *) noexcept nogil
        size_t (*bounded64)(const uint32_t *, size_t, uint64_t, uint64_t, uint64_t *) noexcept nogil
        size_t (*bounded32)(const uint32_t *, size_t, uint64_t, uint64_t, uint32_t *) noexcept nogil
        int (*largest_exponent)(const double *, size_t) noexcept nogil
        double (*centre)(const double *, size_t, double, double, double *) noexcept nogil
        double (*dot)(const double *, const double *, size_t) noexcept nogil
        void (*transpose)(const double *, size_t, size_t, size_t, double *, size_t) noexcept nogil
        size_t (*first_outside)(const double *, size_t, double, double) noexcept nogil
        void (*warp)(double *, double *, size_t, size_t, const double *, bint) noexcept nogil
        void (*clamp)(double *, size_t, double, double) noexcept nogil
        void (*even_slabs)(double *, double *, size_t, double) noexcept nogil
        void (*tile_product)(const double *, size_t, const double *, double *) noexcept nogil
        void (*tile_gaussians)(const Gaussian *, size_t, const double *, double *, double *) noexcept nogil
        void (*tile_polynomial)(const double *, const int *, const double *, double *, size_t) noexcept nogil


# Returns the table of the level in use.
cdef const Kernels *kernels() noexcept nogil
