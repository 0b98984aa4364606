"""The inner loops of `GaussianMixture`. Points are columns, and go through the vector kernels a tile at a time."""
import numpy as np

from libc.stdint cimport int64_t

from mcx._simd.dispatch cimport GAUSSIAN_LAYERS, TILE, Gaussian, kernels


def place(
    double[:, ::1] z,
    const int64_t[::1] picks,
    const double[:, ::1] means,
    const double[:, :, ::1] frames,
    const double[:, :, ::1] deviations,
):
    """Turn standard normal points into those of the layers that were picked, in place.

    Pick k * GAUSSIAN_LAYERS + j is layer j of component k, and a negative one leaves its point as it is.
    """
    cdef Py_ssize_t d = z.shape[0]
    cdef double[:, :, ::1] waiting = np.zeros((means.shape[0], d, TILE))  # a tile for each component
    cdef int64_t[:, ::1] columns = np.empty((means.shape[0], TILE), np.int64)  # where its points came from
    cdef int64_t[::1] counts = np.zeros(means.shape[0], np.int64)
    cdef double[:, ::1] turned = np.empty((d, TILE))
    cdef Py_ssize_t i, j, k, layer
    with nogil:
        for i in range(z.shape[1]):
            if picks[i] < 0:
                continue
            k = picks[i] // GAUSSIAN_LAYERS
            layer = picks[i] % GAUSSIAN_LAYERS
            for j in range(d):
                waiting[k, j, counts[k]] = z[j, i] * deviations[k, layer, j]
            columns[k, counts[k]] = i
            counts[k] += 1
            if counts[k] == TILE:
                kernels().tile_product(&frames[k, 0, 0], d, &waiting[k, 0, 0], &turned[0, 0])
                put_back(z, &columns[k, 0], TILE, &turned[0, 0], &means[k, 0])
                counts[k] = 0
        for k in range(means.shape[0]):
            kernels().tile_product(&frames[k, 0, 0], d, &waiting[k, 0, 0], &turned[0, 0])
            put_back(z, &columns[k, 0], counts[k], &turned[0, 0], &means[k, 0])


cdef inline void put_back(
    double[:, ::1] points, const int64_t *columns, Py_ssize_t count, const double *tile, const double *mean
) noexcept nogil:
    cdef Py_ssize_t i, j
    for j in range(points.shape[0]):
        for i in range(count):
            points[j, columns[i]] = tile[j * TILE + i] + mean[j]


def densities(
    const double[:, ::1] points,
    const double[:, ::1] means,
    const int64_t[::1] ranks,
    const double[:, :, ::1] axes,
    const double[:, :, ::1] coefficients,
    const double[:, ::1] log_peaks,
    bint in_scores,
    double[:, :, ::1] each=None,
):
    """Return the sum of the layers' densities at each point. `each` gets them all, by component and layer.

    If the points are `in_scores`, the densities are ratios to a standard normal's. `mcx_gaussian` has the rest.
    """
    cdef Py_ssize_t d = points.shape[0]
    cdef Py_ssize_t n = points.shape[1]
    cdef double[::1] totals = np.zeros(n)
    cdef double[:, ::1] tile = np.zeros((d, TILE))
    cdef double[:, ::1] offsets = np.empty((d, TILE))
    cdef double minus_log_base[TILE]
    cdef double layers[GAUSSIAN_LAYERS][TILE]
    cdef Gaussian gaussian
    cdef Py_ssize_t start = 0
    cdef Py_ssize_t count, i, j, k, layer
    with nogil:
        while start < n:
            count = min(n - start, TILE)
            for i in range(TILE):
                minus_log_base[i] = 0
            for j in range(d):
                for i in range(count):
                    tile[j, i] = points[j, start + i]
                if in_scores:
                    for i in range(TILE):
                        minus_log_base[i] += tile[j, i] * tile[j, i] / 2
            for k in range(means.shape[0]):
                for layer in range(GAUSSIAN_LAYERS):
                    for i in range(TILE):
                        layers[layer][i] = log_peaks[k, layer] + minus_log_base[i]
                gaussian = Gaussian(&means[k, 0], ranks[k], &axes[k, 0, 0], &coefficients[k, 0, 0])
                kernels().tile_gaussians(&gaussian, d, &tile[0, 0], &offsets[0, 0], &layers[0][0])
                for layer in range(GAUSSIAN_LAYERS):
                    for i in range(count):
                        totals[start + i] += layers[layer][i]
                    if each is not None:
                        for i in range(count):
                            each[k, layer, start + i] = layers[layer][i]
            start += TILE
    return np.asarray(totals)
