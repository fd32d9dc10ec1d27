"""Pruned landmark labelling (Akiba, Iwata and Yoshida).

Each hub in turn starts a search, which labels a vertex unless the labels so far already give its
distance. Any two vertices then share a hub on a shortest path between them.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport INT32_MAX, int32_t, int64_t
from libc.stdlib cimport calloc, free, realloc

from mr.kernels.dijkstra cimport Search

# The same path summed from two ends differs in its last bits, which must not defeat the pruning.
cdef double SAME = 1 + 1e-13

ctypedef struct Label:
    double cost
    int32_t hub
    int32_t towards  # the next vertex on the way to the hub

ctypedef struct LabelList:
    Label* items
    int32_t count
    int32_t room


cdef class Labels:
    """One direction's labels of all vertices."""

    cdef LabelList* lists
    cdef Py_ssize_t vertices
    cdef readonly int64_t rows

    def __init__(self, Py_ssize_t vertices):
        self.lists = <LabelList*>calloc(vertices + 1, sizeof(LabelList))
        if not self.lists:
            raise MemoryError
        self.vertices = vertices

    def __dealloc__(self):
        for v in range(self.vertices):
            free(self.lists[v].items)
        free(self.lists)

    cdef int add(self, int32_t v, Label label) except -1 nogil:
        cdef LabelList* own = &self.lists[v]
        cdef void* grown
        cdef int64_t room
        if own.count == own.room:
            room = min(<int64_t>own.room + own.room // 2 + 4, <int64_t>INT32_MAX)
            grown = realloc(own.items, room * sizeof(Label))
            if not grown:
                raise MemoryError
            own.items, own.room = <Label*>grown, room
        own.items[own.count] = label
        own.count += 1
        self.rows += 1
        return 0

    def batches(self, Py_ssize_t rows):
        """Yield (vertex, hub, towards, cost), by vertex."""
        cdef Py_ssize_t v = 0, stop, total, i, k
        cdef int32_t[:, ::1] ends
        cdef double[::1] costs
        while v < self.vertices:
            stop, total, i = v, 0, 0
            while stop < self.vertices and total < rows:
                total += self.lists[stop].count
                stop += 1
            ends, costs = np.empty((3, total), np.int32), np.empty(total)
            while v < stop:
                for k in range(self.lists[v].count):
                    ends[0, i], ends[1, i] = v, self.lists[v].items[k].hub
                    ends[2, i], costs[i] = self.lists[v].items[k].towards, self.lists[v].items[k].cost
                    i += 1
                v += 1
            yield (*np.asarray(ends), np.asarray(costs))


cdef class Labelling:
    """`outward` labels hold the way from a vertex to a hub, and `inward` ones from a hub to it.

    Without `backward`, the search on the reversed graph, the graph is undirected and the two are one.
    """

    cdef Search forward, backward
    cdef readonly Labels outward, inward
    cdef double[::1] through  # the cost between the search's root and each hub
    cdef int32_t[::1] reached

    def __init__(self, Search forward, Search backward=None):
        vertices = forward.cost.shape[0]
        self.forward, self.backward = forward, backward
        self.outward = Labels(vertices)
        self.inward = self.outward if backward is None else Labels(vertices)
        self.through, self.reached = np.full(vertices, np.inf), np.empty(vertices, np.int32)

    @property
    def rows(self):
        return self.outward.rows + (self.inward.rows if self.backward is not None else 0)

    cdef Py_ssize_t grow(self, Search search, int32_t root, Labels near, Labels far) noexcept nogil:
        """Fill `reached` with the vertices whose distance from the root no hub gives yet."""
        cdef LabelList* own = &near.lists[root]
        cdef LabelList* theirs
        cdef Py_ssize_t k, count = 0
        cdef double bound
        for k in range(own.count):
            self.through[own.items[k].hub] = own.items[k].cost
        search.begin(root)
        cdef int32_t v = search.settle()
        while v >= 0:
            theirs, bound = &far.lists[v], search.cost[v] * SAME
            for k in range(theirs.count if v != root else 0):
                if self.through[theirs.items[k].hub] + theirs.items[k].cost <= bound:
                    break
            else:
                self.reached[count] = v
                count += 1
                search.relax(v)
            v = search.settle()
        for k in range(own.count):
            self.through[own.items[k].hub] = INFINITY
        return count

    cdef int spread_hub(self, Search search, int32_t hub, Labels near, Labels far) except -1 nogil:
        cdef Py_ssize_t i, count = self.grow(search, hub, near, far)
        for i in range(count):
            far.add(self.reached[i], Label(search.cost[self.reached[i]], hub, search.parent[self.reached[i]]))
        return 0

    def add_hub(self, int32_t hub):
        with nogil:
            self.spread_hub(self.forward, hub, self.outward, self.inward)
            if self.backward is not None:
                self.spread_hub(self.backward, hub, self.inward, self.outward)

    cdef Py_ssize_t count_hubs(self, Search search, int32_t root, const int32_t[::1] turn) noexcept nogil:
        cdef Py_ssize_t arc, count = 0
        cdef int32_t w
        self.reached[:] = turn.shape[0]  # the earliest turn on any shortest path to a vertex
        search.begin(root)
        cdef int32_t v = search.settle()
        while v >= 0:
            if turn[v] < self.reached[v]:
                self.reached[v] = turn[v]
                count += 1
            for arc in range(search.start[v], search.start[v + 1]):
                w = search.head[arc]
                if (search.cost[v] + search.weight[arc]) * SAME < search.cost[w]:
                    self.reached[w] = self.reached[v]
                elif search.cost[v] + search.weight[arc] <= search.cost[w] * SAME:
                    self.reached[w] = min(self.reached[w], self.reached[v])
            search.relax(v)
            v = search.settle()
        return count

    def size_of(self, int32_t vertex, const int32_t[::1] turn):
        """The labels that a vertex will get: one for each hub whose turn is the first on all shortest paths
        between the two."""
        cdef Py_ssize_t count
        with nogil:
            count = self.count_hubs(self.forward, vertex, turn)
            if self.backward is not None:
                count += self.count_hubs(self.backward, vertex, turn)
        return count
