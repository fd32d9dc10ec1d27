"""Stop a command after any job, lose or damage any one part, resume, and get the same bytes."""

import random

import pytest

from mr.core import feeding
from pipelines.engine.session import Session
from tests.support import write_rows

COMMANDS = {
    "degrees": ["degrees"],
    "components": ["components", "--sizes"],
    "clustering": ["clustering"],
    "slashburn": ["slashburn", "-k", 60],
    "pagerank": ["blocks", "pagerank", "--iterations", 3],
    "k-core": ["blocks", "k-core"],
}
TRIES = 3


@pytest.fixture
def parts(tmp_path, monkeypatch):
    """Long text ids, which one mapper's threads read in any order and number in several chunks."""
    rng, folder = random.Random(1), tmp_path / "parts"
    folder.mkdir()
    for part in range(8):
        ends = (f"r{rng.randrange(500):0399}" for _ in range(100))
        write_rows(folder / f"part-{part}.tsv", zip(ends, ends, strict=True))
    planned, side_by_side = Session._planned, feeding.side_by_side

    def in_one_mapper(*arguments):
        job = planned(*arguments)
        job.split_rows = None if job.stage.name == "names" else job.split_rows
        rng.random()  # so that each run's tasks inherit another order
        return job

    def in_any_order(*arguments):
        """What threads do by chance."""
        batches = list(side_by_side(*arguments))
        return iter(rng.sample(batches, len(batches)))

    monkeypatch.setattr(Session, "_planned", in_one_mapper)
    monkeypatch.setattr(feeding, "side_by_side", in_any_order)
    return folder


def stopping_after(jobs, run=Session.run):
    def run_or_stop(session, *arguments, **parameters):
        done = run(session, *arguments, **parameters)
        if len(session.jobs) == jobs:
            raise KeyboardInterrupt
        return done

    return run_or_stop


def harm(part, rng):
    data = part.read_bytes()
    at = rng.randrange(len(data))
    part.unlink()
    if damaged := rng.choice([None, data[:at], data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]]):
        part.write_bytes(damaged)


@pytest.mark.slow
@pytest.mark.parametrize("name", COMMANDS)
def test_a_resumed_run_gives_the_same_bytes(graphmr, parts, tmp_path, monkeypatch, name):
    rng, work = random.Random(name), tmp_path / "work"
    command = [*COMMANDS[name], parts, "--no-header", "--memory", "128K", "--work-dir", work]
    whole = graphmr.table(*command)
    assert name == "components" or whole.jobs("rank-names")
    for attempt in range(TRIES):
        jobs = rng.randint(1, len(whole.jobs())) if attempt else 3
        with monkeypatch.context() as patch:
            patch.setattr(Session, "run", stopping_after(jobs))
            assert graphmr(*command, "--cores", 2, "-o", tmp_path / "never.tsv").status == 1
        kept = sorted(
            work.glob("*/jobs/*/*/data-*"), key=lambda part: (part.parts[-3][:4], part.read_bytes())
        )
        harm(rng.choice(kept) if attempt else kept[0], rng)
        assert graphmr.table(*command).output.read_bytes() == whole.output.read_bytes(), (attempt, jobs)
        assert not list(work.iterdir())
