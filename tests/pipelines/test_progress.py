"""What a long job shows while it runs, and what it says of the scratch disk."""

import contextlib
import io
import re
import shutil
import time

import networkx as nx
import pytest

import pipelines
from mr import GraphJob
from pipelines.engine import progress
from pipelines.engine.data import Seeds
from pipelines.engine.plan import Plan
from pipelines.engine.spill import MapOutput, Spill

STEPS = 12


class Slow(GraphJob):
    name = "slow"

    def map(self, number):
        time.sleep(0.1)
        yield (number,)


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Notebook(io.StringIO):
    __module__ = "ipykernel.iostream"


@pytest.fixture
def shown(monkeypatch):
    """What a job of one long task writes to a kind of standard error."""
    monkeypatch.setattr(progress, "BAR_SECONDS", 0.1)
    monkeypatch.setattr(progress, "LOG_SECONDS", 0.1)

    def run(kind, **options):
        with contextlib.redirect_stderr(kind()) as stream, pipelines.Pipeline(**options) as pipeline:
            pipeline.run(Slow, Seeds([(number,) for number in range(STEPS)]), Plan(one_mapper=True))
        return stream.getvalue()

    return run


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "options"),
    [(Terminal, {"progress": True}), (io.StringIO, {"progress": True}), (Notebook, {})],
    ids=["terminal", "log", "notebook"],
)
def test_the_share_moves_within_one_task(shown, kind, options):
    text = shown(kind, **options)
    shares = [
        int(share) for share in re.findall(r"slow +(\d+)%[^\r\n]*\d\d:\d\d[^\r\n]*, \d\d:\d\d to go", text)
    ]
    assert shares == sorted(shares)
    assert len(set(shares) - {0, 100}) >= 2
    assert ("\r" in text) == (kind is not io.StringIO)


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "options"), [(Terminal, {}), (Notebook, {"progress": False})])
def test_silence(shown, kind, options):
    assert shown(kind, **options) == ""


def test_a_shuffle_larger_than_the_free_space_is_announced_before_it_runs(graphmr, monkeypatch):
    path, usage = graphmr.edges(nx.complete_graph(100).edges), shutil.disk_usage("/")
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=50_000))
    assert graphmr.ok("triangles", path, "--algorithm", "pte", "--partitions", 9).summary["warnings"] == []
    run = graphmr.ok("triangles", path, "--algorithm", "ttp", "--partitions", 9)
    (warning,) = run.summary["warnings"]
    assert warning.startswith("ttp needs about 0.1 MB of scratch space")
    assert run.stderr.index(warning) < run.stderr.index("ttp     ")


def test_the_shuffle_leaves_the_disk_as_its_reducers_end(tmp_path):
    spill = Spill(str(tmp_path), mappers=1, reducers=6, at_once=2)
    output, lines = MapOutput(spill, 0), [b"%08d\t%s\n" % (bucket, b"x" * 990) for bucket in range(12)]
    for line in reversed(lines):
        output.write(line)
    output.close()
    kilobytes = []
    for reducer in range(6):
        assert list(spill.reducer_input(reducer)) == lines[reducer::6]
        spill.reduced(reducer)
        kilobytes.append(sum(path.stat().st_size for path in tmp_path.iterdir()) // 1000)
    assert kilobytes == [12, 8, 8, 4, 4, 0]
