"""Kruskal's algorithm on pairs that come from the highest weight down, with a rule that may refuse a pair."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from mr.kernels.mixing cimport __builtin_prefetch, mix

cdef enum:
    AHEAD = 16  # pairs between a prefetch and its use
    UNHASHED = 8  # members of a cluster


cdef inline int32_t root_of(int32_t* parent, int32_t v) noexcept nogil:
    while parent[v] != v:
        parent[v] = parent[parent[v]]
        v = parent[v]
    return v


cdef struct Member:
    int32_t source  # from 1
    # The others are 0 until the vertex first joins. A link is a position + 1.
    int32_t cluster  # a link to the member that stands for it
    int32_t size  # in that member
    int32_t next_member  # in a list that starts at that member
    int32_t next_in_slot

MEMBER_FIELDS = 5


cdef inline int32_t* slot_of(int32_t[::1] slots, int32_t cluster, int32_t source) noexcept nogil:
    return &slots[(mix(<uint64_t>cluster << 32 | <uint64_t>source) >> 32) * slots.shape[0] >> 32]


cdef inline bint has_source(Member* members, int32_t[::1] slots, int32_t cluster, int32_t source) noexcept nogil:
    """A small cluster is looked through. The members of a larger one are in a hash table."""
    cdef bint hashed = members[cluster].size > UNHASHED
    cdef int32_t link = slot_of(slots, cluster, source)[0] if hashed else cluster
    while link and not (members[link].source == source and members[link].cluster == cluster):
        link = members[link].next_in_slot if hashed else members[link].next_member
    return link != 0


cdef inline void set_hashed(Member* members, int32_t[::1] slots, int32_t first, bint hashed) noexcept nogil:
    """Put the members from `first` on into the table, or take them out."""
    cdef int32_t* link
    while first:
        link = slot_of(slots, members[first].cluster, members[first].source)
        if hashed:
            members[first].next_in_slot, link[0] = link[0], first
        else:
            while link[0] != first:
                link = &members[link[0]].next_in_slot
            link[0] = members[first].next_in_slot
        first = members[first].next_member


def join_apart(int32_t[:, ::1] table, int32_t[::1] slots, const int32_t[::1] u, const int32_t[::1] v):
    """Join the clusters of each pair unless they have a source in common. Returns which did. `table` has a
    `Member` for each vertex, and `slots` starts as zeros. The smaller cluster's members move."""
    joined = np.zeros(u.shape[0], bool)
    cdef uint8_t[::1] out = joined.view(np.uint8)
    cdef Member* members = <Member*>&table[0, 0] - 1  # by link
    cdef Py_ssize_t i, end, last = u.shape[0] - 1
    cdef int32_t small, large, link, tail = 0
    with nogil:
        for i in range(u.shape[0]):
            __builtin_prefetch(&members[u[min(i + AHEAD, last)] + 1])
            __builtin_prefetch(&members[v[min(i + AHEAD, last)] + 1])
            __builtin_prefetch(&members[members[u[min(i + AHEAD // 2, last)] + 1].cluster])
            __builtin_prefetch(&members[members[v[min(i + AHEAD // 2, last)] + 1].cluster])
            for end in range(2):
                link = (v[i] if end else u[i]) + 1
                if not members[link].cluster:
                    members[link].cluster, members[link].size = link, 1
            small, large = members[u[i] + 1].cluster, members[v[i] + 1].cluster
            if members[small].size > members[large].size:
                small, large = large, small
            link = small
            while link and not has_source(members, slots, large, members[link].source):
                link = members[link].next_member
            if link:
                continue
            if members[small].size > UNHASHED:
                set_hashed(members, slots, small, False)
            link = small
            while link:
                members[link].cluster, tail, link = large, link, members[link].next_member
            if members[large].size + members[small].size > UNHASHED:
                set_hashed(members, slots, small, True)
                if members[large].size <= UNHASHED:
                    set_hashed(members, slots, large, True)
            members[tail].next_member, members[large].next_member = members[large].next_member, small
            members[large].size += members[small].size
            out[i] = 1
    return joined


def join_small(
    int32_t[::1] parent, int32_t[::1] size, int64_t[::1] closed_at, Py_ssize_t most, const int64_t[::1] key,
    const int32_t[::1] u, const int32_t[::1] v,
):
    """Join the trees of each pair while they have `most` vertices or fewer. A pair that would make more closes
    both, at its key, and a closed tree has the size 0. Returns which pairs joined."""
    joined = np.zeros(u.shape[0], bool)
    cdef uint8_t[::1] out = joined.view(np.uint8)
    cdef Py_ssize_t i, last = u.shape[0] - 1
    cdef int32_t a, b
    with nogil:
        for i in range(u.shape[0]):
            a, b = u[min(i + AHEAD, last)], v[min(i + AHEAD, last)]
            __builtin_prefetch(&parent[a])
            __builtin_prefetch(&parent[b])
            __builtin_prefetch(&size[a])
            __builtin_prefetch(&size[b])
            a, b = root_of(&parent[0], u[i]), root_of(&parent[0], v[i])
            if a == b:
                continue
            if size[a] and size[b] and <Py_ssize_t>size[a] + size[b] <= most:
                parent[max(a, b)], size[min(a, b)], out[i] = min(a, b), size[a] + size[b], 1
                continue
            if size[a]:
                size[a], closed_at[a] = 0, key[i]
            if size[b]:
                size[b], closed_at[b] = 0, key[i]
    return joined
