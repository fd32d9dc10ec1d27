"""Adjacency lists as `start` and `head`: picking among their arcs."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint32_t
from libc.string cimport memcpy

ctypedef fused item:
    int32_t
    int64_t
    double


def take_rows(const int64_t[::1] start, const item[::1] values, const int64_t[::1] rows, item[::1] out):
    cdef Py_ssize_t i, length, filled = 0
    with nogil:
        for i in range(rows.shape[0]):
            length = start[rows[i] + 1] - start[rows[i]]
            memcpy(&out[0] + filled, &values[0] + start[rows[i]], length * sizeof(item))
            filled += length


def renumber(int32_t[::1] head, int32_t[::1] slot, int64_t[::1] holder, Py_ssize_t slots):
    """Replace each head by its slot. One whose slot is -1 takes the next. Returns how many are then taken."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(head.shape[0]):
            if slot[head[i]] < 0:
                slot[head[i]], holder[slots] = slots, head[i]
                slots += 1
            head[i] = slot[head[i]]
    return slots


def select(
    const int64_t[::1] start, const int32_t[::1] head, const int64_t[::1] rows, uint32_t first, uint32_t count,
    bint inside, const double[::1] weight=None,
):
    """The arcs of some rows whose heads are `inside` the `count` from `first` on, or else outside: their row's
    place, their head, and any weight."""
    cdef Py_ssize_t i, arc, filled = 0
    cdef bint weighted = weight is not None
    with nogil:
        for i in range(rows.shape[0]):
            for arc in range(start[rows[i]], start[rows[i] + 1]):
                filled += (<uint32_t>head[arc] - first < count) == inside
    arrays = np.empty(filled + 1, np.int64), np.empty(filled + 1, np.int64), np.empty(weighted * filled + 1)
    cdef int64_t[::1] places = arrays[0], heads = arrays[1]
    cdef double[::1] weights = arrays[2]
    filled = 0
    with nogil:
        for i in range(rows.shape[0]):
            for arc in range(start[rows[i]], start[rows[i] + 1]):
                places[filled], heads[filled] = i, head[arc]
                if weighted:
                    weights[filled] = weight[arc]
                filled += (<uint32_t>head[arc] - first < count) == inside
    return arrays[0][:filled], arrays[1][:filled], arrays[2][:filled] if weighted else None


def row_sums(const int64_t[::1] start, const double[::1] weight):
    """Added one by one in order, so that no bit depends on where a row lies."""
    sums = np.zeros(start.shape[0] - 1)
    cdef double[::1] out = sums
    cdef Py_ssize_t row, arc
    with nogil:
        for row in range(out.shape[0]):
            for arc in range(start[row], start[row + 1]):
                out[row] += weight[arc]
    return sums


def heaviest_group(const int32_t[::1] group, const int64_t[::1] weight):
    """The largest sum of the weights of one group's rows. A group is named by one of its rows."""
    cdef int64_t[::1] sums = np.zeros(group.shape[0], np.int64)
    cdef Py_ssize_t row, latest = 0
    cdef int64_t running = 0, most = 0
    with nogil:
        for row in range(group.shape[0]):
            if group[row] != latest:  # most rows are of one group, whose sum stays in a register
                sums[latest], latest, running = running, group[row], sums[group[row]]
            running += weight[row]
            most = max(most, running)
    return most
