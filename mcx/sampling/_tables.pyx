"""Three ways to draw an index. Each takes weights that are finite, not negative, and not all zero."""
import numpy as np

from libc.stdint cimport INT64_MIN, int64_t, uint32_t, uint64_t

from mcx._simd.dispatch cimport GROUP, kernels
from mcx._simd.scalar cimport cache_aligned, open_unit
from mcx.engines.source cimport Source, fill_words
from mcx.generator._driver cimport BLOCK, Job
from mcx.generator._guide cimport look_up, new_guide, power_of_two
from mcx.sampling._basic cimport next_word, run, whole_bytes

cdef enum:
    BITS = 62  # of a probability
    FEW = 256

cdef int64_t WHOLE = 1LL << BITS


cdef object whole_masses(weights):
    """Integers in proportion to the weights, that add up to WHOLE. Each passes its rounding on to the next."""
    cdef const double[::1] shares = weights / weights.max()
    cdef int64_t[::1] masses = np.empty(len(weights), np.int64)
    cdef double exact, carried = 0, unit = WHOLE / <double>np.sum(shares)
    cdef int64_t left = WHOLE
    cdef Py_ssize_t i
    for i in range(masses.shape[0]):
        exact = shares[i] * unit
        masses[i] = <int64_t>(exact + carried) if exact > 0 else 0
        carried = min(max(carried + (exact - masses[i]), 0), 0.999)
        left -= masses[i]
    masses[weights.argmax()] += left
    return np.asarray(masses)


cdef struct Cells:
    const uint64_t *cells
    uint32_t mask
    int64_t first
    const uint32_t *tops  # of at most FEW cells: the top 24 bits, and the alias


cdef inline uint64_t alias_of(Cells table, uint64_t word) noexcept nogil:
    cdef uint64_t cell = table.cells[word & table.mask]
    return (word if (word >> 1 | table.mask) < cell else cell) & table.mask


cdef size_t alias_block(const Source *source, Job *job) noexcept nogil:
    cdef Cells table = (<const Cells *>job.context)[0]
    cdef uint64_t *out = <uint64_t *>job.out
    cdef size_t i, n = min(job.remaining, BLOCK)
    fill_words(source, out, n)
    kernels().alias(out, whole_bytes(n), table.cells, table.mask, table.first)
    for i in range(whole_bytes(n), n):
        out[i] = alias_of(table, out[i]) + table.first
    return n


