"""Adjacency lists against sets of pairs."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mr.graph.lists import Lists, starts

VERTICES = 9
ARCS = st.sets(st.tuples(*[st.integers(0, VERTICES - 1)] * 2))


def lists_of(arcs):
    tail, head = np.array(sorted(arcs), np.int32).reshape(-1, 2).T
    return Lists(starts(np.bincount(tail, minlength=VERTICES)), head.copy(), None)


@given(ARCS, ARCS, st.integers(1, 100))
def test_arcs_are_found_in_pieces_of_any_size(own, other, at_once):
    assert lists_of(own).has(lists_of(other), at_once).tolist() == [arc in own for arc in sorted(other)]
