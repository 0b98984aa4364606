"""Learns the tables of NumPy's ziggurats by feeding chosen words to its C functions."""
from libc.math cimport INFINITY, exp, fabs

from mcx.engines.source cimport SPLIT, Source
from mcx.generator._reader cimport Reader, open_reader

cdef Ziggurat tables[2]


cdef const Ziggurat *ziggurat(Curve curve) noexcept nogil:
    return &tables[<int>curve]


cdef uint64_t filler_word(void *state) noexcept nogil:
    """Any varied words will do to end a rejection loop."""
    (<uint64_t *>state)[0] += 0x9E3779B97F4A7C15ULL
    return (<uint64_t *>state)[0]


cdef uint32_t filler_half(void *state) noexcept nogil:
    return filler_word(state) >> 32


cdef bint probe(floating *value, Curve curve, uint64_t layer, uint64_t mantissa) noexcept:
    """Draw from a word with this layer and mantissa, followed by a uniform of 0. Was one word enough?"""
    cdef uint64_t counter = 0
    cdef uint64_t words[2]
    cdef uint32_t halves[2]
    cdef bitgen_t filler
    filler.state, filler.next_uint64, filler.next_uint32 = &counter, filler_word, filler_half
    cdef Source source = Source(&filler, SPLIT, NULL, NULL)
    cdef Reader reader
    if floating is double:
        words[:] = [layer | mantissa << 9 if curve == NORMAL else layer << 3 | mantissa << 11, 0]
        open_reader(&reader, &source, words, 2)
    else:
        halves[:] = [<uint32_t>(mantissa << 9 | (layer if curve == NORMAL else layer << 1)), 0]
        open_reader(&reader, &source, halves, 2)
    value[0] = numpy_draw(value, curve, &reader.bitgen)
    return reader.position == 1


cdef void learn(floating *edge, floating *inside, Curve curve, uint64_t layer) noexcept:
    cdef uint64_t limit = 1ULL << (23 if floating is float else 52 if curve == NORMAL else 53)
    cdef uint64_t middle, low = 0, high = limit
    while low < high:
        middle = (low + high) // 2
        if probe(edge, curve, layer, middle):
            low = middle + 1
        else:
            high = middle
    inside[0] = <double>low / limit
    probe(edge, curve, layer, limit // 2)
    edge[0] *= 2


cdef double density(Curve curve, double x) noexcept:
    return exp(-0.5 * x * x if curve == NORMAL else -x)


cdef Wedge fit_wedge(Curve curve, Layer64 layer) noexcept:
    cdef double width = layer.edge * (1 - layer.inside)
    cdef double floor = density(curve, layer.edge), height = density(curve, layer.edge - width) - floor
    cdef double bulge = 4 * (density(curve, layer.edge - width / 2) - floor) / height - 2
    cdef double t, worst = 0
    cdef int k
    for k in range(1, 10):
        t = k / 10.0
        worst = max(worst, fabs((density(curve, layer.edge - width * t) - floor) / height - t - bulge * t * (1 - t)))
    # The misfit is smooth, so twice its largest sample bounds it. The constant covers float32 rounding many times.
    return Wedge(1 / (1 - layer.inside), bulge, 2 * worst + 1e-3)


cdef void learn_table(Curve curve) noexcept:
    cdef Ziggurat *table = &tables[<int>curve]
    cdef uint64_t i
    for i in range(256):
        learn(&table.layers64[i].edge, &table.layers64[i].inside, curve, i)
        learn(&table.layers32[i].edge, &table.layers32[i].inside, curve, i)
        table.wedges[i] = fit_wedge(curve, table.layers64[i])
    table.wedges[0].margin = INFINITY  # the base layer ends in the tail, not in a wedge


learn_table(NORMAL)
learn_table(EXPONENTIAL)
