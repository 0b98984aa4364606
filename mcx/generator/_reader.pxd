"""Reads words that were drawn ahead, and then the engine itself.

A block draws only as many words as its values are certain to use, so the engine never has to be wound back.
`bitgen` lets NumPy's own C functions read from the same place. One reader holds either words or halves.
"""
from libc.stdint cimport uint32_t, uint64_t
from numpy.random cimport bitgen_t

from mcx.engines.source cimport Source, unit_of


# How a RandomState keeps the second normal number of a pair until it is asked for. The names are NumPy's.
cdef struct CachedNormal:
    int has_gauss
    double gauss


cdef struct Reader:
    bitgen_t bitgen
    const Source *source
    const void *drawn  # `count` words or halves
    size_t position  # goes on counting past `count`
    size_t count
    CachedNormal *legacy  # of the RandomState whose normals and exponentials to draw; NULL for those of a Generator


cdef inline uint64_t read_word(void *state) noexcept nogil:
    cdef Reader *reader = <Reader *>state
    reader.position += 1
    if reader.position <= reader.count:
        return (<const uint64_t *>reader.drawn)[reader.position - 1]
    return reader.source.bitgen.next_uint64(reader.source.bitgen.state)


cdef inline uint32_t read_half(void *state) noexcept nogil:
    cdef Reader *reader = <Reader *>state
    reader.position += 1
    if reader.position <= reader.count:
        return (<const uint32_t *>reader.drawn)[reader.position - 1]
    return reader.source.bitgen.next_uint32(reader.source.bitgen.state)


cdef inline double read_double(void *state) noexcept nogil:
    cdef Reader *reader = <Reader *>state
    reader.position += 1
    if reader.position <= reader.count:
        return unit_of(reader.source.layout, (<const uint64_t *>reader.drawn)[reader.position - 1])
    return reader.source.bitgen.next_double(reader.source.bitgen.state)


cdef inline bitgen_t *bitgen_of(Reader *reader) noexcept nogil:
    """Return what NumPy's C functions should read from. Past `count` it is the engine, and `position` stays put."""
    return &reader.bitgen if reader.position < reader.count else reader.source.bitgen


cdef inline void open_reader(Reader *reader, const Source *source, const void *drawn, size_t count) noexcept nogil:
    """Set `reader` to the start of `drawn`. It points to itself, so it must not then be copied."""
    reader.bitgen.state = reader
    reader.bitgen.next_uint64 = read_word
    reader.bitgen.next_raw = read_word
    reader.bitgen.next_uint32 = read_half
    reader.bitgen.next_double = read_double
    reader.source = source
    reader.drawn = drawn
    reader.position = 0
    reader.count = count
    reader.legacy = NULL
