"""A prepared graph gives every command the answer that its rows do, or is refused."""

import itertools
import json
import os
import random
import shlex
import shutil
import signal
import time
import uuid
from collections import defaultdict
from pathlib import Path

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import graphmr as api
from hdfs_tools.own_folders import GRAPH_MARK
from hdfs_tools.prepared import arrays
from hdfs_tools.prepared.manifest import GraphManifest
from pipelines.engine.plan import Budget
from tests.support import messy_edges, write_rows

STORED = Path(__file__).parents[1] / "stored"
CHANCE = random.Random(3)
EDGES = messy_edges(60)
ROWS = [(u, v, round(CHANCE.uniform(0.1, 9), 3)) for u, v in EDGES + CHANCE.choices(EDGES, k=400)]
SPELLINGS = {"integer": int, "text": "é{}".format, "unsigned": lambda v: 2**63 + 3 * v}
WHOLE = ["--directed", "--weighted", "--repeated", "sum"]


def rows_file(tmp_path, spell=int):
    rows = [(spell(u), spell(v), w) for u, v, w in ROWS]
    return write_rows(tmp_path / "rows.tsv", [("source", "target", "weight"), *rows])


def route(run, step):
    return next(each["route"] for each in run.summary["routes"] if each["step"] == step)


@pytest.fixture
def by_shuffle(monkeypatch):
    monkeypatch.setattr(Budget, "lone_task_wastes", lambda self, rows: rows > 100)


def stored_lists(folder):
    """Each way's {(tail, head): weight}, read with no more than the manual says of the format."""
    manifest = json.loads((folder / GRAPH_MARK).read_text())

    def array(name):
        kind = {"length": "<u4", "head": "<i4", "weight": "<f8", "id": "<i8"}[name.split()[-1]]
        blocks = manifest["blocks"].get(name, [])
        parts = (
            np.fromfile(folder / f"part-{n:05}.arrays", kind, items, offset=at) for n, at, items, *_ in blocks
        )
        return np.concatenate([np.empty(0, kind), *parts])

    ids, found = array("id"), {}
    for way in manifest["ways"]:
        arcs = list(
            zip(
                np.repeat(ids, array(f"{way} length")).tolist(),
                ids[array(f"{way} head")].tolist(),
                strict=True,
            )
        )
        assert arcs == sorted(set(arcs))
        found[way] = dict(zip(arcs, array(f"{way} weight").tolist() or [1] * len(arcs), strict=True))
    return ids.tolist(), found


ID = st.one_of(st.integers(0, 40), st.integers(-3, 3).map(lambda v: v * 2**61))


@settings(max_examples=12)
@given(
    st.lists(st.tuples(ID, ID, st.integers(0, 8)), min_size=1, max_size=150),
    st.sampled_from([min, max, sum]),
    st.booleans(),
    st.booleans(),
)
def test_the_lists_are_the_rows_merged(rows, rule, weighted, shuffle):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Budget, "lone_task_wastes", lambda self, rows: shuffle)
        options = {"weighted": True, "repeated": rule.__name__} if weighted else {}
        graph = api.prepare(rows, directed=True, memory="16K", **options)
    assert route(graph, "prepare") == ("shuffle" if shuffle else "one task")
    weights = {way: defaultdict(list) for way in ("out", "in", "both")}
    for u, v, w in (row for row in rows if row[0] != row[1]):
        for way, arc in ("out", (u, v)), ("in", (v, u)), ("both", (u, v)), ("both", (v, u)):
            weights[way][arc].append(w)
    ids, found = stored_lists(Path(graph))
    assert ids == sorted({end for row in rows for end in row[:2]})
    assert len(found) == 2 + (weighted and rule is sum)
    for way, arcs in found.items():
        assert arcs == {arc: rule(own) if weighted else 1 for arc, own in weights[way].items()}


