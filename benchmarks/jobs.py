"""What a job costs on the Hadoop cluster that the environment names, and on a local Spark."""

import importlib.util
import os
import statistics
from importlib.metadata import version

from benchmarks.harness import DATA, Run, Skipped, against, graphmr, public, rmat, table
from hdfs_tools import hadoop_config

ON_SPARK = ("-r", "spark", "--spark-master", "local[2]")
DBLP = "static/com-dblp.tsv.gz"
LOOP = "slashburn --algorithm alternating -k 1500 --memory 600K"
# command, the figure that must equal inline's, and the most jobs that it should take
CASES = [
    ("components", "largest_component", 4),
    ("triangles", "triangles", 4),
    ("clustering", "average_clustering", None),
]


def without_hadoop() -> dict[str, str]:
    """Spark must read the local file, and not look for it on the cluster's HDFS."""
    plain = {key: value for key, value in os.environ.items() if not key.startswith(("HADOOP", "YARN"))}
    return plain | {"TMPDIR": str(DATA)}


def _checked(command: str, graph: str, figure: str, *runner: str) -> tuple[Run, float]:
    """A run, and its median job's seconds."""
    words = *command.split(), public(graph)
    run, inline = (
        graphmr(*words, *runner, env=without_hadoop() if runner == ON_SPARK else None),
        graphmr(*words),
    )
    if run.answer[figure] != inline.answer[figure]:
        raise AssertionError(
            f"{figure} is {run.answer[figure]} with {runner}, and {inline.answer[figure]} inline"
        )
    return run, statistics.median(job["seconds"] for job in run.answer["jobs"])


def measure() -> str:
    if hadoop_config.settings().get("mapreduce.framework.name") != "yarn":
        raise Skipped("it needs a YARN cluster: run `make hadoop-up`, and the exports that it prints")
    if importlib.util.find_spec("pyspark") is None:
        raise Skipped("it needs the spark extra")
    graphmr("components", rmat(14), "-r", "hadoop")  # only a cluster's first run packs the environment
    rows = []
    for command, figure, most in CASES:
        run, each = _checked(command, DBLP, figure, "-r", "hadoop")
        jobs = len(run.answer["jobs"])
        rows.append(
            [
                "YARN",
                f"`{command}`",
                jobs,
                run.seconds,
                each,
                f"jobs {against(jobs, most)[1]}" if most else "",
            ]
        )
    run, each = _checked(LOOP, "static/ca-GrQc.txt.gz", "rounds", *ON_SPARK)
    figures = [len(run.answer["jobs"]), run.seconds, each, f"seconds a job {against(each, 1)[1]}"]
    rows.append([f"Spark {version('pyspark')}, `local[2]`", "`slashburn`", *figures])
    return table(["runner", "graphmr", "jobs", "seconds in all", "median seconds a job", "target"], rows)
