"""Plans follow the size of a cluster. The jobs run inline, with a cluster's budget."""

import errno
import math

import networkx as nx
import pytest

from hdfs_tools import storage
from hdfs_tools.errors import InputError
from hdfs_tools.inputs import files
from pipelines.engine.hadoop import capacity
from pipelines.engine.hadoop.containers import container_settings
from pipelines.engine.one_machine import OneMachine
from pipelines.engine.plan import CONTAINER_ROWS, Budget
from pipelines.engine.workspace import Workspace
from pipelines.options import Options

GRAPH = nx.powerlaw_cluster_graph(400, 5, 0.5, seed=1)


@pytest.fixture
def six_containers(monkeypatch):
    monkeypatch.setattr(OneMachine, "budget", lambda *_: Budget(1 << 30, 6, None, 10, task_cores=1))


@pytest.mark.parametrize(
    ("rows", "memory", "tasks"), [(10**6, 1 << 30, 1), (33 * 10**6, 1 << 30, 31), (10**9, 16 << 30, 100)]
)
def test_a_job_takes_as_much_of_a_cluster_as_it_has_work_for(rows, memory, tasks):
    budget = Budget(memory, 100, None, CONTAINER_ROWS, task_cores=1)
    assert budget.reducers(16 * rows) == tasks <= math.ceil(rows / budget.split_rows(rows))


def test_a_triangle_search_that_fits_one_task_is_shared_out(graphmr, six_containers):
    run = graphmr.ok("triangles", graphmr.edges(GRAPH.edges))
    assert run.summary["triangles"] == sum(nx.triangles(GRAPH).values()) // 3
    assert (run.summary["partitions"], run.jobs()[-1]["reducers"]) == (4, 6)


def test_components_are_not_read_by_one_task(graphmr, six_containers):
    run = graphmr.ok("components", graphmr.edges(GRAPH.edges))
    assert (run.summary["components"], run.summary["vertices"]) == (1, 400)
    assert run.jobs()[0]["mappers"] == 6


@pytest.mark.slow
def test_a_supersteps_messages_are_routed_by_many_mappers(graphmr, six_containers):
    run = graphmr.ok(
        "blocks", "min-value", graphmr.edges(GRAPH.edges), "--memory", "80K", "--rebalance", "paper"
    )
    assert run.summary["workers"] % 6 == 0
    assert run.jobs("superstep-1")[0]["mappers"] >= 6


def test_a_cluster_shares_out_the_arcs_that_one_task_could_stream(graphmr, six_containers):
    edges = graphmr.edges(nx.gnm_random_graph(400, 12_000, seed=1).edges)
    run = graphmr.ok("blocks", "pagerank", edges, "--iterations", 1, "--memory", "160K")
    assert "idle" in run.summary["routes"][0]["passed_over"]["streamed"]
    assert (run.jobs("superstep-1")[0]["mappers"], run.jobs("superstep-1")[0]["reducers"]) == (6, 6)


def test_nodes_that_have_not_joined_yet_are_counted(monkeypatch):
    monkeypatch.setattr(capacity, "_by_web", lambda site: (4, 12288))
    assert capacity.task_slots({}, 2048) == 3
    monkeypatch.setenv(capacity.COMING_CORES, "40")
    assert (capacity.task_slots({}, 2048), capacity.task_slots({}, 6000)) == (39, 19)


def test_a_resumed_run_keeps_its_plan_when_the_cluster_has_shrunk(tmp_path):
    for size in (15, 7):
        workspace = Workspace(tmp_path, OneMachine(Options()))
        assert workspace.remembered("slots", lambda: size) == 15  # noqa: B023
        workspace.close(succeeded=False)


def test_a_container_grows_only_where_virtual_memory_is_checked():
    def size(**site):
        named = {f"yarn.nodemanager.{key.replace('_', '-')}": value for key, value in site.items()}
        return int(container_settings(1 << 30, named, {})["mapreduce.map.memory.mb"])

    assert size(vmem_check_enabled="false") == size(vmem_pmem_ratio="5") == 1024 + 700 < size() <= 2048


@pytest.mark.parametrize(("code", "raised"), [(errno.EIO, OSError), (errno.EACCES, InputError)])
def test_a_passing_fault_of_storage_is_not_bad_input(monkeypatch, code, raised):
    """Bad input is reported as data, so Hadoop would not try the task again."""

    def fails(uri):
        raise OSError(code, "no answer")

    monkeypatch.setattr(storage, "open_read", fails)
    with pytest.raises((OSError, InputError)) as failure, files.opened("hdfs:///edges", "edges"):
        pass
    assert type(failure.value) is raised
