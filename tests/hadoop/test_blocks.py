"""A user's block program, with reassignment, and a partition, on Hadoop."""

import networkx as nx
import pytest

from tests.test_docs import ROOT, blocks


@pytest.mark.parametrize("memory", ["1G", pytest.param("24K", marks=pytest.mark.variant)])
def test_a_users_program_gives_the_inline_answer_and_moves(graphmr, quick, tmp_path, memory):
    (tmp_path / "largest_id.py").write_text(blocks(ROOT / "docs" / "blocks.md", "python")[0])
    edges = graphmr.edges(nx.barabasi_albert_graph(90, 1, seed=3).edges)
    command = ("blocks", tmp_path / "largest_id.py", edges, "--workers", 3, "--rebalance", "paper")
    run = graphmr.table(*command, "--memory", memory, *quick)
    figures = ("supersteps", "messages", "edge_cut", "moved_vertices")
    assert run.rows == [(v, 89) for v in range(90)]
    assert run.figures(*figures) == graphmr.ok(*command).figures(*figures)
    assert run.summary["moved_vertices"]
    assert bool(run.jobs("superstep-1")) == (memory == "24K")


def test_pagerank_in_one_task(graphmr, quick):
    command = ("blocks", "pagerank", graphmr.edges(nx.karate_club_graph().edges), "--workers", 2)
    assert graphmr.table(*command, *quick).rows == graphmr.table(*command).rows


def test_pagerank_on_arcs_that_rest_on_hdfs(graphmr, quick):
    command = ("blocks", "pagerank", graphmr.edges(nx.barabasi_albert_graph(200, 3, seed=3).edges))
    run = graphmr.table(*command, "--memory", "32K", *quick)
    assert (run.summary["routes"][0]["route"], run.rows) == ("streamed", graphmr.table(*command).rows)


def test_communities(graphmr, quick):
    command = ("communities", graphmr.edges(nx.karate_club_graph().edges), "--sizes")
    assert graphmr.table(*command, *quick).rows == graphmr.table(*command).rows


def test_clusters_of_records(graphmr, quick):
    pairs = graphmr.edges((v, (v * 7) % 60, v % 13) for v in range(60))
    earlier = graphmr.table("components", pairs).output
    for words in (
        (pairs, "--bipartite", "--one-per-source", "--max-size", 2, "--thresholds", "2,9"),
        (graphmr.edges([(1, 2)]), "--previous", earlier),
    ):
        found, inline = (graphmr.table("components", *words, *runner).output for runner in (quick, ()))
        assert found.read_text() == inline.read_text()


def test_partition(graphmr, quick):
    run = graphmr.ok("partition", graphmr.edges(nx.barbell_graph(10, 0).edges), "--workers", 2, *quick)
    assert run.figures("edge_cut", "imbalance") == (1, 1)
