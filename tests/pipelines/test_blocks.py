"""Workers, partitions, the rules of reassignment, and users' own block programs."""

import subprocess
import sys
import time
from collections import Counter

import networkx as nx
import numpy as np
import pytest

import pipelines
from hdfs_tools import columns
from mr.blocks import reassignment
from mr.blocks.layout import PLACED, PlacedWorker, WorkerGraph
from mr.blocks.manager import DELTA, Balancing, Manager, imbalanced
from mr.blocks.program import BlockProgram
from mr.blocks.programs import ITERATIONS
from mr.blocks.worker import Moment
from pipelines.engine.session import Session
from tests.support import simple_graph
from tests.test_docs import ROOT, blocks


def values(result):
    return [tuple(row.values()) for row in result.table.to_pylist()]


@pytest.mark.slow
def test_after_every_move_and_split_blocks_are_a_connected_partition(monkeypatch):
    graph, run, cuts = nx.powerlaw_cluster_graph(200, 3, 0.5, seed=1), Session.run, []

    def checked(session, stage, *arguments, **parameters):
        done = run(session, stage, *arguments, **parameters)
        if "workers" in done.notes:
            parts = session.parts(done["vertices"])
            ids = [batch[0].tolist() for batch in session.batches(done["vertices"])]
            home = {v: part.label for part, own in zip(parts, ids, strict=True) for v in own}
            assert sorted(v for own in ids for v in own) == sorted(graph)
            for number, size, count, *_ in done.notes["workers"]:
                own = graph.subgraph(v for v in graph if home[v] == number)
                assert (size, count) == (len(own), nx.number_connected_components(own))
                assert size <= 1.05 * 50
            slots = (row for batch in session.batches(done["slots"]) for row in zip(*batch, strict=True))
            assert all(home[v] == at for v, at in slots)
            cuts.append(sum(home[u] != home[v] for u, v in graph.edges))
        return done

    monkeypatch.setattr(Session, "run", checked)
    summary = pipelines.partition(graph, workers=4, algorithm="reassign").summary
    assert (summary["first_edge_cut"], summary["edge_cut"], summary["supersteps"]) == (
        cuts[0],
        cuts[-1],
        len(cuts),
    )
    assert cuts[-1] < 0.7 * cuts[0]


def worker_of(inner, outer, refusals):
    """Worker 0 with these edges within it, and these (vertex, its neighbours' workers)."""
    arcs = [(u, v, 0) for edge in inner for u, v in (edge, edge[::-1])]
    arcs += [(u, 1000 + 10 * u + n, at) for u, workers in outer.items() for n, at in enumerate(workers)]
    u, v, owner = np.array(sorted(arcs)).T.copy()
    ids = np.unique(u)
    layout = WorkerGraph.of_records(0, ids, (u, v, np.ones(len(u)), owner))
    return PlacedWorker(0, (ids, np.ones_like(ids), np.full_like(ids, refusals)), layout)


def asked(worker, seeds):
    """How often each (worker, cut edges, size, vertex) is asked for."""
    rounds = (reassignment.requests(worker(), 1.0, 3, np.random.default_rng(seed)) for seed in range(seeds))
    return Counter(
        (at, -cut, size, v) for batch in rounds for at, cut, _, size, v, _ in np.array(batch).T.tolist()
    )


def test_a_block_asks_for_its_favourite_with_probability_average_over_size():
    counts = asked(lambda: worker_of([(1, 2), (2, 3), (3, 4)], {1: [1, 2], 4: [2], 9: [1]}, refusals=0), 400)
    assert counts.pop((1, 1, 1, 9)) == 400
    assert sorted(counts) == [(2, 2, 4, v) for v in (1, 2, 3, 4)]
    assert counts[2, 2, 4, 1] == pytest.approx(100, abs=25)


def test_a_refused_block_splits_and_only_a_part_that_gains_asks():
    clique = list(nx.complete_graph(4).edges)
    counts = asked(
        lambda: worker_of([*clique, (3, 5), (0, 6)], {5: [1, 1], 6: [2], 1: [2, 2]}, reassignment.GAMMA), 40
    )
    assert list(counts) == [(1, 2, 1, 5)]


def test_graphsteals_test_and_the_stopping_rule():
    assert imbalanced(np.array([10, 10, 10, 10.6]), 0.05)
    assert not imbalanced(np.array([10, 10, 10, 10.4]), 0.05)
    manager, reassigning = Manager(Balancing(2, "paper"), 10), []
    for cut in [100, 100, 80, *[60] * (DELTA + 3)]:
        manager.observe([(0, 5, 1, 9, cut, 7, 0.1, 3), (1, 5, 1, 9, cut, 1, 0.1, 0)], 0)
        reassigning.append(manager.reassigning)
    assert manager.trace[0]["wtime"] == [7 + 10 * 3, 1]
    assert reassigning == [True] * (3 + DELTA) + [False] * 3


