"""G(T) = intersection + delta, in one pass over both."""

import numpy as np

from libc.stdint cimport int32_t, int64_t


def merge(
    const int32_t[::1] shared_count, const int32_t[::1] delta_count,
    const int32_t[::1] place, const int32_t[::1] first, const int32_t[::1] last, int32_t snapshot,
    const int64_t[::1] sources, const int64_t[::1] shared, const int64_t[::1] delta,
):
    """(source, value) for each row of a snapshot, in order. Values come from `shared` and `delta`.

    A delta row belongs before the intersection's row `place`. The counts must add up to the arrays'
    lengths, and `place` must lie within the intersection.
    """
    source_column = np.empty(shared.shape[0] + delta.shape[0] + 1, np.int64)
    value_column = np.empty_like(source_column)
    cdef int64_t[::1] source = source_column, value = value_column
    cdef Py_ssize_t row, d, i = 0, d_stop = 0, i_stop = 0, stop, out = 0, start, k
    with nogil:
        for row in range(sources.shape[0]):
            start, i_stop = out, i_stop + shared_count[row]
            for d in range(d_stop, d_stop + delta_count[row]):
                stop = min(place[d], i_stop)
                while i < stop:
                    value[out] = shared[i]
                    out += 1
                    i += 1
                value[out] = delta[d]
                out += (first[d] <= snapshot) & (snapshot <= last[d])
            d_stop += delta_count[row]
            while i < i_stop:
                value[out] = shared[i]
                out += 1
                i += 1
            for k in range(start, out):
                source[k] = sources[row]
    return source_column[:out], value_column[:out]
