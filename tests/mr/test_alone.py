"""Every stage runs alone on mrjob's stock runners, and emits what its paper says."""

import gzip
import importlib
import io
import itertools
import pkgutil
import runpy
import subprocess
import sys
from collections import Counter

import networkx as nx
import pytest

import mr
from mr.core.job import GraphJob
from tests.support import component_rows, simple_graph, triangle_rows, write_rows

GRAPH = nx.gnm_random_graph(24, 90, seed=1)
EDGES, TRIANGLES = sorted(GRAPH.edges), triangle_rows(GRAPH)
FOREST = [(5, 3), (9, 5), (9, 1), (8, 7), (12, 9), (12, 3)]

# module:class → its arguments, its input, and its output
STAGES = {
    "clean:Clean": ([], [(2, 1), (1, 2), (3, 3), (4, 1)], [(1, 2), (1, 4), ("lone", 3)]),
    "degree:Degree": ([], [*EDGES, ("lone", 99), ("lone", 0)], [*GRAPH.degree, (99, 0)]),
    "components.large_star:LargeStar": (
        [],
        [(1, 5), (5, 9), (3, 5), (5, 7)],
        [(5, 1), (5, 3), (7, 1), (9, 1)],
    ),
    "components.small_star:SmallStar": (
        [],
        [(1, 5), (5, 9), (3, 5), (5, 4)],
        [(5, 1), (3, 1), (4, 1), (9, 5)],
    ),
    "components.labels:StarLabels": (
        [],
        [(5, 1), (3, 1), ("lone", 3), ("lone", 4)],
        [(1, 1), (3, 1), (4, 4), (5, 1)],
    ),
    "components.labels:Sizes": ([], [(1, 1), (3, 1), (4, 4)], [("sizes", 1, 2), ("sizes", 4, 1)]),
    "components.contraction:Sketch": ([], [(1, 2), (4, 4)], [(2, 1), ("lone", 4)]),
    "components.contraction:Contract": ([], [(9, 2), (9, 2)], [(9, 2)]),
    "components.contraction:Shortcut": ([], [(2, 1), (3, 2)], [(2, 1), (3, 1)]),
    "components.contraction:Finish": ([], [(2, 1), (3, 1), ("lone", 7)], [(1, 1), (2, 1), (3, 1), (7, 7)]),
    "triangles.cohen:Wedges": ([], [(1, 2, 3, 2), (2, 3, 2, 2), (1, 3, 3, 2), (1, 4, 3, 1)], [(1, 3, 2)]),
    "triangles.cohen:Close": ([], [(1, 3), ("wedges", 1, 3, 2), ("wedges", 1, 4, 2)], [(1, 2, 3)]),
    "triangles.gp:GP": (["--set", "partitions=5"], EDGES, TRIANGLES),
    "triangles.ttp:TTP": (["--set", "partitions=5"], EDGES, TRIANGLES),
    "triangles.ttp:WholeGraph": ([], EDGES, TRIANGLES),
    "triangles.cttp:CTTP": ([], EDGES, TRIANGLES),
    "triangles.clustering:Clustering": (
        [],
        [(1, 4), (2, 1), ("triangles", 1, 1), ("triangles", 1, 2)],
        [(1, 4, 3, 0.5), (2, 1, 0, 0)],
    ),
    "rmat:RMat": (["--set", "scale=3", "--set", "quadrants=[0,1,0,0]"], [(0, 2), (2, 3)], [(0, 7)] * 3),
    "names:Names": ([], [("main", "x", "y")], [("edges", 0, 1), ("x", 0), ("y", 1)]),
    "tables.export:Export": (["--set", "fields=[1]"], [(2, 20), (1, 10)], [(10,), (20,)]),
    "tables.ranges:Rank": (
        ["--set", "splitters=[[5]]"],
        [(9,), (5,), (2,), (5,)],
        [(2, 0, 0, 1), (5, 0, 1, 1), (5, 0, 1, 0), (9, 1, 0, 1)],
    ),
    "tables.ranges:Shift": (["--set", "offsets=[0,2]"], [(5, 0, 1, 1), (9, 1, 0, 1)], [(5, 1), (9, 2)]),
    "tables.lookup:ShuffleLookup": ([], [("table", 1, 10), (1, 7), (2, 8)], [(10, 7)]),
    "tables.lookup:MapLookup": ([], [(1, 7)], []),
}


def command_line(stage, *arguments):
    module, name = stage.split(":")
    return [f"mr.{module}", "--no-conf", "--stage", name, *map(str, arguments)]


