"""Weights, counts and times come out right, or with a warning that names the option."""

import datetime
import random
from pathlib import Path

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pipelines
from mr.blocks.program import BlockProgram
from mr.core.job import GraphJob
from mr.graph import repeats

pytestmark = pytest.mark.filterwarnings("ignore::pipelines.GraphmrWarning")


def values(result):
    return result.table.column(1).to_pylist()


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("twice.metis", "3 2 1\n2 5\n1 5 3 7\n2 7\n"),
        ("once.metis", "3 2 1\n2 5\n3 7\n\n"),
        ("roads.csv", "source,target,cost,reverse_cost\n1,2,5,6\n2,3,7,-1\n"),
    ],
)
def test_an_edge_that_a_format_gives_both_ways_is_summed_once(put, name, text, directed):
    found = pipelines.blocks("sssp", put(text, name), source=1, repeated="sum", directed=directed)
    assert values(found) == [0, 5, 12]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("twice.metis", "3 2 1\n2 5\n1 5 3 7\n2 7\n"),
        ("backwards.metis", "3 2 1\n\n1 5\n2 7\n"),
        ("roads.csv", "source,target,cost,reverse_cost\n1,2,5,5\n2,3,7,-1\n"),
        ("mixed.net", "*Vertices 3\n*Arcs\n2 3 7\n*Edges\n1 2 5\n"),
    ],
)
def test_so_is_it_for_a_command_without_directions(put, name, text):
    options = {"weighted": True, "repeated": "sum", "resolution": 3}
    found, plain = (
        pipelines.communities(each, **options) for each in (put(text, name), [(1, 2, 5), (2, 3, 7)])
    )
    assert found.summary["modularity"] == plain.summary["modularity"]


@pytest.mark.slow
@pytest.mark.parametrize("memory", ["1G", "16K"])
@pytest.mark.parametrize("factor", [1e-306, 0.1, 3, 1e307])
def test_a_factor_on_all_weights_changes_nothing(factor, memory):
    graph = nx.les_miserables_graph()
    rows = [(u, v, min(weight, 17.0)) for u, v, weight in graph.edges(data="weight")]
    scaled = [(u, v, weight * factor) for u, v, weight in rows]
    assert values(pipelines.communities(scaled, weighted=True, memory=memory)) == values(
        pipelines.communities(rows, weighted=True)
    )
    options = {"weighted": True, "iterations": 3}
    ranks = values(pipelines.blocks("pagerank", rows, **options))
    for more in {"memory": memory}, {"workers": 3}:
        assert values(pipelines.blocks("pagerank", scaled, **options, **more)) == pytest.approx(
            ranks, rel=1e-12
        )


@pytest.mark.parametrize("memory", ["1G", "16K"])
def test_weights_too_light_to_be_told_apart_still_count(memory):
    rows = [(v + first, (v + 1) % 3 + first, 5.0) for first in range(0, 300, 3) for v in range(3)]
    found = pipelines.communities([*rows, (-1, -2, 2e18)], weighted=True, memory=memory).summary
    assert (found["communities"], found["warnings"][0][:9]) == (101, "300 edges")


def test_a_long_sum_does_not_depend_on_the_chunks():
    weights = np.sort(np.random.default_rng(0).random(3 * repeats.RUN + 5))
    edge = np.repeat([1, 2, 3], [2, len(weights) - 3, 1])
    found = {
        tuple(np.concatenate([sums for _, sums in repeats.merged("sum", chunks)]))
        for size in (7, 1000, repeats.RUN, len(edge))
        for chunks in [[(edge[at : at + size], weights[at : at + size]) for at in range(0, len(edge), size)]]
    }
    assert list(found) == [pytest.approx((weights[:2].sum(), weights[2:-1].sum(), weights[-1]), rel=1e-14)]


