"""The edges inside clusters, on undirected lists. A vertex of no cluster has −1."""

from libc.stdint cimport int32_t, int64_t


def find_bridges(
    const int64_t[::1] start, const int32_t[::1] head, const int32_t[::1] cluster, int32_t[:, ::1] state,
    int32_t[::1] bridge_to,
):
    """A depth-first search within each cluster (Tarjan, 1974). The edge to a vertex's parent is a bridge if
    nothing below the vertex leads further up; then `bridge_to` gets 1 more than that parent. It and `state`
    are zeros, which has each vertex's number in preorder, its low link, its parent, and the arcs it has read."""
    cdef Py_ssize_t root, v, w, arc
    cdef int32_t seen = 0
    with nogil:
        for root in range(cluster.shape[0]):
            if cluster[root] < 0 or state[root, 0]:
                continue
            v, seen = root, seen + 1
            state[v, 0], state[v, 1], state[v, 2] = seen, seen, -1
            while v >= 0:
                arc = start[v] + state[v, 3]
                if arc == start[v + 1]:
                    w, v = v, state[v, 2]
                    if v >= 0:
                        state[v, 1] = min(state[v, 1], state[w, 1])
                        bridge_to[w] = v + 1 if state[w, 1] == state[w, 0] else 0
                    continue
                w = head[arc]
                state[v, 3] += 1
                if cluster[w] != cluster[v] or w == state[v, 2]:
                    continue
                if state[w, 0]:
                    state[v, 1] = min(state[v, 1], state[w, 0])
                else:
                    seen += 1
                    state[w, 0], state[w, 1], state[w, 2] = seen, seen, v
                    v = w


def add_up(
    const int64_t[::1] start, const int32_t[::1] head, const double[::1] weight, const int32_t[::1] cluster,
    const int32_t[::1] bridge_to, int64_t[:, ::1] counts, double[:, ::1] weights,
):
    """For each cluster, `counts` gets its size, edges, bridges and leaving edges, and `weights` the least, the
    sum and the greatest of those inside. Both are zeros."""
    cdef Py_ssize_t u, arc, own
    cdef bint weighted = weight is not None
    with nogil:
        for u in range(cluster.shape[0]):
            own = cluster[u]
            if own < 0:
                continue
            counts[0, own] += 1
            counts[2, own] += bridge_to[u] > 0
            for arc in range(start[u], start[u + 1]):
                if cluster[head[arc]] != own:
                    counts[3, own] += 1
                elif head[arc] > u:
                    if weighted:
                        weights[0, own] = min(weights[0, own], weight[arc]) if counts[1, own] else weight[arc]
                        weights[1, own] += weight[arc]
                        weights[2, own] = max(weights[2, own], weight[arc]) if counts[1, own] else weight[arc]
                    counts[1, own] += 1