def began(arcs=1000, iterations=None):
    """The supersteps after which the default rule first moves blocks."""
    manager = Manager(Balancing(2), 10, iterations=iterations)
    for step in range(1, 200):
        manager.observe([(0, 5, 1, arcs, 50, 7, 0.1, 9), (1, 5, 1, arcs, 50, 1, 0.1, 0)], 0)
        if manager.reassigning:
            return step
    return None


def test_by_default_blocks_move_only_in_a_long_run_of_small_jobs():
    assert began() == began(iterations=100) > ITERATIONS + 1
    assert began(arcs=10**8) is began(iterations=30) is None


def test_a_worker_accepts_no_more_arcs_than_its_memory_holds():
    asking = columns.from_rows([(0, -9, 1, 1, 1, 80), (0, -5, 2, 1, 2, 30), (0, -1, 3, 1, 3, 20)])
    assert reassignment.all_accepted([asking], [[3, 100]])[0].tolist() == [1, 3]


def test_alpha_prices_a_message(graphmr):
    command = ("blocks", "pagerank", graphmr.edges(nx.complete_graph(6).edges), "--workers", 2, "--alpha")
    free, dear = (graphmr.ok(*command, alpha).summary for alpha in (0, 7))
    # In each of 20 iterations, a worker sends one message to each of the other's 3 vertices.
    assert (dear["messages"], dear["modelled_time"] - free["modelled_time"]) == (20 * 6, 20 * 3 * 7)


class Dawdles(BlockProgram):
    def initial(self, ids):
        return [ids]

    def compute(self, blocks):
        time.sleep(0.05 * (0 in blocks.ids))
        if blocks.superstep == 3:
            blocks.vote_to_halt()


def test_measured_time_sees_a_slow_worker_that_counting_cannot():
    start = np.array([(v, v % 2) for v in range(100)])
    counted, measured = (
        pipelines.blocks(
            Dawdles, nx.cycle_graph(100), start=start, rebalance="paper", compute_time=kind
        ).summary
        for kind in ("counted", "measured")
    )
    assert (counted["workers"], counted["modelled_time"], counted["moved_vertices"]) == (2, 4 * 3, 0)
    assert measured["modelled_time"] >= 4 * 0.05 / 1e-8
    assert measured["moved_vertices"] > 0


@pytest.mark.slow
def test_workers_follow_the_memory():
    graph = nx.gnm_random_graph(200, 4000, seed=1)
    whole, cut = (
        pipelines.blocks("min-value", graph, memory=size, cores=1, rebalance="paper").summary
        for size in ("1G", "96K")
    )
    assert (whole["workers"], [job["name"] for job in whole["jobs"]]) == (1, ["workers-supersteps", "export"])
    assert cut["warnings"] == []
    assert (48 << 10) < 8000 * PLACED.edge / cut["workers"] < (96 << 10)
    with pytest.warns(pipelines.GraphmrWarning, match=f"exceeds --memory; {cut['workers']} would not"):
        pipelines.blocks("min-value", graph, memory="96K", cores=1, workers=2)


def test_a_task_that_meets_too_many_vertices_gives_way_to_streaming(graphmr):
    path = graphmr.edges([*((2 * n, 2 * n + 1) for n in range(400)), ("x",)])
    run = graphmr.table("blocks", "pagerank", path, "--memory", "96K", "--skip-bad-lines")
    assert run.rows == [(v, pytest.approx(1 / 800)) for v in range(800)]
    assert (run.summary["jobs"][0]["name"], run.summary["routes"][0]["route"]) == ("supersteps", "streamed")
    assert run.figures("rows", "skipped_lines") == (400, 1)


def recount(result, graph, workers):
    home = dict(values(result))
    assert sorted(home) == sorted(graph)
    assert result.summary["edge_cut"] == sum(home[u] != home[v] for u, v in graph.edges)
    assert result.summary["imbalance"] == max(Counter(home.values()).values()) * workers / len(graph) <= 1.05
    return result.summary["edge_cut"] / graph.number_of_edges()


@pytest.mark.parametrize("memory", ["1G", "256K"])
@pytest.mark.slow
def test_the_default_finds_planted_communities(memory):
    graph = nx.ring_of_cliques(64, 8)
    graph.add_nodes_from(range(1000, 1008))
    result = pipelines.partition(graph, workers=4, memory=memory)
    assert recount(result, graph, 4) < 0.02
    assert (result.summary["levels"] > 0) == (memory == "256K")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "best_known", "algorithm"),
    [("social", 0.043, "auto"), ("social", 0.043, "reassign"), ("static/email-Enron.txt.gz", 0.262, "auto")],
)
def test_the_cut_of_a_social_graph(graph_file, name, best_known, algorithm):
    """The default comes near the best known, and reassignment halves the cut of a random start."""
    path, most = graph_file(name), 1.25 * best_known if algorithm == "auto" else 0.875 / 2
    result = pipelines.partition(path, workers=8, algorithm=algorithm)
    assert recount(result, simple_graph(np.loadtxt(path, int).tolist()), 8) <= most