@pytest.mark.slow
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("spread", [1, 2**40])
def test_a_hub_far_past_the_memory_among_many_ranges(tmp_path, weighted, spread):
    rows = np.random.default_rng(1).integers(0, 300, (60_000, 3))
    rows[::2, 0] = 150
    expected = defaultdict(int)
    for u, v, w in rows.tolist():
        for arc in [(u * spread, v * spread), (v * spread, u * spread)] * (u != v):
            expected[arc] = expected[arc] + w if weighted else 1
    table = pa.table({"source": rows[:, 0] * spread, "target": rows[:, 1] * spread, "weight": rows[:, 2]})
    options = {"weighted": True, "repeated": "sum"} if weighted else {}
    graph = api.prepare(table, memory="32K", cores=2, **options)
    assert route(graph, "prepare") == "one task"
    assert stored_lists(Path(graph))[1]["both"] == expected


COMMANDS = [
    "degrees",
    "components --sizes",
    "components --strong",
    "components --thresholds 5,20",
    "clustering",
    "communities --weighted",
    "blocks pagerank --directed --weighted",
    "blocks pagerank",
    "blocks sssp --source {}",
    "blocks label-propagation --directed",
    "slashburn",
    *(
        pytest.param(command, marks=pytest.mark.slow)
        for command in (
            "triangles",
            "components --algorithm alternating",
            "components --max-size 5",
            "suspects --min-degree 2",
            "themes --vertex {}",
            "blocks bfs --directed --source {}",
            "blocks k-core",
            "blocks sssp --directed --source {} --workers 3",
            "blocks min-value --workers 2 --rebalance paper",
            "partition --workers 3 --algorithm reassign",
        )
    ),
]


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    ("ids", "memories"),
    [
        ("text", ("16K", "1G")),
        pytest.param("integer", ("1G", "24K"), marks=pytest.mark.slow),
        pytest.param("unsigned", ("16K", "1G"), marks=pytest.mark.slow),
    ],
)
def test_a_command_writes_the_same_bytes(graphmr, tmp_path, command, ids, memories):
    rows, reading = rows_file(tmp_path, SPELLINGS[ids]), ["--ids", ids] * (ids == "unsigned")
    graphmr.ok(
        "prepare", rows, *WHOLE, *reading, "-o", folder := tmp_path / "g.graph", "--memory", memories[0]
    )
    words = command.format(SPELLINGS[ids](EDGES[0][0])).split()
    expected = graphmr.table(*words, rows, *reading, "--repeated", "sum")
    run = graphmr.table(*words, folder, "--memory", memories[1])
    assert run.output.read_text() == expected.output.read_text()
    assert run.output.read_text().count("\n") > 1
    for key in {"vertices", "edges", "ids"} & expected.summary.keys():
        assert run.summary[key] == expected.summary[key], key


@pytest.mark.slow
@pytest.mark.parametrize("ids", SPELLINGS)
def test_what_stores_ids_stores_the_same(graphmr, tmp_path, ids):
    rows, reading = rows_file(tmp_path, SPELLINGS[ids]), ["--ids", ids] * (ids == "unsigned")
    graphmr.ok("prepare", rows, "--weighted", *reading, "-o", folder := tmp_path / "g.graph")
    answers = []
    for number, graph in enumerate([[rows, *reading], [folder]]):
        graphmr.ok("compress", *graph, "--order", "degree", "-o", packed := tmp_path / f"{number}.gmr")
        graphmr.ok("paths", "index", *graph, "--db", db := tmp_path / f"{number}.db")
        ends = map(SPELLINGS[ids], (EDGES[0][0], EDGES[9][1]))
        answers.append((packed.read_bytes(), graphmr.ok("paths", "query", *ends, "--db", db).summary))
    assert answers[0] == answers[1]


def check_prepared_both_ways(graphmr, cluster, folder, monkeypatch):
    """For the tests of a cluster. There it is prepared by a shuffle."""
    rows, ask = graphmr.edges(ROWS), ("blocks", "pagerank", "--directed", "--weighted")
    expected = graphmr.table(*ask, rows, "--repeated", "sum").rows
    with monkeypatch.context() as patch:
        patch.setattr(Budget, "lone_task_wastes", lambda self, rows: True)
        made = graphmr.ok("prepare", rows, *WHOLE, "-o", theirs := f"{folder}/theirs.graph", *cluster)
    assert route(made, "prepare") == "shuffle"
    assert graphmr.table(*ask, theirs).rows == expected
    graphmr.ok("prepare", rows, *WHOLE, "-o", ours := rows.with_suffix(".graph"))
    assert graphmr.table(*ask, ours, *cluster).rows == expected


