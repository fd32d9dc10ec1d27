"""The entropy coder of compressed graphs, format version 1. Any change to a model is a new version.

A binary range coder with adaptive probabilities. A number is its bit length, coded down a binary tree
in a context, then its leading bits in the context of that length, then the rest as they are. The same
functions encode and decode, so the two cannot drift apart.
"""

import numpy as np

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

cdef extern from *:
    int __builtin_clzll(unsigned long long) noexcept nogil

cdef enum:
    MODELLED_BITS = 3  # below a number's top bit
    SLOWEST = 60  # a probability moves 1/(seen + 1.5) of the way to each bit, until it has seen this many
    CONTEXTS = 256

cdef enum:
    ROW_GAP = 0
    ROW_LENGTH = 1
    FIRST_COLUMN = 2
    COLUMN_GAP = 3
    ID_STEP = 4
    FIELDS = 5

cdef uint32_t RATE[SLOWEST + 1]
for _seen in range(SLOWEST + 1):
    RATE[_seen] = 131072 // (2 * _seen + 3)


cdef inline int bit_length(uint64_t x) noexcept nogil:
    return 64 - __builtin_clzll(x) if x else 0


cdef class _Coder:
    cdef uint8_t[::1] data
    cdef Py_ssize_t at
    cdef bint decoding
    cdef uint32_t low, high, code
    # Each state is the chance of a 1 in 16 bits, above how often it was used.
    cdef uint32_t[:, :, ::1] lengths, leading
    cdef uint32_t[::1] flags

    def __init__(self, data, bint decoding):
        self.data, self.decoding, self.high = data, decoding, 0xFFFFFFFF
        self.lengths = np.full((FIELDS, CONTEXTS, 128), 1 << 31, np.uint32)
        self.leading = np.full((FIELDS, 65, 1 << MODELLED_BITS), 1 << 31, np.uint32)
        self.flags = np.full(CONTEXTS, 1 << 31, np.uint32)
        if decoding:
            for _ in range(4):
                self.code = self.code << 8 | self.next_byte()

    cdef inline uint8_t next_byte(self) noexcept nogil:
        self.at += 1
        return self.data[self.at - 1] if self.at <= self.data.shape[0] else 0

    cdef inline bint put(self, uint32_t chance, bint bit) noexcept nogil:
        cdef uint32_t middle = self.low + <uint32_t>(<uint64_t>(self.high - self.low) * chance >> 16)
        if self.decoding:
            bit = self.code <= middle
        self.high = middle if bit else self.high
        self.low = self.low if bit else middle + 1
        while (self.low ^ self.high) < 1 << 24:
            if self.decoding:
                self.code = self.code << 8 | self.next_byte()
            else:
                if self.at < self.data.shape[0]:
                    self.data[self.at] = self.low >> 24
                self.at += 1
            self.low <<= 8
            self.high = self.high << 8 | 0xFF
        return bit

    cdef inline bint bit(self, uint32_t* state, bint bit) noexcept nogil:
        cdef uint32_t chance = state[0] >> 16, seen = state[0] & 0xFF
        bit = self.put(chance, bit)
        if bit:
            chance += (65535 - chance) * RATE[seen] >> 16
        else:
            chance -= chance * RATE[seen] >> 16
        state[0] = chance << 16 | (seen + (seen < SLOWEST))
        return bit

    cdef inline uint64_t number(self, int field, int context, uint64_t value) noexcept nogil:
        cdef int levels = 7 if field == ID_STEP else 5, length = bit_length(value), node = 1, k
        for k in range(levels - 1, -1, -1):
            node = 2 * node + self.bit(&self.lengths[field, context, node], length >> k & 1)
        length = min(node - (1 << levels), 64)
        cdef uint64_t coded = length > 0
        for k in range(length - 2, -1, -1):
            if coded < 1 << MODELLED_BITS:
                coded = 2 * coded + self.bit(&self.leading[field, length, coded], value >> k & 1)
            else:
                coded = 2 * coded + self.put(32768, value >> k & 1)
        return coded

    cdef bytes finish(self):
        if self.at + 4 > self.data.shape[0]:
            raise OverflowError("the coder's buffer is too small")
        return bytes(self.data[:self.at]) + int(self.high).to_bytes(4, "big")

    cdef void ids(self, int64_t[::1] ids) noexcept nogil:
        """Each id is a step up or down from the one before; steps wrap round at 2^64."""
        cdef uint64_t last = 0, step = 0
        cdef bint down = False
        cdef int context
        cdef Py_ssize_t i
        for i in range(ids.shape[0]):
            context = 2 * bit_length(step) + down
            down = self.bit(&self.flags[context], ids[i] <= <int64_t>last)
            step = self.number(ID_STEP, context & ~1 | down, last - ids[i] if down else ids[i] - last - 1)
            last = last - step if down else last + step + 1
            ids[i] = last

    cdef bint cells(self, int64_t[::1] row, int64_t[::1] column, bint diagonal) noexcept nogil:
        """Each row is its distance from the row before, its length, and the gaps between its columns.

        On the diagonal, columns are counted from the row. Returns whether the data made sense.
        """
        cdef Py_ssize_t start = 0, stop, before = 0, i, total = row.shape[0], count = 0
        cdef int64_t at = -1, skip = 0, last, gap
        cdef int size
        while start < total:
            stop = start
            while not self.decoding and stop < total and row[stop] == row[start]:
                stop += 1
            skip = self.number(ROW_GAP, bit_length(skip), row[start] - at - 1)
            at += skip + 1
            count = 1 + self.number(ROW_LENGTH, 2 * bit_length(count) + (skip > 0), stop - start - 1)
            stop = start + count
            if stop > total:
                return False
            size, last, gap = min(bit_length(count), 7), at if diagonal else -1, 0
            for i in range(start, stop):
                row[i] = at
                gap = self.number(
                    COLUMN_GAP if i > start else FIRST_COLUMN,
                    32 * size + (bit_length(gap) if i > start else bit_length(before)),
                    column[i] - last - 1,
                )
                last = column[i] = last + gap + 1
                if i == start:
                    before = gap
            start = stop
        return True


