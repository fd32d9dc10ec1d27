"""Disjoint sets over positions. A set's root is its smallest position."""

import numpy as np

from libc.stdint cimport int32_t, int64_t

from mr.kernels.mixing cimport __builtin_prefetch

cdef enum:
    AHEAD = 16  # rows between a prefetch and its use: about one memory latency


cdef inline void join(int32_t* parent, int32_t a, int32_t b) noexcept nogil:
    """Rem's algorithm, with splicing."""
    cdef int32_t above
    while parent[a] != parent[b]:
        if parent[a] < parent[b]:
            a, b = b, a
        above = parent[a]
        parent[a] = parent[b]
        if above == a:
            break
        a = above


def link(int32_t[::1] parent, const int32_t[::1] u, const int32_t[::1] v):
    """Join the sets of u[i] and v[i]."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(u.shape[0]):
            if i + AHEAD < u.shape[0]:
                __builtin_prefetch(&parent[u[i + AHEAD]])
                __builtin_prefetch(&parent[v[i + AHEAD]])
            join(&parent[0], u[i], v[i])


def link_lists(int32_t[::1] parent, const int64_t[::1] start, const int32_t[::1] head, int64_t[::1] outside,
               int32_t first=0):
    """The same for sorted adjacency lists, whose heads count from `first`. A list's distinct heads that are no
    position are added to `outside`."""
    cdef Py_ssize_t u, arc
    with nogil:
        for u in range(parent.shape[0]):
            for arc in range(start[u], start[u + 1]):
                if 0 <= head[arc] - first < parent.shape[0]:
                    join(&parent[0], u, head[arc] - first)
                else:
                    outside[u] += arc == start[u] or head[arc] != head[arc - 1]


def flatten(int32_t[::1] parent):
    """Point every position at its root. One pass is enough, since parents come first."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(parent.shape[0]):
            parent[i] = parent[parent[i]]


def elect(int32_t[::1] root, const int64_t[::1] order):
    """After `flatten`, point every position at the member of its set that comes first in `order`."""
    cdef int32_t[::1] first = np.empty(root.shape[0], np.int32)
    cdef Py_ssize_t i
    with nogil:
        for i in range(order.shape[0] - 1, -1, -1):
            if i >= 2 * AHEAD:
                __builtin_prefetch(&root[order[i - 2 * AHEAD]])
                __builtin_prefetch(&first[root[order[i - AHEAD]]])
            first[root[order[i]]] = order[i]
        for i in range(root.shape[0]):
            root[i] = first[root[i]]


def sizes(const int32_t[::1] root):
    """How many positions point at each."""
    counts = np.zeros(root.shape[0], np.int32)
    cdef int32_t[::1] count = counts
    cdef Py_ssize_t i
    with nogil:
        for i in range(root.shape[0]):
            count[root[i]] += 1
    return counts
