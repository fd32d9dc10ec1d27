"""Times whole processes, and lays results out."""

import gzip
import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT / "build" / "bench"
# Public graphs that may not be redistributed; docs/contributing.md says where each is from.
GRAPHS = Path(os.environ.get("GRAPHMR_GRAPHS", ROOT.parent / "shared" / "graphs")).absolute()
REPEATS = 3
# A small process of its own, because a child's peak memory starts at its parent's.
_STOPWATCH = """
import os, sys, time
began = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
print(time.perf_counter() - began, usage.ru_maxrss)
sys.exit(status != 0)
"""


class Skipped(Exception):
    """A section cannot run here. The message says what it lacks."""


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_mb: float  # of the largest single process
    answer: dict[str, Any]


def timed(command: Sequence[Any], env: Mapping[str, str] | None = None) -> Run:
    """Run a command that prints one JSON object last."""
    words = [sys.executable, "-S", "-c", _STOPWATCH, *map(str, command)]
    lines = subprocess.run(words, stdout=subprocess.PIPE, cwd=ROOT, env=env, check=True).stdout.splitlines()
    seconds, peak = map(float, lines[-1].split())
    return Run(seconds, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024), json.loads(lines[-2]))


def graphmr(*arguments: Any, env: Mapping[str, str] | None = None) -> Run:
    return timed([sys.executable, "-m", "pipelines", *arguments, "--json", "--quiet"], env)


def installed(commit: str) -> Path:
    """The programs of an earlier release, which is installed from this repository on first use."""
    home = ROOT / "build" / f"release-{commit}"
    if not (home / "bin" / "graphmr").exists():
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
        subprocess.run(
            [home / "bin" / "pip", "install", "--quiet", f"git+{ROOT.as_uri()}@{commit}"], check=True
        )
    return home / "bin"


def released(commit: str, *arguments: Any) -> Run:
    own = {
        name: value for name, value in os.environ.items() if name != "PYTHONPATH"
    }  # or it might run our code
    return timed([installed(commit) / "graphmr", *arguments, "--json", "--quiet"], own)


def peer(name: str, *arguments: Any) -> Run:
    return timed([sys.executable, "-m", "benchmarks.peers", name, *arguments])


def in_turns(contenders: Mapping[str, Callable[[], Run]], repeats: int = REPEATS) -> dict[str, Run]:
    """The median run of each. They take turns, so that a slow spell of the machine hits all alike."""
    runs: dict[str, list[Run]] = {name: [] for name in contenders}
    for _ in range(repeats):
        for name, contender in contenders.items():
            runs[name].append(contender())
    middle = {name: statistics.median_low(run.seconds for run in each) for name, each in runs.items()}
    return {name: next(run for run in each if run.seconds == middle[name]) for name, each in runs.items()}


def median_seconds(calls: Mapping[str, Callable[[], object]], repeats: int) -> dict[str, float]:
    """The same for calls within this process."""

    def clocked(call: Callable[[], object]) -> Callable[[], Run]:
        def run() -> Run:
            began = time.perf_counter()
            call()
            return Run(time.perf_counter() - began, 0, {})

        return run

    runs = in_turns({name: clocked(call) for name, call in calls.items()}, repeats)
    return {name: run.seconds for name, run in runs.items()}


def agree(ours: Run, theirs: Run) -> None:
    """Stop unless we have every figure that the peer printed."""
    for key, value in theirs.answer.items():
        if abs(ours.answer[key] - value) > (1e-9 if isinstance(value, float) else 0):
            raise AssertionError(f"{key}: graphmr has {ours.answer[key]}, its peer {value}")


def rmat(scale: int, suffix: str = "tsv") -> Path:
    path = DATA / f"rmat-{scale}.{suffix}"
    if not path.exists():
        graphmr("generate", "rmat", "--scale", scale, "--edge-factor", 16, "--seed", 1, "-o", path)
    return path


def public(name: str) -> Path:
    if not (GRAPHS / name).exists():
        raise Skipped(f"it needs {name} in the folder that GRAPHMR_GRAPHS names")
    return GRAPHS / name


def dblp() -> Path:
    """Uncompressed, and with the header that the peers expect."""
    lines = gzip.decompress(public("static/com-dblp.tsv.gz").read_bytes()).splitlines(keepends=True)
    (path := DATA / "com-dblp.tsv").write_bytes(
        b"".join([b"source\ttarget\n", *(line for line in lines if line[:1].isdigit())])
    )
    return path


def against(ratio: float, target: float | None) -> list[str]:
    """The cells for a ratio and its target."""
    verdict = "" if target is None else f"≤ {target:g}" + ("" if ratio <= target else ", **missed**")
    return [f"{ratio:.2f}", verdict]


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    def cell(value: Any) -> str:
        if isinstance(value, float):
            return f"{value:,.2f}"
        return f"{value:,}" if isinstance(value, int) else str(value)

    first, *rest = (f"| {' | '.join(map(cell, row))} |" for row in (header, *rows))
    return "\n".join([first, "|---" * len(header) + "|", *rest])
