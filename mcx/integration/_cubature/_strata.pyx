"""The inner loop of `estimator.BoxStrata`."""
from libc.stdint cimport int64_t


def scatter(double[:, ::1] u, const int64_t[::1] cells, const int64_t[::1] ends, const int64_t[:, ::1] slabs):
    """Set u[0] to each point's box, and move the other rows into its cell of that box's own unit cube.

    Box b has the cells before ends[b], cut into slabs[b, j] on axis j. The cells' numbers never fall.
    """
    cdef Py_ssize_t i, axis
    cdef Py_ssize_t box = 0
    cdef unsigned int cell, count
    with nogil:
        for i in range(u.shape[1]):
            while cells[i] >= ends[box]:
                box += 1
            u[0, i] = box
            cell = ends[box] - 1 - cells[i]
            for axis in range(slabs.shape[1]):
                count = slabs[box, axis]
                u[axis + 1, i] = (cell % count + u[axis + 1, i]) / count
                cell //= count