cdef size_t small_alias_block(const Source *source, Job *job) noexcept nogil:
    """A table that fits in registers is so quick that the engine's time counts, so a word makes two draws."""
    cdef Cells table = (<const Cells *>job.context)[0]
    cdef uint64_t memory[BLOCK + 8]
    cdef uint32_t *halves = <uint32_t *>cache_aligned(memory)
    cdef uint64_t *out = <uint64_t *>job.out
    cdef size_t i, n = min(job.remaining, 2 * BLOCK), most = n - n % GROUP
    cdef uint64_t word
    fill_words(source, <uint64_t *>halves, (n + 1) // 2)
    for i in range(0 if kernels().small_alias(halves, most, table.tops, table.mask, table.first, out) else most, n):
        word = <uint64_t>(halves[i] >> 8) << 40 | halves[i] & table.mask
        if halves[i] >> 8 == table.tops[halves[i] & table.mask] >> 8:
            word |= next_word(source) >> 32 << 8
        out[i] = alias_of(table, word) + table.first
    return n


cdef class Alias:
    """Walker's method (1977), built in linear time and in integers, so that no rounding can leave a cell short."""

    cdef Cells table
    cdef int64_t[::1] cells
    cdef uint32_t top_memory[FEW + 16]

    def __cinit__(self, weights):
        cdef Py_ssize_t size = power_of_two(max(len(weights), 64)), small, large = 0, scan = 0
        cdef int64_t full = WHOLE // size, DONE = INT64_MIN
        cdef int64_t[::1] cells = np.zeros(size, np.int64)  # a mass; or with the DONE bit, a finished cell
        np.asarray(cells)[:len(weights)] = whole_masses(weights)
        with nogil:
            for scan in range(size):
                small = scan
                while 0 <= cells[small] < full and small <= scan:
                    while cells[large] < full:
                        large += 1
                    cells[large] -= full - cells[small]
                    cells[small] = DONE | cells[small] * size * 2 | large
                    small = large
            for scan in range(size):
                cells[scan] = cells[scan] & ~DONE if cells[scan] < 0 else scan
        self.cells = cells
        self.table = Cells(<const uint64_t *>&cells[0], size - 1, 0, NULL)
        cdef uint32_t *tops = <uint32_t *>cache_aligned(self.top_memory)
        if size <= FEW:
            for scan in range(size):
                tops[scan] = cells[scan] >> 39 << 8 | cells[scan] & (size - 1)
            self.table.tops = tops

    def fill(self, rng, out, int64_t first=0):
        cdef Cells table = self.table
        table.first = first
        run(rng, alias_block if table.tops == NULL else small_alias_block, out, &table)
        return out


cdef struct Searching:
    Guide guide
    int64_t first


cdef size_t search_block(const Source *source, Job *job) noexcept nogil:
    cdef Searching search = (<const Searching *>job.context)[0]
    cdef uint64_t *out = <uint64_t *>job.out
    cdef size_t i, n = min(job.remaining, BLOCK)
    fill_words(source, out, n)
    for i in range(n):
        out[i] = look_up(search.guide, open_unit(out[i])) + search.first
    return n


cdef class Search:
    """Inversion of the cumulative probabilities, from a guide table."""

    def __cinit__(self, weights):
        cdef uint32_t[::1] starts = np.empty(power_of_two(max(len(weights), min(4 * len(weights), 2**16))), np.uint32)
        self.cumulative = np.cumsum(whole_masses(weights)) / <double>WHOLE
        self.starts = starts
        cdef const double[::1] cumulative = self.cumulative
        self.guide = new_guide(&cumulative[0], &starts[0], starts.shape[0])

    def fill(self, rng, out, int64_t first=0):
        cdef Searching search = Searching(self.guide, first)
        run(rng, search_block, out, &search)
        return out

    def quantiles(self, u):
        """The first index that has a chance, and whose cumulative probability reaches u."""
        return self.cumulative.searchsorted(np.maximum(u, 1e-300))


cdef struct Digits:
    const uint32_t *entries
    int shifts[2]
    uint64_t ends[2]  # of each digit's share of WHOLE
    Cells rest


cdef size_t digits_block(const Source *source, Job *job) noexcept nogil:
    cdef Digits table = (<const Digits *>job.context)[0]
    cdef uint64_t *out = <uint64_t *>job.out
    cdef uint64_t pick, leading = table.ends[0] >> table.shifts[0]
    cdef size_t i, n = min(job.remaining, BLOCK)
    fill_words(source, out, n)
    for i in range(n):
        pick = out[i] >> (64 - BITS)
        if pick < table.ends[0]:
            out[i] = table.entries[pick >> table.shifts[0]]
        elif pick < table.ends[1]:
            out[i] = table.entries[leading + ((pick - table.ends[0]) >> table.shifts[1])]
        else:
            out[i] = alias_of(table.rest, next_word(source))
    return n


cdef class Marsaglia:
    """Marsaglia's tables (1963): one for each of a probability's two leading digits, which lists every index as often
    as its digit says. The few draws that the later digits decide go to an alias table."""

    cdef Digits table
    cdef const uint32_t[::1] entries
    cdef Alias rest

    def __cinit__(self, weights):
        masses, indices = whole_masses(weights), np.arange(len(weights), dtype=np.uint32)
        parts, end, shift = [], 0, BITS - max(len(weights).bit_length() + 1, 13)
        for digit in range(2):
            parts.append(np.repeat(indices, masses >> shift))
            masses &= (1 << shift) - 1
            end += len(parts[digit]) << shift
            self.table.shifts[digit], self.table.ends[digit] = shift, end
            shift -= 3
        self.entries = np.concatenate(parts)
        self.table.entries = &self.entries[0]
        if masses.any():
            self.rest = Alias(masses.astype(np.float64))
            self.table.rest = self.rest.table

    def fill(self, rng, out):
        run(rng, digits_block, out, &self.table)
        return out
