"""The user's choices reach YARN."""

import json

from tests.trial_cluster.daemons import web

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


def test_an_unknown_queue_names_the_option(graphmr, yarn):
    run = graphmr("degrees", graphmr.edges([(1, 2)]), *yarn, "--queue", "nowhere")
    assert run.status == 1
    assert "nowhere" in run.stderr and "--queue" in run.stderr


def test_doctor_finds_the_cluster_ready(graphmr):
    run = graphmr("doctor", "-r", "hadoop")
    assert run.status == 0, run.stderr
