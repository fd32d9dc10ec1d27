"""Sizes containers for Python beside the JVM. YARN's limits, physical and virtual, count both."""

import math
import os
import re
from collections.abc import Mapping

# The JVM only passes lines on. A mapper's heap is this much beside its sort buffer, and a reducer's
# merges in the same room.
HEAP_MB = 220
JVM_OVERHEAD_MB = 180  # class data, threads and compiled code
PYTHON_MB = 200  # the interpreter, NumPy, pyarrow and the HDFS client, before any data

# Left alone, the JVM reserves 1.2 GB for classes and code, Arrow's allocator 1 GB, and each library a
# thread and an arena for every core of the node. The user's own options come later, and win.
SMALL_JVM = (
    "-XX:+IgnoreUnrecognizedVMOptions -XX:CompressedClassSpaceSize=64m -XX:ReservedCodeCacheSize=64m "
    "-XX:ActiveProcessorCount=2"
)
SMALL_PYTHON = {
    "ARROW_DEFAULT_MEMORY_POOL": "system",
    "ARROW_IO_THREADS": "2",
    "JE_ARROW_MALLOC_CONF": "background_thread:false",
    "MALLOC_ARENA_MAX": "1",
    "OMP_NUM_THREADS": "1",
    "TOKIO_WORKER_THREADS": "2",
}
# What both then map beside the heap and the data, with room for a `hadoop fs` that writes round a DataNode.
MAPPED_MB = 2000
MAPPED_PER_BYTE = 1.5  # arrays are reserved before they are filled


def container_settings(memory: int, site: Mapping[str, str], user: Mapping[str, str]) -> dict[str, str]:
    """Heap and container size for both phases. The JVM's other options are kept."""
    known, data = {**site, **user}, memory / 2**20
    master = "yarn.app.mapreduce.am.command-opts"  # at Hadoop's defaults, it too is near the virtual limit
    settings = {master: f"{SMALL_JVM} {known.get(master, '-Xmx1024m')}"}
    for phase in ("map", "reduce"):
        heap = HEAP_MB + int(known.get("mapreduce.task.io.sort.mb", 100))
        key = f"mapreduce.{phase}.java.opts"
        options = known.get(key) or known.get("mapred.child.java.opts", "")
        if given := re.search(r"-Xmx(\d+)([mg])", user.get(key, ""), re.I):
            heap = int(given[1]) * (1024 if given[2] in "gG" else 1)
        kept = re.sub(r"-Xm[sx][^ ]+", "", options).strip()
        settings[key] = " ".join(filter(None, [SMALL_JVM, kept, f"-Xmx{heap}m"]))
        size = heap + JVM_OVERHEAD_MB + PYTHON_MB + data
        if site.get("yarn.nodemanager.vmem-check-enabled", "true").lower() == "true":
            ratio = float(site.get("yarn.nodemanager.vmem-pmem-ratio", 2.1))
            size = max(size, (heap + MAPPED_MB + MAPPED_PER_BYTE * data) / ratio)
        key = f"mapreduce.{phase}.memory.mb"
        settings[key] = user.get(key, str(math.ceil(size)))
    return settings


def aws_region() -> dict[str, str]:
    """The driver's, for tasks that read S3. They need it in GovCloud and China."""
    return {name: os.environ[name] for name in ("AWS_REGION", "AWS_DEFAULT_REGION") if name in os.environ}