def test_stored_lists_are_not_made_again(graphmr, tmp_path):
    graphmr.ok("prepare", rows_file(tmp_path), "-o", folder := tmp_path / "g.graph")
    for command, first in ("communities", "leiden"), ("triangles", "edges"):
        job = graphmr.ok(command, folder, "--memory", "16K").jobs()[0]
        assert (job["name"], job["reducers"]) == (first, 0)


@pytest.mark.slow
@pytest.mark.parametrize("shuffle", [False, True])
@pytest.mark.parametrize("options", [{}, {"bipartite": True}, {"columns": "set_l+id_l,set_r+id_r"}])
def test_ids_keep_their_types_and_parts(tmp_path, options, shuffle, monkeypatch):
    monkeypatch.setattr(Budget, "lone_task_wastes", lambda self, rows: shuffle)
    names = [uuid.UUID(int=v * 7919).bytes for v in range(40)]
    columns = {"source": pa.array(names[:-1], pa.uuid()), "target": pa.array(names[1:], pa.uuid())}
    if "columns" in options:
        columns = {
            "set_l": ["a+b"] * 9,
            "id_l": range(9),
            "set_r": ["a+b", "c", "d"] * 3,
            "id_r": range(1, 10),
        }
    pq.write_table(pa.table(columns), rows := tmp_path / "rows.parquet")
    graph = api.prepare(rows, memory="16K", **options)
    monkeypatch.undo()
    for ask in (
        api.communities,
        api.degrees,
        lambda *given, **more: api.components(*given, duplicates=True, **more),
    ):
        assert ask(graph).table == ask(rows, **options).table


@pytest.mark.parametrize("vertices", [None, [7, 9]])
def test_a_graph_without_edges(tmp_path, vertices):
    (rows := tmp_path / "rows.csv").write_text("source,target\n")
    graph = api.prepare(rows, directed=True, vertices=vertices)
    for ask in api.degrees, api.components, api.communities, lambda *a, **k: api.blocks("pagerank", *a, **k):
        assert ask(graph).table == ask(rows, vertices=vertices).table


def test_more_vertices_and_an_earlier_result_can_join_it(tmp_path):
    graph = api.prepare([("a", "b"), ("c", "c")])
    assert api.communities(graph, vertices=["z"]).table["community"].to_pylist() == ["a", "a", "c", "z"]
    api.components([("b", "c"), ("x", "y")], output=(earlier := tmp_path / "earlier.csv"))
    assert (
        api.components(graph, previous=earlier).table
        == api.components([("a", "b"), ("c", "c")], previous=earlier).table
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kept", "command", "advice"),
    [
        ("", "blocks pagerank --directed", "--directed"),
        ("--weighted", "components --strong", "--weighted --directed"),
        ("--directed", "communities --weighted", "--directed --weighted"),
        ("", f"blocks sssp --source={EDGES[0][0]}", "--weighted"),
        ("--weighted", "communities --weighted --repeated sum", "--weighted --repeated sum"),
        ("--weighted --repeated sum", "communities --weighted --repeated max", "--repeated max --weighted"),
        ("--weighted", "components --thresholds 2", "--weighted --repeated max"),
        ("--weighted", "components --min-weight 2", "--weighted --min-weight 2.0"),
        ("", "degrees --columns 2,1", "--columns 2,1"),
        ("", "degrees --skip-bad-lines", "--skip-bad-lines"),
    ],
)
def test_what_was_not_kept_is_refused_with_the_command_that_keeps_it(
    graphmr, tmp_path, kept, command, advice
):
    rows, folder = rows_file(tmp_path), tmp_path / "my g"
    graphmr.ok("prepare", rows, *kept.split(), "-o", folder)
    run = graphmr(*command.split(), folder)
    assert run.status == 2
    assert f"graphmr prepare {rows} {advice} -o '{folder}' --overwrite" in run.stderr
    graphmr.ok(*shlex.split(run.stderr.rpartition("graphmr prepare")[2].join(["prepare", ""])))
    if "is for reading rows" not in run.stderr:
        assert graphmr.table(*command.split(), folder).output.read_text().count("\n") > 1


