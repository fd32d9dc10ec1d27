"""Ids to array positions, so that memory follows the number of vertices and not the largest id.

Both numberings use one open-addressing table. A slot holds the top half of an id's hash, then its
position + 1. The hash only finds candidates: the id itself is always compared. Slots are in the order of
their hashes, so the table grows in one pass that reads no id.

A lookup is a chain of cache misses. So ids go through in groups, and each link of the chain is
prefetched for a whole group before the next is followed.
"""

import mmap

import numpy as np

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from hdfs_tools import columns, indexing
from mr.kernels.mixing cimport __builtin_prefetch, mix, mix_bytes

cdef extern from *:
    int __builtin_ctz(unsigned) noexcept nogil

cdef enum:
    GROUP = 64  # enough to cover a memory latency several times, and its lines stay in the first cache
    STEP = 16384  # ids numbered between checks for room
    LINE = 8  # slots in a cache line


cdef _pages(Py_ssize_t size):
    """Zeros that start on a cache line, and that Linux can enlarge without a copy beside them."""
    pages = mmap.mmap(-1, size, mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS)
    try:
        pages.madvise(mmap.MADV_HUGEPAGE)
    except (AttributeError, OSError):
        pass
    return pages


cdef class _Slots:
    """The table triples while it takes under a quarter of `memory`, and after that grows by half."""

    cdef uint64_t[::1] slots
    cdef uint64_t lines, roomy_lines
    cdef Py_ssize_t count, hashed

    def __init__(self, memory):
        self.roomy_lines = memory // (4 * 8 * LINE)
        self.start_with(2 * STEP // LINE)

    cdef start_with(self, uint64_t lines):
        self.slots, self.lines = np.frombuffer(_pages(8 * LINE * lines), np.uint64), lines

    def __len__(self):
        return self.count

    @cython.final
    cdef inline uint64_t* home(self, uint64_t hash) noexcept nogil:
        return &self.slots[((hash >> 32) * self.lines >> 32) * LINE]

    @cython.final
    cdef inline uint64_t* after(self, uint64_t* slot) noexcept nogil:
        return slot + 1 if slot + 1 < &self.slots[0] + self.slots.shape[0] else &self.slots[0]

    @cython.final
    cdef inline uint64_t* guess(self, uint64_t hash) noexcept nogil:
        """In the home line, the first slot that is free or has this hash, or else its last. No branch."""
        cdef uint64_t* line = self.home(hash)
        cdef unsigned k, found = 1 << LINE - 1
        for k in range(LINE - 1):
            found |= <unsigned>((line[k] == 0) | (line[k] >> 32 == hash >> 32)) << k
        return line + __builtin_ctz(found)

    @cython.final
    cdef inline uint64_t* candidate(self, uint64_t* slot, uint64_t hash) noexcept nogil:
        """From `slot` on, the first that is free or has this hash."""
        while (slot[0] != 0) & (slot[0] >> 32 != hash >> 32):
            slot = self.after(slot)
        return slot

    @cython.final
    cdef inline void claim(self, uint64_t* slot, uint64_t hash) noexcept nogil:
        self.count += 1
        self.hashed += 1
        slot[0] = hash >> 32 << 32 | <uint64_t>self.count

    cdef make_slots(self):
        cdef Py_ssize_t i, size = self.slots.shape[0]
        cdef uint64_t[::1] old = self.slots
        cdef uint64_t* slot
        if 4 * (self.hashed + STEP) > 3 * size:
            self.start_with(max(self.lines + self.lines // 2, min(3 * self.lines, self.roomy_lines)))
            with nogil:
                for i in range(size):
                    if old[i]:
                        slot = self.guess(old[i])
                        while slot[0]:
                            slot = self.after(slot)
                        slot[0] = old[i]

    def finish(self):
        """Free the table. The ids stay, but none can be added or found any more."""
        self.slots = np.zeros(0, np.uint64)

    cdef check_open(self):
        if not self.slots.shape[0]:
            raise ValueError("this numbering is finished")


cdef inline Py_ssize_t position_in(uint64_t* slot) noexcept nogil:
    return <Py_ssize_t><uint32_t>slot[0] - 1


cdef inline bint same_bytes(const uint8_t* one, const uint8_t* other, Py_ssize_t length) noexcept nogil:
    """For ids, a few words compared in place are quicker than a call of memcmp."""
    cdef uint64_t a, b, differs = 0
    cdef Py_ssize_t at = 0
    if length < 8:
        for at in range(length):
            differs |= one[at] ^ other[at]
        return not differs
    while True:
        at = min(at, length - 8)
        memcpy(&a, one + at, 8)
        memcpy(&b, other + at, 8)
        differs, at = differs | a ^ b, at + 8
        if at == length:
            return not differs


cdef _with_room(values, Py_ssize_t used):
    if used + STEP <= len(values):
        return values
    larger = np.empty(2 * len(values), np.int64)
    larger[:used] = values[:used]
    return larger


@cython.final
cdef class Numbering(_Slots):
    """Numbers int64 ids 0, 1, 2, … in order of first sight.

    Ids in [0, direct) skip the hash and index a plain table, whose untouched pages cost nothing.
    """

    cdef int32_t[::1] table
    cdef int64_t[::1] names
    text_bytes = 0

    def __init__(self, Py_ssize_t direct=0, memory=0):
        _Slots.__init__(self, memory)
        self.table = np.zeros(direct, np.int32)
        self.names = np.empty(STEP, np.int64)

    @property
    def ids(self):
        """The id at each position."""
        return np.asarray(self.names)[:self.count]

    cdef inline bint is_direct(self, int64_t name) noexcept nogil:
        return <uint64_t>name < <uint64_t>self.table.shape[0]

    cdef void look_up(self, const int64_t* ids, Py_ssize_t rows, int32_t* out, bint adding) noexcept nogil:
        cdef uint64_t[GROUP] hashes
        cdef (uint64_t*)[GROUP] guesses
        cdef uint64_t* slot
        cdef Py_ssize_t i
        cdef bint any_hashed = False
        for i in range(rows):
            if self.is_direct(ids[i]):
                __builtin_prefetch(&self.table[ids[i]])
            else:
                # Not the hash that places ids: those of one bucket would all fall in one part of the table.
                hashes[i], any_hashed = mix(~ids[i]), True
                __builtin_prefetch(self.home(hashes[i]))
        for i in range(rows if any_hashed else 0):
            if not self.is_direct(ids[i]):
                guesses[i] = self.guess(hashes[i])
                __builtin_prefetch(&self.names[0] + position_in(guesses[i]))
        for i in range(rows):
            if self.is_direct(ids[i]):
                if adding and not self.table[ids[i]]:
                    self.names[self.count] = ids[i]
                    self.count += 1
                    self.table[ids[i]] = self.count
                out[i] = self.table[ids[i]] - 1
                continue
            slot = self.candidate(guesses[i], hashes[i])
            while slot[0] and self.names[position_in(slot)] != ids[i]:
                slot = self.candidate(self.after(slot), hashes[i])
            if adding and not slot[0]:
                self.names[self.count] = ids[i]
                self.claim(slot, hashes[i])
            out[i] = position_in(slot)

    cdef positions(self, const int64_t[::1] ids, bint adding):
        self.check_open()
        positions = np.empty(ids.shape[0], np.int32)
        cdef int32_t[::1] out = positions
        cdef Py_ssize_t start, stop, at = 0
        for start in range(0, ids.shape[0], STEP):
            stop = min(start + STEP, ids.shape[0])
            if adding:
                self.make_slots()
                self.names = _with_room(self.names.base, self.count)
            with nogil:
                while at < stop:
                    self.look_up(&ids[at], min(<Py_ssize_t>GROUP, stop - at), &out[at], adding)
                    at += GROUP
            indexing.require(self.count, "vertices")
        return positions

    def add(self, ids):
        """The position of each id, numbering those that are new."""
        return self.positions(ids, True)

    def find(self, ids):
        """The position of each id, or -1."""
        return self.positions(ids, False)


@cython.final
cdef class TextNumbering(_Slots):
    """The same for a text column."""

    cdef int64_t[::1] starts
    cdef object text

    def __init__(self, memory=0):
        _Slots.__init__(self, memory)
        self.starts = np.zeros(STEP + 1, np.int64)
        self.text = _pages(STEP)

    @property
    def text_bytes(self):
        return self.starts[self.count]

    @property
    def ids(self):
        """The id at each position. None can be added while this is held."""
        return columns.text_from_buffers(np.asarray(self.starts)[:self.count + 1], self.text)

    cdef make_text(self, Py_ssize_t more):
        cdef Py_ssize_t needed = self.starts[self.count] + more
        if needed >= len(self.text):
            size = (needed + needed // 2) // mmap.PAGESIZE * mmap.PAGESIZE + mmap.PAGESIZE
            try:
                self.text.resize(size)
            except (SystemError, AttributeError):  # no mremap
                old, self.text = self.text, _pages(size)
                self.text.write(old)

    cdef void look_up(
        self, const int64_t* offsets, const uint8_t* given, Py_ssize_t rows, uint8_t* text, int32_t* out, bint adding
    ) noexcept nogil:
        cdef uint64_t[GROUP] hashes
        cdef (uint64_t*)[GROUP] guesses
        cdef uint64_t* slot
        cdef int64_t* start
        cdef Py_ssize_t i, length
        for i in range(rows):
            hashes[i] = mix_bytes(given + offsets[i], offsets[i + 1] - offsets[i])
            __builtin_prefetch(self.home(hashes[i]))
        for i in range(rows):
            guesses[i] = self.guess(hashes[i])
            out[i] = max(0, position_in(guesses[i]))
            __builtin_prefetch(&self.starts[out[i]])
        for i in range(rows):
            __builtin_prefetch(text + self.starts[out[i]])
            __builtin_prefetch(text + self.starts[out[i]] + offsets[i + 1] - offsets[i] - 1)
        for i in range(rows):
            length = offsets[i + 1] - offsets[i]
            slot = self.candidate(guesses[i], hashes[i])
            while slot[0]:
                start = &self.starts[position_in(slot)]
                if start[1] - start[0] == length and same_bytes(text + start[0], given + offsets[i], length):
                    break
                slot = self.candidate(self.after(slot), hashes[i])
            if adding and not slot[0]:
                start = &self.starts[self.count]
                memcpy(text + start[0], given + offsets[i], length)
                start[1] = start[0] + length
                self.claim(slot, hashes[i])
            out[i] = position_in(slot)

    def add(self, ids):
        """The position of each id, numbering those that are new."""
        return self.positions(ids, True)

    def find(self, ids):
        """The position of each id, or -1."""
        return self.positions(ids, False)

    cdef positions(self, ids, bint adding):
        self.check_open()
        cdef const int64_t[::1] offsets
        cdef const uint8_t[::1] given
        offsets, given = columns.text_buffers(ids)
        cdef Py_ssize_t start, stop, at = 0, rows = len(ids)
        self.make_text(offsets[rows] * adding)
        cdef uint8_t[::1] text = self.text
        positions = np.empty(rows, np.int32)
        cdef int32_t[::1] out = positions
        for start in range(0, rows, STEP):
            stop = min(start + STEP, rows)
            self.make_slots()
            self.starts = _with_room(self.starts.base, self.count + 1)
            with nogil:
                while at < stop:
                    self.look_up(&offsets[at], &given[0], min(<Py_ssize_t>GROUP, stop - at), &text[0], &out[at], adding)
                    at += GROUP
            indexing.require(self.count, "vertices")
        return positions


def numbering_for(ids, Py_ssize_t direct=0, memory=0):
    """An empty numbering for a column like this one."""
    return TextNumbering(memory) if columns.is_text(ids) else Numbering(direct, memory)
