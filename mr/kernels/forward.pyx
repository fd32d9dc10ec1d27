"""Triangles of a graph in memory, in O(|E|^1.5).

Vertices are numbered by falling degree, and `above[start[u]:start[u + 1]]` lists u's neighbours
with smaller numbers, in order. A triangle w < v < u is found at its middle vertex v: mark v's list,
then for each u that lists v, test the part of u's list before v. That reads half of what merging the
two lists would, and the marks that it tests are mostly those of hubs, which stay in the cache.

Each vertex has a colour, one of three bits. `wanted[colour of u | colour of v]` holds the colours of w
for which a triangle counts, which is how overlapping subgraphs share out their triangles.
"""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from hdfs_tools import indexing
from mr.kernels.marked cimport fastest_marked, marked_function, marked_plain

cdef extern from *:
    void __builtin_prefetch(const void*) noexcept nogil

cdef enum:
    AHEAD = 8  # lists between a prefetch and its use: about one memory latency


def add_degrees(int32_t[::1] degree, const int32_t[::1] ends):
    cdef Py_ssize_t i
    with nogil:
        for i in range(ends.shape[0]):
            degree[ends[i]] += 1


def orient(const int32_t[::1] u, const int32_t[::1] v, const int32_t[::1] rank, uint64_t[::1] out):
    """Write each edge as (larger rank, smaller rank) in one word, ready for sorting."""
    cdef Py_ssize_t i
    cdef uint64_t a, b
    with nogil:
        for i in range(u.shape[0]):
            a, b = rank[u[i]], rank[v[i]]
            out[i] = max(a, b) << 32 | min(a, b)


cdef class Forward:
    """Takes over the sorted words of `orient`, and reuses their memory."""

    cdef int32_t[::1] above
    cdef uint32_t[::1] start, listed_start
    cdef uint64_t[::1] listed  # for each v: every u that lists it, and how much of u's list is before v
    cdef const uint8_t[::1] colour, wanted

    def __init__(self, uint64_t[::1] edges, const uint8_t[::1] colour, const uint8_t[::1] wanted):
        cdef Py_ssize_t i, u, v, n = colour.shape[0]
        indexing.require(edges.shape[0], "edges")
        self.colour, self.wanted, self.listed = colour, wanted, edges
        self.above = np.empty(edges.shape[0], np.int32)
        self.start = np.zeros(n + 1, np.uint32)
        self.listed_start = np.zeros(n + 2, np.uint32)
        with nogil:
            for i in range(edges.shape[0]):
                self.above[i] = <int32_t>edges[i]
                self.start[(edges[i] >> 32) + 1] += 1
                self.listed_start[self.above[i] + 2] += 1
            for u in range(n):
                self.start[u + 1] += self.start[u]
                self.listed_start[u + 2] += self.listed_start[u + 1]
            for u in range(n):
                for i in range(self.start[u], self.start[u + 1]):
                    v = self.above[i]
                    self.listed[self.listed_start[v + 1]] = <uint64_t>u << 32 | (i - self.start[u])
                    self.listed_start[v + 1] += 1

    cdef inline void mark(self, uint8_t* marks, Py_ssize_t v, uint8_t keep) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.start[v], self.start[v + 1]):
            marks[self.above[i]] = self.colour[self.above[i]] & keep

    def count(self, Py_ssize_t first, Py_ssize_t step, int64_t[::1] at=None, bint vector=True):
        """Triangles whose middle vertex is first, first + step, …; adds each corner's share to `at`.

        Without `vector` it takes the loop that older processors get.
        """
        cdef uint8_t[::1] marks = np.zeros(self.colour.shape[0] + 4, np.uint8)
        cdef marked_function marked = fastest_marked() if vector else marked_plain
        cdef Py_ssize_t v = first, i, j, u, length
        cdef int64_t total = 0, found, hit
        cdef const int32_t* row
        cdef uint8_t want
        cdef bint corners = at is not None
        with nogil:
            while v < self.colour.shape[0]:
                self.mark(&marks[0], v, 0xFF)
                for i in range(self.listed_start[v], self.listed_start[v + 1]):
                    # The lists lie all over memory, and waiting for them costs more than testing them.
                    if i + 2 * AHEAD < self.listed.shape[0]:
                        __builtin_prefetch(&self.start[self.listed[i + 2 * AHEAD] >> 32])
                        row = &self.above[self.start[self.listed[i + AHEAD] >> 32]]
                        for j in range(0, min(<uint32_t>self.listed[i + AHEAD], 512), 16):
                            __builtin_prefetch(row + j)
                    u, length = self.listed[i] >> 32, <uint32_t>self.listed[i]
                    row, want, found = &self.above[self.start[u]], self.wanted[self.colour[u] | self.colour[v]], 0
                    if corners:
                        for j in range(length):
                            hit = (marks[row[j]] & want) != 0
                            at[row[j]] += hit
                            found += hit
                        at[u] += found
                        at[v] += found
                    else:
                        found = marked(row, length, &marks[0], want)
                    total += found
                self.mark(&marks[0], v, 0)
                v += step
        return total

    def listing(self, Py_ssize_t rows):
        """Yield every triangle, as arrays of about `rows` by 3."""
        cdef Py_ssize_t n = self.colour.shape[0], v = 0, i = 0, j, u, filled
        cdef uint8_t[::1] marks = np.zeros(n + 1, np.uint8)
        cdef int32_t[:, ::1] out
        cdef int32_t w
        cdef uint8_t want
        longest = int(np.diff(self.start).max(initial=0))
        while v < n:
            triangles = np.empty((rows + longest, 3), np.int32)
            out, filled = triangles, 0
            with nogil:
                while v < n and filled < rows:
                    self.mark(&marks[0], v, 0xFF)
                    while i < self.listed_start[v + 1] and filled < rows:
                        u = self.listed[i] >> 32
                        want = self.wanted[self.colour[u] | self.colour[v]]
                        for j in range(<uint32_t>self.listed[i]):
                            w = self.above[self.start[u] + j]
                            out[filled, 0], out[filled, 1], out[filled, 2] = u, v, w
                            filled += (marks[w] & want) != 0
                        i += 1
                    self.mark(&marks[0], v, 0)
                    v += i == self.listed_start[v + 1]
            yield triangles[:filled]
