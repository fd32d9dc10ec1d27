"""R-MAT edges from a counter-based generator: edge i is the same whichever task makes it."""

import numpy as np

from libc.stdint cimport int64_t, uint64_t

from mr.kernels.mixing cimport mix


def edges(int64_t start, int64_t stop, int scale, uint64_t seed, double a, double b, double c):
    """Edges start to stop - 1, each by `scale` choices among the quadrants a, b, c and the rest."""
    source, target = np.empty(stop - start, np.int64), np.empty(stop - start, np.int64)
    cdef int64_t[::1] rows = source, columns = target
    cdef uint64_t past_a = <uint64_t>(a * 2.0**53), past_b = <uint64_t>((a + b) * 2.0**53)
    cdef uint64_t past_c = <uint64_t>((a + b + c) * 2.0**53), stream = mix(seed + 1), state, draw
    cdef int64_t i, u, v
    cdef int level
    with nogil:
        for i in range(start, stop):
            state = mix(stream + i)
            u = v = 0
            for level in range(scale):
                state += 0x9E3779B97F4A7C15ULL
                draw = mix(state) >> 11
                u = 2 * u + (draw >= past_b)
                v = 2 * v + ((draw >= past_a) ^ (draw >= past_b) ^ (draw >= past_c))
            rows[i - start], columns[i - start] = u, v
    return source, target
