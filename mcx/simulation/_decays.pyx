"""Many-body phase space, as a chain of two-body decays, in units of the total energy."""
import numpy as np

from libc.math cimport sqrt

from mcx._simd.dispatch cimport kernels


def decay(
    const double[::1] masses, double kinetic, const double[:, ::1] kept, const double[:, ::1] u, double[:, ::1] out
):
    """Write four rows for each particle, and return the product of each decay's momentum over the root of its energy.

    Each decay but the last leaves the share `kept` of the kinetic energy to the rest. `u` has two rows for each.
    """
    cdef Py_ssize_t i, k, j, count = masses.shape[0], n = out.shape[1]
    cdef double[::1] weights = np.ones(n), left = np.full(n, kinetic), cosines = np.empty(n), sines = np.empty(n)
    cdef double[:, ::1] rest = out[4 * count - 4:]  # the four-momentum of those that are yet to come
    cdef double m, others, released, inner, parent, ratio, p, e, z, across, along, energy
    cdef double[3] own
    if n == 0:
        return np.asarray(weights)
    rest[0, :], rest[1:, :] = 1, 0
    with nogil:
        for k in range(count - 1):
            m, others = masses[k], 0
            for j in range(k + 1, count):
                others += masses[j]
            for i in range(n):
                cosines[i] = u[2 * k + 1, i]
            kernels().turns(&cosines[0], &sines[0], n)
            for i in range(n):
                released = left[i] * (1 - kept[k, i]) if k < count - 2 else left[i]
                left[i] = left[i] * kept[k, i] if k < count - 2 else 0
                inner = others + left[i]
                parent = max(inner + m + released, 1e-150)
                ratio = sqrt((released + 2 * m) * (released + 2 * inner) * (released + 2 * (m + inner))) / (2 * parent)
                weights[i] *= ratio
                p, z = ratio * sqrt(released), 2 * u[2 * k, i] - 1
                e, across = sqrt(p * p + m * m), p * sqrt((1 - z) * (1 + z))
                own[0], own[1], own[2] = across * cosines[i], across * sines[i], p * z
                energy = (rest[0, i] * e + rest[1, i] * own[0] + rest[2, i] * own[1] + rest[3, i] * own[2]) / parent
                along = (e + energy) / (rest[0, i] + parent)
                out[4 * k, i] = energy
                rest[0, i] -= energy
                for j in range(3):
                    out[4 * k + j + 1, i] = own[j] + along * rest[j + 1, i]
                    rest[j + 1, i] -= out[4 * k + j + 1, i]
    return np.asarray(weights)
