"""Simple cycles of bounded length, by a depth-first search that two things prune.

A search backwards from the start, for half of the length, says how far at least each vertex is from closing the
cycle. That cannot see the path itself standing in the way. So now and then a breadth-first search checks whether the
path can close at all, and cuts it back to where it can. A hopeless branch thus costs polynomial time.
"""

import numpy as np

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t

from mr.kernels.mixing cimport __builtin_prefetch

cdef enum:
    AHEAD = 16  # the most arcs whose heads' lists are fetched together
    MARKS = 1024  # bytes of a filter, which has a bit set for the start and each vertex behind it
    FAR = 0x3FFFFFFF
    PATIENCE = 8  # steps of the search for each that checking takes
    FEWEST_STEPS = 1024  # between two checks


ctypedef fused key:
    int32_t
    int64_t


cdef inline Py_ssize_t first_from(const key* keys, Py_ssize_t low, Py_ssize_t stop, int64_t least) noexcept nogil:
    cdef Py_ssize_t half, count = stop - low
    while count > 1:
        half = count // 2
        low, count = low + half * (keys[low + half - 1] < least), count - half
    return low + 1 if count > 0 and keys[low] < least else low


def by_tail(const int32_t[::1] tail, int64_t[::1] start, int32_t[::1] order):
    """A stable counting sort. `start` has two more zeros than there are vertices."""
    cdef Py_ssize_t row
    for row in range(tail.shape[0]):
        start[tail[row] + 2] += 1
    for row in range(2, start.shape[0]):
        start[row] += start[row - 1]
    for row in range(tail.shape[0]):
        order[start[tail[row] + 1]] = row
        start[tail[row] + 1] += 1


cdef struct Arcs:
    const int64_t* start
    const int32_t* head
    const int64_t* time  # by which each list is sorted. Without, it is by head.

cdef struct Vertex:
    int32_t part  # its strong component + 1, or 0 if it is left out
    int32_t hops  # to the start, if the search backwards met it
    int32_t depth  # on the path

cdef struct Step:
    int64_t vertex, time, arc, stop  # when it was reached, and the arcs that are left


