"""The history store against sets of rows, and against the paper's grouping worked out with those."""

import gzip
import itertools
import random
from pathlib import Path

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pipelines
from hdfs_tools import storage
from hdfs_tools.errors import UsageError
from hdfs_tools.history import times
from mr.history import snapshots as stages

STORED = Path(__file__).parents[1] / "stored"


def rows(result):
    return [tuple(row.values()) for row in result.table.to_pylist()]


def table(snapshot, name=int):
    ids = pa.int64() if name is int else pa.string()
    source, target, label = zip(*snapshot, strict=True) if snapshot else ((), (), ())
    named = {"source": pa.array(map(name, source), ids), "target": pa.array(map(name, target), ids)}
    return pa.table({**named, "label": pa.array(label, pa.string())})


def paper_groups(history, threshold):
    numbers, shared = [0], history[0]
    for snapshot in history[1:]:
        joins = bool(snapshot) and len(shared & snapshot) / len(snapshot) > threshold
        shared = shared & snapshot if joins else snapshot
        numbers.append(numbers[-1] + (not joins))
    return numbers


def drifting(count=6, size=400, seed=0):
    chance = random.Random(seed)
    everything = [(u, v, label) for u in range(30) for v in range(-5, 25) for label in ("", "a,\tb")]
    history = [set(chance.sample(everything, size))]
    while len(history) < count:
        history.append(
            set(chance.sample(sorted(history[-1]), size * 7 // 8) + chance.sample(everything, size // 6))
        )
    return history


@pytest.fixture
def store(tmp_path):
    return tmp_path / "store"


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """Many parts from many reducers. Snapshot n is at time 10 n."""
    store, history = tmp_path_factory.mktemp("built") / "store", drifting()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stages, "PART_ROWS", 20)
        result = pipelines.history_build(
            store, {10 * n: table(each) for n, each in enumerate(history)}, memory="128K"
        )
    assert min(job["reducers"] for job in result.summary["jobs"] if job["name"] == "lifespans") > 1
    return store, history


ROW = st.tuples(st.integers(-2, 2), st.integers(-2, 2), st.sampled_from(["", "x"]))


@settings(max_examples=10)
@given(
    st.sets(ROW, min_size=1),
    st.lists(st.sets(ROW, max_size=6), min_size=1, max_size=5),
    st.sampled_from([0, 0.4, 0.6, 1]),
    st.sampled_from([int, "é{}".format]),
    st.integers(0, 2),
)
@pytest.mark.slow
def test_random_histories_built_and_added_to(tmp_path_factory, first, flips, threshold, name, added):
    history = list(itertools.accumulate(flips, set.symmetric_difference, initial=first))
    store, cut = tmp_path_factory.mktemp("random"), max(1, len(history) - added)
    pipelines.history_build(
        store, {n: table(each, name) for n, each in enumerate(history[:cut])}, threshold=threshold
    )
    for n in range(cut, len(history)):
        pipelines.history_add(store, table(history[n], name), time=n)
    for n, snapshot in enumerate(history):
        assert rows(pipelines.history_get(store, time=n)) == sorted(
            (name(u), name(v), label) for u, v, label in snapshot
        )
    assert [row["group"] for row in pipelines.history_list(store).summary["times"]] == paper_groups(
        history, threshold
    )
    assert pipelines.history_verify(store).summary["snapshots"] == len(history)


@pytest.mark.parametrize("threshold", [0.6, *(pytest.param(each, marks=pytest.mark.slow) for each in (0, 1))])
def test_caida_comes_back_exactly_and_small(shared, store, threshold):
    files = sorted((shared / "history" / "caida-1998").iterdir())
    summary = pipelines.history_build(store, files, threshold=threshold).summary
    for file in files:
        lines = (
            line.split("|")
            for line in gzip.decompress(file.read_bytes()).decode().splitlines()
            if line[0] != "#"
        )
        expected = sorted({(int(u), int(v), relation) for u, v, relation in lines})
        assert rows(pipelines.history_get(store, time=file.name[:8])) == expected
    assert summary["rows"] == 84_099
    if threshold == 0.6:
        assert sum(path.stat().st_size for path in store.rglob("*.*")) <= 0.3 * 268_000


@pytest.mark.parametrize(("threshold", "window"), [(0, None), (0.6, None), (1, None), (0.6, 20)])
@pytest.mark.slow
@pytest.mark.parametrize("name", ["messages", "history/CollegeMsg.txt.gz"])
def test_a_timestamped_list_is_cut_by_time(graph_file, name, store, threshold, window):
    path, day = graph_file(name), 86_400
    pipelines.history_build(
        store, path, time_column=3, every="14d", window=window and f"{window}d", threshold=threshold
    )
    messages, seen = np.loadtxt(path, int), []
    for row in pipelines.history_list(store).summary["times"]:
        seen.append(end := times.parse(row["time"]).value // 10**6)
        within = (messages[:, 2] <= end) & (messages[:, 2] > (end - window * day if window else 0))
        got = pipelines.history_get(store, time=row["time"]).table
        assert np.array_equal(np.column_stack(got.columns), np.unique(messages[within, :2], axis=0))
    assert set(np.diff(seen)) == {14 * day}
    assert seen[0] - 14 * day < messages[:, 2].min() <= seen[0]
    assert seen[-2] < messages[:, 2].max() <= seen[-1]


def test_iso_timestamps_and_a_bad_one(graphmr, store):
    lines = [("from", "when", "to"), ("a", "2024-01-01T23:00:00-02:00", "b"), ("b", "2024-01-01", "c")]
    cutting = ("--time-column", "when", "--every", "1d")
    run = graphmr("history", "build", store, graphmr.edges([*lines, ("c", "01/02/2024", "d")]), *cutting)
    assert (run.status, ".tsv:4: the date '01/02/2024' is ambiguous" in run.stderr, store.exists()) == (
        2,
        True,
        False,
    )
    graphmr.ok("history", "build", store, graphmr.edges(lines), *cutting)
    expected = [
        ("b", "c", "2024-01-01"),
        ("b", "c", "2024-01-02"),
        ("a", "b", "2024-01-03"),
        ("b", "c", "2024-01-03"),
    ]
    assert rows(pipelines.history_get(store, start="2024-01-01")) == expected


@pytest.mark.parametrize("memory", ["1G", "16K"])
def test_a_range_reads_each_file_once(built, monkeypatch, memory):
    (store, history), read, read_bytes = built, [], storage.read_bytes
    monkeypatch.setattr(storage, "read_bytes", lambda uri: read.append(uri) or read_bytes(uri))
    got = rows(pipelines.history_get(store, start=5, end=45, memory=memory))
    assert got == [(*row, 10 * n) for n in range(1, 5) for row in sorted(history[n])]
    assert len(read) == len(set(read)) > 10


def test_a_vertex_reads_only_its_parts(built):
    store, history = built
    whole, one = (pipelines.history_get(store, time=25, vertex=vertex) for vertex in (None, "7"))
    assert rows(one) == sorted(row for row in history[2] if row[0] == 7)
    assert one.summary["parts_read"] * 5 < whole.summary["parts_read"]


def test_diff_and_edge(built):
    store, history = built
    changes = [(*row, "added") for row in history[5] - history[1]] + [
        (*row, "removed") for row in history[1] - history[5]
    ]
    assert rows(pipelines.history_diff(store, start=10, end=99, memory="64K")) == sorted(changes)
    for u, v in [(u, 3) for u in range(30)]:
        periods = pipelines.history_edge(store, u, v).summary["periods"]
        found = [
            (n, each["attributes"]["label"])
            for each in periods
            for n in range(each["from"] // 10, each["to"] // 10 + 1)
        ]
        assert sorted(found) == [
            (n, label) for n in range(6) for label in ("", "a,\tb") if (u, v, label) in history[n]
        ]
        assert len(periods) == sum((n - 1, label) not in found for n, label in found)


@pytest.mark.slow
def test_a_snapshot_is_an_input_and_a_trend(built, tmp_path):
    (store, history), expected = built, []
    for n, snapshot in enumerate(history):
        graph = nx.Graph([row[:2] for row in snapshot])
        graph.remove_edges_from(list(nx.selfloop_edges(graph)))
        triangles = sum(nx.triangles(graph).values()) // 3
        expected.append(
            (10 * n, len(graph), graph.number_of_edges(), triangles, nx.number_connected_components(graph))
        )
    assert pipelines.triangles(f"{store}@39", memory="32K").summary["triangles"] == expected[3][3]
    assert rows(pipelines.history_trend(store, plot=tmp_path / "trend.png")) == expected
    assert (tmp_path / "trend.png").read_bytes().startswith(b"\x89PNG")


def test_vertex_attributes_typed_columns_and_a_change_of_columns(store, tmp_path):
    edges = pa.table({"source": [1, 2], "target": [2, 2], "weight": [0.5, None]})
    pipelines.history_build(store, {1: edges}, vertices=pa.table({"id": [1, 9], "city": ["Seoul", "Rome"]}))
    pipelines.history_add(store, edges, time=2, vertices=pa.table({"id": [9], "city": ["Oslo"]}))
    assert rows(pipelines.history_get(store, time=2)) == [(1, 2, 0.5), (2, 2, None)]
    assert pipelines.components(f"{store}@2").summary["components"] == 2
    pipelines.history_add(store, pa.table({"source": ["x"], "target": ["1"], "time": ["noon"]}), time=3)
    result = pipelines.history_get(store, start=2, vertices_out=tmp_path / "v.csv")
    assert result.table.column_names == ["source", "target", "weight", "time_", "time"]
    assert rows(result) == [("1", "2", 0.5, "", 2), ("2", "2", None, "", 2), ("x", "1", None, "noon", 3)]
    assert (tmp_path / "v.csv").read_text() == "vertex,city,time\n9,Oslo,2\n"


@pytest.mark.parametrize(
    ("name", "time"),
    [
        ("19980101.as-rel2.txt.bz2", "1998-01-01"),
        ("as20_1998-01-31T1230.tsv", "1998-01-31T12:30:00"),
        ("dt=1998_02_03", "1998-02-03"),
        ("web-1998-02.csv", "1998-02-01"),
        ("snapshot_007.tsv.bz2", 7),
        ("01-02-1998.tsv", "ambiguous"),
        ("v2_part3.tsv", "exactly one"),
        ("1998-02-31.tsv", "exactly one"),
    ],
)
def test_times_in_names(name, time):
    if time in ("ambiguous", "exactly one"):
        with pytest.raises(pipelines.UsageError, match=time):
            times.from_name(name)
    else:
        assert times.show(*times.from_name(name)) == time


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("get", "--time", -1), "before the first snapshot"),
        (("get", "--time", "1998-01-01"), "the others are integers"),
        (("get", "--from", 30, "--to", 20), "is after"),
        (("add", "EDGES", "--time", 50), "in the store already"),
        (("add", "EDGES", "--time", 45), "out of order"),
        (("build", "EDGES"), "is a store already"),
    ],
)
def test_refusals(graphmr, built, words, cause):
    run = graphmr(
        "history", words[0], built[0], *(graphmr.edges([(1, 2)]) if w == "EDGES" else w for w in words[1:])
    )
    assert (run.status, cause in run.stderr) == (2, True)


