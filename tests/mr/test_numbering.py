"""The numberings against a dict, through many growths of their tables."""

import random

import numpy as np
import pytest

from hdfs_tools import columns
from mr.core import distinct
from mr.kernels.numbering import Numbering, numbering_for

KINDS = {
    "wide": lambda draw: draw.getrandbits(64) - 2**63,
    "some direct": lambda draw: draw.randrange(-50_000, 100_000),
    "text": lambda draw: "é" * draw.randrange(12) + str(draw.getrandbits(draw.randrange(1, 40))),
}


@pytest.mark.slow
@pytest.mark.parametrize("memory", [0, 1 << 30])
@pytest.mark.parametrize("kind", KINDS)
def test_ids_are_numbered_in_order_of_first_sight(kind, memory):
    """Among this many, some share the 32 bits of hash that a slot holds."""
    draw = random.Random(1)
    ids = draw.choices([KINDS[kind](draw) for _ in range(250_000)], k=400_000)
    column = columns.text_column(ids) if kind == "text" else np.array(ids)
    numbering, expected = numbering_for(column, 1 << 16, memory), {}
    found = np.concatenate([numbering.add(some) for (some,) in columns.slices((column,), 70_001)])
    assert found.tolist() == [expected.setdefault(each, len(expected)) for each in ids]
    numbering.finish()
    assert numbering.ids.tolist() == list(expected)
    with pytest.raises(ValueError, match="finished"):
        numbering.add(column)


def test_an_unknown_id_is_not_found():
    numbering = Numbering(10)
    numbering.add(np.array([3, -4, 2**40]))
    assert numbering.find(np.array([2**40, 4, 3, 2**41, -4])).tolist() == [2, -1, 0, -1, 1]


@pytest.mark.parametrize("count", [0, 700, 200_000])
def test_the_distinct_ids_of_overlapping_tasks_are_estimated(count):
    shares = [np.arange(count * 2 // 3), np.arange(count // 3, count)]
    estimate = distinct.estimate(map(distinct.smallest_hashes, shares))
    assert estimate == (count if count < distinct.KEPT else pytest.approx(count, rel=0.1))


@pytest.mark.parametrize("text", [False, True])
@pytest.mark.slow
def test_no_two_ids_share_a_hash(text, monkeypatch):
    """With 31 bits, about 60 pairs of these would."""
    monkeypatch.setattr(distinct, "KEPT", 10**6)
    ids = columns.text_column([f"r{n}" for n in range(500_000)]) if text else np.arange(500_000)
    assert distinct.estimate([distinct.smallest_hashes(ids)]) == 500_000


@pytest.mark.parametrize("count", [3_200_000_000, 10**12, 10**15])
def test_the_estimate_does_not_saturate(count):
    """The smallest hashes of so many ids are those of a few, scaled down."""
    few = 200_000
    hashes = [each * few // count for each in distinct.smallest_hashes(np.arange(few))]
    assert distinct.estimate([hashes]) == pytest.approx(count, rel=0.1)
