"""Uniform numbers, and normal and exponential ones by the ziggurat method (Marsaglia and Tsang 2000b).

A falling density f is covered by a stack of layers, each of area v. Layer i is the rectangle from 0 to x[i], between
the heights f(x[i]) and f(x[i + 1]). A draw picks a layer and a uniform x in it. If x < x[i + 1], as it nearly always
is, the point lies under the curve at any height, and x is accepted without evaluating f. The base layer holds the
tail beyond r = x[1], so v = r f(r) + the integral of f from r to infinity.

Unlike the paper, this has 1,024 layers, numbered from the base, and takes the layer and x from separate bits of a word.
"""
cimport numpy as cnp
from libc.math cimport fabs, sqrt
from libc.stdint cimport uint8_t
from libc.string cimport memset

from mcx._simd.dispatch cimport LAYERS, kernels
from mcx._simd.scalar cimport cache_aligned, portable_exp, portable_log
from mcx.engines.source cimport OPAQUE, fill_words
from mcx.generator._driver cimport Driver
from mcx.generator._job cimport BLOCK, Job, move_on, new_job, shift_and_scale

cnp.import_array()


cdef int run(object rng, Block block, object out, const void *context, double offset=0, double scale=1) except -1:
    cdef cnp.ndarray array = out
    cdef Driver driver = rng._driver
    if not (cnp.PyArray_ISCARRAY(array) and cnp.PyArray_ITEMSIZE(array) == 8):
        raise ValueError("a sampler's loop needs a contiguous array of 8-byte values")
    cdef Job job = new_job(cnp.PyArray_DATA(array), cnp.PyArray_SIZE(array), 8)
    job.context = <void *>context
    if offset != 0 or scale != 1:
        job.finish = shift_and_scale
        job.rounds_as_numpy = False
        job.parameters[0].value = offset
        job.parameters[1].value = scale
    return driver.run(block, &job)


cdef void run_bare(bitgen_t *bitgen, Block block, void *context, void *out, size_t n) noexcept nogil:
    cdef Source source = Source(bitgen, OPAQUE, NULL, NULL)
    cdef Job job = new_job(out, n, 8)
    job.context = context
    while job.remaining:
        move_on(&job, block(&source, &job))


cdef struct Ziggurat:
    bint is_normal
    double x[LAYERS + 1]  # the right edge of each layer
    double f[LAYERS + 1]  # the height of its lower side


cdef inline double density(const Ziggurat *table, double x) noexcept nogil:
    return portable_exp(-0.5 * x * x if table.is_normal else -x)


cdef void build_ziggurat(Ziggurat *table, bint is_normal, double r, double v) noexcept:
    """Stack layers of area v on a base whose tail starts at r."""
    cdef int i
    table.is_normal = is_normal
    table.x[1] = r
    table.f[1] = density(table, r)
    table.x[0] = v / table.f[1]  # the base, with its tail, as one rectangle of the same area
    table.f[0] = 0
    for i in range(2, LAYERS):
        table.f[i] = table.f[i - 1] + v / table.x[i - 1]
        table.x[i] = sqrt(-2 * portable_log(table.f[i])) if is_normal else -portable_log(table.f[i])
    table.x[<int>LAYERS] = 0
    table.f[<int>LAYERS] = 1


# Each r is the one for which the top layer ends at f(0) = 1. A test checks that all the areas are then equal.
cdef Ziggurat NORMAL, EXPONENTIAL
build_ziggurat(&NORMAL, is_normal=True, r=4.038849846109504, v=0.001226324646353088)
build_ziggurat(&EXPONENTIAL, is_normal=False, r=9.256164544265543, v=0.0009796789906620208)


cdef double draw_tail(const Source *source, const Ziggurat *table) noexcept nogil:
    """Return a draw from beyond r.

    An exponential's tail is r plus another exponential. A normal's is r + E1 / r, for exponentials E1 and E2, given
    that (E1 / r)^2 < 2 E2 (Marsaglia 1964).
    """
    cdef double r = table.x[1]
    cdef double excess
    if not table.is_normal:
        return r + draw_one(source, table, next_word(source))
    while True:
        excess = draw_one(source, &EXPONENTIAL, next_word(source)) / r
        if excess * excess < 2 * draw_one(source, &EXPONENTIAL, next_word(source)):
            return r + excess


