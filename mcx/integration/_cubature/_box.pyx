"""What one box's values say about the function there, and so what to do with it next.

The choice between a higher degree and a cut goes by how fast the Legendre coefficients fall (Mavriplis 1994). The
constants are tuning choices, whose effect `python -m bench accuracy` shows.
"""
from libc.math cimport fabs, sqrt

from mcx.integration._cubature._polynomial cimport AXES

# For each level, by what factor the last coefficients must lie below those of half their degree, if the function is to
# count as smooth. A jump gives about 1/2, and a kink 1/4.
cdef double[5] SMOOTH_DECAY = [0, 0.3, 0.3, 0.15, 0.1]

cdef double CAUTION = 2  # on an error that is extrapolated
cdef double SLIGHT_CURVE = 0.1  # of the deviation. Three nodes take a smooth top for a kink, so they get more
cdef double USEFUL_TAIL = 0.3  # of the deviation; a polynomial that leaves more is dropped
cdef double MINOR_AXIS = 0.1  # of the largest tail; an axis with less need not be smooth, and may lose nodes
cdef double SPIKE = 10  # a node on an outer face with so many times any other's value may be at a singularity
cdef double SPIKE_WIDTH = 0.01  # of the box, on each such face: ten times the node's distance from it

cdef double FAILED_CUT = 0.7  # a half with more than this of its parent's error; one with a jump has a half
cdef int MAX_FAILURES = 3  # before a box is taken to hold noise or a singularity
cdef double STRONG_POLE = 0.4  # likewise, for an eighth. x**-0.5, whose variance is only just infinite, gives 0.35
cdef double TINY_VOLUME = 1e-6  # a larger box that resists cuts more likely holds an edge or a peak
cdef double NOISE = 1e-8  # a relative error under which it is noise
cdef int MAX_RISES = 4
cdef double NOISY_LAYER = 1e-3  # the greatest width of a box in which rounding grows towards a bound
cdef double MAX_GROWN_NOISE = 1e-5  # the tail of a peak would have risen further in so many steps


cdef double add_spectrum(Spectrum *spectrum, const double *terms, const int *sizes, double *deviation) noexcept nogil:
    """Add one output's squared coefficients to the spectrum. Return their tail's rms, and set that of them all."""
    cdef int i, j, k, axis
    cdef int first_tail[AXES]
    cdef double square
    cdef double total = 0
    cdef double tail = 0
    for axis in range(AXES):
        first_tail[axis] = max(sizes[axis] - 2, 2)  # the last two, since symmetry may make either 0; of three, the last
    for i in range(sizes[0]):
        for j in range(sizes[1]):
            for k in range(sizes[2]):
                square = terms[0] * terms[0] if i or j or k else 0
                terms += 1
                spectrum.squares[0][i] += square
                spectrum.squares[1][j] += square
                spectrum.squares[2][k] += square
                total += square
                if i >= first_tail[0] or j >= first_tail[1] or k >= first_tail[2]:
                    tail += square
    deviation[0] = sqrt(total)
    return sqrt(tail)


cdef double band(const double *squares, int level) noexcept nogil:
    """Return the rms of the coefficients that are the tail at this level. At level 0 that is the slope."""
    if level == 0:
        return sqrt(squares[1])
    return sqrt(squares[1 << level] + (squares[(1 << level) - 1] if level > 1 else 0))


cdef double two_degrees(double fall, int level) noexcept nogil:
    """Return the factor over two degrees, from that over the four or eight between a level's tail and the last's."""
    return sqrt(fall) if level == 3 else sqrt(sqrt(fall))


