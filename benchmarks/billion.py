"""R-MAT scale 26 on one machine."""

import contextlib
import os
import tempfile
import threading
from typing import Any

from benchmarks.harness import DATA, Run, against, graphmr, rmat, table

WATCH_SECONDS = 0.1
ANSWERS = {
    "triangles": {"triangles": 49_179_750_845},
    "components": {"components": 10_687, "vertices": 32_804_678},
}


def watched(*arguments: Any) -> tuple[Run, float]:
    """A run, and the most megabytes that its scratch folder was seen to hold."""
    most, done = 0, threading.Event()

    def watch(folder: str) -> None:
        nonlocal most
        while not done.wait(WATCH_SECONDS):
            with contextlib.suppress(FileNotFoundError):
                sizes = (
                    os.path.getsize(f"{root}/{name}") for root, _, names in os.walk(folder) for name in names
                )
                most = max(most, sum(sizes))

    with tempfile.TemporaryDirectory(dir=DATA) as folder:
        threading.Thread(target=watch, args=(folder,), daemon=True).start()
        try:
            run = graphmr(*arguments, "--cores", 2, env=os.environ | {"TMPDIR": folder})
        finally:
            done.set()
    return run, most / 1e6


def measure() -> str:
    path, rows = rmat(26, "parquet"), []
    for command, expected in ANSWERS.items():
        run, scratch = watched(command, path, "--memory", "4G")
        if any(run.answer[key] != value for key, value in expected.items()):
            raise AssertionError(f"{command} should give {expected}, and gives {run.answer}")
        print(command, "scratch space, to the input:", *against(scratch * 1e6 / path.stat().st_size, 2))
        rows.append(
            [f"`{command}`", expected[command], round(run.seconds), round(run.peak_mb), scratch / 1e3]
        )
    return table(["graphmr", "found", "seconds", "peak MB", "scratch GB"], rows)
