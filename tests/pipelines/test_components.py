"""Both algorithms on the shapes that are hard for them: long paths and a hub."""

import itertools
import math

import pytest

from pipelines.engine.session import Session
from tests.support import component_rows, messy_edges, path_edges, simple_graph


def test_alternating_reaches_a_true_fixed_point_on_a_path(graphmr):
    run = graphmr.table("components", graphmr.edges(path_edges(1000)), "--algorithm", "alternating")
    assert run.rows == [(v, 0) for v in range(1000)]
    assert len(run.jobs("large-star")) == len(run.jobs("small-star")) == run.summary["rounds"] <= 20


def test_scratch_space_does_not_grow_with_the_rounds(graphmr, scratch, monkeypatch):
    sizes, run_job = [], Session.run

    def measured(*arguments, **parameters):
        finished = run_job(*arguments, **parameters)
        sizes.append(sum(path.stat().st_size for path in scratch.rglob("*") if path.is_file()))
        return finished

    monkeypatch.setattr(Session, "run", measured)
    graphmr.ok("components", graphmr.edges(path_edges(5000)), "--algorithm", "alternating")
    assert len(sizes) > 15
    assert max(sizes) < 6 * sizes[0]
    assert list(scratch.iterdir()) == []


def test_a_star_round_never_adds_edges(graphmr):
    graph = simple_graph(edges := messy_edges())
    run = graphmr.table("components", graphmr.edges(edges), "--algorithm", "alternating")
    assert run.rows == component_rows(graph)
    # LargeStar shuffles each edge twice, and SmallStar once.
    copies = {"large-star": 2, "small-star": 1}
    sizes = [job["shuffled_records"] / copies[job["name"]] for job in run.jobs(tuple(copies))]
    assert sizes == sorted(sizes, reverse=True)
    assert (sizes[0], sizes[-1]) == (graph.number_of_edges(), len(graph) - run.summary["components"])


@pytest.mark.parametrize("order", ["shuffled", "rising"])
def test_the_default_takes_few_rounds_on_a_path_that_fits_no_task(graphmr, order):
    edges = path_edges(1500) if order == "shuffled" else itertools.pairwise(range(1500))
    run = graphmr.table("components", graphmr.edges(edges), "--memory", "48K")
    assert run.rows == [(v, 0) for v in range(1500)]
    assert 1 <= run.summary["rounds"] <= math.log2(1500)


@pytest.mark.parametrize("hub", [0, 4000], ids=["smallest", "largest"])
def test_the_default_piles_no_hub_on_one_reducer(graphmr, hub):
    run = graphmr.table("components", graphmr.edges((hub, v) for v in range(4001)), "--memory", "32K")
    assert run.rows == [(v, 0) for v in range(4001)]
    assert run.summary["rounds"] >= 1
    assert max(job["largest_reducer_records"] for job in run.jobs()) < 4000 / 2


def test_the_default_finishes_in_one_task_when_the_vertices_fit(graphmr):
    run = graphmr.ok("components", graphmr.edges(path_edges(1500)))
    assert [job["reducers"] for job in run.jobs()] == [0, 1]
    assert run.figures("vertices", "components", "largest_component") == (1500, 1, 1500)


def test_many_components_in_many_partitions(graphmr):
    edges = [edge for place, edge in enumerate(path_edges(900)) if place % 23] + [(2000, 2000), (5, 5)]
    graph = simple_graph(edges)
    run = graphmr.table("components", graphmr.edges(edges), "--memory", "32K")
    assert run.rows == component_rows(graph)
    assert run.figures("vertices", "components", "largest_component") == (len(graph), 41, 23)
