"""Student's t in several dimensions, the sampler's proposal, and Metropolis's rule for its moves."""

from libc.math cimport log, sqrt

import numpy as np


cdef check(const double[:, ::1] points, const double[::1] mean, const double[:, ::1] matrix):
    if not 0 < points.shape[1] == mean.shape[0] == matrix.shape[0] == matrix.shape[1]:
        raise ValueError("the points must be (n, d), the mean (d) and the matrix (d, d)")


cdef inline double dot(Py_ssize_t d, const double* a, const double* b) noexcept nogil:
    cdef double even = 0, odd = a[d - 1] * b[d - 1] if d % 2 else 0  # two sums, so that neither waits for the other
    cdef Py_ssize_t k
    for k in range(0, d - 1, 2):
        even += a[k] * b[k]
        odd += a[k + 1] * b[k + 1]
    return even + odd


def draw(
    const double[:, ::1] normal not None, const double[::1] chi2 not None, const double[::1] mean not None,
    const double[:, ::1] root not None, double tails,
):
    """mean + √(tails / chi2) normal @ root, from standard Gaussians (n, d) and χ² variates (n)."""
    check(normal, mean, root)
    cdef Py_ssize_t d = mean.shape[0], n, k
    if chi2.shape[0] != normal.shape[0]:
        raise ValueError("give one chi2 a point")
    result = np.empty((normal.shape[0], d))
    cdef double[:, ::1] out = result
    cdef const double[:, ::1] columns = np.transpose(root).copy()
    cdef double stretch
    with nogil:
        for n in range(normal.shape[0]):
            stretch = sqrt(tails / chi2[n])
            for k in range(d):
                out[n, k] = mean[k] + stretch * dot(d, &normal[n, 0], &columns[k, 0])
    return result


def log_density(
    const double[:, ::1] points not None, const double[::1] mean not None, const double[:, ::1] whitener not None,
    double tails,
):
    """Less a constant: -(tails + d) / 2 × ln(1 + |(point - mean) @ whitener|² / tails)."""
    check(points, mean, whitener)
    cdef Py_ssize_t d = mean.shape[0], n, k
    result = np.empty(points.shape[0])
    cdef double[::1] out = result, centred = np.empty(d)
    cdef const double[:, ::1] columns = np.transpose(whitener).copy()
    cdef double square, white
    with nogil:
        for n in range(points.shape[0]):
            for k in range(d):
                centred[k] = points[n, k] - mean[k]
            square = 0
            for k in range(d):
                white = dot(d, &centred[0], &columns[k, 0])
                square += white * white
            out[n] = -0.5 * (tails + d) * log(1 + square / tails)
    return result


def accept(
    double[:, ::1] points not None, double[:, ::1] logs not None, const double[:, ::1] trial not None,
    const double[:, ::1] trial_logs not None, double power, const double[::1] allowance not None,
):
    """Overwrite each point and its `logs` with the trial's, unless the tempered density falls by over the allowance.

    The logs are (2, n): of the proposal's density, and of the posterior's over that, which is raised to `power`.
    """
    cdef Py_ssize_t count = points.shape[0], d = points.shape[1], n, k
    if not (count == trial.shape[0] == logs.shape[1] == trial_logs.shape[1] == allowance.shape[0]
            and d == trial.shape[1] and logs.shape[0] == trial_logs.shape[0] == 2):
        raise ValueError("the points must be (n, d), their logs (2, n), and the allowance (n)")
    for n in range(count):
        if logs[0, n] - trial_logs[0, n] + power * (logs[1, n] - trial_logs[1, n]) < allowance[n]:
            logs[0, n], logs[1, n] = trial_logs[0, n], trial_logs[1, n]
            for k in range(d):
                points[n, k] = trial[n, k]
