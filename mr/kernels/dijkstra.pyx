"""Dijkstra's search on a graph in CSR form, one vertex at a time, so that a caller can prune it.

Of two equally cheap paths the one with fewer edges wins, and then the one with the smaller parent. So
parents never form a cycle, even over edges that cost nothing.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport free, malloc


cdef inline bint before(Entry a, Entry b) noexcept nogil:
    return a.cost < b.cost or (a.cost == b.cost and a.hops < b.hops)


cdef class Search:
    def __init__(self, start, head, weight):
        self.start, self.head, self.weight = start, head, weight
        vertices = len(start) - 1
        self.cost = np.full(vertices, np.inf)
        self.hops, self.parent, self.touched = np.zeros((3, vertices), np.int32)
        self.heap = <Entry*>malloc((len(head) + len(start)) * sizeof(Entry))  # each is queued at most once
        if not self.heap:
            raise MemoryError

    def __dealloc__(self):
        free(self.heap)

    cdef void begin(self, int32_t source) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.touched_count):
            self.cost[self.touched[i]] = INFINITY
        self.touched[0], self.touched_count, self.queued = source, 1, 0
        self.cost[source], self.hops[source], self.parent[source] = 0, 0, source
        self.push(Entry(0, 0, source))

    cdef void push(self, Entry entry) noexcept nogil:
        cdef Py_ssize_t at = self.queued
        self.queued += 1
        while at and before(entry, self.heap[(at - 1) // 2]):
            self.heap[at] = self.heap[(at - 1) // 2]
            at = (at - 1) // 2
        self.heap[at] = entry

    cdef int32_t settle(self) noexcept nogil:
        """The nearest vertex that is not yet settled, or -1."""
        cdef Entry top, last
        cdef Py_ssize_t at, child
        while self.queued:
            self.queued -= 1
            top, last, at, child = self.heap[0], self.heap[self.queued], 0, 1
            while child < self.queued:
                child += child + 1 < self.queued and before(self.heap[child + 1], self.heap[child])
                if not before(self.heap[child], last):
                    break
                self.heap[at], at, child = self.heap[child], child, 2 * child + 1
            self.heap[at] = last
            if top.cost == self.cost[top.vertex] and top.hops == self.hops[top.vertex]:
                return top.vertex
        return -1

    cdef void relax(self, int32_t u) noexcept nogil:
        cdef Py_ssize_t arc
        cdef Entry offer
        cdef int32_t v
        for arc in range(self.start[u], self.start[u + 1]):
            v = self.head[arc]
            offer = Entry(self.cost[u] + self.weight[arc], self.hops[u] + 1, v)
            if offer.cost < INFINITY and before(offer, Entry(self.cost[v], self.hops[v], v)):
                if self.cost[v] == INFINITY:
                    self.touched[self.touched_count] = v
                    self.touched_count += 1
                self.cost[v], self.hops[v], self.parent[v] = offer.cost, offer.hops, u
                self.push(offer)
            elif offer.cost == self.cost[v] and offer.hops == self.hops[v] and u < self.parent[v]:
                self.parent[v] = u

    def trees(self, const int32_t[::1] sources, double limit, Py_ssize_t most, Py_ssize_t rows):
        """Yield (source, vertex, parent, cost) for up to `most` other vertices within `limit` of each
        source, in batches of at least `rows` but for the last."""
        cdef Py_ssize_t i = 0, filled, stop, room = rows + min(most, self.cost.shape[0])
        cdef int32_t[:, ::1] ends
        cdef double[::1] costs
        cdef int32_t v
        while i < sources.shape[0]:
            ends, costs, filled = np.empty((3, room), np.int32), np.empty(room), 0
            with nogil:
                while i < sources.shape[0] and filled < rows:
                    self.begin(sources[i])
                    self.relax(self.settle())
                    stop, v = filled + most, self.settle()
                    while v >= 0 and self.cost[v] <= limit and filled < stop:
                        ends[0, filled], ends[1, filled], ends[2, filled] = sources[i], v, self.parent[v]
                        costs[filled] = self.cost[v]
                        filled += 1
                        self.relax(v)
                        v = self.settle()
                    i += 1
            yield (*np.asarray(ends)[:, :filled], np.asarray(costs)[:filled])
