# Dense symmetric matrices, row-major. They are d × d, and d is usually 2 or 3.

from libc.math cimport copysign, fabs, sqrt

from gwcore.objective cimport Objective, spend
from gwcore.vectors cimport dot, fill, max_norm


cdef inline void set_identity(double* matrix, double scale, Py_ssize_t d) noexcept nogil:
    cdef Py_ssize_t k
    fill(matrix, 0, d * d)
    for k in range(d):
        matrix[k * d + k] = scale


cdef inline bint solve_definite(
    const double* matrix, double* factor, double* x, Py_ssize_t d, double least_pivot,
    Objective* objective,
) noexcept nogil:
    """Overwrite x with matrix⁻¹·x by LDLᵀ, unless a pivot is not above `least_pivot`.

    `factor` takes L below its diagonal, 1/D on it, and L·D above it.
    """
    cdef Py_ssize_t i, j, k
    cdef double entry
    for i in range(d):
        for j in range(i + 1):
            entry = matrix[i * d + j]
            for k in range(j):
                entry -= factor[k * d + i] * factor[j * d + k]
            if j < i:
                factor[j * d + i], factor[i * d + j] = entry, entry * factor[j * d + j]
            elif entry > least_pivot:
                factor[i * d + i] = 1 / entry
            else:
                return False
        if d > 3 and spend(objective, i * i):
            return False
    for i in range(d):
        x[i] -= dot(factor + i * d, x, i)
    for i in range(d - 1, -1, -1):
        x[i] *= factor[i * d + i]
        for k in range(i + 1, d):
            x[i] -= factor[k * d + i] * x[k]
    return True


cdef inline void rotate(
    double* first, double* second, Py_ssize_t step, Py_ssize_t d, double cosine, double sine
) noexcept nogil:
    cdef Py_ssize_t k
    cdef double u, v
    for k in range(d):
        u, v = first[k * step], second[k * step]
        first[k * step], second[k * step] = cosine * u - sine * v, sine * u + cosine * v


cdef inline void diagonalise(
    double* matrix, double* vectors, Py_ssize_t d, Objective* objective
) noexcept nogil:
    """Leave the eigenvalues on the diagonal and the eigenvectors in rows, by Jacobi rotations."""
    cdef Py_ssize_t i, j, _sweep
    cdef double negligible = 1e-17 * max_norm(matrix, d * d), ratio, tangent, cosine
    cdef bint rotated
    set_identity(vectors, 1, d)
    for _sweep in range(40):
        rotated = False
        for i in range(d):
            for j in range(i):
                if not fabs(matrix[i * d + j]) > negligible:
                    continue
                rotated = True
                ratio = (matrix[i * d + i] - matrix[j * d + j]) / (2 * matrix[i * d + j])
                tangent = copysign(1, ratio) / (fabs(ratio) + sqrt(1 + ratio * ratio))
                cosine = 1 / sqrt(1 + tangent * tangent)
                rotate(matrix + j * d, matrix + i * d, 1, d, cosine, tangent * cosine)
                rotate(matrix + j, matrix + i, d, d, cosine, tangent * cosine)
                rotate(vectors + j * d, vectors + i * d, 1, d, cosine, tangent * cosine)
                matrix[i * d + j] = matrix[j * d + i] = 0
            if d > 3 and spend(objective, 4 * i * d):
                return
        if not rotated:
            return
