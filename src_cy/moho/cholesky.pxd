# Cholesky's factor of a small matrix, for which LAPACK's call costs more than its arithmetic.

from libc.math cimport sqrt


cdef inline void factorise(double* matrix, Py_ssize_t n, double* values) noexcept nogil:
    """The upper triangle of `matrix` (n, n) becomes U, with UᵀU the matrix, and `values` become U⁻ᵀ times them.

    A matrix that is not positive definite gives NaN.
    """
    cdef Py_ssize_t i, j, k
    cdef double scale
    cdef double* row
    for k in range(n):
        row = matrix + k * n
        scale = 1 / sqrt(row[k])
        values[k] *= scale
        for j in range(k, n):
            row[j] *= scale
        for i in range(k + 1, n):
            scale = row[i]
            values[i] -= scale * values[k]
            for j in range(i, n):
                matrix[i * n + j] -= scale * row[j]


cdef inline void solve(double* matrix, Py_ssize_t n, double* values) noexcept nogil:
    """`values` become the inverse of the matrix times them. The matrix is overwritten."""
    cdef Py_ssize_t i, j
    factorise(matrix, n, values)
    for i in range(n - 1, -1, -1):
        for j in range(i + 1, n):
            values[i] -= matrix[i * n + j] * values[j]
        values[i] /= matrix[i * n + i]
