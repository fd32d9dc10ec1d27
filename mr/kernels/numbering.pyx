"""Ids to array positions, so that memory follows the number of vertices and not the largest id."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint64_t

from mr.kernels.mixing cimport mix

cdef extern from *:
    void __builtin_prefetch(const void*) noexcept nogil

cdef enum:
    AHEAD = 16  # ids between a prefetch and its use: about one memory latency
    STEP = 16384  # ids numbered between checks for room


cdef class Numbering:
    """Numbers int64 ids 0, 1, 2, … in order of first sight.

    Ids in [0, direct) index a plain table, whose untouched pages cost nothing. The others go to an
    open-addressing hash table. Both store position + 1, so that 0 is free.
    """

    cdef int32_t[::1] table, slots
    cdef int64_t[::1] names
    cdef Py_ssize_t count, hashed

    def __init__(self, Py_ssize_t direct=0):
        self.table = np.zeros(direct, np.int32)
        self.slots = np.zeros(2 * STEP, np.int32)
        self.names = np.empty(STEP, np.int64)

    def __len__(self):
        return self.count

    @property
    def ids(self):
        """The id at each position."""
        return np.asarray(self.names)[:self.count]

    cdef inline int32_t* home(self, int64_t name) noexcept nogil:
        if <uint64_t>name < <uint64_t>self.table.shape[0]:
            return &self.table[name]
        return &self.slots[mix(name) & (self.slots.shape[0] - 1)]

    cdef inline int32_t* slot(self, int64_t name) noexcept nogil:
        if <uint64_t>name < <uint64_t>self.table.shape[0]:
            return &self.table[name]
        cdef uint64_t mask = self.slots.shape[0] - 1, at = mix(name) & mask
        while self.slots[at] and self.names[self.slots[at] - 1] != name:
            at = (at + 1) & mask
        return &self.slots[at]

    cdef make_room(self):
        cdef Py_ssize_t i
        if self.count + STEP >= 2**31:
            raise MemoryError("one task cannot number more than 2^31 vertices")
        if self.count + STEP > self.names.shape[0]:
            names = np.empty(2 * self.names.shape[0], np.int64)
            names[:self.count] = self.ids
            self.names = names
        if 2 * (self.hashed + STEP) > self.slots.shape[0]:
            self.slots = np.zeros(2 * self.slots.shape[0], np.int32)
            with nogil:
                for i in range(self.count):
                    self.slot(self.names[i])[0] = i + 1

    def add(self, const int64_t[::1] ids):
        """The position of each id, numbering those that are new."""
        positions = np.empty(ids.shape[0], np.int32)
        cdef int32_t[::1] out = positions
        cdef Py_ssize_t start, i, rows = ids.shape[0]
        cdef int32_t* slot
        for start in range(0, rows, STEP):
            self.make_room()
            with nogil:
                for i in range(start, min(start + STEP, rows)):
                    if i + AHEAD < rows:
                        __builtin_prefetch(self.home(ids[i + AHEAD]))
                    slot = self.slot(ids[i])
                    if not slot[0]:
                        self.names[self.count] = ids[i]
                        self.count += 1
                        self.hashed += <uint64_t>ids[i] >= <uint64_t>self.table.shape[0]
                        slot[0] = self.count
                    out[i] = slot[0] - 1
        return positions

    def find(self, const int64_t[::1] ids):
        """The position of each id, or -1."""
        positions = np.empty(ids.shape[0], np.int32)
        cdef int32_t[::1] out = positions
        cdef Py_ssize_t i, rows = ids.shape[0]
        with nogil:
            for i in range(rows):
                if i + AHEAD < rows:
                    __builtin_prefetch(self.home(ids[i + AHEAD]))
                out[i] = self.slot(ids[i])[0] - 1
        return positions
