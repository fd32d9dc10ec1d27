"""Loops whose frontier is a run of a queue. Each goes on from one frontier to the next while those are thin, so a
long path costs no Python call for each step."""

from libc.stdint cimport int32_t, int64_t, uint8_t

from mr.kernels.mixing cimport __builtin_prefetch

cdef enum:
    AHEAD = 16  # arcs between a prefetch and its use


def push_levels(
    const int64_t[::1] start, const int32_t[::1] head, int32_t[::1] level, int32_t[::1] queue, Py_ssize_t first,
    Py_ssize_t stop, int32_t last_level, Py_ssize_t most_arcs, Py_ssize_t thin,
):
    """A breadth-first search, top down. `level` is 0 until a vertex is reached. It goes on from a vertex with over
    `most_arcs` only if that is a source. Returns the next frontier that
    is not `thin`, as (first, stop), and the arcs that were read."""
    cdef Py_ssize_t i, arc, filled = stop, read = 0
    cdef int32_t u, v, next_level
    with nogil:
        while first < stop and level[queue[first]] < last_level:
            next_level = level[queue[first]] + 1
            for i in range(first, stop):
                u = queue[i]
                if start[u + 1] - start[u] > most_arcs and next_level > 2:
                    continue
                read += start[u + 1] - start[u]
                for arc in range(start[u], start[u + 1]):
                    v = head[arc]
                    if not level[v]:
                        level[v], queue[filled] = next_level, v
                        filled += 1
            first, stop = stop, filled
            if stop - first > thin:
                break
    return first, stop, read


def pull_level(
    const int64_t[::1] start, const int32_t[::1] head, int32_t[::1] level, int32_t[::1] queue, Py_ssize_t stop,
    int32_t current,
):
    """One step bottom up, along the arcs that lead in: a vertex stops at its first neighbour on the `current`
    level. Returns the new end of the queue."""
    cdef Py_ssize_t v, arc
    with nogil:
        for v in range(level.shape[0]):
            if not level[v]:
                for arc in range(start[v], start[v + 1]):
                    if level[head[arc]] == current:
                        level[v], queue[stop] = current + 1, v
                        stop += 1
                        break
    return stop


def smallest_parents(
    const int64_t[::1] start, const int32_t[::1] head, const int32_t[::1] level, Py_ssize_t most_arcs, int32_t[::1] parent
):
    """After that search: 1 more than the smallest vertex from which it reached each. `parent` is zeros."""
    cdef Py_ssize_t u, arc
    with nogil:
        for u in range(level.shape[0]):
            if level[u] == 1 or (level[u] and start[u + 1] - start[u] <= most_arcs):
                for arc in range(start[u], start[u + 1]):
                    if level[head[arc]] == level[u] + 1 and not parent[head[arc]]:
                        parent[head[arc]] = u + 1


def arcs_of(const int64_t[::1] start, const int32_t[::1] rows):
    cdef Py_ssize_t i, arcs = 0
    with nogil:
        for i in range(rows.shape[0]):
            arcs += start[rows[i] + 1] - start[rows[i]]
    return arcs


def lowest_bucket(const int32_t[::1] degree, int32_t[::1] left, int32_t peeled, int32_t[::1] queue):
    """Drop from `left` the vertices of a degree up to `peeled`, and queue those of the lowest that remains.
    Returns how many are left, how many are queued, and that degree."""
    cdef Py_ssize_t i, kept = 0, queued = 0
    cdef int32_t v, lowest = 0x7FFFFFFF
    with nogil:
        for i in range(left.shape[0]):
            v = left[i]
            if degree[v] > peeled:
                left[kept] = v
                kept += 1
                if degree[v] < lowest:
                    lowest, queued = degree[v], 0
                if degree[v] == lowest:
                    queue[queued] = v
                    queued += 1
    return kept, queued, lowest


def peel(
    const int64_t[::1] start, const int32_t[::1] head, int32_t[::1] degree, int32_t[::1] queue, Py_ssize_t first,
    Py_ssize_t stop, int32_t k, Py_ssize_t thin,
):
    """Remove the queued vertices, and queue each neighbour whose degree falls to k, below which none falls.
    Returns the next frontier that is not `thin`."""
    cdef Py_ssize_t i, arc, filled = stop, last = head.shape[0] - 1
    cdef int32_t v, was
    with nogil:
        while first < stop:
            for i in range(first, stop):
                for arc in range(start[queue[i]], start[queue[i] + 1]):
                    __builtin_prefetch(&degree[head[min(arc + AHEAD, last)]])
                    v = head[arc]
                    was = degree[v]
                    degree[v] = was - (was > k)
                    if was == k + 1:
                        queue[filled] = v
                        filled += 1
            first, stop = stop, filled
            if stop - first > thin:
                break
    return first, stop


def relax(
    const int64_t[::1] start, const int32_t[::1] head, const double[::1] weight, double[::1] distance,
    uint8_t[::1] lowered,
):
    """One round of Bellman and Ford, from the vertices that are `lowered`. Returns whether any still is."""
    cdef Py_ssize_t u, arc
    cdef bint weighted = weight is not None, again = False
    cdef double offer
    with nogil:
        for u in range(distance.shape[0]):
            if lowered[u]:
                lowered[u] = 0
                for arc in range(start[u], start[u + 1]):
                    offer = distance[u] + (weight[arc] if weighted else 1)
                    if offer < distance[head[arc]]:
                        distance[head[arc]], lowered[head[arc]] = offer, 1
                        again |= head[arc] < u
    return again


cdef inline void rise(int32_t* heap, int32_t* place, const double* distance, Py_ssize_t at, int32_t v) noexcept nogil:
    while at and distance[v] < distance[heap[(at - 1) // 2]]:
        heap[at] = heap[(at - 1) // 2]
        place[heap[at]], at = at + 1, (at - 1) // 2
    heap[at], place[v] = v, at + 1


def settle(
    const int64_t[::1] start, const int32_t[::1] head, const double[::1] weight, double[::1] distance,
    const uint8_t[::1] lowered, int32_t[::1] heap, int32_t[::1] place,
):
    """Dijkstra's search from the same. `place` is zeros, and becomes each vertex's place in the heap, from 1."""
    cdef Py_ssize_t arc, at, child, size = 0
    cdef int32_t u, v
    cdef bint weighted = weight is not None
    cdef double offer
    with nogil:
        for u in range(distance.shape[0]):
            if lowered[u]:
                rise(&heap[0], &place[0], &distance[0], size, u)
                size += 1
        while size:
            size -= 1
            u, v, at, child = heap[0], heap[size], 0, 1
            while child < size:  # the gap sinks to a leaf, and the last vertex rises from there
                child += child + 1 < size and distance[heap[child + 1]] < distance[heap[child]]
                heap[at] = heap[child]
                place[heap[at]], at, child = at + 1, child, 2 * child + 1
            rise(&heap[0], &place[0], &distance[0], at, v)
            place[u] = 0
            for arc in range(start[u], start[u + 1]):
                v, offer = head[arc], distance[u] + (weight[arc] if weighted else 1)
                if offer < distance[v]:
                    distance[v] = offer
                    size += not place[v]
                    rise(&heap[0], &place[0], &distance[0], (place[v] or size) - 1, v)
