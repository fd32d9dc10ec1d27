"""Disjoint sets over positions. A set's root is its smallest position."""

from libc.stdint cimport int32_t


def link(int32_t[::1] parent, const int32_t[::1] u, const int32_t[::1] v):
    """Join the sets of u[i] and v[i], by Rem's algorithm with splicing."""
    cdef Py_ssize_t i
    cdef int32_t a, b, above
    with nogil:
        for i in range(u.shape[0]):
            a, b = u[i], v[i]
            while parent[a] != parent[b]:
                if parent[a] < parent[b]:
                    a, b = b, a
                above = parent[a]
                parent[a] = parent[b]
                if above == a:
                    break
                a = above


def flatten(int32_t[::1] parent):
    """Point every position at its root. One pass is enough, since parents come first."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(parent.shape[0]):
            parent[i] = parent[parent[i]]
