"""PTE's kernel T(a, b, c): the triangles u → v → w with u in colour a, v in b and w in c.

Vertices are positions within their colour, by falling degree, and edges point to the higher degree. For an
edge u → v of B[a][b], one end's list in colour c is marked in a bitmap, and the other's is tested against it.
The time goes in fetching the lists that are tested, so B[a][b] is searched in two passes:

- Where v is a hub, by u. The hubs' lists are tested, and stay in the cache.
- Elsewhere by v. A test of u's list stops at v's last mark, which on skewed graphs is a quarter of the work.

Most tests are of hubs, which have the first positions. So the dense start of a list is held as a bitmap
too, as far as that takes no more room, and is tested 512 vertices at a time.
"""

import numpy as np

cimport cython
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memcpy, memmove, memset

from hdfs_tools import indexing
from mr.kernels.mixing cimport __builtin_prefetch
from mr.kernels.rows cimport (
    HAS_BITMAP, fastest_shared, last_of, list_shared, shared_function, shared_plain, take_bitmap
)

cdef enum:
    AHEAD = 8  # lists between a prefetch and its use: about one memory latency
    FETCHED = 128  # words of a list that are prefetched; the processor follows a longer one by itself
    SHORTEST_BITMAP = 8  # fewer positions are tested sooner as a list


def orient(
    const int64_t[::1] u, const int64_t[::1] v, const int32_t[::1] at_u, const int32_t[::1] at_v,
    const int64_t[::1] degree, uint64_t[::1] out,
):
    """Write each edge whose ends both have a position as one word, lower (degree, id) first. Returns how many."""
    cdef Py_ssize_t i, kept = 0
    cdef uint64_t a, b
    cdef bint up
    with nogil:
        for i in range(u.shape[0]):
            if i + 2 * AHEAD < u.shape[0]:
                __builtin_prefetch(&degree[0] + at_u[i + 2 * AHEAD])
                __builtin_prefetch(&degree[0] + at_v[i + 2 * AHEAD])
            if at_u[i] >= 0 and at_v[i] >= 0:
                a, b = at_u[i], at_v[i]
                up = (degree[a] < degree[b]) | ((degree[a] == degree[b]) & (u[i] < v[i]))
                out[kept] = (a << 32 | b) if up else (b << 32 | a)
                kept += 1
    return kept


