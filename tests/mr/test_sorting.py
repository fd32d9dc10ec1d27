"""The external sort and the grouping, against Python's own."""

import itertools
import math
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hdfs_tools import columns
from mr.core import sorting
from mr.core.groups import grouped

SMALL = st.integers(-2, 2)
EXTREME = st.sampled_from([-(2**63), -(2**63) + 1, -1, 0, 2**31, 2**62, 2**63 - 2, 2**63 - 1])
HIGHEST = st.integers(2**63 - 4, 2**63 - 1)
LOWEST = st.integers(-(2**63), -(2**63) + 3)
TEXT = st.text("aZé\0\uffff\U0001f600", max_size=2)
KINDS = st.sampled_from([SMALL, EXTREME, HIGHEST, LOWEST, TEXT])
ROWS = st.tuples(KINDS, KINDS).flatmap(lambda kinds: st.lists(st.tuples(*kinds), max_size=40))


def batches(rows, size):
    return (columns.from_rows(rows[start : start + size]) for start in range(0, len(rows), size))


def rows_of(chunks):
    return [columns.row(chunk, index) for chunk in chunks for index in range(len(chunk[0]))]


@settings(max_examples=120)
@given(
    ROWS, st.integers(1, 7), st.sampled_from([1, 50, 200, 10**6]), st.sampled_from([1, None]), st.booleans()
)
def test_chunks_hold_every_record_in_order(rows, size, budget, by, distinct):
    found = rows_of(sorting.sorted_chunks(batches(rows, size), budget, by, distinct))
    keys = [row[:by] for row in rows]
    assert [row[:by] for row in found] == sorted(set(keys) if distinct else keys)
    assert set(found) <= set(rows) if distinct else sorted(found) == sorted(rows)


@pytest.mark.parametrize("alphabet", ["ab", "0123456789abcdef", "\0aé\U0001f600"])
@pytest.mark.parametrize("stem", ["", "https://example.org/people/"])
def test_the_order_of_much_text_is_stable_and_by_code_point(alphabet, stem):
    draw = random.Random(2)
    words = ["".join(draw.choices(alphabet, k=draw.randrange(30))) for _ in range(60)]
    texts = [stem + draw.choice(words) + draw.choice(["", *words[:9]]) for _ in range(4000)]
    found = sorting.order((columns.text_column(["", *texts])[1:],))
    assert found.tolist() == sorted(range(len(texts)), key=texts.__getitem__)


@pytest.mark.parametrize("bits", [(64,), (64, 64), (51, 64), (3, 64, 20), (60, 2, 64)])
def test_the_order_of_wide_integers_that_share_their_leading_bits(bits):
    draw = random.Random(3)
    leading = [[draw.getrandbits(each) for _ in range(5)] + [0, 2**each - 1] for each in bits]
    rows = [
        tuple(
            (draw.choice(some) ^ draw.getrandbits(min(each, 2))) - 2**63
            for some, each in zip(leading, bits, strict=True)
        )
        for _ in range(3000)
    ]
    assert sorting.order(columns.from_rows(rows)).tolist() == sorted(range(len(rows)), key=rows.__getitem__)


def test_no_text_is_lost_whatever_the_budget():
    """Text takes fewer bytes once joined, if its pieces came with bitmaps or offsets of their own."""
    rows = [(f"name-{number * 7 % 12}",) for number in range(12)]
    pieces = [sorting.sort(batch) for batch in batches(rows, 2)]
    for budget in range(1, 200):
        assert rows_of(sorting.sorted_chunks(pieces, budget)) == sorted(rows)


@pytest.mark.slow
@pytest.mark.parametrize("distinct", [False, True])
def test_runs_are_merged_on_three_levels_within_the_budget(distinct):
    draw = random.Random(1).randrange
    rows = [(draw(40), draw(40)) for _ in range(16 * (sorting.FAN_IN**2 + 20))]
    chunks = list(sorting.sorted_chunks(batches(rows, 16), 256, distinct=distinct))
    assert rows_of(chunks) == sorted(set(rows) if distinct else rows)
    assert max(map(columns.size, chunks)) <= 3 * 256


@settings(max_examples=80)
@given(
    st.lists(st.tuples(SMALL, EXTREME), max_size=40), st.integers(1, 5), st.sampled_from([1, 64, math.inf])
)
def test_groups_see_across_cuts(rows, size, budget):
    rows.sort()
    expected = []
    for key, records in itertools.groupby(rows, lambda row: row[0]):
        values = [value for _, value in records]
        expected += [(key, value, values[0], place) for place, value in enumerate(values)]
    chunks = list(grouped(batches(rows, size), 1, budget))
    assert rows_of((*groups.columns, groups.min(), groups.position()) for groups in chunks) == expected
    if budget == math.inf:
        assert sum(len(groups.starts) for groups in chunks) == len(dict(rows))


def test_a_hub_is_cut_to_the_budget():
    chunks = list(grouped(batches([(7, value) for value in range(1000)], 10), 1, 800))
    assert [len(groups.keys) for groups in chunks] == [50] * 20
