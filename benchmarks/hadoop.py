"""What a job costs on the Hadoop cluster that the environment names, and how many a pipeline takes."""

import statistics

from benchmarks.harness import Skipped, against, graphmr, public, rmat, table
from hdfs_tools import hadoop_config

# command, the figure that must equal inline's, and the most jobs that it should take
CASES = [
    ("degrees", "max_degree", None),
    ("components", "largest_component", 4),
    ("triangles", "triangles", 4),
    ("triangles --algorithm ttp --partitions 4", "triangles", None),
    ("clustering", "average_clustering", None),
]


def warm_cluster() -> None:
    """Only a cluster's first run packs and unpacks the environment, so that is left out."""
    if hadoop_config.settings().get("mapreduce.framework.name") != "yarn":
        raise Skipped("it needs a YARN cluster: run `make hadoop-up`, and the exports that it prints")
    graphmr("components", rmat(14), "-r", "hadoop")


def measure() -> str:
    path = public("static/com-dblp.tsv.gz")
    warm_cluster()
    rows = []
    for command, figure, most_jobs in CASES:
        run, inline = graphmr(*command.split(), path, "-r", "hadoop"), graphmr(*command.split(), path)
        if run.answer[figure] != inline.answer[figure]:
            raise AssertionError(f"{figure}: Hadoop has {run.answer[figure]}, inline {inline.answer[figure]}")
        seconds = [job["seconds"] for job in run.answer["jobs"]]
        _, target = against(len(seconds), most_jobs)
        rows.append([f"`{command}`", len(seconds), target, statistics.mean(seconds), run.seconds])
    return table(["graphmr", "jobs", "target", "seconds a job", "seconds in all"], rows)