@cython.final
cdef class Block:
    """Sorted adjacency lists: that of u is `words[start[u]:start[u + 1]]`."""

    cdef uint32_t[::1] start, words
    cdef readonly Py_ssize_t rows, columns, edges, hubs

    def __init__(self, Py_ssize_t rows, Py_ssize_t columns, Py_ssize_t edges):
        indexing.require(edges, "edges")
        self.rows, self.columns, self.edges = rows, columns, edges
        self.start, self.words = np.zeros(rows + 2, np.uint32), np.empty(edges + 1, np.uint32)

    cdef inline const uint32_t* row(self, Py_ssize_t u) noexcept nogil:
        return &self.words[self.start[u]]

    @staticmethod
    def of(batches, Py_ssize_t rows, Py_ssize_t columns, Py_ssize_t edges):
        """From batches of (u, v), in order."""
        cdef Block block = Block(rows, columns, edges)
        cdef const int64_t[::1] u, v
        cdef uint32_t* start = &block.start[0]
        cdef uint32_t* words = &block.words[0]
        cdef Py_ssize_t i, filled = 0
        cdef int64_t word, before = -1
        cdef bint wrong = False
        for u, v in batches:
            wrong = filled + u.shape[0] > edges
            with nogil:
                for i in range(0 if wrong else u.shape[0]):
                    word = u[i] << 32 | v[i]
                    if (<uint64_t>u[i] >= <uint64_t>rows) | (<uint64_t>v[i] >= <uint64_t>columns) | (word <= before):
                        wrong = True
                        break
                    before, words[filled] = word, v[i]
                    filled += 1
                    start[u[i] + 1] = filled
            if wrong:
                break
        if wrong or filled != edges:
            raise ValueError("a block is out of order, or not of its colours")
        for i in range(rows):
            start[i + 1] = max(start[i + 1], start[i])
        return block

    def split(self, uint32_t hubs):
        """Keep the edges to the first `hubs` columns, and return the others, transposed. Only before `pack`."""
        cdef uint32_t* words = &self.words[0]
        cdef Py_ssize_t u, i, first, kept = 0
        for i in range(self.edges):
            kept += words[i] < hubs
        cdef Block turned = Block(self.columns, self.rows, self.edges - kept)
        cdef uint32_t* start = &turned.start[0]
        with nogil:
            for i in range(self.edges):
                start[words[i] + 2] += words[i] >= hubs
            for i in range(self.columns):
                start[i + 2] += start[i + 1]
            kept = 0
            for u in range(self.rows):
                first, self.start[u] = self.start[u], kept
                for i in range(first, self.start[u + 1]):
                    if i + 4 * AHEAD < self.edges:
                        __builtin_prefetch(&start[words[i + 4 * AHEAD] + 1])
                        __builtin_prefetch(&turned.words[start[words[i + 2 * AHEAD] + 1]])
                    if words[i] < hubs:
                        words[kept] = words[i]
                        kept += 1
                    else:
                        turned.words[start[words[i] + 1]] = u
                        start[words[i] + 1] += 1
            self.start[self.rows] = self.edges = kept
        self.words, self.hubs = np.array(self.words[:kept + 1]), min(hubs, self.columns)
        return turned

    def pack(self):
        """Turn each list into a row of `rows.pxd`, in place."""
        cdef uint32_t[::1] bits = np.empty(self.columns // 32 + 2, np.uint32)
        cdef uint32_t* words = &self.words[0]
        cdef uint32_t* row
        cdef Py_ssize_t u, i, length, dense, size, filled = 0
        with nogil:
            for u in range(self.rows):
                row, length = words + self.start[u], self.start[u + 1] - self.start[u]
                self.start[u], dense = filled, length
                while dense >= SHORTEST_BITMAP and row[dense - 1] // 32 + 2 > dense:
                    dense -= 1
                if dense >= SHORTEST_BITMAP:
                    size = row[dense - 1] // 32 + 1
                    memset(&bits[1], 0, 4 * size)
                    bits[0] = HAS_BITMAP | size
                    for i in range(dense):
                        bits[1 + row[i] // 32] |= 1U << row[i] % 32
                    memcpy(words + filled, &bits[0], 4 * (size + 1))
                    row, length, filled = row + dense, length - dense, filled + size + 1
                if length:
                    memmove(words + filled, row, 4 * length)
                    filled += length
            self.start[self.rows] = filled
        return self


@cython.final
cdef class Pass:
    """For each x → y of `edges`, the w that are in both x's row of `marked` and y's row of `tested`."""

    cdef Block edges, marked, tested
    cdef uint32_t[::1] marks, shared
    cdef uint32_t reach  # no row that is tested goes past this position

    def __init__(self, Block edges, Block marked, Block tested):
        if (edges.rows, edges.columns, marked.columns) != (marked.rows, tested.rows, tested.columns):
            raise ValueError("these blocks are not of three colours")
        self.edges, self.marked, self.tested = edges, marked, tested
        self.marks = np.zeros(marked.columns // 32 + 1, np.uint32)
        self.shared = np.empty(marked.columns + 1, np.uint32)  # only its start is ever touched
        self.reach = 0 if edges.hubs else marked.columns
        cdef Py_ssize_t y
        for y in range(edges.hubs):
            if tested.start[y] < tested.start[y + 1]:
                self.reach = max(self.reach, last_of(tested.row(y), tested.row(y + 1)))

    def ranges(self, Py_ssize_t edges):
        """(first, stop) of the x, with about so many edges in each."""
        start = np.asarray(self.edges.start)[:self.edges.rows]
        cuts = np.searchsorted(start, np.arange(0, self.edges.edges, edges, dtype=np.uint32)).tolist()
        return list(zip(cuts, [*cuts[1:], self.edges.rows]))

    cdef inline bint has_work(self, Py_ssize_t x) noexcept nogil:
        return (self.marked.start[x] < self.marked.start[x + 1]) & (self.edges.start[x] < self.edges.start[x + 1])

    cdef inline uint32_t mark(self, Py_ssize_t x, bint on) noexcept nogil:
        """Set or clear the marks of x's row. None is set past the position that it returns."""
        cdef const uint32_t* row = self.marked.row(x)
        cdef const uint32_t* end = self.marked.row(x + 1)
        cdef const uint32_t* bits
        cdef uint32_t size, last = 0
        if row[0] & HAS_BITMAP:
            size = take_bitmap(&row, &bits, self.reach)
            if on:
                memcpy(&self.marks[0], bits, 4 * size)
            else:
                memset(&self.marks[0], 0, 4 * size)
            last = 32 * size - 1
        while row < end and row[0] <= self.reach:
            last, row = row[0], row + 1
            self.marks[last // 32] = self.marks[last // 32] | 1U << last % 32 if on else 0
        return last

    cdef inline void fetch(self, Py_ssize_t i, uint32_t last) noexcept nogil:
        cdef uint32_t y, at, stop
        if not self.edges.hubs and i + 2 * AHEAD < self.edges.edges:
            __builtin_prefetch(&self.tested.start[self.edges.words[i + 2 * AHEAD]])
            y = self.edges.words[i + AHEAD]
            at = self.tested.start[y]
            stop = min(self.tested.start[y + 1], at + min(<uint32_t>FETCHED, last // 32 + 2))
            while at < stop:
                __builtin_prefetch(&self.tested.words[at])
                at += 16
            __builtin_prefetch(&self.tested.words[0] + stop - 1)

    cdef inline int64_t closing(self, uint32_t y, uint32_t last) noexcept nogil:
        """Put in `shared` the w that y and the marked x have in common."""
        if self.tested.start[y] == self.tested.start[y + 1]:
            return 0
        return list_shared(self.tested.row(y), self.tested.row(y + 1), &self.marks[0], last, &self.shared[0])

    def count(self, Py_ssize_t first, Py_ssize_t stop, bint vector=True):
        """The triangles whose x is in a range. Without `vector` it takes the loop that any processor can."""
        cdef shared_function shared = fastest_shared() if vector else shared_plain
        cdef const uint32_t* start = &self.tested.start[0]
        cdef const uint32_t* words = &self.tested.words[0]
        cdef Py_ssize_t x, i
        cdef uint32_t y, last
        cdef int64_t total = 0
        with nogil:
            for x in range(first, stop):
                if self.has_work(x):
                    last = self.mark(x, True)
                    for i in range(self.edges.start[x], self.edges.start[x + 1]):
                        self.fetch(i, last)
                        y = self.edges.words[i]
                        if start[y] < start[y + 1]:
                            total += shared(words + start[y], words + start[y + 1], &self.marks[0], last)
                    self.mark(x, False)
        return total

    def tally(self, Py_ssize_t first, Py_ssize_t stop, int64_t[::1] at_x, int64_t[::1] at_y, int64_t[::1] at_w):
        """The same, and each triangle is added at its three corners."""
        cdef Py_ssize_t x, i, j
        cdef uint32_t last
        cdef int64_t found, total = 0
        with nogil:
            for x in range(first, stop):
                if self.has_work(x):
                    last = self.mark(x, True)
                    for i in range(self.edges.start[x], self.edges.start[x + 1]):
                        self.fetch(i, last)
                        __builtin_prefetch(&at_y[self.edges.words[min(i + AHEAD, self.edges.edges - 1)]])
                        found = self.closing(self.edges.words[i], last)
                        for j in range(found):
                            at_w[self.shared[j]] += 1
                        at_y[self.edges.words[i]] += found
                        at_x[x] += found
                        total += found
                    self.mark(x, False)
        return total

    def listing(self, Py_ssize_t first, Py_ssize_t stop, Py_ssize_t rows):
        """Yield those triangles, as arrays of at most `rows` of (x, y, w)."""
        cdef uint32_t[:, ::1] out = np.empty((rows, 3), np.uint32)
        cdef Py_ssize_t x, i, j, filled = 0
        cdef uint32_t last
        for x in range(first, stop):
            if self.has_work(x):
                last = self.mark(x, True)
                for i in range(self.edges.start[x], self.edges.start[x + 1]):
                    self.fetch(i, last)
                    for j in range(self.closing(self.edges.words[i], last)):
                        out[filled, 0], out[filled, 1], out[filled, 2] = x, self.edges.words[i], self.shared[j]
                        filled += 1
                        if filled == rows:
                            yield np.array(out)
                            filled = 0
                self.mark(x, False)
        if filled:
            yield np.asarray(out)[:filled]
