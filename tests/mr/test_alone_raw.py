"""A stage that runs alone is right on what people really give it, or says why it refuses."""

import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

import networkx as nx
import pytest

from hdfs_tools.errors import InputError, UsageError
from mr.core.groups import KeyWasCut
from mr.core.settings import JobSettings
from mr.triangles.ttp import TTP
from tests.mr import test_alone
from tests.mr.test_alone import as_fields, fields
from tests.support import messy_edges, simple_graph, triangle_rows, write_rows

alone = test_alone.alone

RAW = messy_edges(30)
GRAPH = simple_graph(RAW)
CLEAN = sorted(tuple(sorted(edge)) for edge in GRAPH.edges)
LONE = [("lone", v) for v in nx.isolates(GRAPH)]
TRIANGLES = as_fields(triangle_rows(GRAPH))


@pytest.mark.parametrize("stage", ["gp:GP", "ttp:TTP", "cttp:CTTP", "ttp:WholeGraph"])
@pytest.mark.parametrize("rows", [RAW, CLEAN + LONE], ids=["raw", "from mr.clean"])
def test_each_triangle_is_listed_once(alone, stage, rows):
    assert alone(f"triangles.{stage}", rows, one_mapper="Whole" in stage) == TRIANGLES


@pytest.mark.slow
def test_the_manual_s_command_on_the_local_runner(tmp_path, scratch):
    path = write_rows(tmp_path / "edges.txt", RAW)
    command = [sys.executable, "-m", "mr.triangles.ttp", path, "--set", "partitions=3", "-r", "local"]
    done = subprocess.run(
        [*command, "--no-conf", "--num-cores", "1"],
        capture_output=True,
        env=os.environ | {"PYTHONPATH": str(Path(__file__).resolve().parents[2])},
    )
    assert done.returncode == 0, done.stderr.decode()
    assert fields(done.stdout) == TRIANGLES


def test_a_pipeline_runs_no_cleaning_step():
    assert len(TTP(["--job-settings", "settings.json"]).steps()) == 1


def test_cohen_s_two_jobs(alone):
    wedges = alone("triangles.cohen:Wedges", [(u, v, GRAPH.degree[u], GRAPH.degree[v]) for u, v in RAW])
    assert alone("triangles.cohen:Close", RAW + [("wedges", *wedge) for wedge in wedges]) == TRIANGLES


@pytest.mark.parametrize("stage", ["degree:Degree", "slashburn.round:RoundDegree"])
def test_degrees(alone, stage):
    assert alone(stage, RAW) == as_fields(GRAPH.degree)


def test_a_repeat_in_another_mapper(alone):
    path = nx.path_graph(200)
    assert alone("degree:Degree", [*path.edges, (1, 0)]) == as_fields(path.degree)


def test_slash(alone):
    rows = alone("slashburn.round:Slash", RAW + [("degrees", *row) for row in GRAPH.degree])
    assert rows == as_fields([*(("edges", *edge) for edge in CLEAN), *((-1, -1, v, v) for _, v in LONE)])


def test_the_remaining_rounds_place_every_vertex(alone):
    raw, clean = (
        alone("slashburn.remaining:RemainingRounds", rows, one_mapper=True) for rows in (RAW, CLEAN + LONE)
    )
    order = [int(row[0]) for row in sorted(raw, key=lambda row: int(row[1]))]
    assert raw == clean
    assert sorted(order) == sorted(GRAPH)
    assert order[0] == min(GRAPH, key=lambda v: (-GRAPH.degree[v], v))


def test_large_star(alone):
    expected = [(v, min(u, *GRAPH[u])) for u, v in CLEAN]
    assert alone("components.large_star:LargeStar", RAW) == as_fields(expected)


def test_small_star(alone):
    expected = [(v if u == min(GRAPH[v]) else u, min(GRAPH[v])) for u, v in CLEAN]
    assert alone("components.small_star:SmallStar", RAW) == as_fields(expected)


