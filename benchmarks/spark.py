"""graphmr against GraphFrames, on the same local Spark."""

import contextlib
import importlib.util
import json
import os
import signal
import subprocess
import sys
import time
from importlib.metadata import version

from benchmarks.harness import DATA, ROOT, Run, Skipped, against, agree, dblp, graphmr, rmat, table
from benchmarks.jobs import ON_SPARK, without_hadoop

ARTIFACTS = ("graphframes-spark3_2.12", "graphframes-graphx-spark3_2.12")
PATIENCE = 900


def jars() -> str:
    folder = DATA / "jars"
    for artifact in () if len(list(folder.glob("*.jar"))) == len(ARTIFACTS) else ARTIFACTS:
        goal = [
            "dependency:copy",
            f"-Dartifact=io.graphframes:{artifact}:0.11.0",
            f"-DoutputDirectory={folder}",
        ]
        subprocess.run(["mvn", "-q", "-B", *goal], check=True, stdout=sys.stderr)
    return ",".join(map(str, folder.glob("*.jar")))


def graphframes(arguments: list[str], patience: float) -> Run | None:
    command, began = [sys.executable, "-m", "benchmarks.spark_peer", *arguments], time.perf_counter()
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, cwd=ROOT, env=without_hadoop(), process_group=0
    ) as process:
        try:
            output = process.communicate(timeout=patience)[0]
        except subprocess.TimeoutExpired:
            return None
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)  # its JVM too
    return Run(time.perf_counter() - began, 0, json.loads(output.splitlines()[-1]))


def measure() -> str:
    if importlib.util.find_spec("graphframes") is None:
        raise Skipped("it needs the graphframes extra")
    cases = [
        ("components", "R-MAT 20", rmat(20), "two_phase", 0.2),
        ("triangles", "com-dblp", dblp(), "exact", 0.3),
        ("blocks pagerank --directed --memory 128M", "R-MAT 20", rmat(20), "graphx", 0.15),
    ]
    rows = []
    for work, name, path, algorithm, target in cases:
        ours = graphmr(*work.split(), path, *ON_SPARK, env=without_hadoop())
        if not (theirs := graphframes([jars(), work, algorithm, str(path)], PATIENCE)):
            raise Skipped(f"GraphFrames did not finish in {PATIENCE} s")
        agree(ours, theirs)
        rows.append(
            [f"`{work}`", name, ours.seconds, theirs.seconds, *against(ours.seconds / theirs.seconds, target)]
        )
    header = ["graphmr", "graph", "seconds", "GraphFrames seconds", "ratio", "target"]
    return f"{table(header, rows)}\n\nSpark {version('pyspark')}."