cdef inline bint is_under_curve(const Ziggurat *table, size_t layer, double x, double u) noexcept nogil:
    """Return whether the point at x, a fraction u of the way up its layer, lies under the density.

    Across a wedge of width w, the density is within w^2 max|f''| / 8 of its chord, and |f''| <= (1 + x^2) f for both
    densities. Few points are that near the chord, and only they need an exponential. Both sides are taken times w.
    """
    cdef double edge = table.x[layer]
    cdef double width = edge - table.x[layer + 1]
    cdef double top = table.f[layer + 1]
    cdef double height = top - table.f[layer]
    cdef double clearance = height * (edge - x - u * width)
    cdef double margin = width * top * (0.125 * width * width * (1 + edge * edge) + 1e-12)  # 1e-12 covers rounding
    if fabs(clearance) > margin:
        return clearance > 0
    return table.f[layer] + u * height < density(table, x)


cdef double draw_one(const Source *source, const Ziggurat *table, uint64_t word) noexcept nogil:
    """Return a draw whose first trial uses this word.

    As in the kernel, its low bits pick the layer, the next one the sign, and the top 52 the place in the layer.
    """
    cdef size_t layer
    cdef double x
    while True:
        layer = word & (LAYERS - 1)
        x = open_unit(word) * table.x[layer]
        if x < table.x[layer + 1]:
            break
        if layer == 0:
            x = draw_tail(source, table)
            break
        if is_under_curve(table, layer, x, next_uniform(source)):
            break
        word = next_word(source)
    cdef int is_negative = table.is_normal and (word & LAYERS) != 0
    return x * (1 - 2 * is_negative)  # a branch on a random bit would often be mispredicted


cdef void fill_ziggurat(const Source *source, const Ziggurat *table, double *out, size_t n) noexcept nogil:
    """Draw n values. The kernel settles those that pass the first test, and `draw_one` finishes the rest in order."""
    cdef uint64_t memory[BLOCK + 8]  # with 64 bytes to spare, for alignment
    cdef uint64_t settled[BLOCK >> 6]  # a bit for each value
    cdef uint64_t *words = <uint64_t *>cache_aligned(memory)
    memset(settled, 0, sizeof(settled))
    fill_words(source, words, n)
    kernels().ziggurat(words, vector_part(n), &table.x[0], table.is_normal, out, <uint8_t *>settled)
    cdef size_t i = next_clear(settled, 0, n)
    while i < n:
        out[i] = draw_one(source, table, words[i])
        i = next_clear(settled, i + 1, n)


cdef void fill_uniforms(const Source *source, double *out, size_t n) noexcept nogil:
    fill_words(source, <uint64_t *>out, n)
    kernels().open_units(out, n)


cdef void fill_normals(const Source *source, double *out, size_t n) noexcept nogil:
    fill_ziggurat(source, &NORMAL, out, n)


cdef void fill_exponentials(const Source *source, double *out, size_t n) noexcept nogil:
    fill_ziggurat(source, &EXPONENTIAL, out, n)


cdef double next_normal(const Source *source) noexcept nogil:
    return draw_one(source, &NORMAL, next_word(source))


cdef size_t uniform_block(const Source *source, Job *job) noexcept nogil:
    cdef size_t n = min(job.remaining, BLOCK)
    fill_uniforms(source, <double *>job.out, n)
    return n


cdef size_t ziggurat_block(const Source *source, Job *job) noexcept nogil:
    cdef size_t n = min(job.remaining, BLOCK)
    fill_ziggurat(source, <const Ziggurat *>job.context, <double *>job.out, n)
    return n


def uniforms(rng, out, double offset=0, double scale=1):
    """Fill `out` with offset + scale * U, for U strictly between 0 and 1, and return it."""
    run(rng, uniform_block, out, NULL, offset, scale)
    return out


def normals(rng, out, double offset=0, double scale=1):
    """Fill `out` with offset + scale * Z, for a standard normal Z, and return it."""
    run(rng, ziggurat_block, out, &NORMAL, offset, scale)
    return out


def exponentials(rng, out, double offset=0, double scale=1):
    """Fill `out` with offset + scale * E, for an exponential E of mean 1, and return it."""
    run(rng, ziggurat_block, out, &EXPONENTIAL, offset, scale)
    return out


def edges(bint is_normal):
    """Return the right edges of a ziggurat's layers, for tests."""
    return (NORMAL if is_normal else EXPONENTIAL).x
