"""The inner loops of the Leiden algorithm. Weights are whole numbers, so no result depends on their order.

To take a vertex of degree k from one community to another raises the modularity in proportion to
`per_link * (the change in its links) - per_volume * k * (the change in the others' volume)`.
"""

import numpy as np

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from mr.kernels.mixing cimport __builtin_prefetch, mix

cdef extern from *:
    ctypedef long long wide "__int128"

cdef enum:
    AHEAD = 16  # arcs between a prefetch and its use

cdef struct Entry:
    int32_t key
    int64_t total


@cython.final
cdef class _Links:
    """Sums by key, for one row at a time. Its table follows the row's length, and so stays in the cache."""

    cdef int32_t[::1] _slots
    cdef uint8_t[::1] _entries
    cdef int32_t* slots  # an entry's number + 1
    cdef Entry* entries
    cdef Py_ssize_t count
    cdef int shift
    cdef uint32_t mask

    def __init__(self, Py_ssize_t most):
        self._slots, self._entries = np.empty(4 * most + 8, np.int32), np.empty((most + 1) * sizeof(Entry), np.uint8)
        self.slots, self.entries = &self._slots[0], <Entry*>&self._entries[0]

    cdef inline void clear(self, Py_ssize_t keys) noexcept nogil:
        cdef Py_ssize_t size = 4, slot
        self.count, self.shift = 0, 30
        while size < 2 * keys:
            size, self.shift = 2 * size, self.shift - 1
        self.mask = size - 1
        for slot in range(size):
            self.slots[slot] = 0

    cdef inline void add(self, int32_t key, int64_t amount) noexcept nogil:
        cdef uint32_t slot = <uint32_t>(<uint32_t>key * 0x9E3779B1U) >> self.shift
        cdef int32_t number = self.slots[slot]
        while number and self.entries[number - 1].key != key:
            slot = slot + 1 & self.mask
            number = self.slots[slot]
        if number:
            self.entries[number - 1].total += amount
        else:
            self.entries[self.count] = Entry(key, amount)
            self.count += 1
            self.slots[slot] = self.count


cdef inline int64_t whole(double weight, double power, double scale) noexcept nogil:
    """The scale is two factors, as their product may overflow. No edge is rounded away."""
    return max(<int64_t>(weight * power * scale + 0.5), <int64_t>(weight > 0))


def degrees(const int64_t[::1] start, const double[::1] weight, double power, double scale):
    """The sum of each row's weights as whole numbers, and how many weights are below 1 but not 0."""
    sums = np.zeros(start.shape[0] - 1, np.int64)
    cdef int64_t[::1] out = sums
    cdef Py_ssize_t row, arc, faint = 0
    with nogil:
        for row in range(out.shape[0]):
            for arc in range(start[row], start[row + 1]):
                out[row] += whole(weight[arc], power, scale)
                faint += weight[arc] > 0 and weight[arc] * power * scale < 1
    return sums, faint


def deal(const uint8_t[::1] due, uint64_t seed, int turns):
    """The turn, from 1, of each vertex that is due, and 0 for the others."""
    dealt = np.empty(due.shape[0], np.uint8)
    cdef uint8_t[::1] out = dealt
    cdef Py_ssize_t v
    with nogil:
        for v in range(due.shape[0]):
            out[v] = due[v] * (1 + ((mix(mix(seed) + v) >> 32) * turns >> 32))
    return dealt


