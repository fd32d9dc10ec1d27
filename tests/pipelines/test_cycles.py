"""`cycles` against NetworkX, and with times against a plain search."""

import datetime as dt
import itertools
import random
from collections import Counter, defaultdict

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import graphmr as api
from pipelines.engine.plan import Budget
from tests.pipelines.test_filters import written
from tests.pipelines.test_loops import counts  # noqa: F401
from tests.pipelines.test_prepared import route


def multigraph(seed, vertices, rows, spell=int):
    chance = random.Random(seed)
    return [
        (
            spell(chance.randrange(vertices)),
            spell(chance.randrange(vertices)),
            chance.randrange(rows // 20 + 2),
        )
        for _ in range(rows)
    ]


def cycles_of(table, column):
    found = defaultdict(list)
    for row in table.to_pylist():
        assert row["step"] == len(found[row["cycle"]])
        found[row["cycle"]].append(row[column])
    assert list(found) == list(range(len(found)))
    return list(map(tuple, found.values()))


def without_hubs(rows, max_degree):
    graph = nx.Graph(row[:2] for row in rows if row[0] != row[1])
    return [
        max_degree is None or all(len(graph.adj.get(v, ())) <= max_degree for v in row[:2]) for row in rows
    ]


def check_summary(result, expected, vertices, rows, listing):
    lengths, counted = Counter(map(len, expected)), Counter(itertools.chain(*vertices))
    assert result.summary["cycles"] == len(expected)
    assert {each["length"]: each["cycles"] for each in result.summary["lengths"]} == lengths
    assert [tuple(row.values()) for row in result.summary["top"]] == sorted(
        counted.items(), key=lambda each: (-each[1], each[0])
    )[:10]
    if listing:
        assert [tuple(row.values()) for row in pq.read_table(listing).to_pylist()] == [
            (v, counted[v]) for v in sorted({v for row in rows for v in row[:2]})
        ]


def check_plain(rows, max_length, min_length=1, max_degree=None, **running):
    result = api.cycles(
        [row[:2] for row in rows],
        max_length=max_length,
        min_length=min_length,
        max_degree=max_degree,
        **running,
    )
    graph = nx.DiGraph(row[:2] for row in itertools.compress(rows, without_hubs(rows, max_degree)))
    rings = (ring for ring in nx.simple_cycles(graph, max_length) if len(ring) >= min_length)
    expected = sorted(map(from_smallest, rings))
    assert cycles_of(result.table, "source") == expected
    assert cycles_of(result.table, "target") == [(*ring[1:], ring[0]) for ring in expected]
    check_summary(result, expected, expected, rows, running.get("vertices_out"))
    return result


def from_smallest(ring):
    at = ring.index(min(ring))
    return *ring[at:], *ring[:at]


def check_timed(rows, max_length, within=None, min_length=1, max_degree=None, **running):
    leaving, expected = defaultdict(list), set()
    for number, row in itertools.compress(enumerate(rows), without_hubs(rows, max_degree)):
        leaving[row[0]].append(number)

    def extend(path):
        (start, _, first), (_, end, last) = rows[path[0]], rows[path[-1]]
        if (
            end == start
            and len(path) >= min_length
            and (last > first or start == min(rows[n][0] for n in path))
        ):
            expected.add(path)
        for number in (
            leaving[end] if len(path) < max_length and end not in [rows[n][0] for n in path] else ()
        ):
            if last <= rows[number][2] <= first + (10**9 if within is None else within):
                extend((*path, number))

    for number in list(itertools.chain(*leaving.values())):
        extend((number,))
    table = pa.table(
        dict(
            zip(("payer", "payee", "time", "row"), (*zip(*rows, strict=True), range(len(rows))), strict=True)
        )
    )
    limits = {"max_length": max_length, "min_length": min_length, "within": within, "max_degree": max_degree}
    result = api.cycles(table, columns="payer,payee", time_column="time", **limits, **running)
    assert sorted(cycles_of(result.table, "row")) == sorted(expected)
    assert (
        result.table.drop_columns(["cycle", "step"]).to_pylist()
        == table.take(result.table["row"]).to_pylist()
    )
    check_summary(
        result, expected, [[rows[n][0] for n in path] for path in expected], rows, running.get("vertices_out")
    )
    return result


@pytest.mark.parametrize(
    ("spell", "options"), [(int, {}), ("v{}".format, {"min_length": 3, "max_degree": 9})]
)
def test_networkx_agrees(tmp_path, spell, options, monkeypatch):
    rows = multigraph(1, 150, 500, spell)
    whole = check_plain(rows, 6, **options, vertices_out=tmp_path / "whole.parquet")
    monkeypatch.setattr(Budget, "side_by_side", lambda self, rows: 3)
    apart = check_plain(rows, 6, **options, memory="64K", vertices_out=tmp_path / "apart.parquet")
    assert whole.summary["cycles"] > 10
    assert next(job["mappers"] for job in apart.summary["jobs"] if job["name"] == "cycles") == 3


@pytest.mark.parametrize(
    ("spell", "options", "way"),
    [
        (int, {"within": 6}, "ids"),
        ("v{}".format, {"within": 9, "min_length": 2, "max_degree": 48}, "codes"),
        pytest.param(int, {"within": 0}, "ids", marks=pytest.mark.slow),
        pytest.param(int, {"max_degree": 42}, "ids", marks=pytest.mark.slow),
    ],
)
def test_a_plain_search_agrees_in_time(tmp_path, spell, options, way):
    rows = multigraph(2, 70, 2400, spell)
    whole = check_timed(rows, 4, **options, vertices_out=tmp_path / "whole.parquet")
    apart = check_timed(rows, 4, **options, memory="64K", vertices_out=tmp_path / "apart.parquet")
    assert (whole.table == apart.table, whole.summary["cycles"] > 10, route(apart, "cycles")) == (
        True,
        True,
        way,
    )
    assert (
        "within" not in options
        or next(job["reducers"] for job in apart.summary["jobs"] if job["name"] == "timed-cycles") > 1
    )


@settings(max_examples=10)
@given(
    st.lists(st.tuples(*[st.integers(0, 5)] * 2, st.integers(0, 3)), min_size=1, max_size=30),
    st.integers(1, 7),
    st.none() | st.integers(0, 2),
)
def test_small_multigraphs(rows, max_length, within):
    check_plain(rows, max_length)
    check_timed(rows, max_length, within)


@pytest.mark.parametrize("seed", range(3))
def test_long_searches_that_are_cut_back_lose_no_cycle(seed, counts):  # noqa: F811
    chance = random.Random(seed)
    arcs = [*nx.grid_2d_graph(4, 5).to_directed().edges]
    ids = dict(zip(sorted({u for u, _ in arcs}), chance.sample(range(20), 20), strict=True))
    rows = [(ids[u], ids[v], int(chance.random() < 0.1)) for u, v in arcs]
    check_plain(rows, 20)
    check_timed(rows, 14)
    assert counts["cuts"] > 0


def diamonds(first, count):
    return [
        (v + a, v + b)
        for v in range(first, first + 3 * count, 3)
        for a, b in ((0, 1), (0, 2), (1, 3), (2, 3))
    ]


def test_branches_without_a_cycle_take_no_exponential_time():
    ring = [(u, v % 120) for u, v in diamonds(0, 40)]
    assert api.cycles(ring, max_length=79).summary["cycles"] == 0
    blocked = [(0, 1), (1, 0), *diamonds(1, 40), (121, 1)]  # the way home leads through the path itself
    with pytest.raises(api.UsageError, match="more than 5 cycles"):
        api.cycles(blocked, max_length=99, max_cycles=5)
    too_early = pa.table(
        {"from": [u for u, _ in ring], "to": [v for _, v in ring], "t": [u % 60 for u, _ in ring]}
    )
    assert api.cycles(too_early, max_length=80, time_column="t").summary["cycles"] == 0


def test_a_long_ring():
    ring = np.random.default_rng(1).permutation(20_000)
    assert api.cycles(np.column_stack([ring, np.roll(ring, 1)]), max_length=10**9, table=False).summary[
        "lengths"
    ] == [{"length": 20_000, "cycles": 1}]


def test_too_many_cycles_leave_no_output(graphmr, tmp_path):
    edges, out, counted = (
        graphmr.edges(itertools.permutations(range(200), 2)),
        tmp_path / "c.csv",
        tmp_path / "v.csv",
    )
    run = graphmr(
        "cycles", edges, "--max-length", 8, "--max-cycles", 50_000, "-o", out, "--vertices-out", counted
    )
    assert (run.status, "--max-degree" in run.stderr, out.exists(), counted.exists()) == (
        2,
        True,
        False,
        False,
    )
    assert graphmr.ok("cycles", edges, "--max-length", 2, "--max-cycles", 19_900).summary["cycles"] == 19_900


@pytest.mark.parametrize(
    ("form", "spell"),
    [
        ("parquet", lambda time: time),
        ("csv", lambda time: time.strftime("%d/%m/%Y %H:%M")),
        ("jsonl", lambda time: int(time.timestamp())),
    ],
)
def test_planted_rings_are_found_however_times_are_spelt(tmp_path, form, spell):
    chance, begin = random.Random(1), dt.datetime(2024, 1, 1, tzinfo=dt.UTC)
    rows = [
        (chance.randrange(900), chance.randrange(900), chance.randrange(2000), chance.randrange(800))
        for _ in range(3000)
    ]
    planted = {(v, v + 1, v + 2): hours for v, hours in ((10, 1), (20, 84), (30, 85))}
    for ring, hours in planted.items():
        rows += [(ring[step], ring[(step + 1) % 3], 500 + step * hours, 950) for step in range(3)]
    named = [
        {"payer": u, "payee": v, "step": amount, "time": spell(begin + dt.timedelta(hours=hours))}
        for u, v, hours, amount in rows
    ]
    result = api.cycles(
        written(tmp_path / f"rows.{form}", named),
        max_length=4,
        time_column="time",
        within="7d",
        where="step >= 700",
        min_length=3,
        memory="64K",
    )
    assert set(planted) & set(cycles_of(result.table, "payer")) == {(10, 11, 12), (20, 21, 22)}
    assert result.table.column_names == ["cycle", "step", "payer", "payee", "step_", "time"]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("--time-column when", "['time']"),
        ("--time-column time --within 7", "give --within a unit"),
        ("--time-column time --within 7d", "in.csv:3"),
        ("--within 7d", "need --time-column"),
        ("--min-length 4", "exceeds"),
    ],
)
def test_what_cannot_be_done_is_refused(graphmr, put, words, said):
    run = graphmr(
        "cycles", put("from,to,time\n1,2,2024-01-01\n2,1,soon\n", "in.csv"), "--max-length", 3, *words.split()
    )
    assert (run.status, said in run.stderr) == (2, True), run.stderr