def _encoder(Py_ssize_t numbers):
    # A bit costs at most 16, and a number is at most ten modelled bits and sixty plain ones.
    return _Coder(np.empty(32 * numbers + 8, np.uint8), False)


def _decoder(data):
    return _Coder(np.frombuffer(bytearray(data), np.uint8), True)


def encode_ids(ids):
    cdef _Coder coder = _encoder(len(ids))
    cdef int64_t[::1] values = np.array(ids, np.int64)
    with nogil:
        coder.ids(values)
    return coder.finish()


def decode_ids(data, Py_ssize_t count):
    cdef _Coder coder = _decoder(data)
    ids = np.zeros(count, np.int64)
    cdef int64_t[::1] values = ids
    with nogil:
        coder.ids(values)
    return ids


def encode_cells(row, column, bint diagonal):
    """Sorted, distinct cells of a matrix, below 2^31 each way. On the diagonal, column > row."""
    cdef _Coder coder = _encoder(3 * len(row))
    cdef int64_t[::1] rows = np.array(row, np.int64), columns = np.array(column, np.int64)
    with nogil:
        coder.cells(rows, columns, diagonal)
    return coder.finish()


def decode_cells(data, Py_ssize_t count, bint diagonal):
    cdef _Coder coder = _decoder(data)
    row, column = np.zeros(count, np.int64), np.zeros(count, np.int64)
    cdef int64_t[::1] rows = row, columns = column
    cdef bint sound
    with nogil:
        sound = coder.cells(rows, columns, diagonal)
    if not sound:
        raise ValueError("a row is longer than its chunk")
    return row, column
