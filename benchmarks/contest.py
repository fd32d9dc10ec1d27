"""A command against an in-memory peer, from file to answer, with the two answers compared."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from benchmarks.harness import DATA, Run, agree, graphmr, in_turns, peer


@dataclass(frozen=True)
class Peer:
    function: str  # in peers.py
    writes: bool = False  # a value for each vertex; then graphmr does too
    unique: bool = False  # only one set of values is right, so ours must equal them
    arguments: tuple[str, ...] = ()

    @property
    def library(self) -> str:
        return "NetworKit" if self.function.startswith("networkit") else "pyarrow + SciPy"


TRIANGLES = Peer("networkit_triangles")
COMPONENTS = Peer("scipy_components")
PAGERANK = Peer("scipy_pagerank", writes=True, unique=True)
COMMUNITIES = Peer("networkit_plm", writes=True)


def contest(path: Path, commands: Sequence[str], rival: Peer) -> tuple[list[Run], Run]:
    """The median run of each command, and of the peer."""
    theirs, *ours = (DATA / f"values-{n}.parquet" for n in range(len(commands) + 1))
    contenders = {
        command: partial(graphmr, *command.split(), path, *["-o", file, "--overwrite"] * rival.writes)
        for command, file in zip(commands, ours, strict=True)
    }
    contenders["peer"] = partial(peer, rival.function, path, *[theirs] * rival.writes, *rival.arguments)
    *runs, other = in_turns(contenders).values()
    for command, run, file in zip(commands, runs, ours, strict=True):
        unasked = "average_clustering" if command.startswith("triangles") else None
        agree(run, replace(other, answer={key: each for key, each in other.answer.items() if key != unasked}))
        if rival.unique:
            for found, expected in zip(pq.read_table(file), pq.read_table(theirs), strict=True):
                np.testing.assert_allclose(found.to_numpy(), expected.to_numpy(), rtol=1e-8)
    return runs, other
