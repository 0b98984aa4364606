"""Uniform numbers, and normal and exponential ones by Marsaglia and Tsang's ziggurat (2000)."""
cimport numpy as cnp
from libc.math cimport sqrt
from libc.stdint cimport uint8_t
from libc.string cimport memset

from mcx._simd.dispatch cimport LAYERS, kernels
from mcx._simd.scalar cimport cache_aligned, portable_exp, portable_log
from mcx.engines.source cimport fill_words
from mcx.generator._driver cimport AFFINE, BLOCK, Driver, Job, new_job

cnp.import_array()


cdef int run(object rng, Block block, object out, const void *context, double offset=0, double scale=1) except -1:
    cdef cnp.ndarray array = out
    cdef Driver driver = rng._driver
    if not (cnp.PyArray_ISCARRAY(array) and cnp.PyArray_ITEMSIZE(array) == 8):
        raise ValueError("a sampler's loop needs a contiguous array of 8-byte values")
    cdef Job job = new_job(cnp.PyArray_DATA(array), cnp.PyArray_SIZE(array), 8)
    job.context = <void *>context
    if offset != 0 or scale != 1:
        job.finish, job.offset, job.scale = AFFINE, offset, scale
    return driver.run(block, &job)


cdef struct Ziggurat:
    bint is_normal
    double edges[LAYERS + 1]
    double heights[LAYERS + 1]


cdef inline double density(const Ziggurat *table, double x) noexcept nogil:
    return portable_exp(-0.5 * x * x if table.is_normal else -x)


cdef void stack(Ziggurat *table, bint is_normal, double tail, double area) noexcept:
    """Layers of equal area. The lowest includes the tail, and `tail` is such that the highest ends at the mode."""
    cdef int i
    table.is_normal = is_normal
    table.edges[1], table.heights[1] = tail, density(table, tail)
    table.edges[0], table.heights[0] = area / table.heights[1], 0
    for i in range(2, LAYERS):
        table.heights[i] = table.heights[i - 1] + area / table.edges[i - 1]
        table.edges[i] = sqrt(-2 * portable_log(table.heights[i])) if is_normal else -portable_log(table.heights[i])
    table.edges[<int>LAYERS], table.heights[<int>LAYERS] = 0, 1


cdef Ziggurat NORMAL, EXPONENTIAL
stack(&NORMAL, True, 4.038849846109504, 0.001226324646353088)
stack(&EXPONENTIAL, False, 9.256164544265543, 0.0009796789906620208)


cdef double beyond(const Source *source, const Ziggurat *table) noexcept nogil:
    """A draw from the tail: Marsaglia's (1964) for the normal; the exponential's is the whole again."""
    cdef double excess, tail = table.edges[1]
    if not table.is_normal:
        return tail + resolve(source, table, next_word(source))
    while True:
        excess = resolve(source, &EXPONENTIAL, next_word(source)) / tail
        if excess * excess < 2 * resolve(source, &EXPONENTIAL, next_word(source)):
            return tail + excess


cdef double resolve(const Source *source, const Ziggurat *table, uint64_t word) noexcept nogil:
    """A draw that starts with this word, read as the kernel reads it."""
    cdef size_t layer
    cdef double size, floor
    while True:
        layer = word & (LAYERS - 1)
        size, floor = open_unit(word) * table.edges[layer], table.heights[layer]
        if size < table.edges[layer + 1]:
            break
        if layer == 0:
            size = beyond(source, table)
            break
        if floor + next_unit(source) * (table.heights[layer + 1] - floor) < density(table, size):
            break
        word = next_word(source)
    return size * (1 - 2 * <int>(table.is_normal and word & LAYERS != 0))


cdef void fill_from(const Source *source, const Ziggurat *table, double *out, size_t n) noexcept nogil:
    cdef uint64_t memory[BLOCK + 8]
    cdef uint64_t settled[BLOCK >> 6]
    cdef uint64_t *words = <uint64_t *>cache_aligned(memory)
    memset(settled, 0, sizeof(settled))
    fill_words(source, words, n)
    kernels().ziggurat(words, whole_bytes(n), &table.edges[0], table.is_normal, out, <uint8_t *>settled)
    cdef size_t i = next_clear(settled, 0, n)
    while i < n:
        out[i] = resolve(source, table, words[i])
        i = next_clear(settled, i + 1, n)


cdef void fill_units(const Source *source, double *out, size_t n) noexcept nogil:
    fill_words(source, <uint64_t *>out, n)
    kernels().open_units(out, n)


cdef void fill_normals(const Source *source, double *out, size_t n) noexcept nogil:
    fill_from(source, &NORMAL, out, n)


cdef void fill_exponentials(const Source *source, double *out, size_t n) noexcept nogil:
    fill_from(source, &EXPONENTIAL, out, n)


cdef double next_normal(const Source *source) noexcept nogil:
    return resolve(source, &NORMAL, next_word(source))


cdef size_t unit_block(const Source *source, Job *job) noexcept nogil:
    cdef size_t n = min(job.remaining, BLOCK)
    fill_units(source, <double *>job.out, n)
    return n


cdef size_t ziggurat_block(const Source *source, Job *job) noexcept nogil:
    cdef size_t n = min(job.remaining, BLOCK)
    fill_from(source, <const Ziggurat *>job.context, <double *>job.out, n)
    return n


def uniforms(rng, out, double offset=0, double scale=1):
    """Before scaling, they lie strictly between 0 and 1."""
    run(rng, unit_block, out, NULL, offset, scale)
    return out


def normals(rng, out, double offset=0, double scale=1):
    run(rng, ziggurat_block, out, &NORMAL, offset, scale)
    return out


def exponentials(rng, out, double offset=0, double scale=1):
    run(rng, ziggurat_block, out, &EXPONENTIAL, offset, scale)
    return out


def edges(bint is_normal):
    """The table, for tests."""
    return (NORMAL if is_normal else EXPONENTIAL).edges
