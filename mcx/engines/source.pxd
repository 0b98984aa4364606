"""An engine as inner loops see it. The caller holds the engine's lock.

Every fill leaves the engine exactly as that many scalar draws would.
"""
from libc.stdint cimport int64_t, uint32_t, uint64_t
from numpy.random cimport bitgen_t


cdef enum Layout:
    OPAQUE  # nothing is known of how 32-bit words, 64-bit words and doubles relate
    SPLIT  # a step makes a word; it gives a double, or two halves, the low one first; the state starts with a Spare
    PAIRED  # a step makes a half; two give a word or a double, the first on top


cdef struct Spare:
    uint32_t held
    uint32_t half


ctypedef void (*Fill)(void *state, void *out, size_t n, bint as_doubles) noexcept nogil
ctypedef void (*FillHalves)(void *state, uint32_t *out, size_t n) noexcept nogil


cdef struct Source:
    bitgen_t *bitgen
    Layout layout
    Fill fill  # may be NULL if OPAQUE
    FillHalves fill_halves  # only if PAIRED


cdef inline double to_unit(uint64_t word) noexcept nogil:
    """The top 53 bits, as a double in [0, 1)."""
    return <int64_t>(word >> 11) * (1.0 / 9007199254740992.0)


cdef inline double unit_of(Layout layout, uint64_t word) noexcept nogil:
    """The double that a SPLIT or PAIRED engine would have given in place of this word."""
    if layout == PAIRED:
        word = word >> 37 << 37 | <uint64_t>(<uint32_t>word) << 5
    return to_unit(word)


cdef inline void fill_words(const Source *source, uint64_t *out, size_t n) noexcept nogil:
    cdef size_t i
    if source.fill != NULL:
        source.fill(source.bitgen.state, out, n, False)
    else:
        for i in range(n):
            out[i] = source.bitgen.next_uint64(source.bitgen.state)


cdef inline void fill_doubles(const Source *source, double *out, size_t n) noexcept nogil:
    cdef size_t i
    cdef bitgen_t bitgen = source.bitgen[0]
    if source.fill != NULL:
        source.fill(bitgen.state, out, n, True)
    else:
        for i in range(n):
            out[i] = bitgen.next_double(bitgen.state)


cdef inline void fill_halves(const Source *source, uint32_t *out, size_t n) noexcept nogil:
    cdef bitgen_t bitgen = source.bitgen[0]
    cdef Spare *spare = <Spare *>bitgen.state
    cdef size_t i, words, done = 0
    if source.layout == PAIRED:
        source.fill_halves(bitgen.state, out, n)
        return
    if source.layout == SPLIT and n > 2:
        if spare.held:
            out[0] = spare.half
            spare.held = 0
            done = 1
        words = (n - done) // 2
        source.fill(bitgen.state, out + done, words, False)
        done += 2 * words
        spare.half = out[done - 1]  # spent, but NumPy's state dict shows it
    for i in range(done, n):
        out[i] = bitgen.next_uint32(bitgen.state)
