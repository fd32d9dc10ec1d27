"""The inner loops of a random projection. A dimension's values depend on no other's."""

import numpy as np

from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t, uint64_t

from mr.kernels.carrying import SCALED_DOWN
from mr.kernels.mixing cimport __builtin_prefetch, mix

cdef enum:
    AHEAD = 6  # arcs between a prefetch and its use


def random_vectors(const int64_t[::1] name, const float[::1] scale, uint64_t seed, Py_ssize_t first, Py_ssize_t width):
    """So many dimensions from `first` on, for the vertices whose names have these hashes. A sixth of the values
    are a vertex's `scale`, a sixth its negative, and the rest 0 (Achlioptas, 2003)."""
    vectors = np.empty((name.shape[0], width), np.float32)
    cdef float[:, ::1] out = vectors
    cdef Py_ssize_t v, j
    cdef uint64_t own
    cdef int face
    with nogil:
        for v in range(name.shape[0]):
            own = mix(name[v] ^ mix(seed))
            for j in range(width):
                face = (mix(own + 0x9E3779B97F4A7C15ULL * (first + j + 1)) >> 32) * 6 >> 32
                out[v, j] = scale[v] * (<int>(face == 0) - <int>(face == 1))
    return vectors


def average(
    const int64_t[::1] start, const int32_t[::1] head, const double[::1] weight, const double[::1] divisor,
    Py_ssize_t first, Py_ssize_t stop, const float[:, ::1] vectors, float[:, ::1] means,
):
    """Add the weighted mean of its heads' vectors to each of some rows. `divisor` has their `share_divisors`."""
    cdef Py_ssize_t v, arc, j, width = vectors.shape[1], last = head.shape[0] - 1
    cdef bint weighted = weight is not None
    cdef double scaled_down = SCALED_DOWN
    cdef float share
    cdef float* mean
    cdef const float* other
    with nogil:
        for v in range(first, stop):
            mean = &means[v, 0]
            for arc in range(start[v], start[v + 1] if divisor[v] else 0):
                __builtin_prefetch(&vectors[head[min(arc + AHEAD, last)], 0])
                share = (weight[arc] if weighted else 1) * (scaled_down if divisor[v] < 0 else 1) / fabs(divisor[v])
                other = &vectors[head[arc], 0]
                for j in range(width):
                    mean[j] += share * other[j]


def add_squares(const float[:, ::1] vectors, double[::1] sums):
    """One by one, so that no bit depends on how the dimensions were sliced."""
    cdef Py_ssize_t v, j
    with nogil:
        for v in range(vectors.shape[0]):
            for j in range(vectors.shape[1]):
                sums[v] += <double>vectors[v, j] * vectors[v, j]
