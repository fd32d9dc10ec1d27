"""What every stage that runs a block program has."""

import pkgutil
import sys
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pyarrow.compute as pc

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch
from mr.blocks.program import BlockProgram
from mr.core.job import GraphJob, Records
from mr.tables.top_rows import note_each, note_top

TOTAL = "total of "  # before a total's name, among the counts


def totals_in(counts: Mapping[str, int]) -> dict[str, int]:
    return {key.removeprefix(TOTAL): amount for key, amount in counts.items() if key.startswith(TOTAL)}


def results(program: BlockProgram, vertices: Batch) -> Batch:
    """(vertex, value). Where some may be null the values are text, and those are empty."""
    ids, _, _, value, *_ = vertices
    if program.null_value is None:
        return ids, value
    null, (nothing,) = columns.to_arrow(value == program.null_value), columns.text_column([""])
    return ids, pc.if_else(null, nothing, columns.as_column(columns.to_arrow(value)))


class RunsProgram(GraphJob):
    program: str | None = "mr.blocks.programs:MinValue"  # None only reassigns
    superstep = 0
    totals: ClassVar[dict[str, int]] = {}
    source: int | None = None
    sources: Sequence[int | None] = ()  # all that were given, with None for one that can be no vertex
    source_weights: Sequence[float] | None = None  # of each of those
    iterations: int | None = None
    attributes: ClassVar[dict[str, Any]] = {}  # to set on the program

    @cached_property
    def running(self) -> BlockProgram | None:
        if self.program is None:
            return None
        module, _, name = self.program.partition(":")
        # A forked task has the driver's script under another name, and must not run it again.
        script = None if module in sys.modules else getattr(sys.modules["__main__"], name, None)
        program = (script or pkgutil.resolve_name(self.program))()
        given = {"source": self.source, "iterations": self.iterations}
        vars(program).update(
            {name: value for name, value in given.items() if value is not None}, **self.attributes
        )
        if program.many_sources:
            program.sources = self.all_sources
        if self.source_weights and None not in self.sources:
            weights = np.array(self.source_weights)
            places = np.searchsorted(self.all_sources, np.array(self.sources))
            program.source_weights = np.bincount(places, weights / weights.max())
        return program

    @cached_property
    def all_sources(self) -> Array:
        return np.unique(
            np.array([each for each in (*self.sources, self.source) if each is not None], np.int64)
        )

    def note_sources(self, ids: Array) -> None:
        """The note `sources` has those that are among these vertices."""
        if len(wanted := self.all_sources):
            note_each(self, "sources", wanted[np.isin(wanted, ids)])

    @property
    def lacks_a_source(self) -> bool:
        return bool({*self.sources} - {*self.attempt.report.notes.get("sources", ())})

    def note_highest(self, vertices: Batch) -> None:
        """The highest values that are neither null nor infinite; or if the values are ids, the first."""
        assert self.running
        ids, _, _, value, *_ = vertices
        known = np.isfinite(value) & (self.running.null_value is None or value != self.running.null_value)
        self.count("reached", np.count_nonzero(known))
        shown = columns.take((ids, columns.as_column(value)), known)
        note_top(self, np.zeros(len(shown[0])) if self.running.kind == "id" else shown[1], shown)


class Values(RunsProgram):
    """Map-only: a worker's vertex → (id, its first state)."""

    name = "values"

    def map(self, ids: Array, awake: Array, refusals: Array, value: Array, *rest: Array) -> Records:
        assert self.running
        yield results(self.running, (ids, awake, refusals, value))


if __name__ == "__main__":
    Values.run()
