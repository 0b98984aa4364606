"""Each box's nodes, as indices into the table of points, and the coefficients of the polynomials through them."""
cimport cython
from cpython.mem cimport PyMem_Free
from libc.math cimport fabs, isfinite
from libc.string cimport memset

from mcx._simd.dispatch cimport TILE
from mcx.integration._cubature._box cimport node_count, node_counts, total_nodes
from mcx.integration._cubature._partition cimport resized
from mcx.integration._cubature._polynomial cimport AXES, MAX_NODES, MAX_TERMS, evaluate, transform

from mcx.integration._cubature.nodes import tables


cdef inline double or_zero(double value) noexcept:
    return value if isfinite(value) else 0


@cython.final
cdef class Interpolants:
    """Two lists that only grow, in which a box has the places from its `first_node` on. Placing nodes may move them."""

    def __init__(self, PointTable table):
        self.table = table
        self.outputs = table.values.shape[1]
        self._nodes, self._matrices = tables()

    def __dealloc__(self):
        PyMem_Free(self._indices)
        PyMem_Free(self._coefficients)

    cdef const double *nodes(self, const Box *box, int axis) noexcept:
        """Return the nodes of one axis, on (0, 1)."""
        return &self._nodes[box.level[axis], box.outer_faces[axis], 0]

    cdef const int *indices(self, const Box *box) noexcept:
        return self._indices + box.first_node

    cdef double *coefficients(self, const Box *box, Py_ssize_t output) noexcept:
        return self._coefficients + box.first_node * self.outputs + output * total_nodes(box)

    cdef int place_nodes(self, Box *box) except -1:
        """Give a box the nodes of its levels. New ones join the table."""
        cdef double along[AXES][MAX_NODES]
        cdef double point[AXES]
        cdef int sizes[AXES]
        cdef const double *t
        cdef int axis, i, j, k
        if self.size + total_nodes(box) > self.capacity:
            self.capacity = 2 * self.capacity + MAX_TERMS
            self._indices = <int *>resized(self._indices, self.capacity * sizeof(int))
            self._coefficients = <double *>resized(self._coefficients, self.capacity * self.outputs * sizeof(double))
        node_counts(box, sizes)
        for axis in range(AXES):
            t = self.nodes(box, axis)
            for i in range(sizes[axis]):
                along[axis][i] = (1 - t[i]) * box.low[axis] + t[i] * box.high[axis]  # exact at both ends
        box.first_node = self.size
        for i in range(sizes[0]):
            point[0] = along[0][i]
            for j in range(sizes[1]):
                point[1] = along[1][j]
                for k in range(sizes[2]):
                    point[2] = along[2][k]
                    self._indices[self.size] = self.table.index_of(point)
                    self.size += 1
        return 0

    cdef void gather(self, const Box *box, Py_ssize_t output, double *values) noexcept:
        """Set the values at a box's nodes, with 0 for any that is not finite."""
        cdef const int *indices = self.indices(box)
        cdef int i
        for i in range(total_nodes(box)):
            values[i] = or_zero(self.table.values[indices[i], output])

    cdef void interpolate(self, const Box *box, Py_ssize_t output) noexcept:
        """Set a box's coefficients from the values in the table."""
        cdef double *terms = self.coefficients(box, output)
        cdef const double *matrices[AXES]
        cdef int sizes[AXES]
        cdef int i, axis
        self.gather(box, output, terms)
        cdef double origin = terms[0]  # taken out, so that a constant leaves exactly 0
        for i in range(total_nodes(box)):
            terms[i] -= origin
        for axis in range(AXES):
            matrices[axis] = &self._matrices[box.level[axis], box.outer_faces[axis], 0, 0]
        node_counts(box, sizes)
        transform(terms, sizes, matrices)
        terms[0] += origin

    cdef void misses(self, const Box *box, const int *points, int count, Py_ssize_t output, double *out) noexcept:
        """Set how far the values at up to a tile of points are from a box's polynomial; or without one, its mean."""
        cdef const double *terms = self.coefficients(box, output)
        cdef double tile[AXES][TILE]
        cdef int sizes[AXES]
        cdef int i, axis, d
        if box.has_polynomial:
            node_counts(box, sizes)
            d = (sizes[0] > 1) + (sizes[1] > 1) + (sizes[2] > 1)
            memset(tile, 0, sizeof(tile))
            for axis in range(d):
                for i in range(count):
                    tile[AXES - d + axis][i] = self.table.points[points[i], axis] - box.low[axis]
                    tile[AXES - d + axis][i] /= box.high[axis] - box.low[axis]
            evaluate(terms, sizes, d, &tile[0][0], count)
        for i in range(count):
            out[i] = or_zero(self.table.values[points[i], output])
            out[i] = fabs(out[i] - (tile[0][i] if box.has_polynomial else terms[0]))

    cdef double gap(self, const Box *box, int point, int axis) noexcept:
        """Return how far a point is from the nearest plane of a box's nodes that crosses this axis."""
        cdef const double *t = self.nodes(box, axis)
        cdef double position = self.table.points[point, axis]
        cdef double nearest = 1
        cdef int i
        for i in range(node_count(box.level[axis])):
            nearest = min(nearest, fabs((1 - t[i]) * box.low[axis] + t[i] * box.high[axis] - position))
        return nearest