@pytest.mark.parametrize(
    "graph", [nx.Graph(), nx.path_graph(2)], ids=["empty", "fewer vertices than workers"]
)
def test_tiny_graphs(graph):
    assert values(pipelines.blocks("min-value", graph, workers=3)) == [(v, 0) for v in graph]
    assert len(pipelines.partition(graph, workers=3).table) == len(graph)


@pytest.mark.slow
@pytest.mark.parametrize("name", [int, "v{}".format], ids=["integers", "text"])
def test_a_partition_is_a_start(graphmr, tmp_path, name):
    edges, start = (
        graphmr.edges((name(u), name(v)) for u, v in nx.barbell_graph(6, 0).edges),
        tmp_path / "start.tsv",
    )
    graphmr.ok("partition", edges, "--workers", 2, "-o", start, "--plot", tmp_path / "p.png")
    command = ("blocks", "min-value", edges, "--workers", 2, "--start", start)
    assert graphmr.ok(*command).figures("first_edge_cut", "supersteps", "messages") == (1, 3, 3)
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
    start.write_text("".join(start.read_text().splitlines(keepends=True)[:-1]))
    run = graphmr(*command)
    assert (run.status, "exactly one worker" in run.stderr) == (2, True)


@pytest.mark.slow
def test_a_users_file_runs_in_new_processes(graphmr, tmp_path):
    (tmp_path / "max_value.py").write_text(blocks(ROOT / "docs" / "blocks.md", "python")[0])
    words = [
        "blocks",
        "max_value.py",
        graphmr.edges([(1, 2), (7, 8)]),
        "--workers",
        "1",
        "-r",
        "local",
        "-o",
        "out.csv",
    ]
    subprocess.run([sys.executable, "-m", "pipelines", *words], cwd=tmp_path, check=True)
    assert (tmp_path / "out.csv").read_text().split() == ["vertex,value", "1,2", "2,2", "7,8", "8,8"]


def test_workers_with_no_place_to_spare_are_filled_evenly_in_little_memory():
    graph = nx.gnm_random_graph(200, 3000, seed=1)
    recount(pipelines.partition(graph, workers=40, memory="256K"), graph, 40)


def run_own(graphmr, tmp_path, *options, kind="float", initial="[ids]", compute="blocks.vote_to_halt()"):
    (path := tmp_path / "own_program.py").write_text(
        "from mr import BlockProgram\n"
        "class Own(BlockProgram):\n"
        f"    kind = {kind!r}\n"
        f"    def initial(self, ids): return {initial}\n"
        f"    def compute(self, blocks): {compute}\n"
    )
    if not (edges := tmp_path / "pair.tsv").exists():
        edges.write_text("1 2\n")
    return graphmr("blocks", path, edges, "--workers", 1, *options)


def test_a_mended_program_does_not_resume_from_its_faulty_supersteps(graphmr, tmp_path):
    options = ("--work-dir", tmp_path / "work", "-o", tmp_path / "out.csv")
    assert run_own(graphmr, tmp_path, *options, compute="1 / (1 - blocks.superstep)").status == 1
    assert run_own(graphmr, tmp_path, *options, initial="[3 * ids]").status == 0
    assert (tmp_path / "out.csv").read_text().split() == ["vertex,value", "1,3", "2,6"]


@pytest.mark.parametrize(
    ("fault", "complaint"),
    [
        ({"kind": "text"}, "Own.kind"),
        ({"initial": "ids"}, "a list of arrays"),
        ({"kind": "int", "initial": "[ids / 2]"}, "holds floats"),
    ],
)
def test_a_faulty_program_is_told_why(graphmr, tmp_path, fault, complaint):
    run = run_own(graphmr, tmp_path, **fault)
    assert (run.status, complaint in run.stderr) == (2, True)


def test_a_seed_must_fit_64_bits(graphmr, tmp_path):
    assert run_own(graphmr, tmp_path, "--seed", 2**63).status == 2


def test_votes_take_positions_and_a_message_is_fixed_once_sent():
    class Reuses(BlockProgram):
        def compute(self, blocks):
            blocks.send(np.array([0]), sent := np.array([5]))
            sent += 1
            blocks.vote_to_halt(np.array([0, 1]))

    worker = worker_of([(1, 2)], {9: [1]}, refusals=0)
    (_, _, sent), _ = worker.compute(Reuses(), (), Moment(0, 4, {}))
    assert (sent.tolist(), worker.awake.tolist()) == ([5], [False, False, True])
