"""Three ways to draw an index: an alias table, a search of the cumulative weights, and Marsaglia's tables.

Each takes weights that are finite, not negative, and not all zero. The named constants are part of the streams.
"""
import numpy as np

from libc.stdint cimport INT64_MIN, int64_t, uint32_t, uint64_t

from mcx._simd.dispatch cimport GROUP, kernels
from mcx._simd.scalar cimport cache_aligned, open_unit
from mcx.engines.source cimport Source, fill_words
from mcx.generator._job cimport BLOCK, Block, Job
from mcx.generator._guide cimport look_up, new_guide, power_of_two
from mcx.sampling._basic cimport next_word, run, vector_part

cdef enum:
    MASS_BITS = 62  # of a probability; the total is then the largest power of two that an int64 holds

    # The kernel for small alias tables takes 64, 128 or 256 cells, each cut to 32 bits: a threshold, then an index.
    MIN_CELLS = 64
    MAX_SMALL_CELLS = 256
    INDEX_BITS = 8
    SHORT_THRESHOLD_BITS = 24

    # The widths of the two digits in Marsaglia's tables. They trade memory against draws that the tables leave open.
    MIN_FIRST_DIGIT_BITS = 13
    SECOND_DIGIT_BITS = 3

cdef int64_t TOTAL_MASS = 1LL << MASS_BITS


cdef object integer_masses(weights):
    """Return integers in proportion to the weights, that add up to TOTAL_MASS. A weight of 0 gets 0."""
    cdef const double[::1] scaled = weights / weights.max()
    cdef int64_t[::1] masses = np.empty(len(weights), np.int64)
    cdef double unit = TOTAL_MASS / <double>np.sum(scaled)
    cdef double exact
    cdef double carry = 0  # what truncation has cut off so far; it goes to the next weight, and stays below 1
    cdef int64_t remainder = TOTAL_MASS
    cdef Py_ssize_t i
    for i in range(masses.shape[0]):
        exact = scaled[i] * unit
        masses[i] = <int64_t>(exact + carry) if exact > 0 else 0
        carry = min(max(carry + (exact - masses[i]), 0), 0.999)
        remainder -= masses[i]
    masses[weights.argmax()] += remainder  # the rounding of float64, put where it matters least
    return np.asarray(masses)


# The alias method ------------------------------------------------------------------------------------------------

cdef struct AliasTable:
    const uint64_t *cells  # each is a threshold, out of 2^63, with the alias in its low bits
    uint32_t mask  # the number of cells, a power of two, less 1
    int64_t first  # added to every index
    const uint32_t *short_cells  # the same in 32 bits, or NULL if there are more than MAX_SMALL_CELLS


cdef inline uint64_t alias_index(AliasTable table, uint64_t word) noexcept nogil:
    """Return the index that a word draws. Its low bits pick a cell, and the rest choose between that and its alias."""
    cdef uint64_t cell = table.cells[word & table.mask]
    cdef uint64_t uniform = (word >> 1) | table.mask  # with its low bits set, the alias cannot sway the comparison
    return (word if uniform < cell else cell) & table.mask


cdef size_t alias_block(const Source *source, Job *job) noexcept nogil:
    cdef AliasTable table = (<const AliasTable *>job.context)[0]
    cdef uint64_t *out = <uint64_t *>job.out
    cdef size_t n = min(job.remaining, BLOCK)
    cdef size_t i
    fill_words(source, out, n)
    if vector_part(n):
        kernels().alias(out, vector_part(n), table.cells, table.mask, table.first)
    for i in range(vector_part(n), n):
        out[i] = alias_index(table, out[i]) + table.first
    return n


