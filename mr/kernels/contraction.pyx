"""A contraction hierarchy (Geisberger, Sanders, Schultes and Delling).

Vertices are taken out one by one, the least important first. Where the only shortest way from u to w led
through the vertex, a shortcut u → w takes its place. A search for another way, a witness, is cut short after
a while, which can only add a shortcut that was not needed. A vertex that is taken out keeps its links, which
all lead upwards: to vertices that stay longer.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint8_t
from libc.stdlib cimport calloc, free, malloc, realloc

cdef enum:
    OUT = 0
    IN = 1
    # Links that one witness search may look at: for a vertex's priority, and when it is taken out.
    GUESSING = 200
    DECIDING = 4000
    SIMULATED = 64  # a vertex with more links has a priority by their number, after all others
    EAGER = 6  # the priority of one with more is worked out again only when its turn seems to have come

ctypedef struct Link:  # the arcs between two vertices, as one of them sees it
    double cost[2]  # OUT and IN; infinite if there is no arc that way
    int32_t via[2]  # the vertex that a shortcut passes, or -1
    float edges[2]  # that it stands for
    int32_t other
    int32_t twin  # where the other vertex has this link

ctypedef struct Vertex:
    Link* links
    double reached  # by the witness search in hand
    double wanted  # the cost of a witness, or -1
    int32_t count
    int32_t room
    float priority
    int32_t level  # the longest chain of links that leads up to it

ctypedef struct Queued:
    double key
    int32_t vertex

ctypedef struct Queue:
    Queued* items
    Py_ssize_t count
    Py_ssize_t room


cdef inline bint before(Queued a, Queued b) noexcept nogil:
    return a.key < b.key or (a.key == b.key and a.vertex < b.vertex)


cdef int push(Queue* queue, double key, int32_t vertex) except -1 nogil:
    cdef Py_ssize_t at = queue.count
    cdef Queued item = Queued(key, vertex)
    cdef void* grown
    if at == queue.room:
        grown = realloc(queue.items, (at + at // 4 + 256) * sizeof(Queued))
        if not grown:
            raise MemoryError
        queue.items, queue.room = <Queued*>grown, at + at // 4 + 256
    queue.count += 1
    while at and before(item, queue.items[(at - 1) // 2]):
        queue.items[at] = queue.items[(at - 1) // 2]
        at = (at - 1) // 2
    queue.items[at] = item
    return 0


cdef Queued pop(Queue* queue) noexcept nogil:
    queue.count -= 1
    cdef Queued top = queue.items[0], last = queue.items[queue.count]
    cdef Py_ssize_t at = 0, child = 1
    while child < queue.count:
        child += child + 1 < queue.count and before(queue.items[child + 1], queue.items[child])
        if not before(queue.items[child], last):
            break
        queue.items[at], at, child = queue.items[child], child, 2 * child + 1
    queue.items[at] = last
    return top


cdef class Contraction:
    cdef Vertex* vertices
    cdef Py_ssize_t size
    cdef bint directed
    cdef Queue waiting, frontier
    cdef int32_t[::1] touched
    cdef uint8_t[::1] stale
    cdef readonly int32_t[::1] rank  # from 0 in the order of contraction, or -1
    cdef readonly Py_ssize_t contracted, rows, links  # the last two: of those vertices, and among the others

    def __init__(self, Py_ssize_t size, const int32_t[::1] tail, const int32_t[::1] head, const double[:] cost,
                 bint directed):
        """Unless `directed`, each arc is there both ways."""
        self.vertices = <Vertex*>calloc(size + 1, sizeof(Vertex))
        if not self.vertices:
            raise MemoryError
        self.size, self.directed = size, directed
        self.rank, self.stale = np.full(size, -1, np.int32), np.ones(size, np.uint8)
        self.touched = np.empty(DECIDING + 1, np.int32)
        cdef Py_ssize_t i
        with nogil:
            for i in range(tail.shape[0]):
                self.vertices[tail[i]].room += 1
            for i in range(size):
                self.vertices[i].reached, self.vertices[i].wanted = INFINITY, -1
                self.reserve(&self.vertices[i], self.vertices[i].room)
            for i in range(tail.shape[0]):
                if directed or tail[i] < head[i]:
                    self.join(tail[i], head[i], cost[i], -1, 1)

    def __dealloc__(self):
        for v in range(self.size):
            free(self.vertices[v].links)
        free(self.vertices)
        free(self.waiting.items)
        free(self.frontier.items)

    cdef int reserve(self, Vertex* vertex, int32_t room) except -1 nogil:
        cdef void* moved = realloc(vertex.links, max(1, room) * sizeof(Link))
        if not moved:
            raise MemoryError
        vertex.links, vertex.room = <Link*>moved, max(1, room)
        return 0

    cdef Link* appended(self, Vertex* vertex, int32_t other, int32_t twin) except NULL nogil:
        if vertex.count == vertex.room:
            self.reserve(vertex, min(<int64_t>vertex.room + vertex.room // 2 + 1, <int64_t>INT32_MAX))
        cdef Link* link = &vertex.links[vertex.count]
        vertex.count += 1
        link.other, link.twin, link.cost[OUT], link.cost[IN] = other, twin, INFINITY, INFINITY
        return link

    cdef Link* between(self, int32_t u, int32_t w) noexcept nogil:
        """As u sees it, or NULL. It is looked for in the shorter list, as the other may be a hub's."""
        cdef Vertex* near = &self.vertices[u]
        cdef Vertex* far = &self.vertices[w]
        cdef Py_ssize_t i
        for i in range(min(near.count, far.count)):
            if near.links[i].other == w:
                return &near.links[i]
            if far.links[i].other == u:
                return &near.links[far.links[i].twin]
        return NULL

    cdef int join(self, int32_t u, int32_t w, double cost, int32_t via, float edges) except -1 nogil:
        """Add the arc u → w, unless there is one as cheap."""
        cdef Link* near = self.between(u, w)
        cdef int way
        if not near:
            near = self.appended(&self.vertices[u], w, self.vertices[w].count)
            self.appended(&self.vertices[w], u, self.vertices[u].count - 1)
            self.links += 1
        cdef Link* far = &self.vertices[w].links[near.twin]
        for way in range(2 - self.directed):
            if cost < near.cost[way]:
                near.cost[way], near.via[way], near.edges[way] = cost, via, edges
                far.cost[1 - way], far.via[1 - way], far.edges[1 - way] = cost, via, edges
        return 0

    cdef int find_witnesses(self, int32_t source, int32_t avoided, double limit, int missing,
                            int budget) except -1 nogil:
        """Clear `wanted` at the vertices that the source reaches within it."""
        cdef Vertex* vertex
        cdef Vertex* far
        cdef Queued nearest
        cdef Py_ssize_t i, touched = 1
        cdef double cost
        self.touched[0], self.vertices[source].reached, self.frontier.count = source, 0, 0
        push(&self.frontier, 0, source)
        while self.frontier.count and missing and budget:
            nearest = pop(&self.frontier)
            vertex = &self.vertices[nearest.vertex]
            if nearest.key > vertex.reached or vertex.count > budget:
                continue
            budget -= vertex.count
            for i in range(vertex.count):
                cost = nearest.key + vertex.links[i].cost[OUT]
                if cost > limit or vertex.links[i].other == avoided:
                    continue
                far = &self.vertices[vertex.links[i].other]
                if cost < far.reached:
                    if far.reached == INFINITY:
                        self.touched[touched] = vertex.links[i].other
                        touched += 1
                    far.reached = cost
                    push(&self.frontier, cost, vertex.links[i].other)
                    if cost <= far.wanted:
                        far.wanted = -1
                        missing -= 1
        for i in range(touched):
            self.vertices[self.touched[i]].reached = INFINITY
        return 0

    cdef float shortcuts(self, int32_t v, bint adding) except -1 nogil:
        """Find those that v needs. Returns their share of the arcs that would go, plus the same by edges."""
        cdef Link* links = self.vertices[v].links
        cdef Py_ssize_t i, j, first, count = self.vertices[v].count
        cdef double cost, limit, added = 0, added_edges = 0, gone = 1e-9, gone_edges = 1e-9
        cdef int way, missing
        for i in range(count):
            for way in range(1 + self.directed):
                if links[i].cost[way] < INFINITY:
                    gone, gone_edges = gone + 1, gone_edges + links[i].edges[way]
            first, limit, missing = 0 if self.directed else i + 1, 0, 0
            for j in range(first, count):
                cost = links[i].cost[IN] + links[j].cost[OUT]
                if j != i and cost < INFINITY:
                    self.vertices[links[j].other].wanted = cost
                    limit, missing = max(limit, cost), missing + 1
            if not missing:
                continue
            self.find_witnesses(links[i].other, v, limit, missing, DECIDING if adding else GUESSING + 16 * count)
            for j in range(first, count):
                cost = self.vertices[links[j].other].wanted
                if cost >= 0:
                    self.vertices[links[j].other].wanted = -1
                    added, added_edges = added + 1, added_edges + links[i].edges[IN] + links[j].edges[OUT]
                    if adding:
                        self.join(links[i].other, links[j].other, cost, v, links[i].edges[IN] + links[j].edges[OUT])
        return added / gone + added_edges / gone_edges

    cdef int enqueue(self, int32_t v, int32_t most_links) except -1 nogil:
        cdef Vertex* vertex = &self.vertices[v]
        self.stale[v] = False
        if vertex.count > most_links:
            vertex.priority = INFINITY
            return 0
        if vertex.count > SIMULATED:
            vertex.priority = 1e6 + vertex.count
        else:
            vertex.priority = 0.5 * vertex.level + self.shortcuts(v, False)
        return push(&self.waiting, vertex.priority, v)

    cdef int take_out(self, int32_t v, int32_t most_links) except -1 nogil:
        cdef Vertex* vertex = &self.vertices[v]
        cdef Vertex* far
        cdef Link* link
        cdef Py_ssize_t i
        self.shortcuts(v, True)
        self.rank[v] = self.contracted
        self.contracted += 1
        self.links -= vertex.count
        self.reserve(vertex, vertex.count)
        for i in range(vertex.count):
            link = &vertex.links[i]
            self.rows += 1 + is_two_rows(link)
            far = &self.vertices[link.other]
            far.count -= 1
            far.links[link.twin] = far.links[far.count]
            self.vertices[far.links[link.twin].other].links[far.links[link.twin].twin].twin = link.twin
            far.level = max(far.level, vertex.level + 1)
        for i in range(vertex.count):
            far, self.stale[vertex.links[i].other] = &self.vertices[vertex.links[i].other], True
            if far.count <= EAGER or far.priority == INFINITY or (far.priority >= 1e6 and far.count <= SIMULATED):
                self.enqueue(vertex.links[i].other, most_links)
        return 0

    def begin(self, int32_t most_links):
        """Queue the vertices that are left. Those with more links wait until they have fewer."""
        cdef int32_t v
        with nogil:
            self.waiting.count = 0
            for v in range(self.size):
                if self.rank[v] < 0:
                    self.enqueue(v, most_links)

    def contract(self, int32_t most_links, Py_ssize_t pairs):
        """Take vertices out, until about so many pairs of links have been looked at. False if none is queued."""
        cdef Queued top
        with nogil:
            while self.waiting.count and pairs > 0:
                top = pop(&self.waiting)
                if self.rank[top.vertex] >= 0 or top.key != self.vertices[top.vertex].priority:
                    continue
                if self.stale[top.vertex]:
                    self.enqueue(top.vertex, most_links)
                else:
                    pairs -= 1 + <Py_ssize_t>self.vertices[top.vertex].count * self.vertices[top.vertex].count
                    self.take_out(top.vertex, most_links)
        return self.waiting.count > 0

    def batches(self, Py_ssize_t rows):
        """Yield (lower, higher, way, via, cost), by the lower vertex. The way is 1 for up, 2 for down and 3 for
        both, and `via` is the lower vertex itself for an edge."""
        cdef Py_ssize_t v = 0, stop, total, i, k
        cdef int32_t[:, ::1] ends
        cdef double[::1] costs
        cdef Link* link
        cdef int way
        while v < self.size:
            stop, total, k = v, 0, 0
            while stop < self.size and total < rows:
                total += 2 * self.vertices[stop].count
                stop += 1
            ends, costs = np.empty((4, total), np.int32), np.empty(total)
            for v in range(v, stop):
                for i in range(self.vertices[v].count):
                    link = &self.vertices[v].links[i]
                    for way in range(2):
                        if link.cost[way] < INFINITY and not (way == IN and is_two_way(link)):
                            ends[0, k], ends[1, k], ends[2, k] = v, link.other, 3 if is_two_way(link) else 1 + way
                            ends[3, k], costs[k] = v if link.via[way] < 0 else link.via[way], link.cost[way]
                            k += 1
            v = stop
            yield (*np.asarray(ends)[:, :k], np.asarray(costs)[:k])


cdef inline bint is_two_way(const Link* link) noexcept nogil:
    return link.cost[OUT] == link.cost[IN] and link.via[OUT] == link.via[IN]


cdef inline bint is_two_rows(const Link* link) noexcept nogil:
    return link.cost[OUT] < INFINITY and link.cost[IN] < INFINITY and not is_two_way(link)
