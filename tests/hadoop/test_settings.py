"""The user's choices reach YARN."""

import json

from hdfs_tools import hadoop_config, storage
from pipelines.engine.hadoop.capacity import task_slots
from tests.trial_cluster.daemons import web
from tests.trial_cluster.layout import FILE_SYSTEM

ONE_JOB = ["generate", "rmat", "--scale", 6, "--seed", 1]


def test_queue_jobconf_and_mrjob_conf_are_honoured(graphmr, yarn, applications, tmp_path):
    conf = tmp_path / "mrjob.conf"
    jobconf = {"trial.from.file": "file", "trial.from.both": "file", "mapreduce.job.queuename": "default"}
    conf.write_text(json.dumps({"runners": {"hadoop": {"jobconf": jobconf}}}))
    graphmr.table(*ONE_JOB, *yarn, "--conf-path", conf, "--queue", "graphs", "-D", "trial.from.both=a b=c")
    job = applications.history(0)
    listed = web("history-web", f"ws/v1/history/mapreduce/jobs/{job['id']}/conf")["conf"]["property"]
    settings = {each["name"]: each["value"] for each in listed}
    assert job["queue"] == "root.graphs"
    assert (settings["trial.from.file"], settings["trial.from.both"]) == ("file", "a b=c")


def test_defaults_use_the_cluster_and_stay_within_virtual_memory(graphmr, yarn, applications, hdfs):
    run = graphmr("generate", "rmat", "--scale", 18, "--seed", 1, *yarn, "-o", f"{hdfs}/edges", "--json")
    assert run.status == 0, run.stderr
    assert [job["mappers"] for job in run.jobs()] == [4]  # of a million rows each
    assert applications.history(0)["failedMapAttempts"] == 0


def test_the_nodes_are_counted_with_and_without_the_web_pages():
    # Two of 8 GB and 8 cores, less a container for the application master.
    for site in (hadoop_config.settings(), {}):
        assert [task_slots(site, megabytes) for megabytes in (1024, 2048, 20_000)] == [15, 7, 1]


def test_a_job_runs_on_viewfs_with_an_included_mount_table(graphmr, yarn, configured, hdfs):
    storage.write_bytes(f"{hdfs}/edges.tsv", b"1 2\n2 3\n")
    links = {"data": hdfs, **{name: f"{FILE_SYSTEM}/{name}" for name in ("user", "trial")}}
    table = {f"fs.viewfs.mounttable.all.link./{name}": target for name, target in links.items()}
    configured({"fs.defaultFS": "viewfs://all", **table})
    graphmr.ok("degrees", "viewfs://all/data/edges.tsv", *yarn, "-o", "viewfs:///data/degrees.tsv")
    assert storage.read_bytes(f"{hdfs}/degrees.tsv").split()[-6:] == b"1 1 2 2 3 1".split()
    assert [entry.name for entry in storage.listing("viewfs://all/")] == ["data", "trial", "user"]


def test_an_unknown_queue_names_the_option(graphmr, yarn, monkeypatch):
    monkeypatch.setenv("HADOOP_CLIENT_OPTS", "-Dhadoop.root.logger=INFO,DRFA")  # as in a step of EMR
    run = graphmr("degrees", graphmr.edges([(1, 2)]), *yarn, "--queue", "nowhere")
    assert run.status == 1
    assert "nowhere" in run.stderr and "--queue" in run.stderr


def test_doctor_finds_the_cluster_ready(graphmr):
    run = graphmr("doctor", "-r", "hadoop")
    assert run.status == 0, run.stderr
