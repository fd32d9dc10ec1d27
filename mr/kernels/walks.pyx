"""Breadth-first searches from up to 64 sources at once, with a bit for each (Then and others, 2014). A list is read
once for all the searches that reach its vertex on the same level.

Each level is in the order of its vertices. So a source's sums have the same order whichever others go with it.
"""

import numpy as np

cimport cython
from libc.float cimport DBL_MAX, LDBL_MAX
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.stdlib cimport qsort

from mr.kernels.mixing cimport __builtin_prefetch

cdef extern from *:
    int __builtin_ctzll(unsigned long long) noexcept nogil
    int __builtin_popcountll(unsigned long long) noexcept nogil

ctypedef long double widest

ctypedef fused count:
    double
    widest

cdef enum:
    AHEAD = 8  # arcs between a prefetch and its use
    SCANNED = 64  # a level with a vertex among every so many is put in order by a scan of them all

cdef struct Bits:
    uint64_t seen
    uint64_t arriving  # on the next level


cdef int rising(const void* one, const void* other) noexcept nogil:
    return (<int32_t*>one)[0] - (<int32_t*>other)[0]


@cython.final
cdef class Walk:
    cdef const int64_t[::1] start
    cdef const int32_t[::1] head
    cdef uint64_t[:, ::1] words
    cdef Bits* bits
    # The levels, one after another: each vertex, and the sources that it is so far from.
    cdef int32_t[::1] vertex
    cdef uint64_t[::1] mask

    def __init__(self, start, head):
        self.start, self.head, self.words = start, head, np.zeros((len(start) - 1, 2), np.uint64)
        self.bits = <Bits*>&self.words[0, 0]

    cdef begin(self, const int32_t[::1] sources, Py_ssize_t levels_kept):
        cdef Py_ssize_t lane, room = self.words.shape[0] * levels_kept + 1
        self.words[:, :] = 0
        self.vertex, self.mask = np.empty(room, np.int32), np.empty(room, np.uint64)
        for lane in range(sources.shape[0]):
            self.vertex[lane] = sources[lane]
            self.mask[lane] = self.bits[sources[lane]].seen = <uint64_t>1 << lane

    cdef Py_ssize_t advance(self, Py_ssize_t first, Py_ssize_t stop, Py_ssize_t to, count* paths, Py_ssize_t lanes) noexcept nogil:
        """From the level that lies from `first` to `stop`, put the next at `to`, and return its end. Any `paths`
        has a row of `lanes` for each vertex, and gets the shortest paths from each source."""
        cdef Py_ssize_t i, arc, filled = to, last = self.head.shape[0] - 1, vertices = self.words.shape[0]
        cdef Bits* bits = self.bits
        cdef const int32_t* head = &self.head[0]
        cdef int32_t* vertex = &self.vertex[0]
        cdef int32_t u, v
        cdef uint64_t new, own, before
        cdef int lane
        for i in range(first, stop):
            u, own = vertex[i], self.mask[i]
            for arc in range(self.start[u], self.start[u + 1]):
                __builtin_prefetch(bits + head[min(arc + AHEAD, last)])
                v = head[arc]
                new, before = own & ~bits[v].seen, bits[v].arriving
                if new:
                    vertex[filled], bits[v].arriving = v, before | new
                    filled += not before
                    while paths and new:
                        lane, new = __builtin_ctzll(new), new & new - 1
                        paths[v * lanes + lane] = paths[u * lanes + lane] + (paths[v * lanes + lane] if before >> lane & 1 else 0)
        if (filled - to) * SCANNED > vertices:
            filled = to
            for v in range(vertices):
                vertex[filled] = v
                filled += bits[v].arriving != 0
        else:
            qsort(vertex + to, filled - to, sizeof(int32_t), rising)
        for i in range(to, filled):
            v = vertex[i]
            self.mask[i] = bits[v].arriving
            bits[v].seen, bits[v].arriving = bits[v].seen | bits[v].arriving, 0
        return filled

    def add_inverse_hops(self, const int32_t[::1] sources, int64_t unit, int64_t[::1] sums):
        cdef Py_ssize_t i, first = 0, stop = sources.shape[0], other = sums.shape[0] + 1, hops = 0
        self.begin(sources, 3)
        with nogil:
            while first < stop:  # two levels are kept, which take turns
                first, stop, other = other, self.advance(first, stop, other, <double*>NULL, 0), first
                hops += 1
                for i in range(first, stop):
                    sums[self.vertex[i]] += __builtin_popcountll(self.mask[i]) * (unit // hops)

    def add_dependencies(self, const int32_t[::1] sources, count[:, ::1] table, double unit, int64_t[:, ::1] sums):
        """Brandes' δ, as a whole number and a fraction. `table` is room to work in, with a column for each source.
        Returns False if there are more paths than its floats can count."""
        cdef Py_ssize_t i, arc, level = 0, lanes = table.shape[1], last = self.head.shape[0] - 1
        cdef int64_t[::1] bounds = np.empty(sums.shape[0] + 2, np.int64)
        cdef count* paths = &table[0, 0]
        cdef count[64] onward
        cdef count share
        cdef Bits* bits = self.bits
        cdef uint64_t own, both
        cdef int32_t u, v
        cdef int lane
        cdef bint counted = True
        cdef count limit = DBL_MAX if count is double else LDBL_MAX
        limit /= 2.0**64  # so that no inverse underflows
        self.begin(sources, sources.shape[0])
        with nogil:
            bounds[0], bounds[1] = 0, sources.shape[0]
            for lane in range(sources.shape[0]):
                paths[sources[lane] * lanes + lane] = 1
            while bounds[level] < bounds[level + 1]:
                bounds[level + 2] = self.advance(bounds[level], bounds[level + 1], bounds[level + 1], paths, lanes)
                level += 1
            # On the way back `arriving` has the level below, where the paths have become (1 + δ) / paths.
            for level in range(level - 1, 0, -1):
                for i in range(bounds[level], bounds[level + 1]):
                    u, own = self.vertex[i], self.mask[i]
                    both = own
                    while both:
                        onward[__builtin_ctzll(both)], both = 0, both & both - 1
                    for arc in range(self.start[u], self.start[u + 1]):
                        __builtin_prefetch(bits + self.head[min(arc + AHEAD, last)])
                        v = self.head[arc]
                        both = own & bits[v].arriving
                        while both:
                            lane, both = __builtin_ctzll(both), both & both - 1
                            onward[lane] += paths[v * lanes + lane]
                    while own:
                        lane, own = __builtin_ctzll(own), own & own - 1
                        counted &= paths[u * lanes + lane] < limit
                        share = paths[u * lanes + lane] * onward[lane] if counted else 0
                        paths[u * lanes + lane] = (1 + share) / paths[u * lanes + lane]
                        sums[u, 0] += <int64_t>share
                        sums[u, 1] += <int64_t>((share - <int64_t>share) * unit)
                for i in range(bounds[level + 1], bounds[level + 2]):
                    bits[self.vertex[i]].arriving = 0
                for i in range(bounds[level], bounds[level + 1]):
                    bits[self.vertex[i]].arriving = self.mask[i]
        return counted
