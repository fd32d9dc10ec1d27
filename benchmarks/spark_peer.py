"""GraphFrames on local Spark: `python -m benchmarks.spark_peer JARS WORK ALGORITHM FILE`."""

import json
import os
import sys
import tempfile
from typing import Any


def answer(jars: str, work: str, algorithm: str, path: str, scratch: str) -> dict[str, Any]:
    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    from graphframes import GraphFrame
    from pyspark import StorageLevel
    from pyspark.sql import SparkSession
    from pyspark.sql import functions as sql

    settings = {
        "spark.jars": jars,
        "spark.driver.memory": "12g",
        "spark.driver.host": "127.0.0.1",
        "spark.sql.shuffle.partitions": "4",
        "spark.local.dir": scratch,
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.log.level": "ERROR",
    }
    spark = SparkSession.builder.master("local[2]").config(map=settings).getOrCreate()
    spark.sparkContext.setCheckpointDir(scratch)
    edges = spark.read.csv(path, "src LONG, dst LONG", sep="\t", header=True, enforceSchema=True).cache()
    vertices = edges.select(sql.explode(sql.array("src", "dst")).alias("id")).distinct().cache()
    graph = GraphFrame(vertices, edges)
    if work == "triangles":
        counted = graph.triangleCount(storage_level=StorageLevel.MEMORY_AND_DISK)
        return {"triangles": counted.agg(sql.sum("count")).collect()[0][0] // 3}
    if work.startswith("blocks pagerank"):
        return {
            "vertices": graph.pageRank(resetProbability=0.15, maxIter=20)
            .vertices.agg(sql.count("pagerank"))
            .first()[0]
        }
    labels = graph.connectedComponents(algorithm=algorithm, broadcastThreshold=-1, use_local_checkpoints=True)
    count, largest = labels.groupBy("component").count().agg(sql.count("*"), sql.max("count")).collect()[0]
    return {"components": count, "largest_component": largest}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        print(json.dumps(answer(sys.argv[1], sys.argv[2], sys.argv[3], sys.argv[4], folder)))