def test_format_version_1_opens():
    store = STORED / "history-1"
    assert rows(pipelines.history_get(store, start="2020-01-01")) == [
        *[(u, v, w, "2020-01-01") for u, v, w in [("1", "2", "a"), ("2", "2", "b"), ("3", "1", "c")]],
        *[(u, v, w, "2020-01-02") for u, v, w in [("1", "2", "a"), ("1", "4", "d"), ("2", "2", "b")]],
        ("é", "1", "e", "2020-01-03T12:00:00"),
    ]
    assert pipelines.degrees(f"{store}@2020-01-02").summary["vertices"] == 4


@pytest.mark.parametrize(
    ("time", "options", "cause"),
    [
        ("9999-12-31", {"every": "52000w"}, "years 1 to 9999"),
        ("-99999999999", {"every": "1d"}, "years 1 to 9999"),
        ("999999999999999999", {"every": 10}, "18 digits"),
        ("5", {"every": 5, "window": 2**63 - 1}, "too long"),
    ],
)
def test_no_store_gets_a_time_out_of_range(store, time, options, cause):
    with pytest.raises((UsageError, pipelines.InputError), match=cause):
        pipelines.history_build(store, table([(1, 2, time)]), time_column="label", **options)
    with pytest.raises(UsageError, match="years 1 to 9999"):
        pipelines.history_add(store, table([]), time="9999-12-31T23:00-05:00")
    assert not store.exists()


@pytest.mark.parametrize("wanted", [True, False])
def test_a_vertex_over_a_range_is_counted_in_one_reading(built, monkeypatch, wanted):
    (store, history), read, read_bytes = built, [], storage.read_bytes
    monkeypatch.setattr(storage, "read_bytes", lambda uri: read.append(uri) or read_bytes(uri))
    summary = pipelines.history_get(store, start=0, vertex=7, table=wanted).summary
    assert summary["edges"] == sum(row[0] == 7 for snapshot in history for row in snapshot)
    assert len(read) == len(set(read))
