"""The rules of `mr.components.relabel`, on positions. A cluster is known by its smallest vertex."""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t


def assign(int32_t[::1] found, const int32_t[::1] vertex, const int32_t[::1] label):
    """Returns whether no vertex had another label than −1 or this."""
    cdef Py_ssize_t i
    for i in range(vertex.shape[0]):
        if 0 <= found[vertex[i]] != label[i]:
            return False
        found[vertex[i]] = label[i]
    return True


@cython.final
cdef class Heirs:
    """`label`, `claim` and `parts` are zeros. Until `finish`, they hold for each cluster the label that it
    takes, 1 more than its members of that label, and how many labels its members had, up to 2."""

    cdef const int32_t[::1] now, rank
    cdef int32_t[::1] label, claim
    cdef uint8_t[::1] parts
    cdef int64_t word, run, split, gone
    cdef int32_t heir, members, pieces  # of the earlier label in hand

    def __init__(self, now, rank, label, claim, parts):
        """Without `rank`, positions are in the order of the ids."""
        self.now, self.rank, self.label, self.claim, self.parts, self.word = now, rank, label, claim, parts, -1

    cdef inline bint _before(self, int32_t a, int32_t b) noexcept:
        return a < b if self.rank is None else self.rank[a] < self.rank[b]

    def add(self, const int64_t[::1] words):
        """In order: for each earlier vertex, its earlier label << 32 | 1 more than its cluster."""
        cdef Py_ssize_t i
        for i in range(words.shape[0]):
            if words[i] != self.word:
                self._turn_to(words[i])
            self.run += 1

    cdef void _turn_to(self, int64_t word) noexcept:
        cdef int32_t old = self.word >> 32, cluster = <int32_t>self.word - 1
        if old >= 0 and cluster >= 0:
            self.pieces += 1
            self.parts[cluster] = min(2, self.parts[cluster] + 1)
            if self.now[old] >= 0:
                self.members = self.run if cluster == self.heir else self.members
            elif self.run > self.members or (self.run == self.members and self._before(cluster, self.heir)):
                self.heir, self.members = cluster, self.run
        if word >> 32 != old:
            if old >= 0:
                self._bequeath(old)
            self.heir, self.members, self.pieces = self.now[word >> 32] if word >= 0 else -1, 0, 0
        self.word, self.run = word, 0

    cdef void _bequeath(self, int32_t old) noexcept:
        cdef int32_t heir = self.heir, claim = self.members + 1
        self.split += self.pieces > 1
        self.gone += self.pieces == 0
        if heir >= 0 and (claim > self.claim[heir] or (claim == self.claim[heir] and self._before(old, self.label[heir]))):
            self.label[heir], self.claim[heir] = old, claim

    def finish(self):
        """Leaves each cluster's `label`, and its size in `claim`. Returns the counts for the summary."""
        cdef Py_ssize_t v, kept = 0, new = 0, merged = 0
        self._turn_to(-1)
        for v in range(self.now.shape[0]):
            if self.now[v] == v:
                kept, new, merged = kept + (self.claim[v] > 0), new + (self.claim[v] == 0), merged + (self.parts[v] > 1)
                self.label[v], self.claim[v] = self.label[v] if self.claim[v] else v, 0
        for v in range(self.now.shape[0]):
            if self.now[v] >= 0:
                self.claim[self.now[v]] += 1
        return {"kept": kept, "new": new, "merged": merged, "split": self.split, "gone": self.gone}