def fields(text):
    return sorted(tuple(line.split("\t")) for line in text.decode().splitlines())


def as_fields(rows):
    return sorted(tuple(map(str, row)) for row in rows)


@pytest.fixture
def alone(tmp_path, scratch, monkeypatch):
    """What `python -m` does, without the cost of starting Python."""

    def run(stage, rows, *arguments, one_mapper=False):
        path = write_rows(tmp_path / "input.txt", rows)
        if one_mapper:  # mrjob does not split a compressed file
            (tmp_path / "input.gz").write_bytes(gzip.compress(path.read_bytes()))
            path = tmp_path / "input.gz"
        argv, stdout = (
            command_line(stage, "-r", "inline", "-q", "--num-cores", 2, *arguments, path),
            io.BytesIO(),
        )
        with monkeypatch.context() as patch:
            patch.setattr(sys, "argv", argv)
            patch.setattr(sys, "stdout", io.TextIOWrapper(stdout))
            patch.delitem(sys.modules, argv[0], raising=False)
            runpy.run_module(argv[0], run_name="__main__", alter_sys=True)
            return fields(stdout.getvalue())

    return run


@pytest.mark.parametrize("stage", STAGES)
def test_on_the_inline_runner(alone, stage):
    arguments, rows, expected = STAGES[stage]
    assert alone(stage, rows, *arguments, one_mapper="WholeGraph" in stage) == as_fields(expected)


@pytest.mark.parametrize("stage", STAGES)
def test_with_no_input(alone, stage):
    assert alone(stage, []) == []


@pytest.mark.parametrize(
    "stage",
    [
        "triangles.cohen:Close",
        pytest.param("degree:Degree", marks=pytest.mark.slow),
        pytest.param("triangles.ttp:TTP", marks=pytest.mark.slow),
    ],
)
def test_on_the_local_runner(stage, tmp_path, scratch):
    arguments, rows, expected = STAGES[stage]
    path = write_rows(tmp_path / "input.txt", rows)
    argv = command_line(stage, "-r", "local", "--num-cores", 1, "--no-bootstrap-mrjob", *arguments, path)
    done = subprocess.run([sys.executable, "-m", *argv], capture_output=True, cwd=tmp_path)
    assert done.returncode == 0, done.stderr.decode()
    assert fields(done.stdout) == as_fields(expected)


def test_no_stage_is_left_out():
    found = set()
    for module in pkgutil.walk_packages(mr.__path__, "mr."):
        for name, value in vars(importlib.import_module(module.name)).items():
            stage = isinstance(value, type) and issubclass(value, GraphJob) and hasattr(value, "name")
            if stage and value.__module__ == module.name:
                found.add(f"{module.name.removeprefix('mr.')}:{name}")
    assert found - {"tables.lookup:Lookup"} == set(STAGES)


def test_the_rounds_of_cttp_share_out_the_triangles(alone):
    settings = ["--set", "partitions=6", "--set", "rounds=3", "--set"]
    rounds = [alone("triangles.cttp:CTTP", EDGES, *settings, f"round={r}") for r in range(3)]
    assert all(rounds)
    assert sorted(itertools.chain(*rounds)) == as_fields(TRIANGLES)


def test_triangles_at_vertices_add_up(alone):
    totals = Counter()
    for vertex, triangles in alone("triangles.gp:GP", EDGES, "--set", 'emit="vertices"'):
        totals[int(vertex)] += int(triangles)
    assert totals == Counter(nx.triangles(GRAPH))


@pytest.mark.parametrize("stage", ["Sketch", "Contract", "Shortcut"])
def test_contraction_keeps_the_components_and_adds_no_edge(alone, stage):
    edges = [(int(v), int(parent)) for v, parent in alone(f"components.contraction:{stage}", FOREST)]
    assert component_rows(simple_graph(edges)) == component_rows(simple_graph(FOREST))
    assert len(edges) <= len(FOREST)
    assert all(v > parent for v, parent in edges)


def test_mappers_never_give_two_names_one_reference(alone):
    edges = [(f"u{number}", f"v{number}") for number in range(20)]
    rows = alone("names:Names", [("main", *edge) for edge in edges])
    names = {row[1]: row[0] for row in rows if row[0] != "edges"}
    assert sorted((names[row[1]], names[row[2]]) for row in rows if row[0] == "edges") == sorted(edges)


def test_the_whole_graph_is_never_searched_in_pieces(alone):
    with pytest.raises(ValueError, match="one mapper"):
        alone("triangles.ttp:WholeGraph", EDGES)
