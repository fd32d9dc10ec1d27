"""Strongly connected components of adjacency lists."""

from libc.stdint cimport int32_t, int64_t, uint8_t

from mr.kernels.mixing cimport __builtin_prefetch

cdef enum:
    DONE = 0x7FFFFFFF  # the low link of a vertex that has its label
    AHEAD = 16  # arcs between a prefetch and its use


def tarjan(
    const int64_t[::1] start, const int32_t[::1] head, const uint8_t[::1] left, int32_t[::1] label,
    int32_t[::1] low, int32_t[::1] stack, int32_t[:, ::1] path, int32_t[::1] height,
):
    """Label each vertex that is `left` with the smallest of its component. The others have theirs already.
    The other arrays are room to work in: `low` is zeros, and `path` has three columns. Any `height` gets the longest
    chain of components that a vertex's own leads to."""
    cdef Py_ssize_t root, arc, stop, i, depth, held = 0, last = head.shape[0] - 1
    cdef int32_t v, w, least, smallest, highest, met = 0
    cdef bint measured = height is not None
    with nogil:
        for root in range(left.shape[0]):
            if not left[root]:
                low[root] = DONE
        for root in range(left.shape[0]):
            if low[root]:
                continue
            w, depth = root, -1
            while w >= 0 or depth >= 0:
                if w >= 0:  # go down to it
                    met, depth = met + 1, depth + 1
                    low[w], stack[held], held = met, w, held + 1
                    path[depth, 0], path[depth, 1], path[depth, 2] = w, met, 0
                v, w = path[depth, 0], -1
                arc, stop, least = start[v] + path[depth, 2], start[v + 1], low[v]
                while arc < stop and low[head[arc]]:
                    __builtin_prefetch(&low[head[min(arc + AHEAD, last)]])
                    least, arc = min(least, low[head[arc]]), arc + 1
                low[v] = least
                if arc < stop:  # its arc is looked at again on the way back
                    w, path[depth, 2] = head[arc], arc - start[v]
                    continue
                if least == path[depth, 1]:
                    i, smallest = held - 1, v
                    while stack[i] != v:
                        smallest, i = min(smallest, stack[i]), i - 1
                    highest = 0
                    for stop in range(i, held if measured else 0):
                        for arc in range(start[stack[stop]], start[stack[stop] + 1]):
                            if low[head[arc]] == DONE:
                                highest = max(highest, height[head[arc]] + 1)
                    while held > i:
                        held -= 1
                        label[stack[held]], low[stack[held]] = smallest, DONE
                        if measured:
                            height[stack[held]] = highest
                depth -= 1


def any_marked(const int64_t[::1] start, const int32_t[::1] head, const int64_t[::1] rows, const uint8_t[::1] marks, uint8_t[::1] out):
    """Set `out[row]` for each row that has a marked head."""
    cdef Py_ssize_t i, arc
    with nogil:
        for i in range(rows.shape[0] - 1, -1, -1):
            for arc in range(start[rows[i]], start[rows[i] + 1]):
                if marks[head[arc]]:
                    out[rows[i]] = 1
                    break
