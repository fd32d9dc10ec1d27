"""Sets that overlap. Row v of the lists is v's set, without the members that more than `most` sets have."""

import numpy as np

cimport cython
from libc.math cimport frexp, ldexp, log, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t

from mr.kernels.mixing cimport __builtin_prefetch

cdef enum:
    COMMON, JACCARD, COSINE, ADAMIC_ADAR, WEIGHTED
cdef enum:
    ANY, EXCLUDE, ONLY
cdef enum:
    NEVER = 0x7FFFFFFF  # so many in common
    AHEAD = 8  # members between a prefetch and its use

MEASURES = {"common": COMMON, "jaccard": JACCARD, "cosine": COSINE, "adamic-adar": ADAMIC_ADAR, "weighted": WEIGHTED}
LINKED = {None: ANY, "exclude": EXCLUDE, "only": ONLY}


def count_members(const int64_t[::1] start, const int32_t[::1] head, const int64_t[::1] rows, int32_t[::1] sharers):
    cdef Py_ssize_t i, arc
    with nogil:
        for i in range(rows.shape[0]):
            for arc in range(start[rows[i]], start[rows[i] + 1]):
                sharers[head[arc]] += 1


def wedges(
    const int64_t[::1] start, const int32_t[::1] head, const int64_t[::1] rows, const int32_t[::1] sharers, Py_ssize_t most
):
    """For each of the rows, the steps that its comparison takes."""
    found = np.ones(rows.shape[0], np.int64)
    cdef int64_t[::1] out = found
    cdef Py_ssize_t i, arc
    with nogil:
        for i in range(rows.shape[0]):
            for arc in range(start[rows[i]], start[rows[i] + 1]):
                out[i] += AHEAD + (sharers[head[arc]] if sharers[head[arc]] <= most else 0)
    return found


cdef struct Slot:  # of two bytes, so that a block's stay in the cache
    uint8_t common  # its low byte
    uint8_t size  # at most 255; or 0 once `common` has carried

cdef struct Match:
    double score
    int32_t other
    int32_t common


cdef inline bint worse(Match a, Match b) noexcept nogil:
    return a.score < b.score or (a.score == b.score and a.other > b.other)


cdef inline void fraction(int measure, double common, double size, double other, double* above, double* below) noexcept nogil:
    """The score, or a cosine's square, so that equal ratios give equal floats."""
    above[0] = common * common if measure == COSINE else common
    below[0] = size * other if measure == COSINE else size + other - common if measure == JACCARD else 1


cdef inline void sift_down(Match* heap, Py_ssize_t count, Match match) noexcept nogil:
    """In place of the worst, which is first."""
    cdef Py_ssize_t at = 0, child = 1
    while child < count:
        child += child + 1 < count and worse(heap[child + 1], heap[child])
        if not worse(heap[child], match):
            break
        heap[at], at, child = heap[child], child, 2 * child + 1
    heap[at] = match