@pytest.mark.slow
@pytest.mark.parametrize(
    "command", ["communities", "components --strong", "components --max-size 9", "blocks pagerank"]
)
def test_rows_count_once_however_often_they_are_read(graphmr, put, command):
    rows = "".join(f"{2 * v},{2 * v + 1},{v % 3}\n" for v in range(450))
    edges = put(f"from,to,weight\n# note\n{rows}7,7,1\nbad\n")
    options = edges, "--min-weight", 1, "--skip-bad-lines"
    small = graphmr.ok(*command.split(), *options, "--memory", "32K")
    keys = "rows", "rows_below_min_weight", "skipped_lines", "comment_lines", "self_loops"
    assert (
        small.figures(*keys) == graphmr.ok(*command.split(), *options).figures(*keys) == (451, 150, 1, 1, 1)
    )
    assert small.summary["routes"][0]["passed_over"]


def test_rows_count_once_if_a_route_gives_up_after_reading_them(graphmr, put):
    edges = put("from,to,weight\n" + "".join(f"{2 * v},{2 * v + 1},{v % 2}\n" for v in range(1000)))
    run = graphmr.ok("blocks", "k-core", edges, "--min-weight", 1, "--workers", 2, "--memory", "256K")
    assert run.summary["rows_below_min_weight"] == 500
    run = graphmr.ok(
        "components",
        edges,
        "--previous",
        put("vertex,component\n1,1\n", "p.csv"),
        "--min-weight",
        1,
        "--memory",
        "32K",
    )
    assert run.summary["rows_below_min_weight"] == 500


@pytest.mark.parametrize(
    ("unit", "times"),
    [
        (
            "us",
            [
                datetime.datetime(9999, 12, 31),
                datetime.datetime(1, 1, 2),
                datetime.datetime(2024, 5, 1, 0, 0, 0, 7),
            ],
        ),
        ("ns", [1_700_000_000_000_000_001, 0, 5]),
    ],
)
def test_int96_times_come_back(tmp_path, unit, times):
    table = pa.table({"source": [1, 2, 3], "target": [2, 3, 4], "until": pa.array(times, pa.timestamp(unit))})
    pq.write_table(table, tmp_path / "edges.parquet", use_deprecated_int96_timestamps=True)
    pipelines.history_add(tmp_path / "store", tmp_path / "edges.parquet", time=1)
    assert pipelines.history_get(tmp_path / "store", time=1).table == table


def test_equal_payments_on_two_days_are_counted_or_kept(graphmr, put, tmp_path):
    paid = put("payer,payee,amount,day\na,b,10,2024-01-05\na,b,10,2024-01-06\na,c,20,2024-01-07\n")
    command = (
        "history",
        "build",
        tmp_path / "store",
        paid,
        "--time-column",
        "day",
        "--every",
        "1mo",
        "--overwrite",
    )
    (warning,) = graphmr.ok(*command, "--window", "1mo").summary["warnings"]
    assert warning.startswith("1 row merged") and "--keep-time" in warning
    assert graphmr.ok(*command, "--window", "1mo", "--keep-time").summary["warnings"] == []
    assert pipelines.history_get(tmp_path / "store", time="2024-02-01").table["day"].to_pylist() == [
        "2024-01-05",
        "2024-01-06",
        "2024-01-07",
    ]
    assert "3 rows fell in no snapshot" in graphmr.ok(*command, "--window", "1d").summary["warnings"][0]


@pytest.mark.parametrize(
    ("column", "command"),
    [
        ("distance", "components EDGES --max-size 2"),
        ("distance", "components EDGES --min-weight 1"),
        ("length_km", "communities EDGES --weighted"),
        ("cost", "blocks pagerank EDGES --weighted --epsilon 1e-9"),
        ("similarity", "blocks sssp EDGES --source 1"),
    ],
)
def test_a_distance_and_a_strength_are_not_mistaken_in_silence(graphmr, put, column, command):
    words = command.replace("EDGES", str(put(f"from,to,{column}\n1,2,0.5\n2,3,9\n"))).split()
    (warning,) = graphmr.ok(*words).summary["warnings"]
    assert "large values count as" in warning and f"--columns from,to,{column} confirms" in warning
    assert graphmr.ok(*words, "--columns", f"from,to,{column}").summary["warnings"] == []