def test_stages_on_ranks(alone):
    rank = {v: place for place, v in enumerate(sorted(GRAPH))}
    raw, clean = ([(rank[u], rank[v]) for u, v in edges] for edges in (RAW, CLEAN))
    blocks = Counter((i // 8, j // 8) for i, j in clean)
    grid = alone("slashburn.matrix:Grid", raw, "--set", "block_size=8")
    assert grid == as_fields((*block, edges) for block, edges in blocks.items())
    assert alone("compress.encode:Encode", raw) == alone("compress.encode:Encode", clean)


@pytest.mark.parametrize("stage", ["degree:Degree", "triangles.ttp:WholeGraph"])
def test_only_self_loops(alone, stage):
    assert alone(stage, [(1, 1), (1, 1)], one_mapper=True) == as_fields([(1, 0)] * ("Degree" in stage))


def test_core_sizes(alone):
    arguments, rows, expected = test_alone.STAGES["paths.sizing:CoreSizes"]
    assert alone("paths.sizing:CoreSizes", [*rows, *rows, (1, 1, 1, 2, 2)], *arguments) == as_fields(expected)


@pytest.mark.parametrize("stage", ["labels:HubLabels", "hierarchy:BuildHierarchy", "sizing:Reach"])
def test_a_repeated_arc_has_its_least_cost(alone, stage):
    arguments, rows, expected = test_alone.STAGES[f"paths.{stage}"]
    dearer = [(u, v, cost + 3) for u, v, cost in rows]
    assert alone(f"paths.{stage}", dearer + rows, *arguments, one_mapper=True) == as_fields(expected)


def test_an_undirected_edge_need_be_given_only_one_way(alone):
    _, rows, expected = test_alone.STAGES["paths.labels:HubLabels"]
    assert alone("paths.labels:HubLabels", rows[::2], one_mapper=True) == as_fields(expected)


@pytest.mark.parametrize(
    ("stage", "rows", "message"),
    [
        ("labels:HubLabels", [(1, 2, 1), (2, 1, -5)], "negative"),
        ("hierarchy:BuildHierarchy", [(1, 2, 1), (1, 2, "nan")], "finite"),
        ("sizing:Reach", [(1, 2, -1)], "negative"),
        ("arcs:CleanArcs", [(1, 2, "nan")], "finite"),
        ("segments:Merge", [("arcs", 1, 1, 1)], "mr.paths.arcs"),
        ("segments:Remaining", [("arcs", 1, 2, 5), ("arcs", 1, 2, 3)], "mr.paths.arcs"),
    ],
)
def test_raw_arcs_are_refused(alone, stage, rows, message):
    with pytest.raises(InputError, match=message):
        alone(f"paths.{stage}", rows, one_mapper="segments" not in stage)


@pytest.mark.parametrize("stage", ["clean:Clean", "degree:Degree", "triangles.ttp:WholeGraph"])
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("source target", "'source' is neither a number nor the name of an input"),
        ("ann bo", "'ann' is neither"),
        ("edges 1 2", "'edges' is neither"),
        ("split 1 2", "'split' is neither"),
        ("1,2", "'1,2' is neither"),
        ("1, 2", "'1,' is neither"),
        ("1 bo", "'bo' is not a plain integer"),
        ("1 2 7", "takes 2 column.* has 3"),
        ("1", "takes 2 column.* has 1"),
        ("1 2\n2 3 7", "has 3 column.* earlier lines have 2"),
        (f"{2**63} 2", "64 bits"),
        (f"1 {2**64}", "64 bits"),
        ("1.5 2", "'1.5' is not a plain integer"),
        ("1 2.0", "'2.0' is not a plain integer"),
        ("007 2", "'007' is not a plain integer"),
        ("1 1_0", "'1_0' is not a plain integer"),
    ],
)
def test_a_line_that_could_be_misread_is_refused(alone, stage, line, message):
    with pytest.raises(InputError, match=f"cannot read the line .*{message}"):
        alone(stage, [(line,), (5, 6)], one_mapper=True)


def test_comments_line_ends_and_the_largest_ids(alone):
    low, high = -(2**63), 2**63 - 1
    rows = [(f"\ufeff{low} {high}\r",), ("# from to",), ("",), ("% more",), (f"  0 \t {high} ",)]
    assert alone("degree:Degree", rows) == as_fields([(low, 1), (0, 1), (high, 2)])


def test_text_ids_that_look_like_numbers_stay_apart(alone):
    rows = alone("ids.dictionary:Names", [("main", 7, "x"), ("main", "007", 2**64)], one_mapper=True)
    assert {row[0] for row in rows} == {"rows of main", "7", "007", "x", str(2**64)}


@pytest.mark.parametrize(
    ("stage", "setting", "message"),
    [
        ("ttp:TTP", "partitions=1", "at least 2 partitions"),
        ("gp:GP", "partitions=2", "at least 3 partitions"),
        ("ttp:TTP", "partition=3", "no parameter 'partition'"),
        ("ttp:TTP", "p=3", "no parameter 'p'"),
    ],
)
def test_a_parameter_that_cannot_be_met(alone, stage, setting, message):
    with pytest.raises(UsageError, match=message):
        alone(f"triangles.{stage}", RAW, "--set", setting)


CUT = "--set", "whole_groups=false", "--set", f"moments={list(range(200))}"


def test_a_cut_key_is_refused(alone, monkeypatch):
    monkeypatch.setattr(JobSettings, "sort_bytes", 256)
    with pytest.raises(KeyWasCut, match="whole_groups = True"):
        alone("history.lifespans:Lifespans", [("timed", 1, 2, t) for t in range(200)], *CUT)
