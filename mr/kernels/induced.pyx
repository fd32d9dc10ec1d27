"""Shrinks an edge list to the subgraph that some vertices induce."""

from libc.stdint cimport int32_t


def keep(int32_t[::1] u, int32_t[::1] v, const int32_t[::1] position, int32_t[::1] degree):
    """Renumber the ends by `position`, in place, and drop edges with an end at -1.

    Adds to `degree`, by new position. Returns how many edges are left.
    """
    cdef Py_ssize_t i, kept = 0
    cdef int32_t a, b
    with nogil:
        for i in range(u.shape[0]):
            a, b = position[u[i]], position[v[i]]
            if (a | b) >= 0:
                u[kept], v[kept] = a, b
                degree[a] += 1
                degree[b] += 1
                kept += 1
    return kept
