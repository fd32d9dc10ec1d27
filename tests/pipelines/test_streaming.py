"""Block programs whose arcs are streamed: the same bits on every route, and no message for an arc."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import pipelines
from mr.blocks.program import BlockProgram
from pipelines.drivers.blocks import streaming
from pipelines.engine.session import Session
from tests.pipelines.test_block_programs import CASES, KINDS, values, weighted_graph
from tests.support import simple_graph

# That take each route at 16K. The values of the larger are cut into two windows.
VERTICES = {"streamed": 70, "grid": 1000}


@pytest.fixture(autouse=True)
def _in_shards(monkeypatch):
    """As on a cluster, where one task would leave the others idle. test_loops.py has the one block."""
    monkeypatch.setattr(streaming, "SEQUENTIAL", {})


def route(result):
    return result.summary["routes"][0]["route"]


@KINDS
@pytest.mark.parametrize("case", [case for case in CASES if case != "converged"])
@pytest.mark.parametrize("name", ["streamed", pytest.param("grid", marks=pytest.mark.slow)])
def test_memory_changes_no_bit(case, directed, name):
    (program, options, _), graph = CASES[case], weighted_graph(directed, VERTICES[name])
    whole, little = (pipelines.blocks(program, graph, **options, memory=size) for size in ("1G", "16K"))
    assert (route(whole), route(little)) == ("one task", name)
    assert values(little) == values(whole)
    assert little.summary["workers"] > 3
    for key in ("vertices", "edges", "self_loops", "merged_rows", "top"):
        assert little.summary[key] == whole.summary[key], key


class Listens(BlockProgram):
    """Adds up all that it hears, weighing each value by its place in the inbox."""

    kind, weighted = "int", True

    def initial(self, ids):
        return [ids % 1000]

    def compute(self, blocks):
        (value,), (recipient, heard) = blocks.state, blocks.inbox
        place = np.arange(len(recipient)) - np.searchsorted(recipient, recipient)
        np.add.at(value, recipient, heard * (1 + place))
        value %= 10007
        if blocks.superstep < 3:
            self.speak(blocks, value)
        else:
            blocks.vote_to_halt()

    def speak(self, blocks, value):
        blocks.send_to_neighbours(value % 3 > 0, value[value % 3 > 0])


class SpeaksTwice(Listens):
    def speak(self, blocks, value):
        blocks.send_to_neighbours(True, value)
        blocks.send_to_neighbours(blocks.ids % 7 == 0, 50, weighted=True)


class Ors(SpeaksTwice):
    combine = np.bitwise_or


class Maxes(SpeaksTwice):
    combine = np.maximum


class Addresses(BlockProgram):
    """Each vertex adds up its own id, once for each arc that leads to it."""

    kind = "int"

    def initial(self, ids):
        return [np.zeros_like(ids)]

    def compute(self, blocks):
        np.add.at(blocks.state[0], *blocks.inbox)
        if blocks.superstep == 0:
            np.add.at(blocks.state[0], blocks.inner.head, blocks.ids[blocks.inner.head])
            blocks.send(np.arange(len(blocks.outer.head)), blocks.outer.head)
        blocks.vote_to_halt()


@pytest.mark.slow
@KINDS
@pytest.mark.parametrize("program", [Listens, SpeaksTwice, Ors, Maxes, Addresses])
@pytest.mark.parametrize("name", ["streamed", pytest.param("grid", marks=pytest.mark.slow)])
def test_a_users_program_hears_what_the_papers_workers_would_send_it(program, directed, name, monkeypatch):
    if name == "grid":  # its hundreds of tasks need not each have a new process, as a user's code gets
        monkeypatch.setattr("pipelines.engine.one_machine.is_own", lambda cls: True)
    graph = weighted_graph(directed, VERTICES[name])
    streamed = pipelines.blocks(program, graph, memory="16K")
    assert route(streamed) == name
    assert values(streamed) == values(pipelines.blocks(program, graph, workers=3, rebalance=False))
    if program is Addresses:
        assert values(streamed) == {v: v * n for v, n in (graph.in_degree if directed else graph.degree)}


@settings(max_examples=5, suppress_health_check=list(HealthCheck))
@given(st.lists(st.tuples(st.integers(0, 120), st.integers(0, 120)), min_size=200, max_size=300, unique=True))
def test_core_numbers_of_any_streamed_graph(edges):
    result = pipelines.blocks("k-core", np.array(edges), memory="16K")
    assert values(result) == nx.core_number(simple_graph(edges))


@pytest.mark.slow
@pytest.mark.parametrize("program", ["pagerank", "label-propagation"])
def test_a_superstep_shuffles_by_the_vertices_and_not_by_the_arcs(program):
    summary = pipelines.blocks(
        program, nx.gnm_random_graph(400, 20_000, 1), iterations=2, memory="16K", cores=1
    ).summary
    steps = [job for job in summary["jobs"] if job["name"].startswith("superstep-")]
    assert len(steps) == 3
    assert 0 < max(job["shuffled_records"] for job in steps) < 2000  # of 40,000 arcs


def test_text_ids_and_a_source_that_is_missing():
    graph = nx.relabel_nodes(nx.cycle_graph(90), "v{}".format)
    found = pipelines.blocks("bfs", graph, source="v7", memory="16K")
    assert (route(found), values(found)) == ("streamed", nx.shortest_path_length(graph, "v7"))
    for size in VERTICES.values():
        with pytest.raises(pipelines.InputError, match="no vertex '5000'"):
            pipelines.blocks("pagerank", nx.cycle_graph(size + 20), source=5000, memory="16K")


@pytest.mark.slow
@pytest.mark.parametrize("memory", ["1G", "16K"])
@pytest.mark.parametrize("case", ["pagerank", "labels", "sssp"])
def test_a_long_loop_resumes_from_where_it_was_stopped(case, memory, monkeypatch, tmp_path):
    (program, options, _), graph, run = CASES[case], weighted_graph(True), Session.run
    expected = pipelines.blocks(program, graph, **options, memory=memory)

    def stopping(session, stage, *arguments, **parameters):
        if parameters.get("superstep") == 3 or stage.name == "export":
            raise KeyboardInterrupt
        return run(session, stage, *arguments, **parameters)

    monkeypatch.setattr(streaming, "RESUMED_SECONDS", 0)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Session, "run", stopping)
        pipelines.blocks(program, graph, **options, memory=memory, work_dir=tmp_path)
    resumed = pipelines.blocks(program, graph, **options, memory=memory, work_dir=tmp_path)
    assert values(resumed) == values(expected)
    loops = [job["resumed"] for job in resumed.summary["jobs"] if job["name"].endswith("supersteps")]
    assert loops[memory != "1G" :] == [step < 3 for step in range(expected.summary["supersteps"])]
    assert resumed.summary["messages"] == expected.summary["messages"]
