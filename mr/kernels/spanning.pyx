"""Kruskal's algorithm on pairs that come from the highest weight down, with a rule that may refuse a pair."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t

from mr.kernels.mixing cimport __builtin_prefetch

cdef enum:
    AHEAD = 16  # pairs between a prefetch and its use


cdef inline void prefetch(const void* a, const void* b, const void* c, const void* d) noexcept nogil:
    __builtin_prefetch(a)
    __builtin_prefetch(b)
    __builtin_prefetch(c)
    __builtin_prefetch(d)


cdef inline int32_t root_of(int32_t* parent, int32_t v) noexcept nogil:
    while parent[v] != v:
        parent[v] = parent[parent[v]]
        v = parent[v]
    return v


def join_apart(int32_t[::1] parent, uint8_t[:, ::1] sources, const int32_t[::1] u, const int32_t[::1] v):
    """Join the trees of each pair unless they have a bit of `sources` in common. Returns which did."""
    joined = np.zeros(u.shape[0], bool)
    cdef uint8_t[::1] out = joined.view(np.uint8)
    cdef Py_ssize_t i, k, last = u.shape[0] - 1
    cdef int32_t a, b
    cdef uint8_t common
    with nogil:
        for i in range(u.shape[0]):
            a, b = u[min(i + AHEAD, last)], v[min(i + AHEAD, last)]
            prefetch(&parent[a], &parent[b], &sources[a, 0], &sources[b, 0])
            a, b, common = root_of(&parent[0], u[i]), root_of(&parent[0], v[i]), 0
            for k in range(sources.shape[1]):
                common |= sources[a, k] & sources[b, k]
            if not common:
                parent[max(a, b)], out[i] = min(a, b), 1
                for k in range(sources.shape[1]):
                    sources[min(a, b), k] |= sources[max(a, b), k]
    return joined


def join_small(
    int32_t[::1] parent, int32_t[::1] size, int64_t[::1] closed_at, Py_ssize_t most, const int64_t[::1] key,
    const int32_t[::1] u, const int32_t[::1] v,
):
    """Join the trees of each pair while they have `most` vertices or fewer. A pair that would make more closes
    both, at its key, and a closed tree has the size 0. Returns which pairs joined."""
    joined = np.zeros(u.shape[0], bool)
    cdef uint8_t[::1] out = joined.view(np.uint8)
    cdef Py_ssize_t i, last = u.shape[0] - 1
    cdef int32_t a, b
    with nogil:
        for i in range(u.shape[0]):
            a, b = u[min(i + AHEAD, last)], v[min(i + AHEAD, last)]
            prefetch(&parent[a], &parent[b], &size[a], &size[b])
            a, b = root_of(&parent[0], u[i]), root_of(&parent[0], v[i])
            if a == b:
                continue
            if size[a] and size[b] and <Py_ssize_t>size[a] + size[b] <= most:
                parent[max(a, b)], size[min(a, b)], out[i] = min(a, b), size[a] + size[b], 1
                continue
            if size[a]:
                size[a], closed_at[a] = 0, key[i]
            if size[b]:
                size[b], closed_at[b] = 0, key[i]
    return joined
