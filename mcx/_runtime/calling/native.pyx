"""Calls a compiled function at many points, without the GIL unless it needs that."""
from cpython.mem cimport PyMem_RawFree, PyMem_RawMalloc
from cpython.pycapsule cimport PyCapsule_GetContext, PyCapsule_GetName, PyCapsule_GetPointer
from libc.math cimport NAN
from libc.string cimport memcpy

from mcx._simd.dispatch cimport kernels
from mcx._simd.scalar cimport cache_aligned


cdef enum:
    TILE = 32  # points turned from columns into rows at a time: a choice, small enough for the first-level cache
    LINE = 8  # doubles in a cache line

# As SciPy names them in a capsule. The first four are those of `scipy.integrate.quad`.
SIGNATURES = {
    "double (double)": SCALAR,
    "double (double, void *)": SCALAR,
    "double (int, double *)": POINT,
    "double (int, double *, void *)": POINT,
    "void (int, int, double *, double *)": BATCH,
    "void (int, int, double *, double *, void *)": BATCH,
}

ctypedef double (*Scalar)(double) noexcept nogil
ctypedef double (*ScalarData)(double, void *) noexcept nogil
ctypedef double (*Point)(int, double *) noexcept nogil
ctypedef double (*PointData)(int, double *, void *) noexcept nogil
ctypedef void (*Batch)(int, int, double *, double *) noexcept nogil
ctypedef void (*BatchData)(int, int, double *, double *, void *) noexcept nogil


def standard_signature(str name, bint long_is_int):
    """Return a signature as SIGNATURES spells it. Where the two types are one, as on Windows, ctypes says long."""
    return name.replace("(long, long,", "(int, int,").replace("(long,", "(int,") if long_is_int else name


cdef class Native:
    """A function of d coordinates, from a capsule that is named by its signature. The caller keeps it alive."""

    def __cinit__(self, capsule, int d, const double[::1] extras, bint needs_gil):
        name = standard_signature(PyCapsule_GetName(capsule).decode(), sizeof(long) == sizeof(int))
        if name not in SIGNATURES:
            raise TypeError(f"a compiled function needs one of the signatures {list(SIGNATURES)}, not {name!r}")
        self.function = PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule))
        self.data = PyCapsule_GetContext(capsule)
        self.signature = SIGNATURES[name]
        self.takes_data = name.endswith("void *)")
        self.needs_gil = needs_gil
        self.d = d
        self.extras = extras
        if self.signature == SCALAR and d != 1:
            raise ValueError(f"{name!r} takes one coordinate, but there are {d}; use 'double (int, double *)'")
        if self.signature != POINT and extras.shape[0]:
            raise ValueError(f"{name!r} has no room for args; use 'double (int, double *)', or user data")

    def evaluate(self, const double[:, ::1] points, double[::1] out, Py_ssize_t start, Py_ssize_t stop):
        """Set `out[start:stop]` from those columns of `points`, which the function sees only as a copy."""
        cdef Py_ssize_t i
        cdef Py_ssize_t n = stop - start
        cdef size_t size
        if self.signature == BATCH:
            size = n * self.d
        else:  # with room to pad each row to whole cache lines, and to align the first
            size = TILE * (self.d + self.extras.shape[0] + 2 * LINE)
        cdef double *scratch = <double *>PyMem_RawMalloc(size * sizeof(double))
        if scratch == NULL:
            raise MemoryError
        try:
            if not self.needs_gil:
                with nogil:
                    self.call(&points[0, start], points.shape[1], &out[start], n, scratch)
            elif self.signature == BATCH:
                self.call_batch(&points[0, start], points.shape[1], &out[start], n, scratch)
            else:
                for i in range(start, stop):  # one at a time, since the next call could clear this one's exception
                    self.call(&points[0, i], points.shape[1], &out[i], 1, scratch)
                    raise_if_set()
            raise_if_set()
        finally:
            PyMem_RawFree(scratch)

    cdef void call(self, const double *x, Py_ssize_t stride, double *out, Py_ssize_t n, double *scratch) noexcept nogil:
        if self.signature == SCALAR:
            self.call_scalar(x, out, n)
        elif self.signature == POINT:
            self.call_point(x, stride, out, n, scratch)
        else:
            self.call_batch(x, stride, out, n, scratch)

    cdef double at(self, double *row) noexcept nogil:
        """Return the value at one point. The row must have room for the extras, and the function may overwrite it."""
        cdef Py_ssize_t j
        cdef Py_ssize_t width = self.d + self.extras.shape[0]
        cdef double value = NAN
        if self.signature == POINT:
            for j in range(self.d, width):
                row[j] = self.extras[j - self.d]
            if self.takes_data:
                return (<PointData>self.function)(width, row, self.data)
            return (<Point>self.function)(width, row)
        if self.signature == SCALAR:
            self.call_scalar(row, &value, 1)
        elif self.takes_data:
            (<BatchData>self.function)(1, self.d, row, &value, self.data)
        else:
            (<Batch>self.function)(1, self.d, row, &value)
        return value

    cdef void call_scalar(self, const double *x, double *out, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(n):
            out[i] = (<ScalarData>self.function)(x[i], self.data) if self.takes_data else (<Scalar>self.function)(x[i])

    cdef void call_point(
        self, const double *x, Py_ssize_t stride, double *out, Py_ssize_t n, double *scratch
    ) noexcept nogil:
        cdef Py_ssize_t i, j, count
        cdef Py_ssize_t first = 0
        cdef Py_ssize_t d = self.d
        cdef Py_ssize_t width = d + self.extras.shape[0]
        cdef Py_ssize_t pitch = (width + LINE - 1) // LINE * LINE  # from one row to the next
        cdef void *function = self.function
        cdef double *rows = <double *>cache_aligned(scratch)
        while first < n:
            count = min(n - first, TILE)
            kernels().transpose(x + first, stride, d, count, rows, pitch)
            for j in range(d, width):  # for every tile, since the function may overwrite them
                for i in range(count):
                    rows[i * pitch + j] = self.extras[j - d]
            if self.takes_data:
                for i in range(count):
                    out[first + i] = (<PointData>function)(width, rows + i * pitch, self.data)
            else:
                for i in range(count):
                    out[first + i] = (<Point>function)(width, rows + i * pitch)
            first += TILE

    cdef void call_batch(
        self, const double *x, Py_ssize_t stride, double *out, Py_ssize_t n, double *scratch
    ) noexcept nogil:
        cdef Py_ssize_t i, j
        for j in range(self.d):
            memcpy(scratch + j * n, x + j * stride, n * sizeof(double))
        for i in range(n):
            out[i] = NAN  # so that a value left unwritten is noticed
        if self.takes_data:
            (<BatchData>self.function)(n, self.d, scratch, out, self.data)
        else:
            (<Batch>self.function)(n, self.d, scratch, out)