@pytest.mark.parametrize("route", [{}, {"workers": 2}])
def test_ranks_that_have_not_settled(route):
    star, options = nx.star_graph(3), {"damping": 0.99, **route}
    assert "--epsilon" in pipelines.blocks("pagerank", star, **options).summary["warnings"][0]
    assert pipelines.blocks("pagerank", star, epsilon=1e-3, **options).summary["warnings"] == []
    assert pipelines.blocks("pagerank", nx.karate_club_graph(), **route).summary["warnings"] == []


def test_text_ids_that_become_integers(tmp_path):
    pq.write_table(pa.table({"source": ["1"], "target": ["2"]}), edges := tmp_path / "edges.parquet")
    for command in pipelines.degrees, pipelines.components:
        assert "--ids text" in command(edges).summary["warnings"][0]
        as_text = command(edges, ids="text")
        assert (as_text.table["vertex"].to_pylist(), as_text.summary["warnings"]) == (["1", "2"], [])


def test_a_second_column_of_sources(put):
    found = pipelines.blocks("bfs", [(1, 2)], sources=Path(put("vertex,weight\n1,9\n")))
    assert "'weight' is not used" in found.summary["warnings"][0]


def test_thresholds_may_be_negative_or_close(graphmr, put):
    pairs = put("id_l,id_r,match_weight\n1,2,12\n2,3,-2\n4,5,0\n")
    run = graphmr.ok("components", pairs, "--thresholds", "-3,0,5")
    assert [each["components"] for each in run.summary["thresholds"]] == [2, 3, 4]
    shown = graphmr("components", pairs, "--thresholds", "0.9999999,0.99999999").stdout.split()
    assert "0.9999999" in shown and "0.99999999" in shown


class Counts(BlockProgram):
    kind, iterations = "int", 7

    def initial(self, ids):
        return [np.full(len(ids), self.iterations)]

    def compute(self, blocks):
        blocks.vote_to_halt()


def test_a_programs_own_iterations_stand_unless_the_option_is_given():
    assert [values(pipelines.blocks(Counts, [(1, 2)], iterations=given)) for given in (None, 3)] == [
        [7, 7],
        [3, 3],
    ]


def test_a_column_may_begin_with_an_underscore():
    with pipelines.Pipeline() as pipeline:
        edges = pipeline.run(GraphJob, pipeline.read([("a", "b")]).edges).out
        assert pipeline.finish(edges, {"_from": "id", "_to": "id"}).table.to_pylist() == [
            {"_from": "a", "_to": "b"}
        ]


@pytest.mark.parametrize("memory", ["1G", "16K"])
@pytest.mark.parametrize("sources", [5, 40, 300])
def test_one_per_source_with_large_clusters(sources, memory):
    chance, cluster = random.Random(sources), {}
    record = lambda: (f"s{chance.randrange(sources)}", f"r{chance.randrange(4)}")  # noqa: E731
    rows = [(*record(), *record(), 1 - number / 2000) for number in range(1500)]
    for *ends, _ in rows:
        one, other = (cluster.setdefault(end, {end}) for end in (tuple(ends[:2]), tuple(ends[2:])))
        if not {source for source, _ in one} & {source for source, _ in other}:
            cluster.update(dict.fromkeys(joined := one | other, joined))
    found = pipelines.components(rows, columns="1+2,3+4,5", one_per_source=True, memory=memory)
    expected = {"+".join(end): min(map("+".join, members)) for end, members in cluster.items()}
    assert dict(zip(found.table["vertex"].to_pylist(), values(found), strict=True)) == expected
    assert found.summary["sources"] == len({source for source, _ in cluster})


@pytest.mark.parametrize("placed", [{}, {"workers": 2}])
def test_a_distance_that_overflows_gets_a_warning(placed):
    def warnings_with(weight):
        rows = [(1, 2, weight), (2, 3, weight), (8, 9, 1.0)]
        return pipelines.blocks("sssp", rows, source=1, **placed).summary["warnings"]

    assert "a vertex at inf may still have a path" in "".join(warnings_with(1e308))
    assert not warnings_with(1e200)
