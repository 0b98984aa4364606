"""The classical ways to draw a normal number, and the truncated normal."""
from libc.math cimport fabs, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from mcx._simd.dispatch cimport kernels
from mcx._simd.scalar cimport open_unit, portable_exp
from mcx.engines.source cimport Source
from mcx.generator._driver cimport BLOCK, Job
from mcx.sampling._basic cimport fill_exponentials, fill_normals, fill_units, next_unit, next_word, run
from mcx.sampling._comparison cimport survives

cdef enum:
    PAIRS = BLOCK >> 1
    RINGS = 48


cdef size_t scale_pairs(Job *job, const double *x, const double *y, const double *squares, size_t n) noexcept nogil:
    """Write each pair times the root of its square, less any value too many."""
    cdef double values[BLOCK]
    cdef double factor
    cdef size_t i
    for i in range(n):
        factor = sqrt(squares[i])
        values[2 * i], values[2 * i + 1] = factor * x[i], factor * y[i]
    n = min(2 * n, job.remaining)
    memcpy(job.out, values, n * sizeof(double))
    return n


cdef size_t box_muller_block(const Source *source, Job *job) noexcept nogil:
    cdef double[PAIRS] squares, cosines, sines
    cdef size_t n = min((job.remaining + 1) // 2, PAIRS)
    fill_units(source, squares, n)
    fill_units(source, cosines, n)
    kernels().logarithms(squares, n)
    kernels().affine(squares, n, 0, -2)
    kernels().turns(cosines, sines, n)
    return scale_pairs(job, cosines, sines, squares, n)


cdef size_t polar_block(const Source *source, Job *job) noexcept nogil:
    cdef double[PAIRS] x, y, radii, squares
    cdef double a, b
    cdef size_t i, kept = 0, n = min((job.remaining + 1) // 2, PAIRS)
    fill_units(source, x, n)
    fill_units(source, y, n)
    for i in range(n):
        a, b = 2 * x[i] - 1, 2 * y[i] - 1
        x[kept], y[kept] = a, b
        radii[kept] = squares[kept] = a * a + b * b
        kept += a * a + b * b < 1
    kernels().logarithms(squares, kept)
    for i in range(kept):
        squares[i] *= -2 / radii[i]
    return scale_pairs(job, x, y, squares, kept)


cdef size_t inversion_block(const Source *source, Job *job) noexcept nogil:
    cdef size_t n = min(job.remaining, BLOCK)
    fill_units(source, <double *>job.out, n)
    kernels().normal_quantiles(<double *>job.out, n)
    return n


# Across ring k, x * x / 2 grows from k to k + 1. Its chance of a trial is in proportion to its width times exp(-k).
cdef double[RINGS + 1] ring_starts, ring_tails
for ring in range(RINGS + 1):
    ring_starts[ring] = sqrt(2 * ring)
for ring in reversed(range(RINGS)):
    ring_tails[ring] = ring_tails[ring + 1] + (ring_starts[ring + 1] - ring_starts[ring]) * portable_exp(-ring)


cdef size_t forsythe_block(const Source *source, Job *job) noexcept nogil:
    cdef double *out = <double *>job.out
    cdef double pick, offset
    cdef uint64_t word
    cdef size_t k, kept = 0
    for _ in range(min(job.remaining, BLOCK)):
        pick, k = next_unit(source) * ring_tails[0], 0
        while pick < ring_tails[k + 1]:
            k += 1
        word = next_word(source)
        offset = open_unit(word) * (ring_starts[k + 1] - ring_starts[k])
        out[kept] = (ring_starts[k] + offset) * (1 - 2 * <int>(word & 1))
        kept += survives(source, offset * (ring_starts[k] + offset / 2))
    return kept


cdef size_t sum12_block(const Source *source, Job *job) noexcept nogil:
    cdef double uniforms[BLOCK]
    cdef double *out = <double *>job.out
    cdef size_t i, n = min(job.remaining, BLOCK)
    for i in range(n):
        out[i] = -6
    for _ in range(12):
        fill_units(source, uniforms, n)
        for i in range(n):
            out[i] += uniforms[i]
    return n


def box_muller(rng, out, double offset, double scale):
    run(rng, box_muller_block, out, NULL, offset, scale)


def polar(rng, out, double offset, double scale):
    run(rng, polar_block, out, NULL, offset, scale)


def inversion(rng, out, double offset, double scale):
    run(rng, inversion_block, out, NULL, offset, scale)


def forsythe(rng, out, double offset, double scale):
    run(rng, forsythe_block, out, NULL, offset, scale)


def sum12(rng, out, double offset, double scale):
    run(rng, sum12_block, out, NULL, offset, scale)


cdef struct Window:
    double peak  # where the density is highest: the lower end, or 0 if that is inside
    double start  # the two ends, measured from the peak
    double stop


cdef size_t truncated_block(const Source *source, Job *job) noexcept nogil:
    """Robert's choice (1995) of a uniform, normal or exponential proposal. Each accepts over 40%."""
    cdef Window w = (<const Window *>job.context)[0]
    cdef double[BLOCK] offers, slack
    cdef double *out = <double *>job.out
    cdef double x, shift = 1 / (w.peak / 2 + (sqrt(w.peak * w.peak / 4 + 1) if w.peak < 1e9 else w.peak / 2))
    cdef size_t i, kept = 0, n = min(job.remaining, BLOCK)
    if w.stop * (w.peak + w.stop / 2) < 1.5:
        fill_units(source, offers, n)
        fill_exponentials(source, slack, n)
        for i in range(n):
            out[kept] = x = w.start + offers[i] * (w.stop - w.start)
            kept += x * (w.peak + x / 2) < slack[i]
    elif w.peak < 0.3:
        fill_normals(source, offers, n)
        for i in range(n):
            out[kept] = x = (fabs(offers[i]) if w.start == 0 else offers[i]) - w.peak
            kept += (w.start <= x) & (x <= w.stop)
    else:
        fill_exponentials(source, offers, n)
        fill_exponentials(source, slack, n)
        for i in range(n):
            out[kept] = x = offers[i] / (w.peak + shift)
            kept += (x <= w.stop) & ((x - shift) * (x - shift) < 2 * slack[i])
    return kept


def truncated(rng, out, double peak, double start, double stop, double offset, double scale):
    """Distances from the peak of a standard normal, cut to a window whose middle is not below 0."""
    cdef Window window = Window(peak, start, stop)
    run(rng, truncated_block, out, &window, offset, scale)
