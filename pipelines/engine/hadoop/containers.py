"""Sizes containers for Python beside the JVM. YARN's limit counts both."""

import math
import re
from collections.abc import Mapping

# The JVM only passes lines on. A mapper's heap is this much beside its sort buffer, and a reducer's
# merges in the same room.
HEAP_MB = 220
JVM_OVERHEAD_MB = 180  # class data, threads and compiled code
PYTHON_MB = 200  # the interpreter, NumPy, pyarrow and the HDFS client, before any data


def container_settings(memory: int, site: Mapping[str, str], user: Mapping[str, str]) -> dict[str, str]:
    """Heap and container size for both phases. The JVM's other options are kept."""
    known = {**site, **user}
    settings = {}
    for phase in ("map", "reduce"):
        heap = HEAP_MB + int(known.get("mapreduce.task.io.sort.mb", 100))
        key = f"mapreduce.{phase}.java.opts"
        options = known.get(key) or known.get("mapred.child.java.opts", "")
        if given := re.search(r"-Xmx(\d+)([mg])", user.get(key, ""), re.I):
            heap = int(given[1]) * (1024 if given[2] in "gG" else 1)
        settings[key] = f"{re.sub(r'-Xm[sx][^ ]+', '', options).strip()} -Xmx{heap}m".strip()
        size = heap + JVM_OVERHEAD_MB + PYTHON_MB + math.ceil(memory / 2**20)
        settings[f"mapreduce.{phase}.memory.mb"] = user.get(f"mapreduce.{phase}.memory.mb", str(size))
    return settings
