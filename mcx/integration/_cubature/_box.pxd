from mcx.integration._cubature._polynomial cimport AXES

cdef enum:
    LOWER_FACE = 1
    UPPER_FACE = 2

cdef enum Step:
    RAISE_DEGREE
    CUT
    CUT_NEAR_LOWER_FACE
    CUT_NEAR_UPPER_FACE

cdef struct Box:
    double low[AXES]
    double high[AXES]
    int level[AXES]  # there are 2**level + 1 nodes on the axis
    int outer_faces[AXES]  # those that its nodes keep off
    Py_ssize_t first_node  # in the tree's lists of nodes and of coefficients

    # What `assess` found.
    bint has_polynomial  # whether that is of use as a control variate
    bint is_smooth  # whether its coefficients fall quickly on every axis that matters
    bint has_spike  # whether one node, on an outer face, has a far larger value than the others
    bint has_crest  # whether its error is that of a crest that no node has met
    int kept_level[AXES]  # the level for its halves
    int axis  # of the next step
    Step step

    # Its place in the tree.
    int parent
    int halves  # the index of the lower one, which the upper follows; 0 for a leaf
    double cut
    int checked  # the first link in each of two lists of witnesses; 0 if empty
    int unchecked

    # How its relative error compares with its ancestors'.
    double parent_error
    double least_error
    int rises  # steps since the least
    int failures  # about how many cuts in a row have not lowered the error

cdef struct Spectrum:
    double squares[AXES][17]  # of the coefficients of each degree on each axis, over all the outputs


cdef inline int node_count(int level) noexcept nogil:
    return (1 << level) + 1 if level else 1


cdef inline void node_counts(const Box *box, int *sizes) noexcept nogil:
    cdef int axis
    for axis in range(AXES):
        sizes[axis] = node_count(box.level[axis])


cdef inline int total_nodes(const Box *box) noexcept nogil:
    return node_count(box.level[0]) * node_count(box.level[1]) * node_count(box.level[2])


cdef inline double volume(const Box *box) noexcept nogil:
    return (box.high[0] - box.low[0]) * (box.high[1] - box.low[1]) * (box.high[2] - box.low[2])


cdef double add_spectrum(Spectrum *spectrum, const double *terms, const int *sizes, double *deviation) noexcept nogil
cdef double assess(Box *box, const Spectrum *spectrum, int d, int max_level) noexcept nogil
cdef double capped(Box *box, const double *values, const int *sizes, double deviation) noexcept nogil
cdef void note_error(Box *box, double error) noexcept nogil
cdef bint is_unresolved(const Box *box, double error) noexcept nogil
cdef bint holds_noise(const Box *box, double error) noexcept nogil