cdef inline void fetch_list(Arcs* arcs, Py_ssize_t v) noexcept nogil:
    cdef Py_ssize_t first = arcs.start[v], middle = (first + arcs.start[v + 1]) // 2
    __builtin_prefetch(arcs.time + first)
    __builtin_prefetch(arcs.time + middle)
    __builtin_prefetch(arcs.time + (first + middle) // 2)
    __builtin_prefetch(arcs.head + first)
    __builtin_prefetch(arcs.head + middle)


cdef Arcs arcs_of(const int64_t[::1] start, const int32_t[::1] head, const int64_t[::1] time):
    cdef Arcs arcs
    arcs.start, arcs.head, arcs.time = &start[0], &head[0], NULL
    if time is not None:
        arcs.time = &time[0]
    return arcs


@cython.final
cdef class Search:
    """`found` is called with (the cycle's number, step, tail, arc), a batch at a time. `lengths` counts them."""

    cdef object arrays, found, steps_array
    cdef Arcs out, into
    cdef Vertex* vertices
    cdef Step* path
    cdef uint8_t[MARKS] marks
    cdef int32_t[::1] behind, met, level
    cdef int32_t[:, ::1] frontiers
    cdef int64_t[::1] arrival, by_length
    cdef int64_t[:, ::1] steps
    cdef int64_t least, most, origin, deadline, unknown, work, filled
    cdef readonly int64_t cycles, limit, cuts

    def __init__(self, out, into, part, least, most, limit, rows, zeros, found):
        """It stops once there are more `cycles` than the `limit`. `zeros(count, type)` gives it room."""
        count = len(part)
        self.least, self.most, self.limit, self.found = least, min(most, count), limit, found
        cdef int32_t[:, ::1] vertices = zeros(3 * count, np.int32).reshape(-1, 3)
        cdef int64_t[:, ::1] path = zeros(4 * (self.most + 1), np.int64).reshape(-1, 4)
        np.asarray(vertices)[:, 0] = part
        self.arrays, self.vertices, self.path = (out, into, vertices, path), <Vertex*>&vertices[0, 0], <Step*>&path[0, 0]
        self.out, self.into = arcs_of(out[0], out[1], out[2]), arcs_of(into[0], into[1], into[2])
        self.behind, self.met, self.level = zeros(count, np.int32), zeros(count, np.int32), zeros(count, np.int32)
        self.frontiers, self.arrival = zeros(2 * count, np.int32).reshape(2, -1), zeros(count, np.int64)
        self.by_length = np.zeros(self.most + 1, np.int64)
        self.steps = self.steps_array = np.empty((4, rows + self.most), np.int64)

    @property
    def lengths(self):
        return np.asarray(self.by_length)

    def flush(self):
        if self.filled:
            self.found(*self.steps_array[:, : self.filled].copy())
        self.filled = 0

    def from_vertices(self, Py_ssize_t first, Py_ssize_t stop, const int32_t[::1] loops):
        """The cycles whose smallest vertex is one of these. A self-loop has the arc −1."""
        cdef Py_ssize_t v, loop = first_from(&loops[0], 0, loops.shape[0], first)
        for v in range(first, stop):
            if loop < loops.shape[0] and loops[loop] == v:
                self._from(v, 0, -1, 0, 0, True)
                loop += 1
            self._from(v, 0, first_from(self.out.head, self.out.start[v], self.out.start[v + 1], v), self.out.start[v + 1], 0, False)

    def from_arcs(self, const int32_t[::1] tails, const int64_t[::1] arcs, int64_t within):
        """The cycles that begin with one of these, and whose times never fall. Of those with one time, only the
        turn that begins at the smallest vertex."""
        cdef Py_ssize_t i, arc, last = arcs.shape[0] - 1
        for i in range(arcs.shape[0]):
            __builtin_prefetch(self.out.head + arcs[min(i + 3, last)])
            __builtin_prefetch(self.out.time + arcs[min(i + 3, last)])
            __builtin_prefetch(self.out.start + self.out.head[arcs[min(i + 2, last)]])
            __builtin_prefetch(self.into.start + tails[min(i + 2, last)])
            __builtin_prefetch(self.vertices + tails[min(i + 2, last)])
            fetch_list(&self.out, self.out.head[arcs[min(i + 1, last)]])
            fetch_list(&self.into, tails[min(i + 1, last)])
            arc = arcs[i]
            self._from(tails[i], self.out.time[arc], arc, arc + 1, within, self.out.head[arc] == tails[i])

    cdef int _from(self, int64_t origin, int64_t time, int64_t arc, int64_t stop, int64_t within, bint loop) except -1:
        if arc == stop or not self.vertices[origin].part or self.cycles > self.limit:
            return 0
        self.origin, self.deadline, self.path[0] = origin, time + within, Step(origin, time, arc + loop, stop)
        if loop:
            return self._close(0)
        cdef Py_ssize_t i, marked = self._backwards(max(1, (self.most - (self.out.time != NULL)) // 2))
        self.behind[marked] = origin
        for i in range(marked + 1):
            self.marks[self.behind[i] >> 3 & MARKS - 1] |= 1 << (self.behind[i] & 7)
        if marked:
            self._forwards()
        for i in range(marked + 1):
            self.vertices[self.behind[i]].hops = self.marks[self.behind[i] >> 3 & MARKS - 1] = 0
        return 0

    cdef inline Py_ssize_t _first_arc(self, Arcs* arcs, Py_ssize_t v, int64_t time) noexcept:
        if arcs.time:
            return first_from(arcs.time, arcs.start[v], arcs.start[v + 1], time)
        return first_from(arcs.head, arcs.start[v], arcs.start[v + 1], self.origin)

    cdef Py_ssize_t _backwards(self, Py_ssize_t depth) noexcept:
        """Returns how many vertices it has put `behind`. Any other is at least `unknown` hops away."""
        cdef Py_ssize_t v = self.origin, hops = 1, arc, done = 0, count = 0
        cdef int32_t part = self.vertices[v].part, u
        cdef int64_t latest = 0
        while hops <= depth:
            for arc in range(self._first_arc(&self.into, v, self.path[0].time), self.into.start[v + 1]):
                if self.into.time and self.into.time[arc] > self.deadline:
                    break
                u, latest = self.into.head[arc], self.into.time[arc] if self.into.time else 0
                if self.vertices[u].part == part and not self.vertices[u].hops and u != self.origin:
                    self.vertices[u].hops, self.behind[count], count = hops, u, count + 1
            if hops == 1 and count:  # no cycle ends later than the last arc into its start
                self.deadline = latest
            if done == count:
                self.unknown = FAR
                return count
            v, done = self.behind[done], done + 1
            hops = self.vertices[v].hops + 1
        self.unknown = depth + 1
        return count

    cdef inline bint _may_enter(self, Py_ssize_t v, Py_ssize_t depth) noexcept:
        cdef Vertex* vertex = &self.vertices[v]
        return depth + (vertex.hops or self.unknown) <= self.most and vertex.part == self.vertices[self.origin].part

    cdef int _forwards(self) except -1:
        cdef Py_ssize_t depth = 0, kept, arc, v, patience = FEWEST_STEPS
        cdef int64_t time = 0
        cdef Step* step
        while depth >= 0:
            step, patience = &self.path[depth], patience - 1
            arc, kept = step.arc, depth
            if arc < step.stop and self.out.time:
                time = self.out.time[arc]
            if arc == step.stop or time > self.deadline or self.cycles > self.limit:
                kept, time = depth - 1, step.time
            elif patience <= 0:
                self.work = 0
                kept = self._deepest_that_can_close(depth)
                patience, self.cuts = FEWEST_STEPS + PATIENCE * self.work, self.cuts + (kept < depth)
            else:
                v, step.arc = self.out.head[arc], arc + 1
                if v == self.origin:
                    self._close(depth)
                elif self._may_enter(v, depth + 1) and not self.vertices[v].depth:
                    kept = self.vertices[v].depth = depth = depth + 1
                    arc = self._first_arc(&self.out, v, time)
                    self.path[depth] = Step(v, time, arc, self.out.start[v + 1])
                    if self.out.time:
                        self._look_ahead(depth)
                    elif depth + 1 == self.most:  # only its first arc can lead to the start
                        self.path[depth].stop = min(arc + 1, self.out.start[v + 1])
            while depth > kept:
                self.vertices[self.path[depth].vertex].depth, depth = 0, depth - 1
        return 0

    cdef inline void _look_ahead(self, Py_ssize_t depth) noexcept:
        """Passes over the first arcs that lead nowhere. And fetches the lists that come next side by side, as each
        would otherwise wait for the last."""
        cdef Step* step = &self.path[depth]
        cdef Py_ssize_t arc, stop = step.arc
        cdef const int32_t* head = self.out.head
        if depth + 1 + self.unknown > self.most:
            while step.arc < step.stop and self.out.time[step.arc] <= self.deadline:
                if self.marks[head[step.arc] >> 3 & MARKS - 1] >> (head[step.arc] & 7) & 1:
                    return
                step.arc += 1
            step.arc = step.stop
            return
        while stop < min(step.stop, step.arc + AHEAD) and self.out.time[stop] <= self.deadline:
            __builtin_prefetch(self.out.start + head[stop])
            __builtin_prefetch(self.vertices + head[stop])
            stop += 1
        for arc in range(step.arc, stop):
            fetch_list(&self.out, head[arc])

    cdef Py_ssize_t _deepest_that_can_close(self, Py_ssize_t depth) noexcept:
        cdef Py_ssize_t low = 0, middle = depth
        while low < depth:
            if self._can_close(middle):
                low = middle
            else:
                depth = middle - 1
            middle = (low + depth + 1) // 2
        return low

    cdef bint _can_close(self, Py_ssize_t depth) noexcept:
        """From the path's vertex at this depth, round those before it. `arrival` is the earliest, from 1."""
        cdef Py_ssize_t hops = depth, now = 0, count = 1, coming, met = 1, i, arc, u, v
        cdef int64_t before = self.path[0].time - 1, time
        cdef bint closes = False
        self.frontiers[0, 0] = self.met[0] = self.path[depth].vertex
        self.arrival[self.met[0]] = self.path[depth].time - before
        while count and not closes:
            hops, coming = hops + 1, 0
            for i in range(count):
                u = self.frontiers[now, i]
                for arc in range(self._first_arc(&self.out, u, before + self.arrival[u]), self.out.start[u + 1]):
                    v, time, self.work = self.out.head[arc], self.out.time[arc] if self.out.time else 0, self.work + 1
                    closes |= v == self.origin and time <= self.deadline
                    if closes or time > self.deadline:
                        break
                    if not self._may_enter(v, hops) or 0 < self.vertices[v].depth <= depth or 0 < self.arrival[v] <= time - before:
                        continue
                    if not self.arrival[v]:
                        self.met[met], met = v, met + 1
                    if self.level[v] != hops:
                        self.frontiers[1 - now, coming], coming = v, coming + 1
                    self.arrival[v], self.level[v] = time - before, hops
            now, count = 1 - now, coming
        for i in range(met):
            self.arrival[self.met[i]] = self.level[self.met[i]] = 0
        return closes

    cdef int _close(self, Py_ssize_t last) except -1:
        """Each step of the path has just left by the arc before its own."""
        cdef Py_ssize_t i
        if last + 1 < self.least:
            return 0
        if self.out.time and self.out.time[self.path[last].arc - 1] == self.path[0].time:
            for i in range(1, last + 1):
                if self.path[i].vertex < self.origin:
                    return 0
        for i in range(last + 1):
            self.steps[0, self.filled], self.steps[1, self.filled] = self.cycles, i
            self.steps[2, self.filled], self.steps[3, self.filled] = self.path[i].vertex, self.path[i].arc - 1
            self.filled += 1
        self.cycles += 1
        self.by_length[last + 1] += 1
        if self.filled + self.most > self.steps.shape[1]:
            self.flush()
        return 0