@pytest.mark.parametrize("end", ["\n", "\r\n", ""])
@pytest.mark.parametrize("command", ["cycles --max-length 3", "history build store --every 1d"])
def test_an_empty_time_is_reported_with_its_line(graphmr, put, tmp_path, monkeypatch, command, end):
    monkeypatch.chdir(tmp_path)
    path = put('payer,payee,note,day\na,b,,2024-01-01\n\nb,c,"x,",2024-01-02\nc,a,y,' + end)
    run = graphmr(*command.split(), path, "--time-column", "day")
    assert (run.status, "edges.csv:5: the time is empty" in run.stderr) == (2, True), run.stderr


def test_no_column_is_lost_to_the_names_of_the_result(graphmr, put):
    path = put("from,to,t,cycle,cycle_\na,b,1,x,y\nb,a,2,x,y\n")
    run = graphmr.table("cycles", path, "--max-length", 3, "--time-column", "t", "--max-cycles", 10**20)
    header, first, _ = map(str.split, run.output.read_text().splitlines())
    assert (header[-2:], first[-2:]) == (["cycle_", "cycle__"], ["x", "y"])


@pytest.mark.parametrize(("fault", "said"), [(None, "the time is empty"), ("soon", "soon")])
def test_a_bad_time_in_parquet_is_named_by_its_row(tmp_path, fault, said):
    times = ["2024-01-01"] * 900
    times[5] = times[776] = fault
    rows = pa.table({"source": range(900), "target": range(1, 901), "memo": [None] * 900, "time": times})
    pq.write_table(rows, path := tmp_path / "rows.parquet", row_group_size=100)
    with pytest.raises(api.InputError, match=f"rows.parquet: row 777: .*{said}"):
        api.cycles(path, max_length=3, time_column="time", where="source > 5", memory="64K")


def test_nanoseconds_need_a_span_with_a_unit():
    rows = pa.table({"source": [1, 2], "target": [2, 1], "time": [17 * 10**17, 17 * 10**17 + 4000]})
    with pytest.raises(api.InputError, match=r"give --within a unit$"):
        api.cycles(rows, max_length=2, time_column="time", within=5000)
    assert api.cycles(rows, max_length=2, time_column="time", within="5s").summary["cycles"] == 1
