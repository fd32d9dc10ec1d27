"""Past the 32-bit limit, with memory to spare, everything works or refuses. A small limit stands in."""

import io
import random

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pymetis
import pytest

from hdfs_tools import columns, indexing, tables
from hdfs_tools.errors import UsageError
from mr.components.one_task import LabelCodes
from mr.core import distinct, settings
from mr.graph.build import Positions
from mr.kernels.forward import Forward
from mr.kernels.numbering import numbering_for
from mr.kernels.three_blocks import Block
from mr.triangles.clustering import Clustering
from pipelines.core.pipeline import Pipeline
from pipelines.engine import plan
from pipelines.engine.data import Seeds
from tests.support import ORACLES, simple_graph

pytestmark = pytest.mark.slow

MOST = 3000
VERTICES = 4000
HUGE = ("--memory", "1000G")
REFUSAL = f"one task can index at most {MOST:,}"


def stand_in(monkeypatch):
    monkeypatch.setattr(indexing, "MOST", MOST)
    monkeypatch.setattr(settings, "BATCH_ROWS", 64)  # as the real one is, small beside the limit


@pytest.fixture
def small(monkeypatch):
    stand_in(monkeypatch)


@pytest.fixture(scope="module")
def edges():
    return random.Random(0).sample(
        rows := list(nx.powerlaw_cluster_graph(VERTICES, 2, 0.5, 0).edges), len(rows)
    )


@pytest.mark.parametrize(
    "command",
    [
        ["degrees"],
        ["components"],
        ["clustering"],
        ["triangles"],
        *(["triangles", "--algorithm", each] for each in ("cohen", "gp", "ttp", "cttp", "pte")),
    ],
    ids=" ".join,
)
def test_the_answer_is_right(graphmr, edges, small, command):
    run = graphmr.table(*command, graphmr.edges(edges), *HUGE)
    assert run.rows == ORACLES[command[0]](simple_graph(edges))


@pytest.mark.parametrize(
    "command", [["slashburn", "-k", "200"], ["blocks", "min-value"], ["components", "--sizes"]], ids=" ".join
)
def test_another_route_gives_the_same_table(graphmr, edges, monkeypatch, command):
    usual = graphmr.table(*command, path := graphmr.edges(edges), *HUGE)
    stand_in(monkeypatch)
    limited = graphmr.table(*command, path, *HUGE)
    assert limited.output.read_bytes() == usual.output.read_bytes()
    assert len(limited.jobs()) > len(usual.jobs())


def test_text_ids_are_numbered_in_chunks(graphmr, edges, small, monkeypatch):
    monkeypatch.setattr(plan, "SPLIT_ROWS", MOST // 4)  # the real one is far below the limit too
    named = [(f"v{u}", f"v{v}") for u, v in edges]
    run = graphmr.table("degrees", graphmr.edges(named), *HUGE)
    assert run.rows == ORACLES["degrees"](simple_graph(named))


def test_a_low_estimate_does_not_reach_label_codes(graphmr, edges, small, monkeypatch):
    """The memory suits `label-codes`, and not `label`."""
    monkeypatch.setattr(distinct, "estimate", lambda notes: MOST * 8 // 10)
    spread = [(7 * u, 7 * v) for u, v in edges]
    run = graphmr.table("components", graphmr.edges(spread), "--memory", "64K")
    assert run.rows == ORACLES["components"](simple_graph(spread))
    assert run.jobs("names") and not run.jobs("label-codes")


def test_paths_take_an_index_that_many_tasks_build(graphmr, small, tmp_path):
    edges = [(v, v + 1) for v in range(VERTICES) if v % 4 < 3]
    command = ("paths", "index", graphmr.edges(edges), "--db", db := tmp_path / "paths.db", *HUGE)
    for index in ("hierarchy", "distance"):
        refused = graphmr(*command, "--index", index)
        assert refused.status == 2 and "vertices" in refused.stderr and "one task" in refused.stderr
    assert "more vertices than one task can index" in graphmr.ok(*command).summary["fallback"]
    found = graphmr.ok("paths", "query", "--db", db, 0, 3).summary
    assert found["distance"] == 3


@pytest.mark.parametrize(
    "command",
    [
        ["triangles", "--algorithm", "ttp", "--partitions", "1"],
        ["triangles", "--algorithm", "pte", "--partitions", "1"],
        ["blocks", "min-value", "--workers", "1"],
    ],
    ids=" ".join,
)
def test_too_few_tasks_are_refused(graphmr, edges, small, command):
    run = graphmr(*command, graphmr.edges(edges), *HUGE)
    assert run.status == 2 and REFUSAL in run.stderr


def test_only_a_narrow_metis_refuses(graphmr, edges, small, monkeypatch):
    command = ("partition", graphmr.edges(edges), "--workers", 4, *HUGE)
    monkeypatch.setattr(pymetis, "zero_copy_dtype", lambda: np.dtype(np.int32))
    run = graphmr(*command)
    assert run.status == 2 and "32-bit build of METIS" in run.stderr


def test_label_codes_refuses(small):
    with Pipeline() as pipeline, pytest.raises(UsageError, match=REFUSAL):
        pipeline.run(LabelCodes, Seeds([(0, 1)]), vertices=MOST + 1)


def settled(ids):
    positions = Positions(1 << 20)
    positions.tokens(ids)
    positions.settle(100)


@pytest.mark.parametrize(
    "build",
    [
        lambda ids: numbering_for(ids).add(ids),
        lambda ids: numbering_for(ids, direct=VERTICES).add(ids),
        lambda ids: numbering_for(text := columns.as_column(pa.array(ids))).add(text),
        settled,
        lambda ids: Block(2, 2, len(ids)),
        lambda ids: Forward(np.zeros(len(ids), np.uint64), np.ones(2, np.uint8), np.ones(8, np.uint8)),
    ],
    ids=["hashed", "direct", "text", "positions", "block", "forward"],
)
def test_an_index_holds_the_limit_and_no_more(small, build):
    build(np.arange(MOST))
    with pytest.raises(UsageError, match=REFUSAL):
        build(np.arange(MOST + 1))


def test_long_text_is_written_in_pieces(small):
    batch = np.arange(VERTICES), columns.text_column([f"v{n}" for n in range(VERTICES)])
    kinds = {"n": "int", "name": "text"}
    table = tables.arrow_table(kinds, [batch])
    assert max(chunk.nbytes for chunk in table["name"].chunks) <= MOST
    assert table["name"].to_pylist() == batch[1].to_pylist()
    assert tables.write_rows(file := io.BytesIO(), "parquet", kinds, [batch]) == VERTICES
    assert pq.read_table(file).equals(table)


def test_a_slice_from_the_far_end_of_long_text_is_written():
    """At the real limit: pages that are never touched take no memory."""
    text = columns.text_from_buffers(np.array([0, 2**31, 2**31 + 1]), np.zeros(2**31 + 1, np.uint8))
    assert tables.arrow_table({"name": "text"}, [(text[1:],)])["name"].to_pylist() == ["\0"]


def test_the_wedges_of_huge_hubs_are_counted():
    degree = 5_000_000_000
    with Pipeline() as pipeline:
        done = pipeline.run(Clustering, Seeds([(1, degree), (2, degree)]))
    assert done.counts["wedges"] == degree * (degree - 1)
