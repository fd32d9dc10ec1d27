"""On executor processes, every pipeline gives what inline gives."""

import networkx as nx
import pytest

from tests.finishing import check_finishing_steps
from tests.pipelines.test_paths import check, grid
from tests.pipelines.test_prepared import check_prepared_both_ways
from tests.support import messy_edges, simple_graph, triangle_rows, write_rows

EDGES = messy_edges()
COMMANDS = [
    "degrees --memory 32K",
    "components",
    "components --sizes --ids text",
    "components --algorithm alternating",
    "triangles --algorithm cohen",
    "triangles --algorithm gp --partitions 4",
    "triangles --algorithm cttp --partitions 4 --rounds 2",
    "clustering --partitions 3 --memory 32K",
    "suspects --top 0",
    f"themes --top 0 --vertex={triangle_rows(simple_graph(EDGES))[0][0]}",
    "partition --workers 2",
    "communities --sizes",
    "cycles --max-length 4",
    f"subgraph --source={EDGES[0][0]} --max-depth 2 --where 1>0",
    "features --with degree,triangles,betweenness,embedding --dimensions 3 --directed",
    "components --strong",
    "triangles --algorithm pte --partitions 3",
]


def figures(run):
    return {key: value for key, value in run.summary.items() if key not in ("seconds", "jobs", "detected")}


def same(graphmr, on_spark, *words):
    run, inline = graphmr.table(*words, *on_spark), graphmr.table(*words)
    assert run.output.read_text() == inline.output.read_text()
    assert run.output.read_text().count("\n") > 1
    assert figures(run) == figures(inline)
    return run


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_on_a_graph(graphmr, on_spark, command):
    run = same(graphmr, on_spark, *command.split(), graphmr.edges(EDGES))
    assert "K" not in command or max(job["reducers"] for job in run.jobs()) > 1


def test_a_distributed_round_of_slashburn(graphmr, on_spark):
    run = same(graphmr, on_spark, "slashburn", graphmr.edges(messy_edges(350)), "-k", 25, "--memory", "16K")
    assert max(job["reducers"] for job in run.jobs("slash")) > 1
    assert run.jobs("slashburn-remaining")


def test_similar_vertices_in_several_tasks(graphmr, on_spark, monkeypatch):
    monkeypatch.setattr("pipelines.drivers.similar.TASK_WEDGES", 5000)
    run = same(graphmr, on_spark, "similar", graphmr.edges(EDGES), "--by", "adamic-adar", "--memory", "32K")
    assert max(job["mappers"] for job in run.jobs("similar")) > 1


def test_contraction_of_a_graph_whose_codes_fit_no_task(graphmr, on_spark):
    edges = graphmr.edges((v, v - v % 3) for v in range(9000))
    assert same(graphmr, on_spark, "components", edges, "--memory", "80K").jobs("contract")


def test_generate_stats_and_content_quality(graphmr, on_spark):
    same(graphmr, on_spark, "generate", "rmat", "--scale", 6, "--seed", 1)
    edges = graphmr.edges(EDGES)
    assert figures(graphmr.ok("stats", edges, *on_spark)) == figures(graphmr.ok("stats", edges))
    same(graphmr, on_spark, "content-quality", edges, graphmr.edges((u, v % 9) for u, v in EDGES), "--top", 0)


@pytest.mark.parametrize(
    "words", ["k-core", "bfs --source 0", "label-propagation --iterations 2 --memory 24K --rebalance paper"]
)
def test_a_block_program(graphmr, on_spark, words):
    edges = graphmr.edges([*nx.barabasi_albert_graph(60, 2, seed=3).edges, (98, 99)])
    program, *options = words.split()
    run = same(graphmr, on_spark, "blocks", program, edges, "--workers", 3, *options)
    assert bool(run.jobs("superstep-1")) == ("24K" in words)


@pytest.mark.parametrize(("vertices", "route"), [(100, "streamed"), (1000, "grid")])
def test_streamed_arcs(graphmr, on_spark, vertices, route):
    edges = graphmr.edges(nx.barabasi_albert_graph(vertices, 2, seed=3).edges)
    run = same(graphmr, on_spark, "blocks", "label-propagation", edges, "--iterations", 1, "--memory", "16K")
    assert run.summary["routes"][0]["route"] == route


def test_communities_of_streamed_arcs(graphmr, on_spark):
    edges = graphmr.edges(nx.ring_of_cliques(20, 16).edges)
    run = same(graphmr, on_spark, "communities", edges, "--memory", "24K")
    assert "streamed" in {each["route"] for each in run.summary["routes"]}


def test_clusters_of_records(graphmr, on_spark):
    pairs = graphmr.edges((v, (v * 7) % 600, v % 13) for v in range(600))
    same(graphmr, on_spark, "components", pairs, "--bipartite", "--one-per-source", "--thresholds", "2,9")
    earlier = same(graphmr, on_spark, "components", pairs, "--max-size", 3, "--memory", "24K").output
    same(
        graphmr, on_spark, "components", graphmr.edges([(1, 2), (3, 999)]), "--previous", earlier, "--changed"
    )


def test_compression(graphmr, on_spark, tmp_path):
    command = ("compress", graphmr.edges(EDGES), "--order", "input", "-o")
    graphmr.ok(*command, tmp_path / "spark.gmr", *on_spark)
    graphmr.ok(*command, tmp_path / "inline.gmr")
    assert (tmp_path / "spark.gmr").read_bytes() == (tmp_path / "inline.gmr").read_bytes()
    same(graphmr, on_spark, "decompress", tmp_path / "spark.gmr")


def test_history(graphmr, on_spark, tmp_path):
    history = [EDGES[:600], EDGES[50:700]]
    files = [write_rows(tmp_path / f"day-{n}.tsv", rows) for n, rows in enumerate(history)]
    graphmr.ok("history", "build", tmp_path / "store", *files, *on_spark)
    got = graphmr.table("history", "get", tmp_path / "store", "--from", 0, "--to", 1, *on_spark)
    assert got.rows == [(*row, n) for n, rows in enumerate(history) for row in sorted(set(rows))]


def test_a_path_index(graphmr, on_spark, tmp_path):
    graphmr.ok(
        "paths", "index", graphmr.edges(grid()), "--db", tmp_path / "p.db", "--index", "labels", *on_spark
    )
    check(tmp_path / "p.db", grid(), False, [(source, 143 - 2 * source) for source in range(30)])


def test_the_steps_that_finish_a_job(tmp_path, spark):
    check_finishing_steps(tmp_path, runner="spark")


def test_a_graph_is_prepared_here_and_used_there(graphmr, on_spark, tmp_path, monkeypatch):
    check_prepared_both_ways(graphmr, on_spark, tmp_path, monkeypatch)
