"""Carries values along the arcs of adjacency lists, and sums up a vertex's inbox."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from mr.kernels.mixing cimport __builtin_prefetch

ctypedef fused number:
    int64_t
    double

cdef enum:
    ADD, MINIMUM, MAXIMUM

cpdef enum:
    # What an arc does to a value: nothing, take its share by weight, or add its weight.
    PLAIN, SHARE, PLUS

cpdef enum:
    # Who gets what a vertex sends: nobody, its neighbours on other workers, or all of them.
    SILENT, OUTER, ALL

cdef enum:
    AHEAD = 48  # arcs between a prefetch and its use

SCALED_DOWN = 2.0**-32  # no 2^31 weights overflow after this
FOLDS = {np.add: ADD, np.minimum: MINIMUM, np.maximum: MAXIMUM}


cdef inline number folded(int fold, number held, number value) noexcept nogil:
    if fold == ADD:
        return held + value
    if number is double:
        if value != value:
            return value
    return value if (value < held if fold == MINIMUM else value > held) else held


cdef inline const int32_t* later(const int32_t* heads, Py_ssize_t stop, Py_ssize_t arcs) noexcept nogil:
    """The heads to prefetch for, in a row that ends at `stop`."""
    return heads + AHEAD if stop + AHEAD <= arcs else heads


cdef inline Py_ssize_t reaching(const int32_t* heads, Py_ssize_t arc, Py_ssize_t stop, int64_t bound) noexcept nogil:
    """The first arc of a sorted list whose head is not below `bound`. A negative one takes the whole list."""
    cdef Py_ssize_t middle
    if bound < 0 or arc == stop or heads[stop - 1] < bound:
        return stop
    while heads[arc] < bound:
        middle = (arc + stop) // 2
        arc, stop = (middle + 1, stop) if heads[middle] < bound else (arc + 1, middle + 1)
    return arc


cdef inline (Py_ssize_t, Py_ssize_t) window(
    const int32_t* heads, Py_ssize_t arc, Py_ssize_t stop, int64_t low, int64_t high
) noexcept nogil:
    """The arcs of a list whose heads are from `low` to before `high`."""
    arc = reaching(heads, arc, stop, low) if low else arc
    return arc, reaching(heads, arc, stop, high)


def scatter(
    const int64_t[::1] start, const int32_t[::1] head, const double[::1] weight, const int64_t[::1] rows,
    const number[::1] values, int fold, number[::1] into, int64_t low, int64_t high, uint32_t first,
    uint32_t skipped, int carry=PLAIN, const double[::1] whole=None,
):
    """Fold each row's value into `into[head - low]`, for the heads in the `window`, but not for the `skipped`
    ones from `first` on. For a SHARE, `whole` has the `share_divisors` of these rows."""
    cdef Py_ssize_t i, arc, begin, stop
    cdef const int32_t* ahead
    cdef number value, carried
    cdef number* held = &into[0] - low
    cdef const int32_t* heads = &head[0]
    cdef bint weighted = weight is not None
    cdef double divisor = 1, factor = 1, scaled_down = SCALED_DOWN, own
    with nogil:
        for i in range(rows.shape[0]):
            value = carried = values[i]
            begin, stop = window(heads, start[rows[i]], start[rows[i] + 1], low, high)
            ahead = later(heads, stop, head.shape[0])
            if fold == ADD and carry == PLAIN and not skipped:
                for arc in range(begin, stop):
                    __builtin_prefetch(held + ahead[arc])
                    held[heads[arc]] += value
                continue
            if carry == SHARE:
                divisor, factor = abs(whole[i]) or 1, scaled_down if whole[i] < 0 else 1
            for arc in range(begin, stop):
                __builtin_prefetch(held + ahead[arc])
                if <uint32_t>heads[arc] - first >= skipped:
                    if carry != PLAIN:
                        own = weight[arc] if weighted else 1
                        carried = <number>(value * (own * factor / divisor) if carry == SHARE else value + own)
                    held[heads[arc]] = folded(fold, held[heads[arc]], carried)


def mark(
    const int64_t[::1] start, const int32_t[::1] head, const int64_t[::1] rows, uint8_t[::1] reached,
    int64_t low=0, int64_t high=-1, uint32_t first=0, uint32_t skipped=0,
):
    """Mark the heads that `scatter` would reach."""
    cdef Py_ssize_t i, arc, begin, stop
    cdef uint8_t* marks = &reached[0] - low
    cdef const int32_t* heads = &head[0]
    with nogil:
        for i in range(rows.shape[0]):
            begin, stop = window(heads, start[rows[i]], start[rows[i] + 1], low, high)
            for arc in range(begin, stop):
                marks[heads[arc]] |= <uint32_t>heads[arc] - first >= skipped


def pull(
    const int64_t[::1] start, const int32_t[::1] head, Py_ssize_t first, Py_ssize_t stop, const number[::1] offered,
    int fold, number[::1] into,
):
    """Fold what its heads offer into each row from `first` to before `stop`."""
    cdef Py_ssize_t row, arc
    cdef const int32_t* ahead
    cdef const int32_t* heads = &head[0]
    cdef const number* values = &offered[0]
    cdef number held
    with nogil:
        for row in range(first, stop):
            held, ahead = into[row], later(heads, start[row + 1], head.shape[0])
            if fold == ADD:
                for arc in range(start[row], start[row + 1]):
                    __builtin_prefetch(values + ahead[arc])
                    held += values[heads[arc]]
            else:
                for arc in range(start[row], start[row + 1]):
                    __builtin_prefetch(values + ahead[arc])
                    held = folded(fold, held, values[heads[arc]])
            into[row] = held


def push(
    const int64_t[::1] start, const int32_t[::1] head, const double[::1] weight, const int64_t[::1] rows,
    const number[::1] values, int fold, bint plus, number[::1] into, uint32_t first, const int32_t[::1] place,
    uint8_t[::1] seen, int64_t[::1] changed,
):
    """Fold into `into[place[head - first]]`, for the heads that `place` covers. Each place that changes and is
    not yet `seen` is listed in `changed`. Returns how many are."""
    cdef Py_ssize_t i, arc, at, count = 0
    cdef number value
    cdef bint weighted = weight is not None
    with nogil:
        for i in range(rows.shape[0]):
            for arc in range(start[rows[i]], start[rows[i] + 1]):
                if <uint32_t>head[arc] - first < <uint32_t>place.shape[0]:
                    at, value = place[<uint32_t>head[arc] - first], values[i]
                    if plus:
                        value = <number>(value + (weight[arc] if weighted else 1))
                    value = folded(fold, into[at], value)
                    if value != into[at]:
                        into[at], changed[count] = value, at
                        count += not seen[at]
                        seen[at] = 1
    return count


def gather(
    const int64_t[::1] start, const int32_t[::1] head, const int64_t[::1] rows, const int64_t[::1] values,
    const uint8_t[::1] audience, int64_t low, int64_t high, uint32_t first, uint32_t own, int64_t[::1] count,
    int64_t[::1] out,
):
    """What each row gets from its heads in the `window`: `count[row]` values, one after another in `out`. The
    `own` heads from `first` on are on the same worker. Returns how many values there are."""
    cdef Py_ssize_t i, arc, begin, stop, before, filled = 0
    cdef const int32_t* ahead
    cdef const int32_t* heads = &head[0]
    cdef const int64_t* sent = &values[0] - low
    cdef const uint8_t* sent_to = &audience[0] - low
    cdef int64_t* inbox = &out[0]
    with nogil:
        for i in range(rows.shape[0]):
            begin, stop = window(heads, start[rows[i]], start[rows[i] + 1], low, high)
            before, ahead = filled, later(heads, stop, head.shape[0])
            for arc in range(begin, stop):
                __builtin_prefetch(sent + ahead[arc])
                inbox[filled] = sent[heads[arc]]
                filled += sent_to[heads[arc]] > (<uint32_t>heads[arc] - first < own)
            count[rows[i]] = filled - before
    return filled


def commonest(const int64_t[::1] start, const int64_t[::1] values, int64_t[::1] out):
    """For each row that has values, the commonest, and of equally common ones the smallest."""
    cdef Py_ssize_t row, i, length, longest = np.diff(start).max(initial=0)
    cdef int bits
    cdef uint64_t slot, mask
    cdef int64_t value, best
    cdef uint32_t most
    cdef int64_t[::1] keys = np.empty(4 * longest + 4, np.int64)
    cdef uint32_t[::1] votes = np.empty(4 * longest + 4, np.uint32)
    with nogil:
        for row in range(out.shape[0]):
            length, bits, most, best = start[row + 1] - start[row], 1, 0, out[row]
            while <Py_ssize_t>1 << bits < 2 * length:
                bits += 1
            mask = (<uint64_t>1 << bits) - 1
            for slot in range(mask + 1):
                votes[slot] = 0
            for i in range(start[row], start[row + 1]):
                value = values[i]
                slot = <uint64_t>value * 0x9E3779B97F4A7C15ULL >> 64 - bits
                while votes[slot] and keys[slot] != value:
                    slot = slot + 1 & mask
                keys[slot] = value
                votes[slot] += 1
                if votes[slot] > most or (votes[slot] == most and value < best):
                    most, best = votes[slot], value
            out[row] = best


def lower_to_h_index(const int64_t[::1] start, const int64_t[::1] values, int64_t[::1] bound):
    """For each row that has values, lower its bound to the largest h for which h of them are h or more."""
    cdef Py_ssize_t row, i, h, as_high
    cdef uint32_t[::1] count = np.empty(np.diff(start).max(initial=0) + 1, np.uint32)
    with nogil:
        for row in range(bound.shape[0]):
            h, as_high = min(bound[row], start[row + 1] - start[row]), 0
            if h <= 0:
                continue
            for i in range(start[row], start[row + 1]):
                as_high += values[i] >= h
            if as_high < h:
                for i in range(h + 1):
                    count[i] = 0
                for i in range(start[row], start[row + 1]):
                    count[max(0, min(values[i], h))] += 1
                while as_high < h:
                    h -= 1
                    as_high += count[h]
            bound[row] = h