cdef double assess(Box *box, const Spectrum *spectrum, int d, int max_level) noexcept nogil:
    """Set the box's next step, which is on the axis with the largest tail; and return how much of the tail is error.

    The tail itself is in the polynomial. What that misses is the terms beyond, which are smaller if they fall quickly.
    """
    cdef double tails[AXES]
    cdef double earlier[AXES]
    cdef bint decays[AXES]
    cdef double variance = 0
    cdef double tail_squares = 0
    cdef double missed_squares = 0
    cdef double minor, fall
    cdef int axis, degree, level
    box.axis = 0
    box.has_spike = False
    box.has_crest = False
    for axis in range(d):
        level = box.level[axis]
        tails[axis] = band(spectrum.squares[axis], level)
        earlier[axis] = band(spectrum.squares[axis], level - 1)
        if level == 2:  # the slope counts too, or a function that is nearly straight would seem not to decay
            earlier[axis] = sqrt(spectrum.squares[axis][1] + spectrum.squares[axis][2])
        decays[axis] = tails[axis] <= SMOOTH_DECAY[level] * earlier[axis]
        tail_squares += tails[axis] * tails[axis]
        if tails[axis] > tails[box.axis]:
            box.axis = axis
    for degree in range(node_count(box.level[0])):
        variance += spectrum.squares[0][degree]
    box.has_polynomial = sqrt(tail_squares) < USEFUL_TAIL * sqrt(variance)

    minor = MINOR_AXIS * tails[box.axis]
    box.is_smooth = box.has_polynomial or variance == 0
    for axis in range(d):
        level = box.level[axis]
        if level == 1 and tails[axis] < SLIGHT_CURVE * sqrt(variance):
            decays[axis] = True
        if tails[axis] > minor and not decays[axis]:
            box.is_smooth = False
            box.kept_level[axis] = 1
        elif earlier[axis] < minor:
            box.kept_level[axis] = max(level - 1, 1)
        else:
            box.kept_level[axis] = level
    box.step = RAISE_DEGREE if box.is_smooth and box.level[box.axis] < max_level else CUT
    if not box.is_smooth or tail_squares == 0:
        return 1

    for axis in range(d):
        fall = 1
        if box.level[axis] >= 3 and tails[axis] < earlier[axis]:  # carry the fall on for two more degrees
            fall = min(CAUTION * two_degrees(tails[axis] / earlier[axis], box.level[axis]), 1)
        missed_squares += fall * tails[axis] * fall * tails[axis]
    return sqrt(missed_squares / tail_squares)


cdef double capped(Box *box, const double *values, const int *sizes, double deviation) noexcept nogil:
    """Return the deviation of a box with no polynomial, allowing for one huge value beside an outer face.

    That value holds only very near the face, so it counts for that part of the volume. The next cut is then near the
    face too, which reaches a singularity in a third of the steps.
    """
    cdef int i, axis, index
    cdef int top = 0
    cdef double second = 0
    cdef double share = 1
    cdef int faces[AXES]
    for i in range(1, sizes[0] * sizes[1] * sizes[2]):
        if fabs(values[i]) > fabs(values[top]):
            second = fabs(values[top])
            top = i
        else:
            second = max(second, fabs(values[i]))
    if second == 0 or fabs(values[top]) < SPIKE * second:
        return deviation

    index = top
    for axis in reversed(range(AXES)):
        i = index % sizes[axis]
        index //= sizes[axis]
        faces[axis] = box.outer_faces[axis] & (LOWER_FACE * (i == 0) + UPPER_FACE * (i == sizes[axis] - 1))
        if faces[axis]:
            share *= SPIKE_WIDTH
    box.has_spike |= share < 1
    if faces[box.axis]:
        box.step = CUT_NEAR_LOWER_FACE if faces[box.axis] == LOWER_FACE else CUT_NEAR_UPPER_FACE
    return min(deviation, max(share * fabs(values[top]), second))


cdef void note_error(Box *box, double error) noexcept nogil:
    """Compare the relative error of a box that has just been fitted with those of its ancestors."""
    box.failures = box.failures + 1 if error > FAILED_CUT * box.parent_error else max(box.failures - 1, 0)
    box.rises = box.rises + 1 if error > box.least_error else 0
    box.least_error = min(box.least_error, error)


cdef bint resists_cuts(const Box *box) noexcept nogil:
    return box.failures >= MAX_FAILURES


cdef bint is_unresolved(const Box *box, double error) noexcept nogil:
    """Return whether random points cannot be trusted to find its relative error: at a pole, or on a hidden ridge."""
    if box.is_smooth:
        return False
    # With more axes, one cut does little to a pole in a corner however weak it is, so it says nothing.
    if box.level[1] == 0 and box.has_spike and error > STRONG_POLE * box.parent_error:
        return True
    return box.has_crest or (resists_cuts(box) and volume(box) < TINY_VOLUME)


cdef bint holds_noise(const Box *box, double error) noexcept nogil:
    """Return whether its relative error is the function's own rounding.

    A formula that cancels at a bound, as (1 - cos x) / x**2 does, gets worse with each cut towards it. Followed far
    enough, that would look like a singularity. The error on the flank of a narrow peak also grows at first, as the
    nodes come nearer, but it is falling again by the time that the box is narrow.
    """
    cdef bint has_grown = box.least_error < NOISE and box.rises >= MAX_RISES and error > box.parent_error
    cdef bint is_at_bound = box.outer_faces[box.axis] != 0 and box.high[box.axis] - box.low[box.axis] < NOISY_LAYER
    if error < NOISE and resists_cuts(box):
        return True
    return has_grown and is_at_bound and error < MAX_GROWN_NOISE and not box.is_smooth
