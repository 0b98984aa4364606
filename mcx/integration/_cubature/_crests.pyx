"""How high a function may rise between a box's nodes, going by its logarithm there.

Nodes on both flanks of a narrow ridge have tiny values, so their polynomial reports a tiny error. But the logarithm of
a bell is a parabola, which three nodes give away. Likewise, values that climb steeply towards a node where the function
is 0 go on climbing up to the edge of its support.
"""
from libc.math cimport exp, fabs, log, pow

from mcx.integration._cubature._box cimport Box, node_count, total_nodes
from mcx.integration._cubature._polynomial cimport AXES

cdef double STEEP = 20  # a ratio between neighbours, under which they cannot hide much
cdef double MIN_RISE = 1.5  # likewise, of u (1 - u)
cdef double MAX_LOG = 700  # keeps a height finite


cdef Crest hidden_crest(const Box *box, const double *values, const double **nodes, double taper) noexcept nogil:
    """Return the greatest |f| that any line of nodes implies between two of them, and that line's axis.

    `nodes` are each axis's, on (0, 1). The function is known to have a factor of about (u (1 - u))**taper on each axis.
    """
    cdef Crest crest = Crest(0, 0)
    cdef const double *line
    cdef int axis, size, block, offset
    cdef int total = total_nodes(box)
    cdef int stride = total
    cdef double height
    for axis in range(AXES):
        size = node_count(box.level[axis])
        if size == 1:
            break
        stride //= size
        for block in range(total // (size * stride)):
            for offset in range(stride):
                line = values + block * size * stride + offset
                height = along_line(line, stride, nodes[axis], size)
                if taper:
                    height = max(height, by_taper(box, axis, line, stride, nodes[axis], taper))
                if height > crest.height:
                    crest = Crest(height, axis)
    return crest


cdef double by_taper(
    const Box *box, int axis, const double *values, int stride, const double *t, double taper
) noexcept nogil:
    """Return the height to which the known factor would raise a value, on the way to a neighbour that is 0."""
    cdef double width = box.high[axis] - box.low[axis]
    cdef double height = 0
    cdef double here, there, rise
    cdef int i, inside
    for i in range(node_count(box.level[axis]) - 1):
        if (values[i * stride] == 0) != (values[(i + 1) * stride] == 0):
            inside = i + (values[i * stride] == 0)
            here = box.low[axis] + width * t[inside]
            there = box.low[axis] + width * t[2 * i + 1 - inside]
            rise = there * (1 - there) / (here * (1 - here))
            if rise > MIN_RISE:
                height = max(height, fabs(values[inside * stride]) * pow(rise, taper))
    return height


cdef double along_line(const double *values, int stride, const double *t, int size) noexcept nogil:
    """Return the height beside the largest of a line's values, from that and two neighbours; or 0."""
    cdef int i
    cdef int top = 0
    cdef double heights[3]
    for i in range(1, size):
        if fabs(values[i * stride]) > fabs(values[top * stride]):
            top = i
    cdef double largest = fabs(values[top * stride])
    cdef int first = min(max(top - 1, 0), size - 3)
    for i in range(3):
        if values[(first + i) * stride] and (values[(first + i) * stride] > 0) != (values[top * stride] > 0):
            return 0  # the logarithm says nothing of a function that changes sign
        heights[i] = fabs(values[(first + i) * stride])
    if largest <= STEEP * min(heights[0], heights[1], heights[2]):
        return 0
    t += first
    if heights[0] and heights[1] and heights[2]:
        return parabola_top(heights, t)
    if heights[0] and heights[1] > heights[0]:
        return extrapolated(heights[0], heights[1], (t[2] - t[1]) / (t[1] - t[0]))
    if heights[2] and heights[1] > heights[2]:
        return extrapolated(heights[2], heights[1], (t[1] - t[0]) / (t[2] - t[1]))
    return 0


cdef double parabola_top(const double *heights, const double *t) noexcept nogil:
    """Return the top of the bell through three heights, if it lies among them; or 0."""
    cdef double middle = log(heights[1])
    cdef double slope_before = (middle - log(heights[0])) / (t[1] - t[0])
    cdef double slope_after = (log(heights[2]) - middle) / (t[2] - t[1])
    cdef double curvature = (slope_after - slope_before) / (t[2] - t[0])
    cdef double slope = slope_before + curvature * (t[1] - t[0])  # at the middle node
    if curvature >= 0 or not t[0] < t[1] - slope / (2 * curvature) < t[2]:
        return 0
    return exp(min(middle - slope * slope / (4 * curvature), MAX_LOG))


cdef double extrapolated(double far, double near, double steps) noexcept nogil:
    """Return the height so many steps further on, if each multiplies it as the one from `far` to `near` did."""
    return exp(min(log(near) + steps * (log(near) - log(far)), MAX_LOG))
