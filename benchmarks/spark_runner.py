"""graphmr against GraphFrames, on the same local Spark."""

import gzip
import importlib.util
from importlib.metadata import version

from benchmarks.harness import DATA, Skipped, against, agree, graphmr, public, rmat, table
from benchmarks.spark import graphframes, jars, without_hadoop

ON_SPARK = ("-r", "spark", "--spark-master", "local[2]")
PATIENCE = 900


def measure() -> str:
    if importlib.util.find_spec("graphframes") is None:
        raise Skipped("it needs the graphframes extra")
    dblp = DATA / "com-dblp.tsv"  # plain, and with the header that the peer expects
    rows_of = gzip.decompress(public("static/com-dblp.tsv.gz").read_bytes()).splitlines(keepends=True)
    dblp.write_bytes(b"".join([b"source\ttarget\n", *(row for row in rows_of if row[:1].isdigit())]))
    cases = [
        ("components", "R-MAT 20", rmat(20), "two_phase", 0.2),
        ("triangles", "com-dblp", dblp, "exact", 0.3),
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
