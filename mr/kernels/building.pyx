"""From rows to adjacency lists: marking ids, dealing arcs into ranges, and reading sorted arcs off as lists.

An arc is one word that sorts as it does: its tail, then its head, and last any `spare` bit, which is set in an
arc that is to stay apart from an equal one. `bits` is the width of those two. A word may keep only its low 32 bits,
where the others are the same in all its range.
"""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint16_t, uint32_t, uint64_t

from mr.kernels.mixing cimport __builtin_prefetch

ctypedef fused word_type:
    uint32_t
    int64_t

cdef extern from *:
    const uint32_t TOP_BIT "0x80000000U"

SPARSE = TOP_BIT


def mark_dense(const int64_t[::1] ids, uint64_t[::1] marks, uint32_t[::1] tokens):
    """`marks` has a bit for each of 32 ids in the low half of each word. An id that it covers is its own token,
    and any other gets `SPARSE`. Returns how many bits are new, and how many ids are sparse."""
    cdef Py_ssize_t i, new = 0, sparse = 0
    cdef uint64_t name, word, limit = 32 * marks.shape[0]
    cdef uint64_t* mark = &marks[0]
    with nogil:
        for i in range(ids.shape[0]):
            name = ids[i]
            if name < limit:
                tokens[i], word = <uint32_t>name, mark[name >> 5]
                mark[name >> 5] = word | <uint64_t>1 << (name & 31)
                new += ~word >> (name & 31) & 1
            else:
                tokens[i] = TOP_BIT
                sparse += 1
    return new, sparse


cdef inline uint32_t ones(uint32_t x) noexcept nogil:
    x -= x >> 1 & 0x55555555U
    x = (x & 0x33333333U) + (x >> 2 & 0x33333333U)
    return <uint32_t>((x + (x >> 4) & 0x0F0F0F0FU) * 0x01010101U) >> 24


def count_marks(uint64_t[::1] marks, uint64_t before, uint64_t marked):
    """Put the position of each word's first id in its high half."""
    cdef Py_ssize_t i = 0
    cdef uint64_t stop = before + marked
    with nogil:
        while before < stop:
            if marks[i]:
                marks[i] |= before << 32
                before += ones(<uint32_t>marks[i])
            i += 1
    return i


def positions(const uint32_t[::1] tokens, const uint64_t[::1] marks, const int32_t[::1] of_sparse):
    found = np.empty(tokens.shape[0], np.int32)
    cdef int32_t[::1] out = found
    cdef Py_ssize_t i
    cdef uint32_t token
    cdef uint64_t word
    with nogil:
        for i in range(tokens.shape[0]):
            token = tokens[i]
            if token & TOP_BIT:
                out[i] = of_sparse[token ^ TOP_BIT]
            else:
                word = marks[token >> 5]
                out[i] = (word >> 32) + ones(<uint32_t>word & (1U << (token & 31)) - 1U)
    return found


def count_ranges(const int32_t[::1] tail, const uint16_t[::1] range_of, int shift, int64_t[::1] count):
    cdef Py_ssize_t i
    with nogil:
        for i in range(tail.shape[0]):
            count[range_of[tail[i] >> shift]] += 1


def deal(
    const int32_t[::1] tail, const int32_t[::1] head, bint apart, const int64_t[::1] weight, int bits, int spare,
    const uint16_t[::1] range_of, int shift, int64_t[::1] cursor, word_type[::1] words, int64_t[::1] weights,
):
    """Put each arc, and any weight, where the cursor of its tail's range points."""
    cdef Py_ssize_t i, at
    cdef int64_t* own
    cdef bint weighted = weight is not None
    with nogil:
        for i in range(tail.shape[0]):
            own = &cursor[range_of[tail[i] >> shift]]
            at = own[0]
            own[0] = at + 1
            __builtin_prefetch(&words[0] + at + 16)
            words[at] = <word_type>(<int64_t>tail[i] << bits | <int64_t>head[i] << spare | apart)
            if weighted:
                weights[at] = weight[i]


def read_off(
    const word_type[::1] words, int64_t high, int64_t before, int bits, int spare, int64_t first, uint32_t[::1] length
):
    """The heads of sorted words, which lack the bits `high` and follow the word `before`, without repeats and
    self-loops. Adds to the `length` of each list from `first` on. Also returns the self-loops' vertices."""
    heads, loops = np.empty(words.shape[0] + 1, np.int32), np.empty(min(words.shape[0], length.shape[0]) + 1, np.int32)
    cdef int32_t[::1] head = heads, loop = loops
    cdef Py_ssize_t i, filled = 0, counted = 0, looped = 0
    cdef int64_t word, other, tail = first, mask = (<int64_t>1 << bits) - 1
    with nogil:
        for i in range(words.shape[0]):
            word = high | words[i]
            if word >> bits != tail:
                length[tail - first] += filled - counted
                tail, counted = word >> bits, filled
            head[filled] = other = (word & mask) >> spare
            if other != tail:
                filled += word != before
            elif word != before and not word & spare:
                loop[looped] = tail
                looped += 1
            before = word
        length[tail - first] += filled - counted
    return heads[:filled], loops[:looped].copy()