def propose(
    const int64_t[::1] start, const int32_t[::1] head, const double[::1] weight, double power, double scale,
    const int64_t[::1] rows, Py_ssize_t keys, const int32_t[::1] label, const int32_t[::1] within,
    const int64_t[::1] volume, const int64_t[::1] degree, int64_t per_link, int64_t per_volume, uint8_t[::1] stirred,
):
    """(vertex, label, the change in its links) for each row that would gain by taking a neighbour's label: the
    best, and of equals the smallest. With `within`, only neighbours that agree there count. Otherwise the
    neighbours that a vertex leaves behind are marked in `stirred`. A list of more than so many `keys` is read once
    for each so many labels."""
    arrays = np.empty(rows.shape[0], np.int32), np.empty(rows.shape[0], np.int32), np.empty(rows.shape[0], np.int64)
    cdef int32_t[::1] movers = arrays[0], targets = arrays[1]
    cdef int64_t[::1] changes = arrays[2]
    cdef Py_ssize_t i, arc, v, length, low, width, longest = 0, count = 0
    cdef bint weighted = weight is not None, bound = within is not None
    cdef int32_t own, best = 0, key
    cdef int64_t kept, amount, best_links = 0, cost
    cdef wide gain, most = 0
    for i in range(rows.shape[0]):
        longest = max(longest, start[rows[i] + 1] - start[rows[i]])
    cdef _Links links = _Links(min(longest, keys))
    with nogil:
        for i in range(rows.shape[0]):
            v = rows[i]
            own, kept, cost, length = label[v], 0, per_volume * degree[v], start[v + 1] - start[v]
            low, width = 0, keys if length > keys else label.shape[0]
            if i + 2 < rows.shape[0]:
                __builtin_prefetch(&head[0] + start[rows[i + 2]])
            while low < label.shape[0]:
                links.clear(min(length, width))
                for arc in range(start[v], start[v + 1]):
                    if bound and within[head[arc]] != within[v]:
                        continue
                    key, amount = label[head[arc]], whole(weight[arc], power, scale) if weighted else 1
                    if key == own:
                        kept += 0 if low else amount
                    elif <uint64_t>(key - low) < <uint64_t>width:
                        links.add(key, amount)
                if not low:
                    best, best_links, most = own, kept, <wide>per_link * kept - <wide>cost * (volume[own] - degree[v])
                for arc in range(links.count):
                    key, gain = links.entries[arc].key, <wide>per_link * links.entries[arc].total
                    if gain >= most:
                        gain -= <wide>cost * volume[key]
                        if gain > most or (gain == most and own != best > key):
                            best, best_links, most = key, links.entries[arc].total, gain
                low += width
            if best != own:
                movers[count], targets[count], changes[count] = v, best, best_links - kept
                count += 1
                for arc in range(start[rows[i]], start[rows[i] + 1] if not bound else 0):
                    if label[head[arc]] != best:
                        stirred[head[arc]] = 1
    return tuple([array[:count].copy() for array in arrays])


def move(
    const int32_t[::1] movers, const int32_t[::1] targets, const int64_t[::1] changes, int32_t[::1] label,
    int64_t[::1] volume, const int64_t[::1] degree, int64_t per_link, int64_t per_volume, uint8_t[::1] stirred,
):
    """Make the proposed moves in order, but only those that still gain at the volumes of the moment. No vertex
    goes to a community that has been left empty, so two cannot swap. Returns the gain, in whole links and the rest
    in parts of `per_link`."""
    cdef Py_ssize_t i
    cdef int32_t v, own, target
    cdef wide gain, gained = 0
    with nogil:
        for i in range(movers.shape[0]):
            v, target = movers[i], targets[i]
            own = label[v]
            gain = <wide>per_link * changes[i]
            gain -= <wide>(per_volume * degree[v]) * (volume[target] - volume[own] + degree[v])
            if gain > 0 and volume[target]:
                label[v], gained = target, gained + gain
                volume[own] -= degree[v]
                volume[target] += degree[v]
            else:
                stirred[v] = 1
    per_link = max(per_link, 1)
    return <int64_t>(gained / per_link), <int64_t>(gained % per_link)