cdef size_t small_alias_block(const Source *source, Job *job) noexcept nogil:
    """Make two draws from each word, since a table that fits in registers is so quick that the engine's time counts.

    Half a word settles a draw unless its top 24 bits tie with the threshold's. Then 32 more are drawn.
    """
    cdef AliasTable table = (<const AliasTable *>job.context)[0]
    cdef uint64_t memory[BLOCK + 8]  # with 64 bytes to spare, for alignment
    cdef uint32_t *halves = <uint32_t *>cache_aligned(memory)
    cdef uint64_t *out = <uint64_t *>job.out
    cdef size_t n = min(job.remaining, 2 * BLOCK)
    cdef size_t bulk = n - n % GROUP
    cdef size_t i
    cdef uint32_t index, top_bits
    cdef uint64_t word
    fill_words(source, <uint64_t *>halves, (n + 1) // 2)
    cdef bint has_tie = bulk and kernels().small_alias(halves, bulk, table.short_cells, table.mask, table.first, out)
    cdef size_t settled = 0 if has_tie else bulk  # the kernel does not say where a tie is, so the block is done again
    for i in range(settled, n):
        index = halves[i] & table.mask
        top_bits = halves[i] >> INDEX_BITS
        word = (<uint64_t>top_bits << (64 - SHORT_THRESHOLD_BITS)) | index
        if top_bits == table.short_cells[index] >> INDEX_BITS:
            word |= (next_word(source) >> 32) << INDEX_BITS
        out[i] = alias_index(table, word) + table.first
    return n


cdef void pair_cells(int64_t *cells, Py_ssize_t size) noexcept nogil:
    """Turn masses into the cells of an alias table, in place.

    Each small mass, one below a cell's capacity, is topped up from a large one, which becomes its alias. That takes
    linear time, as in Vose (1991), but two cursors stand in for his lists of the small and the large.
    """
    cdef int64_t capacity = TOTAL_MASS // size
    cdef int64_t finished = INT64_MIN  # the sign bit marks a cell that holds a threshold and an alias, not a mass
    cdef int64_t threshold
    cdef Py_ssize_t i, small
    cdef Py_ssize_t large = 0
    for i in range(size):
        small = i
        # A donor may become small in turn. If the sweep has passed it, it must be topped up now.
        while 0 <= cells[small] < capacity and small <= i:
            while cells[large] < capacity:
                large += 1
            cells[large] -= capacity - cells[small]
            threshold = cells[small] * size * 2  # mass / capacity, out of 2^63
            cells[small] = finished | threshold | large
            small = large
    for i in range(size):
        cells[i] = cells[i] & ~finished if cells[i] < 0 else i  # the rest are exactly full, and are their own alias


cdef class Alias:
    """The alias method (Walker 1977): pick one of many equally likely cells, and then its own index or its alias.

    It is built in integers, so that no rounding can leave a cell short.
    """

    cdef AliasTable table
    cdef Block block
    cdef int64_t[::1] cells
    cdef uint32_t short_memory[MAX_SMALL_CELLS + 16]  # with 64 bytes to spare, for alignment

    def __cinit__(self, weights):
        cdef Py_ssize_t size = power_of_two(max(len(weights), <Py_ssize_t>MIN_CELLS))
        cdef int64_t[::1] cells = np.zeros(size, np.int64)
        np.asarray(cells)[:len(weights)] = integer_masses(weights)
        with nogil:
            pair_cells(&cells[0], size)
        self.cells = cells
        self.table = AliasTable(<const uint64_t *>&cells[0], size - 1, 0, NULL)
        self.block = alias_block

        cdef uint32_t *short_cells = <uint32_t *>cache_aligned(self.short_memory)
        cdef int64_t short_threshold
        cdef Py_ssize_t i
        if size <= MAX_SMALL_CELLS:
            for i in range(size):
                short_threshold = cells[i] >> (63 - SHORT_THRESHOLD_BITS)
                short_cells[i] = (short_threshold << INDEX_BITS) | (cells[i] & (size - 1))
            self.table.short_cells = short_cells
            self.block = small_alias_block

    def addresses(self):
        """Return those of the block function and its context, for `run_bare`."""
        return <size_t>self.block, <size_t>&self.table

    def fill(self, rng, out, int64_t first=0):
        """Fill `out` with indices that count from `first`, and return it."""
        cdef AliasTable table = self.table
        table.first = first
        run(rng, self.block, out, &table)
        return out


# Inversion -------------------------------------------------------------------------------------------------------

cdef size_t search_block(const Source *source, Job *job) noexcept nogil:
    cdef SearchTable table = (<const SearchTable *>job.context)[0]
    cdef uint64_t *out = <uint64_t *>job.out
    cdef size_t n = min(job.remaining, BLOCK)
    cdef size_t i
    fill_words(source, out, n)
    for i in range(n):
        out[i] = look_up(table.guide, open_unit(out[i])) + table.first
    return n


cdef class Search:
    """Inversion of the cumulative probabilities, by a search that starts from a guide table (Chen and Asau 1974)."""

    def __cinit__(self, weights):
        # Four entries for each weight make most searches end at once; past 2^16 entries, one each saves the cache.
        # The size changes only the speed.
        guide_size = power_of_two(max(len(weights), min(4 * len(weights), 2**16)))
        cdef uint32_t[::1] starts = np.empty(guide_size, np.uint32)
        self.cumulative = np.cumsum(integer_masses(weights)) / <double>TOTAL_MASS
        self.starts = starts
        cdef const double[::1] cumulative = self.cumulative
        self.table = SearchTable(new_guide(&cumulative[0], &starts[0], starts.shape[0]), 0)

    def addresses(self):
        """Return those of the block function and its context, for `run_bare`."""
        return <size_t>search_block, <size_t>&self.table

    def fill(self, rng, out, int64_t first=0):
        """Fill `out` with indices that count from `first`, and return it."""
        cdef SearchTable table = SearchTable(self.table.guide, first)
        run(rng, search_block, out, &table)
        return out

    def quantiles(self, u):
        """Return, for each u, the first index whose cumulative probability reaches it."""
        return self.cumulative.searchsorted(np.maximum(u, 1e-300))  # so that u = 0 passes over leading zero weights


# Marsaglia's tables ----------------------------------------------------------------------------------------------

cdef struct DigitTables:
    const uint32_t *entries  # the first digit's table, and then the second's
    int shifts[2]  # an entry of each stands for a mass of 2^shift
    uint64_t ends[2]  # the cumulative mass, to the end of each
    AliasTable remainder


cdef size_t digits_block(const Source *source, Job *job) noexcept nogil:
    cdef DigitTables table = (<const DigitTables *>job.context)[0]
    cdef uint64_t *out = <uint64_t *>job.out
    cdef uint64_t first_length = table.ends[0] >> table.shifts[0]
    cdef uint64_t uniform
    cdef size_t n = min(job.remaining, BLOCK)
    cdef size_t i
    fill_words(source, out, n)
    for i in range(n):
        uniform = out[i] >> (64 - MASS_BITS)
        if uniform < table.ends[0]:
            out[i] = table.entries[uniform >> table.shifts[0]]
        elif uniform < table.ends[1]:
            out[i] = table.entries[first_length + ((uniform - table.ends[0]) >> table.shifts[1])]
        else:
            out[i] = alias_index(table.remainder, next_word(source))
    return n


cdef class Marsaglia:
    """Marsaglia's method (1963): a table for each digit of the probabilities lists an index as often as its digit says.

    Here only the two leading digits have tables. The few draws that the later ones decide go to an alias table, so the
    probabilities are not rounded.
    """

    cdef DigitTables table
    cdef const uint32_t[::1] entries
    cdef Alias remainder

    def __cinit__(self, weights):
        masses = integer_masses(weights)
        indices = np.arange(len(weights), dtype=np.uint32)
        # Each index loses less than a unit of the digit. With over two units for each, the first table settles more
        # than half of the draws.
        first_digit_bits = max(len(weights).bit_length() + 1, <int>MIN_FIRST_DIGIT_BITS)
        shift = MASS_BITS - first_digit_bits
        tables = []
        end = 0
        for digit in range(2):
            tables.append(np.repeat(indices, masses >> shift))
            masses &= (1 << shift) - 1
            end += len(tables[digit]) << shift
            self.table.shifts[digit] = shift
            self.table.ends[digit] = end
            shift -= SECOND_DIGIT_BITS
        self.entries = np.concatenate(tables)
        self.table.entries = &self.entries[0]
        if masses.any():
            self.remainder = Alias(masses.astype(np.float64))
            self.table.remainder = self.remainder.table

    def addresses(self):
        """Return those of the block function and its context, for `run_bare`."""
        return <size_t>digits_block, <size_t>&self.table

    def fill(self, rng, out):
        """Fill `out` with indices, and return it."""
        run(rng, digits_block, out, &self.table)
        return out
