"""Loops for refining a separable map: histograms of weights on each axis, their denoising, and new edges from them."""
import numpy as np

from libc.math cimport sqrt

cdef double MAX_WIDENING = 4  # from one bin to the next, so that the far side of a jump is still sampled
cdef double SIGNIFICANT = 9  # a squared number of standard deviations, from which a detail is believed


def accumulate(double[:, :, ::1] sums, const double[:, ::1] points, const double[::1] weights):
    """Add each weight to sums[j, k, 0], and its square to sums[j, k, 1], for its point's bin k on every axis j.

    The bins are equal, and the coordinates are below 1.
    """
    cdef Py_ssize_t i, j
    cdef double bins = sums.shape[1]
    cdef double weight
    cdef double *axis
    cdef double *pair
    with nogil:
        for j in range(points.shape[0]):
            axis = &sums[j, 0, 0]
            for i in range(points.shape[1]):
                weight = weights[i]
                pair = axis + 2 * <int>(points[j, i] * bins)
                pair[0] += weight
                pair[1] += weight * weight


cdef void blur(const double *values, double *out, Py_ssize_t n, Py_ssize_t reach) noexcept nogil:
    """Convolve with (1/4, 1/2, 1/4), whose taps are `reach` apart, reflecting at the ends."""
    cdef Py_ssize_t k, left, right
    for k in range(n):
        left = k - reach if k >= reach else reach - k - 1
        right = k + reach if k + reach < n else 2 * n - 1 - k - reach
        out[k] = 0.5 * values[k] + 0.25 * (values[left] + values[right])


def denoised_ratios(const double[:, :, ::1] sums, double samples_per_bin):
    """Return each bin's sum over the mean on its axis, keeping only the detail that stands out from the noise.

    So an axis on which the function is flat gets ratios of exactly 1. The sums are blurred over ever longer reaches, as
    in the "à trous" wavelet transform (Holschneider et al. 1989), and a bin's ratio is the product over the scales of
    one blur over the next. Each factor is shrunk towards 1 by the milder of two rules: the non-negative garrote (Gao
    1998) on its own detail, and a James-Stein factor for the whole axis at that scale.
    """
    cdef Py_ssize_t j, k, reach
    cdef Py_ssize_t n = sums.shape[1]
    cdef double[:, ::1] ratios = np.ones((sums.shape[0], n))
    cdef double[:, ::1] work = np.empty((5, n))
    cdef double *fine = &work[0, 0]
    cdef double *coarse = &work[1, 0]
    cdef double *fine_variance = &work[2, 0]  # of one bin's sum, blurred as `fine` is
    cdef double *coarse_variance = &work[3, 0]
    cdef double *z_squared = &work[4, 0]  # each detail's square over its variance
    cdef double noise_gain, detail, chi_squared, axis_factor, kept
    with nogil:
        for j in range(sums.shape[0]):
            for k in range(n):
                fine[k] = sums[j, k, 0]
                fine_variance[k] = max(sums[j, k, 1] - fine[k] * fine[k] / samples_per_bin, 1e-20 * sums[j, k, 1])
                fine_variance[k] *= samples_per_bin / (samples_per_bin - 1)
            reach = 1
            while reach <= n:
                blur(fine, coarse, n, reach)
                blur(fine_variance, coarse_variance, n, reach)
                # The sum of the squared taps that give a detail: 3/8 at first, and then close to 0.2 / reach.
                noise_gain = 0.375 if reach == 1 else 0.2 / reach
                chi_squared = 0
                for k in range(n):
                    detail = fine[k] - coarse[k]
                    z_squared[k] = detail * detail / (noise_gain * coarse_variance[k] + 1e-300)
                    chi_squared += min(z_squared[k], 4 * SIGNIFICANT)  # one spike must not vouch for the whole axis
                # Noise alone would give n, from about n / reach independent details; allow three standard deviations.
                axis_factor = 1 - (1 + 3 * sqrt(2.0 * reach / n)) * n / (chi_squared + 1e-300)
                for k in range(n):
                    kept = max(axis_factor, 1 - SIGNIFICANT / (z_squared[k] + 1e-300))
                    if kept > 0 and coarse[k] > 0:
                        ratios[j, k] *= 1 + kept * (fine[k] / coarse[k] - 1)
                fine, coarse = coarse, fine
                fine_variance, coarse_variance = coarse_variance, fine_variance
                reach *= 2
    return np.asarray(ratios)


