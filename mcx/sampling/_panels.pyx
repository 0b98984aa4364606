"""Fits panels of a density: the mass of each, and a polynomial for the inverse of its distribution function.

A panel is scaled to [0, 1] and sampled at 11 Chebyshev points. The inverse interpolates at the even ones and is
checked at the odd ones, after Derflinger, Hörmann and Leydold (ACM TOMACS 20, 2010).
"""
import numpy as np

from libc.math cimport M_PI, cos, fabs

cdef enum:
    LAST = 10
    DEGREE = 5

cdef double nodes[LAST + 1]
cdef double series[LAST + 1][LAST + 1]  # from values to Chebyshev coefficients
cdef double integrals[LAST + 1][LAST + 1]  # from values to the integral up to each node


cdef double primitive(int k, double angle) noexcept:
    """Of cos(k angle) with respect to (1 - cos angle) / 2."""
    return -(cos((k + 1) * angle) / (k + 1) - (0 if k == 1 else cos((k - 1) * angle) / (k - 1))) / 4


cdef void tabulate() noexcept:
    cdef int i, j, k
    for j in range(LAST + 1):
        nodes[j] = (1 - cos(M_PI * j / LAST)) / 2
        for k in range(LAST + 1):
            series[k][j] = cos(M_PI * j * k / LAST) * (2 if j % LAST else 1) * (2 if k % LAST else 1) / (2 * LAST)
            for i in range(LAST + 1):
                integrals[i][j] += series[k][j] * (primitive(k, M_PI * i / LAST) - primitive(k, 0))


tabulate()
NODES = np.array(nodes)


cdef inline double dot(const double *a, const double *b) noexcept nogil:
    cdef double total = 0
    cdef int j
    for j in range(LAST + 1):
        total += a[j] * b[j]
    return total


cdef bint invert(const double *shares, double *c) noexcept nogil:
    """Set the coefficients of the polynomial through the even nodes. Does it rise all the way?"""
    cdef double slopes[DEGREE]
    cdef int i, k
    for i in range(DEGREE + 1):
        c[i] = nodes[2 * i]
    for k in range(1, DEGREE + 1):
        for i in range(DEGREE, k - 1, -1):
            c[i] = (c[i] - c[i - 1]) / (shares[2 * i] - shares[2 * (i - k)])
    for k in range(DEGREE - 1, -1, -1):
        for i in range(k, DEGREE):
            c[i] -= shares[2 * k] * c[i + 1]
    slopes[:] = [c[1], c[2] / 2, c[3] / 2, c[4], 5 * c[5]]
    for k in range(1, DEGREE):  # to the derivative's Bernstein coefficients, which bound it
        for i in range(DEGREE - 1, k - 1, -1):
            slopes[i] += slopes[i - 1]
    return slopes[0] > 0 and slopes[1] > 0 and slopes[2] > 0 and slopes[3] > 0 and slopes[4] > 0


cdef void fit_one(const double *values, double *result) noexcept nogil:
    cdef double shares[LAST + 1]
    cdef double *c = result + 3
    cdef double s, place, miss = 0, mass = dot(integrals[<int>LAST], values)
    cdef int j
    if mass == 0:
        return
    for j in range(LAST + 1):
        shares[j] = dot(integrals[j], values) / mass
    if not invert(shares, c):
        for j in range(DEGREE + 1):
            c[j] = j == 1
        miss = mass
    for j in range(1, LAST, 2):
        s = shares[j]
        place = s * (c[1] + s * (c[2] + s * (c[3] + s * (c[4] + s * c[5]))))
        miss = max(miss, 1.25 * values[j] * fabs(place - nodes[j]))  # the worst lies near a node, not on it
    result[0] = mass
    result[1] = fabs(dot(series[<int>LAST], values)) + fabs(dot(series[LAST - 1], values))
    result[2] = min(miss, mass)


def fit(const double[:, ::1] values):
    """For each row of 11 values, a row of: the mass, its error, the inverse's error as a mass, and its coefficients."""
    cdef double[:, ::1] results = np.zeros((values.shape[0], 4 + DEGREE))
    cdef Py_ssize_t i
    with nogil:
        for i in range(values.shape[0]):
            fit_one(&values[i, 0], &results[i, 0])
    return np.asarray(results)


def interpolate(const double[:, ::1] values, const Py_ssize_t[::1] panels, const double[::1] places, bint integrate):
    """The density at a place in [0, 1] of each named panel, or its integral up to there."""
    cdef double[::1] out = np.zeros(places.shape[0])
    cdef double[LAST + 2] waves
    cdef double term
    cdef Py_ssize_t i
    cdef int k
    with nogil:
        for i in range(places.shape[0]):
            waves[0], waves[1] = 1, 1 - 2 * places[i]
            for k in range(2, LAST + 2):
                waves[k] = 2 * waves[1] * waves[k - 1] - waves[k - 2]
            for k in range(LAST + 1):
                term = waves[k]
                if integrate:
                    term = (1 - waves[k + 1]) / (4 * k + 4)
                    term -= 0 if k == 1 else (1 - waves[k - 1 if k else 1]) / (4 * k - 4)
                out[i] += term * dot(series[k], &values[panels[i], 0])
    return np.asarray(out)