@pytest.mark.slow
def test_another_rule_is_taken_where_it_changes_no_weight():
    rows = [(1, 2, 3.0), (2, 1, 4.0), (2, 3, 1.0)]
    for some, rules in (rows, ("min", "max", "sum")), ([*rows, rows[0]], ("min", "max")):
        for kept, asked in itertools.product(rules, repeat=2):
            graph = api.prepare(some, directed=True, weighted=True, repeated=kept)
            distances = (api.blocks("sssp", each, source=1, repeated=asked).table for each in (graph, some))
            assert next(distances) == next(distances)


def test_rows_without_weights_need_none_kept():
    assert api.blocks("sssp", api.prepare(nx.path_graph(3)), source=0).table["value"].to_pylist() == [0, 1, 2]


def test_an_edge_that_came_as_two_arcs_is_never_summed_twice(tmp_path):
    (rows := tmp_path / "g.metis").write_text("3 2 1\n2 5\n1 5 3 7\n2 7\n")
    summed = {"weighted": True, "repeated": "sum"}
    assert api.blocks("sssp", api.prepare(rows, **summed), source=1).table["value"].to_pylist() == [0, 5, 12]
    (rows := tmp_path / "roads.csv").write_text("source,target,cost,reverse_cost\n1,2,5,5\n")
    with pytest.raises(api.UsageError, match="count twice"):
        api.communities(api.prepare(rows, **summed), weighted=True)


def test_where_only_rows_will_do(graphmr, tmp_path):
    graphmr.ok("prepare", rows := rows_file(tmp_path), "-o", folder := tmp_path / "2024-01-01")
    for words, said in [
        (("history", "build", tmp_path / "store", folder), "other columns"),
        (("degrees", folder, rows), "the only input"),
        (("degrees", rows, "--vertices", folder), "one id a row"),
        (("content-quality", rows, folder), "as rows"),
        (("degrees", rows, "-o", folder / "d.csv"), "inside the prepared graph"),
        (("prepare", folder, "-o", folder, "--overwrite"), "is or holds an input"),
        (("prepare", rows, "-o", tmp_path / "g.csv"), "is a folder"),
    ]:
        run = graphmr(*words)
        assert (run.status, said in run.stderr) == (2, True), run.stderr


@pytest.mark.parametrize("ids", ["integer", "text"])
def test_a_changed_or_missing_byte_never_gives_another_answer(graphmr, tmp_path, ids, by_shuffle):
    rows, folder, chance = rows_file(tmp_path, SPELLINGS[ids]), tmp_path / "g.graph", random.Random(1)
    graphmr.ok("prepare", rows, "--weighted", "--memory", "200K", "-o", folder)
    files = sorted(path for path in folder.iterdir() if path.name != "_SUCCESS")
    assert len(files) > 2
    for path, harm in itertools.product(
        [files[0], files[-1]], ("lost", "cut", "changed", "changed", "changed")
    ):
        whole = path.read_bytes()
        at = chance.randrange(len(arrays.SIGNATURE), len(whole))
        path.write_bytes(
            whole[:at] if harm == "cut" else whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]
        )
        if harm == "lost":
            path.unlink()
        run = graphmr("blocks", "pagerank", folder, "--weighted", *chance.choice([[], ["--workers", 2]]))
        assert (run.status, "damaged" in run.stderr, path.name in run.stderr) == (2, True, True), run.stderr
        path.write_bytes(whole)