cdef void equalise(
    const double *old, const double *masses, Py_ssize_t old_bins, double *new, Py_ssize_t new_bins
) noexcept nogil:
    """Write the edges of bins with equal masses, taking each old bin's mass to be spread evenly over it."""
    cdef Py_ssize_t i
    cdef Py_ssize_t k = 0
    cdef double total = 0
    cdef double below = 0  # the mass before old bin k
    cdef double wanted
    for i in range(old_bins):
        total += masses[i]
    for i in range(1, new_bins):
        wanted = total * i / new_bins
        while k < old_bins - 1 and below + masses[k] <= wanted:
            below += masses[k]
            k += 1
        new[i] = old[k] + (old[k + 1] - old[k]) * min((wanted - below) / masses[k], 1)
    new[0] = 0
    new[new_bins] = 1


cdef Py_ssize_t grade(const double *edges, Py_ssize_t bins, double *out, Py_ssize_t max_bins) noexcept nogil:
    """Cut up each bin that is far wider than the one before, and return how many bins that makes.

    `out` gets their edges mirrored about 0, so that a second call grades the other way and mirrors them back.
    """
    cdef Py_ssize_t k
    cdef Py_ssize_t made = 0
    cdef double start
    cdef double width = 1  # of the last bin made
    out[0] = edges[0]
    for k in range(bins):
        start = edges[k]
        # The slack of a thousandth spares a bin that rounding alone has made too wide.
        while edges[k + 1] - start > 1.001 * MAX_WIDENING * width and made + bins - k < max_bins:
            width = min(MAX_WIDENING * width, 0.5 * (edges[k + 1] - start))
            start += width
            made += 1
            out[made] = start
        width = max(edges[k + 1] - start, 1e-300)
        made += 1
        out[made] = edges[k + 1]
    for k in range(made // 2 + 1):
        out[k], out[made - k] = -out[made - k], -out[k]
    return made


cdef void halve_widest(double *edges, Py_ssize_t bins) noexcept nogil:
    """Cut the widest bin in two. There must be room for one more edge."""
    cdef Py_ssize_t k
    cdef Py_ssize_t widest = 0
    for k in range(bins):
        if edges[k + 1] - edges[k] > edges[widest + 1] - edges[widest]:
            widest = k
    for k in range(bins + 1, widest, -1):
        edges[k] = edges[k - 1]
    edges[widest + 1] = 0.5 * (edges[widest] + edges[widest + 2])


def rebinned(const double[:, ::1] edges, const double[:, ::1] masses, Py_ssize_t bins):
    """Return for each axis the edges of so many bins with equal masses, except that they widen only gradually.

    Grading adds bins, so it starts again from fewer until the total fits. At least half are left to follow the masses.
    """
    cdef double[:, ::1] out = np.empty((edges.shape[0], bins + 1))
    cdef double[:, ::1] work = np.empty((2, 2 * bins + 1))
    cdef Py_ssize_t j, k, equal_bins, max_bins, made
    cdef Py_ssize_t min_equal_bins = (bins + 1) // 2
    cdef double *new
    with nogil:
        for j in range(edges.shape[0]):
            new = &out[j, 0]
            equal_bins = bins
            while True:
                equalise(&edges[j, 0], &masses[j, 0], masses.shape[1], new, equal_bins)
                max_bins = bins if equal_bins <= min_equal_bins else 2 * bins
                made = grade(new, equal_bins, &work[0, 0], max_bins)
                made = grade(&work[0, 0], made, &work[1, 0], max_bins)
                if made <= bins:
                    break
                equal_bins = max(equal_bins - (made - bins), min_equal_bins)
            for k in range(made + 1):
                new[k] = work[1, k]
            while made < bins:
                halve_widest(new, made)
                made += 1
    return np.asarray(out)