def merge(
    const int32_t[::1] movers, const int32_t[::1] targets, const int64_t[::1] changes, int32_t[::1] label,
    int64_t[::1] volume, const int64_t[::1] degree, int64_t per_link, int64_t per_volume, uint8_t[::1] alone,
):
    """The same for refinement, in which only a vertex that is still alone may move. If its target has just
    moved, it follows. So every cluster stays connected."""
    cdef Py_ssize_t i
    cdef int32_t v, target
    with nogil:
        for i in range(movers.shape[0]):
            v, target = movers[i], label[targets[i]]
            if alone[v] and <wide>per_link * changes[i] > <wide>(per_volume * degree[v]) * volume[target]:
                label[v], alone[v], alone[target] = target, 0, 0
                volume[target] += degree[v]


def sum_by(const int32_t[::1] label, const int64_t[::1] amount, Py_ssize_t labels):
    sums = np.zeros(labels, np.int64)
    cdef int64_t[::1] out = sums
    cdef Py_ssize_t v
    with nogil:
        for v in range(label.shape[0]):
            out[label[v]] += amount[v]
    return sums


def number_in_order(int32_t[::1] label, Py_ssize_t labels):
    """Replace the labels by 0, 1, 2, … as they first come. Returns where each does."""
    firsts = np.empty(min(labels, label.shape[0]), np.int32)
    cdef int32_t[::1] number = np.zeros(labels, np.int32), first = firsts
    cdef Py_ssize_t v, count = 0
    with nogil:
        for v in range(label.shape[0]):
            if not number[label[v]]:
                first[count], number[label[v]] = v, count + 1
                count += 1
            label[v] = number[label[v]] - 1
    return firsts[:count]


def members(const int64_t[::1] start, const int32_t[::1] cluster, Py_ssize_t clusters):
    """The rows in the order of their clusters, where each cluster begins among those, and among their arcs."""
    arrays = np.empty(cluster.shape[0], np.int32), np.zeros(clusters + 2, np.int64), np.zeros(clusters + 1, np.int64)
    cdef int32_t[::1] rows = arrays[0]
    cdef int64_t[::1] bounds = arrays[1], before = arrays[2]
    cdef Py_ssize_t v
    with nogil:
        for v in range(cluster.shape[0]):
            bounds[cluster[v] + 2] += 1
            before[cluster[v] + 1] += start[v + 1] - start[v]
        for v in range(clusters):
            bounds[v + 2] += bounds[v + 1]
            before[v + 1] += before[v]
        for v in range(cluster.shape[0]):
            rows[bounds[cluster[v] + 1]] = v
            bounds[cluster[v] + 1] += 1
    return arrays


def collapse(
    const int64_t[::1] start, const int32_t[::1] head, const double[::1] weight, double power, double scale,
    const int32_t[::1] rows, const int64_t[::1] bounds, Py_ssize_t first, const int32_t[::1] cluster,
    Py_ssize_t clusters, int64_t[::1] lengths, int32_t[::1] heads, double[::1] weights,
):
    """For each cluster from `first` on, whose rows lie between two `bounds`, its links to each other cluster, in
    no order. Returns how many there are in all."""
    cdef Py_ssize_t own, i, arc, arcs, filled = 0, last = head.shape[0] - 1
    cdef bint weighted = weight is not None
    cdef int32_t key
    cdef _Links links = _Links(min(heads.shape[0], clusters))
    with nogil:
        for own in range(first, first + bounds.shape[0] - 1):
            arcs = 0
            for i in range(bounds[own - first], bounds[own - first + 1]):
                arcs += start[rows[i] + 1] - start[rows[i]]
            links.clear(min(arcs, clusters))
            for i in range(bounds[own - first], bounds[own - first + 1]):
                if i + 2 < rows.shape[0]:
                    __builtin_prefetch(&head[0] + start[rows[i + 2]])
                for arc in range(start[rows[i]], start[rows[i] + 1]):
                    __builtin_prefetch(&cluster[head[min(arc + AHEAD, last)]])
                    key = cluster[head[arc]]
                    if key != own:
                        links.add(key, whole(weight[arc], power, scale) if weighted else 1)
            lengths[own] = links.count
            for i in range(links.count):
                heads[filled + i], weights[filled + i] = links.entries[i].key, links.entries[i].total
            filled += links.count
    return filled
