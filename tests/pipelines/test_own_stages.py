"""A user's stage is right on a key that exceeds --memory."""

import numpy as np
import pytest

import pipelines
from mr import GraphJob
from mr.core.groups import KeyWasCut, grouped

LEAVES, HUB = 30_000, 0
MEMORY = "256K"
STAR = np.column_stack([np.full(LEAVES, HUB), np.arange(1, LEAVES + 1)])
NOTICE = "a key exceeded --memory"


class BothWays(GraphJob):
    def map(self, u, v):
        yield u, v
        yield v, u


class Totals(BothWays):
    def reduce(self, groups):
        self.count("keys", len(groups.totals()[0]))
        yield groups.totals()


class Combined(Totals):
    def combine(self, groups):
        return groups.totals()


class Sizes(BothWays):
    def reduce(self, groups):
        yield np.unique(groups.keys), groups.sizes


class Starts(BothWays):
    def reduce(self, groups):
        yield groups.keys[groups.starts], groups.values[groups.starts]


class Last(BothWays):
    def reduce(self, groups):
        last = groups.position() == LEAVES - 1
        yield groups.keys[last], groups.min()[last] + groups.values[last]


class Pieces(BothWays):
    def reduce(self, groups):
        for keys, values in groups.pieces():
            if keys[0] == HUB:
                yield keys[:1], np.array([len(values)])


class CutsForItself(BothWays):
    def reduce_bucket(self, batches):
        return (groups.totals() for groups in grouped(self.in_order(batches), 1, 1))


def run(stage, **options):
    with pipelines.Pipeline(memory=MEMORY, cores=2, progress=True, **options) as pipeline:
        done = pipeline.run(stage, pipeline.read(STAR).edges)
        table = pipeline.finish(done.out, {"vertex": "id", "value": "int"}).table
    return list(zip(*table.to_pydict().values(), strict=True)), done.counts


def notices_in(warnings):
    return sum(NOTICE in str(each.message) for each in warnings)


def star_rows(at_hub, at_leaf):
    return [(HUB, at_hub), *((leaf, at_leaf) for leaf in range(1, LEAVES + 1))]


@pytest.mark.slow
@pytest.mark.parametrize(("stage", "at_hub", "at_leaf"), [(Sizes, LEAVES, 1), (Starts, 1, HUB)])
def test_a_hub_has_one_row(stage, at_hub, at_leaf, scratch, recwarn):
    assert run(stage)[0] == star_rows(at_hub, at_leaf)
    assert notices_in(recwarn) == 1


@pytest.mark.parametrize(("stage", "notices"), [(Totals, 1), (Combined, 0)])
def test_totals_are_whole_and_counted_once(stage, notices, scratch, tmp_path, recwarn):
    rows, counts = run(stage, work_dir=tmp_path)
    assert rows == star_rows(LEAVES * (LEAVES + 1) // 2, HUB)
    assert counts["keys"] == LEAVES + 1
    assert notices_in(recwarn) == notices


def test_members_for_each_record_need_no_second_run(scratch, recwarn):
    assert run(Last)[0] == [(HUB, 1 + LEAVES)]
    assert not notices_in(recwarn)


def test_pieces_keep_within_the_memory(scratch):
    sizes = [size for _, size in run(Pieces)[0]]
    assert sum(sizes) == LEAVES
    assert max(sizes) < LEAVES / 4


def test_a_stage_that_ignores_whole_groups_is_refused(scratch):
    with pytest.raises(KeyWasCut, match="pieces"):
        run(CutsForItself)
