"""G(T) = intersection + delta. Which row comes next is a coin toss, so no loop branches on it."""

import numpy as np
import pyarrow as pa

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t


cdef inline bint within(int64_t span, int64_t snapshot) noexcept nogil:
    return (span >> 32 <= snapshot) & (snapshot <= <uint32_t>span)


def _column(Py_ssize_t rows):
    # Arrow's pool keeps its pages between calls, and fresh pages cost more than the merge does.
    return np.frombuffer(pa.allocate_buffer(8 * rows), np.int64)


def merge(
    const int32_t[::1] shared_count, const int32_t[::1] delta_count,
    const int32_t[::1] place, const int64_t[::1] span, int64_t snapshot,
    const int64_t[::1] sources, const int64_t[::1] shared, const int64_t[::1] delta,
):
    """(source, value) for each row of a snapshot, in order. Values come from `shared` and `delta`.

    A delta row belongs before the intersection's row `place`. The counts must add up to the arrays'
    lengths.
    """
    cdef Py_ssize_t row, d, at, kept = 0, start = 0, stop = 0, i = 0, total = shared.shape[0]
    cdef bint alive
    with nogil:
        for d in range(delta.shape[0]):
            total += within(span[d], snapshot)
    source_column, value_column = _column(total + 8), _column(total + 1)
    cdef int64_t[::1] source = source_column, value = value_column
    cdef uint8_t[::1] from_delta = np.zeros(total + 1, np.uint8)
    cdef int32_t[::1] kept_before = _column(delta.shape[0] // 2 + 1).view(np.int32)
    cdef int64_t choice[2]
    with nogil:
        for d in range(delta.shape[0]):  # a row that is not in the snapshot is written, then written over
            alive = within(span[d], snapshot)
            at = min(<uint32_t>place[d], shared.shape[0]) + kept
            value[at], from_delta[at], kept_before[d] = delta[d], alive, kept
            kept += alive
        kept_before[delta.shape[0]] = kept
        at = 0
        while i < shared.shape[0]:
            choice[0], choice[1] = shared[i], value[at]
            value[at] = choice[from_delta[at]]
            i += 1 - from_delta[at]
            at += 1
        i = d = 0
        for row in range(sources.shape[0]):
            i, d = i + shared_count[row], d + delta_count[row]
            start, stop = stop, i + kept_before[d]
            while start < stop:  # eight at a time; the next row writes over what is too much
                for at in range(8):
                    source[start + at] = sources[row]
                start += 8
    return source_column[:total], value_column[:total]