def test_a_newer_version_is_refused_by_name(tmp_path):
    shutil.copytree(STORED / "prepared-1-text", folder := tmp_path / "g")
    (folder / GRAPH_MARK).write_text(
        json.dumps(json.loads((folder / GRAPH_MARK).read_text()) | {"version": 2})
    )
    with pytest.raises(api.InputError, match=r"version 2.*newer graphmr"):
        api.degrees(folder)


@pytest.mark.parametrize(("name", "spell"), [("integers", lambda v: v * 10**10 - 5), ("text", "é {}".format)])
def test_the_stored_samples_open_whole(name, spell):
    """Each was prepared with `WHOLE` from these rows."""
    folder = STORED / f"prepared-1-{name}"
    rows = [(spell(v % 7), spell(v * v % 9), v / 4) for v in range(40)] + [(spell(20), spell(20), 1.0)]
    assert GraphManifest.read(str(folder / GRAPH_MARK), name).ways == ["out", "in", "both"]
    for options in {"directed": True}, {}:
        expected = api.blocks("sssp", rows, source=spell(1), repeated="sum", **options).table
        assert api.blocks("sssp", folder, source=spell(1), **options).table == expected
    assert api.blocks("label-propagation", folder, directed=True).table.num_rows == 9


@pytest.mark.parametrize("prepared", [False, True])
@pytest.mark.parametrize(("directed", "weighted"), [*itertools.product([False, True], repeat=2)])
def test_a_users_pipeline_gets_direction_and_weight(prepared, directed, weighted):
    rows = [("b", "a", 2.0), ("a", "b", 3.0), ("b", "a", 0.5), ("c", "c", 1.0)]
    graph = api.prepare(rows, directed=True, weighted=True, repeated="sum") if prepared else rows
    with api.Pipeline(**({"repeated": "sum"} if weighted and not prepared else {})) as pipeline:
        edges = pipeline.read(graph, directed=directed, weighted=weighted).edges
        table = pipeline.finish(edges, {"u": "id", "v": "id"} | ({"w": "float"} if weighted else {})).table
    expected = [("a", "b", 3.0), ("b", "a", 2.5)] if directed else [("a", "b", 5.5)]
    assert [tuple(row.values()) for row in table.to_pylist()] == [row[: 2 + weighted] for row in expected]


class Scaled(api.BlockProgram):
    factor = 1.0
    unit = "x"
    steps: list

    def initial(self, ids):
        return [ids * self.factor + len(self.unit) + sum(self.steps)]

    def compute(self, blocks):
        blocks.vote_to_halt()


def test_a_users_program_takes_parameters(graphmr):
    result = api.blocks(Scaled, [(1, 2)], parameters={"factor": np.float64(2), "steps": [10, 20]})
    assert result.table["value"].to_pylist() == [33, 35]
    words = ("blocks", f"{__file__}:Scaled", graphmr.edges([(1, 2)]), "--set", "steps=[5]")
    assert graphmr.table(*words, "--set", "factor=0.5", "--set", "unit=007").rows == [(1, 8.5), (2, 9)]
    assert "it has factor, steps, unit" in graphmr(*words, "--set", "facter=2").stderr
    assert "takes a number" in graphmr(*words, "--set", "factor=two").stderr


@pytest.mark.slow
@pytest.mark.parametrize("resumed", [False, True])
def test_killed_at_any_moment_it_ends_in_the_same_answers(graphmr, started, tmp_path, resumed):
    rows = graphmr.edges((f"u{v % 9973}", f"u{v * v % 9967}") for v in range(150_000))
    expected, chance = graphmr.table("communities", rows).rows, random.Random(resumed)
    words = ["prepare", rows, "-o", folder := tmp_path / "g.graph", "--memory", "256K", "--overwrite"]
    words += ["--work-dir", tmp_path / "work"] * resumed
    began = time.monotonic()
    assert started(*words).wait() == 0
    seconds = time.monotonic() - began
    shutil.rmtree(folder)
    for _ in range(6):
        process = started(*words)
        time.sleep(seconds * chance.uniform(0.2, 1))
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()
        assert not folder.exists() or graphmr.table("communities", folder).rows == expected
    graphmr.ok(*words)
    assert graphmr.table("communities", folder).rows == expected