@cython.final
cdef class Block:
    """The sets from `first` to before `stop`, turned round: for each member, those of them that have it."""

    cdef const int64_t[::1] start
    cdef const int32_t[::1] head, sharers
    cdef const double[::1] weight
    cdef int32_t[::1] begin, holders, sizes, carried
    cdef uint8_t[:, ::1] slots
    cdef double[::1] shares, dots, norms
    cdef int64_t[::1] sums
    cdef double[:, ::1] heap
    cdef Py_ssize_t most, first, stop, top, least_common, held
    cdef int measure, linked
    cdef double least_score, unit, norm, largest

    def __init__(self, lists, sharers, most, first, stop, begin, measure, linked, top, least_common, least_score, unit):
        """`begin` has two more zeros than there are vertices. Adamic and Adar's terms are added as whole numbers
        of `unit`, so that equal sums tie exactly."""
        self.start, self.head, self.weight = lists
        self.sharers, self.most, self.first, self.stop, self.begin = sharers, most, first, stop, begin
        self.measure, self.linked, self.top = MEASURES[measure], LINKED[linked], min(top, stop - first)
        self.least_common, self.least_score, self.unit = least_common, least_score, unit
        arcs, rows, weighted = self.start[self.stop] - self.start[self.first], stop - first, self.measure == WEIGHTED
        self.holders, self.shares = np.empty(arcs + 1, np.int32), np.empty(arcs * weighted)
        self.slots, self.sizes, self.carried = np.zeros((rows, 2), np.uint8), np.empty(rows, np.int32), np.zeros(rows, np.int32)
        self.dots, self.sums = np.zeros(rows * weighted), np.zeros(rows * (self.measure == ADAMIC_ADAR), np.int64)
        self.heap, self.norms = np.empty((self.top, 2)), np.empty(rows * weighted)
        with nogil:
            self._turn_round()

    cdef void _turn_round(self) noexcept nogil:
        cdef Py_ssize_t row, arc, member, at, last = self.head.shape[0] - 1
        cdef bint every = self.most >= self.sharers.shape[0]
        for arc in range(self.start[self.first], self.start[self.stop]):
            self.begin[self.head[arc] + 2] += every or self.sharers[self.head[arc]] <= self.most
        for member in range(2, self.begin.shape[0]):
            self.begin[member] += self.begin[member - 1]
        for row in range(self.first, self.stop):
            self.sizes[row - self.first] = self._measure(row)
            self._common(row - self.first)
            if self.measure == WEIGHTED:
                self.norms[row - self.first] = self.norm
            for arc in range(self.start[row], self.start[row + 1]):
                member = self.head[arc]
                __builtin_prefetch(&self.begin[self.head[min(arc + 2 * AHEAD, last)] + 1])
                __builtin_prefetch(&self.holders[self.begin[self.head[min(arc + AHEAD, last)] + 1]])
                if every or self.sharers[member] <= self.most:
                    at = self.begin[member + 1]
                    self.holders[at], self.begin[member + 1] = row - self.first, at + 1
                    if self.measure == WEIGHTED:
                        self.shares[at] = self._share(arc)

    cdef Py_ssize_t _measure(self, Py_ssize_t row) noexcept nogil:
        """Returns a set's size, and leaves what `_share` needs, and the `norm` squared. Weights are divided by a power of
        2, so that no square overflows and none is rounded."""
        cdef Py_ssize_t arc, size = 0
        cdef int exponent
        if self.most >= self.sharers.shape[0] and self.measure != WEIGHTED:
            return self.start[row + 1] - self.start[row]
        self.largest = self.norm = 0
        for arc in range(self.start[row], self.start[row + 1]):
            if self.sharers[self.head[arc]] <= self.most:
                size += 1
                self.largest = max(self.largest, self.weight[arc]) if self.measure == WEIGHTED else 0
        frexp(self.largest, &exponent)
        self.largest = ldexp(0.5, exponent)
        for arc in range(self.start[row], self.start[row + 1] if self.measure == WEIGHTED else 0):
            if self.sharers[self.head[arc]] <= self.most:
                self.norm += self._share(arc) * self._share(arc)
        return size

    cdef inline double _share(self, Py_ssize_t arc) noexcept nogil:
        return self.weight[arc] / self.largest

    def best(self, const int64_t[::1] rows, Py_ssize_t room):
        """(row, other, score, common) for some of the first rows, each's best first. Returns how many rows it took
        too, which is fewer once the matches exceed the `room`."""
        arrays = [np.empty(room + self.top, kind) for kind in (np.int64, np.int64, np.float64, np.int64)]
        cdef int64_t[::1] vertex = arrays[0], other = arrays[1], common = arrays[3]
        cdef double[::1] score = arrays[2]
        cdef Match* heap = <Match*>&self.heap[0, 0]
        cdef Py_ssize_t done = 0, count = 0, size, left
        with nogil:  # or the pages that it touches could not be given back meanwhile
            while done < rows.shape[0] and count < room:
                size = self._measure(rows[done])
                self._choose(rows[done], size, self._accumulate(rows[done]))
                for left in range(self.held - 1, -1, -1):
                    vertex[count + left], other[count + left] = rows[done], self.first + heap[0].other
                    score[count + left], common[count + left] = heap[0].score, heap[0].common
                    sift_down(heap, left, heap[left])
                done, count = done + 1, count + self.held
        return done, tuple([array[:count] for array in arrays])

    cdef Py_ssize_t _accumulate(self, Py_ssize_t row) noexcept nogil:
        """Adds up what a set has in common with each of the block. Returns the steps that this took."""
        cdef Slot* slots = <Slot*>&self.slots[0, 0]
        cdef const int32_t* begin = &self.begin[0]
        cdef const int32_t* holders = &self.holders[0]
        cdef Py_ssize_t arc, at, member, other, stop, count = 0, last = self.head.shape[0] - 1
        cdef int64_t term
        cdef double share
        for arc in range(self.start[row], self.start[row + 1]):
            __builtin_prefetch(begin + self.head[min(arc + 2 * AHEAD, last)])
            at = begin[self.head[min(arc + AHEAD, last)]]
            __builtin_prefetch(holders + at)
            __builtin_prefetch(holders + at + 16)
            member = self.head[arc]
            stop = begin[member + 1]
            count += stop - begin[member]
            for at in range(begin[member], stop):
                other = holders[at]
                slots[other].common += 1
                if not slots[other].common:
                    self.carried[other], slots[other].size = self.carried[other] + 256, 0
            if self.measure == ADAMIC_ADAR and self.sharers[member] > 1:
                term = <int64_t>(1 / log(self.sharers[member]) / self.unit + 0.5)
                for at in range(begin[member], stop):
                    self.sums[holders[at]] += term
            elif self.measure == WEIGHTED:
                share = self._share(arc)
                for at in range(begin[member], stop):
                    self.dots[holders[at]] += share * self.shares[at]
        return count

    cdef void _choose(self, Py_ssize_t row, double size, Py_ssize_t count) noexcept nogil:
        """Leaves the best in the heap, and the accumulators at 0. It walks the same steps again, or if they
        are many sweeps the block, as a list of what they touched would have each step wait for the last."""
        cdef Slot* slots = <Slot*>&self.slots[0, 0]
        cdef const int32_t* holders = &self.holders[0]
        cdef bint sweeps = count > self.stop - self.first
        cdef Py_ssize_t at, stop, arc, other, least = max(1, self.least_common)
        cdef int measure = self.measure
        cdef double above, below, floor = self._floor(self.least_score)
        self.held = 0
        for arc in range(self.start[row], self.start[row + 1] if self.linked != ANY else 0):
            if self.first <= self.head[arc] < self.stop:
                self._offer(self.head[arc] - self.first, size, self.least_common if self.linked == ONLY else NEVER)
        if self.first <= row < self.stop:
            self._offer(row - self.first, size, NEVER)
        for arc in range(self.start[row], self.start[row] + 1 if sweeps else self.start[row + 1]):
            at, stop = self.begin[self.head[arc]], self.begin[self.head[arc] + 1]
            if sweeps:
                at, stop = 0, self.stop - self.first
            for at in range(at, stop):
                other = at if sweeps else holders[at]
                fraction(measure, slots[other].common, size, slots[other].size, &above, &below)
                if (slots[other].common > 0) & ((above >= floor * below) | (measure >= ADAMIC_ADAR)) | (slots[other].size == 0):
                    floor = self._offer(other, size, NEVER if self.linked == ONLY else least)
                slots[other].common = 0

    cdef inline Py_ssize_t _common(self, Py_ssize_t other) noexcept nogil:
        """And leaves 0."""
        cdef Py_ssize_t common = self.slots[other, 0] + self.carried[other]
        self.slots[other, 0], self.slots[other, 1], self.carried[other] = 0, max(1, min(255, self.sizes[other])), 0
        return common

    cdef inline double _sum(self, Py_ssize_t other) noexcept nogil:
        """And leaves 0."""
        cdef double total
        if self.measure == WEIGHTED:
            total, self.dots[other] = self.dots[other], 0
            total = sqrt(min(1, total * total / (self.norm * self.norms[other]))) if total else 0
        else:
            total, self.sums[other] = self.sums[other] * self.unit, 0
        return total

    cdef inline double _floor(self, double score) noexcept nogil:
        return (max(0, score) * score if self.measure == COSINE else score) * (1 - 1e-12)

    cdef double _offer(self, Py_ssize_t other, double size, Py_ssize_t least_common) noexcept nogil:
        """Returns the fraction below which no other can enter."""
        cdef Match* heap = <Match*>&self.heap[0, 0]
        cdef Match match = Match(0, other, self._common(other))
        cdef double above, below
        fraction(self.measure, match.common, size, self.sizes[other], &above, &below)
        match.score = self._sum(other) if self.measure >= ADAMIC_ADAR else above / below if above else 0
        match.score = sqrt(match.score) if self.measure == COSINE else match.score
        cdef Py_ssize_t at = self.held
        if match.common < least_common or match.score < self.least_score:
            pass
        elif at < self.top:
            while at and worse(match, heap[(at - 1) // 2]):
                heap[at], at = heap[(at - 1) // 2], (at - 1) // 2
            heap[at], self.held = match, self.held + 1
        elif worse(heap[0], match):
            sift_down(heap, at, match)
        return self._floor(heap[0].score if self.held == self.top else self.least_score)
