"""Hadoop gives the answers that inline gives."""

import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hdfs_tools import storage
from tests.finishing import check_finishing_steps
from tests.pipelines.test_components import NAMES, clusters, scored_pairs
from tests.pipelines.test_prepared import check_prepared_both_ways

# Each command, and the job that does its algorithm's work.
COMMANDS = {
    "components": "rank-names",
    "triangles --algorithm cohen": "cohen",
    "triangles --algorithm gp --partitions 4": "gp",
    "triangles --algorithm ttp --partitions 4": "ttp",
    "triangles --algorithm cttp --partitions 4 --rounds 2": "cttp",
    "triangles --algorithm pte --partitions 3": "pte-blocks",
}
VARIANTS = ("gp", "ttp", "cttp")  # test_faults.py runs TTP too, and tests/spark the others
# So little that `components` cannot finish in one task, and that Cohen's wedges need several mappers.
MEMORY = {"components": "130K", "triangles --algorithm cohen": "1M"}


def figures(run):
    return {key: value for key, value in run.summary.items() if key not in ("seconds", "jobs", "detected")}


@pytest.mark.parametrize(
    ("command", "stage"),
    [
        pytest.param(command, stage, id=command, marks=pytest.mark.variant if stage in VARIANTS else ())
        for command, stage in COMMANDS.items()
    ],
)
def test_three_reducers_on_hdfs_equal_inline(graphmr, quick, upload, real_graph, command, stage):
    graph, words = real_graph(), [*command.split(), "--memory", MEMORY.get(command, "2M")]
    run = graphmr.table(*words, upload(graph), *quick, "-D", "mapreduce.job.reduces=3")
    inline = graphmr.table(*words, graph)
    assert run.rows == inline.rows != []
    assert figures(run) == figures(inline)
    assert {job["reducers"] for job in run.jobs(stage)} == {3}


@pytest.mark.variant
def test_alternating_components(graphmr, quick):
    edges = graphmr.edges((v, v + 1) for v in range(900) if v % 3 < 2)
    words = ("components", edges, "--algorithm", "alternating", "-D", "mapreduce.job.reduces=3")
    run = graphmr.table(*words, *quick)
    assert run.rows == [(v, v - v % 3) for v in range(900)]
    assert {job["reducers"] for job in run.jobs("large-star")} == {3}


@pytest.mark.variant
def test_contraction_of_a_graph_whose_codes_fit_no_task(graphmr, quick):
    edges = graphmr.edges((v, v - v % 3) for v in range(9000))
    run = graphmr.table("components", edges, "--memory", "80K", *quick, "-D", "mapreduce.job.reduces=3")
    assert run.rows == [(v, v - v % 3) for v in range(9000)]
    assert {job["reducers"] for job in run.jobs("contract")} == {3}


@pytest.mark.parametrize(
    ("memory", "least", "jobs"), [("1G", 1.5, 1), pytest.param("100K", 0, 7, marks=pytest.mark.variant)]
)
def test_scored_pairs_with_text_ids_equal_networkx(graphmr, quick, upload, memory, least, jobs):
    pairs = scored_pairs(2000, NAMES["text"])
    options = ["--sizes", "--min-weight", least, "--memory", memory, *quick]
    run = graphmr.table("components", upload(graphmr.edges(pairs)), *options)
    assert (run.rows, len(run.jobs())) == (clusters(pairs, least), jobs)


def test_defaults_take_few_jobs_on_a_bare_node(graphmr, yarn, applications, real_graph):
    """test_outages.py does the same for triangles."""
    graph = real_graph("com-dblp.tsv.gz")
    run = graphmr.ok("components", graph, *yarn)
    assert figures(run) == figures(graphmr.ok("components", graph))
    assert len(applications.all()) == len(run.jobs()) <= 4


def test_a_folder_of_parts_is_written_to_hdfs(graphmr, quick, hdfs):
    words = ["generate", "rmat", "--scale", 8, "--seed", 1]
    graphmr.ok(*words, *quick, "-o", f"{hdfs}/edges")
    assert [entry.name for entry in storage.listing(hdfs)] == ["edges"]
    marker, *parts = storage.listing(f"{hdfs}/edges")
    table = pa.concat_tables(pq.read_table(pa.py_buffer(storage.read_bytes(part.uri))) for part in parts)
    assert marker.name == "_SUCCESS"
    assert list(zip(*table.to_pydict().values(), strict=True)) == graphmr.table(*words).rows


def test_reducers_follow_memory_and_a_job_starts_one_jvm(graphmr, quick, real_graph, hdfs, tmp_path):
    calls, hadoop, conf = tmp_path / "calls", tmp_path / "hadoop", tmp_path / "mrjob.conf"
    hadoop.write_text(f'#!/bin/sh\necho "$1" >> {calls}\nexec hadoop "$@"\n')
    hadoop.chmod(0o755)
    conf.write_text(json.dumps({"runners": {"hadoop": {"hadoop_bin": str(hadoop), "hadoop_tmp_dir": hdfs}}}))
    run = graphmr.ok("degrees", real_graph(), *quick, "--memory", "256K", "--cores", 3, "--conf-path", conf)
    assert calls.read_text().split() == ["jar"] * len(run.jobs())
    (job,) = run.jobs("clean")
    assert job["reducers"] >= 3
    assert job["largest_reducer_records"] < 1.5 * job["shuffled_records"] / job["reducers"]
    assert {entry.name for entry in storage.listing(hdfs)} <= {"graphmr-cache"}


def test_the_steps_that_finish_a_job(tmp_path, quick):
    jobconf = dict(quick[place + 1].split("=", 1) for place, word in enumerate(quick) if word == "-D")
    python = {"python": quick[quick.index("--python") + 1]} if "--python" in quick else {}
    check_finishing_steps(tmp_path, runner="hadoop", jobconf=jobconf, **python)


@pytest.mark.variant
def test_a_graph_is_prepared_here_and_used_there(graphmr, quick, hdfs, monkeypatch):
    check_prepared_both_ways(graphmr, quick, hdfs, monkeypatch)
