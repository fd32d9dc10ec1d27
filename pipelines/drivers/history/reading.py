"""`graphmr history get`: G(T) = intersection + delta (section III.6)."""

import contextlib
import functools
import json
import os
import pickle
import tempfile
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Unpack

from hdfs_tools import columns
from hdfs_tools.attributes import common_kind
from hdfs_tools.columns import Batch
from hdfs_tools.destination import Destination
from hdfs_tools.errors import UsageError
from hdfs_tools.history import csr, times
from hdfs_tools.history.manifest import Group, Manifest, Store, StoredPart
from hdfs_tools.history.times import When
from hdfs_tools.ids import Vertex, text_id
from hdfs_tools.threads import ahead
from mr.core.settings import SORT_COPIES
from mr.core.sorting import sorted_chunks
from mr.history.snapshots import ReadSnapshots, repeated, with_attributes
from pipelines.commands.calling import implements
from pipelines.commands.history import GET
from pipelines.core.outputs import Loader, free_name
from pipelines.core.pipeline import Pipeline
from pipelines.drivers.history.listing import as_stored, equal, parts_with
from pipelines.drivers.history.writing import reachable
from pipelines.engine.data import Seeds
from pipelines.options import OptionArgs, Path
from pipelines.result import Result

ROW_BYTES = 64  # of a part in memory, with room for short text
Reader = Callable[[], csr.PartRows]  # of one part


@dataclass(frozen=True)
class Selection:
    """Some snapshots of one table of a store, and perhaps only one source vertex."""

    store: Store
    manifest: Manifest
    kind: str
    numbers: range
    ranged: bool = False
    vertex: Vertex | None = None

    @functools.cached_property
    def groups(self) -> list[tuple[Group, list[int]]]:
        chosen: list[tuple[Group, list[int]]] = []
        for group, place in self.manifest.snapshots[self.numbers.start : self.numbers.stop]:
            if not chosen or chosen[-1][0] is not group:
                chosen.append((group, []))
            chosen[-1][1].append(place)
        return chosen

    @functools.cached_property
    def attributes(self) -> dict[str, str]:
        kinds: dict[str, str] = {}
        for group, _ in self.groups:
            for name, kind in zip(
                group.tables[self.kind].attributes, group.tables[self.kind].kinds, strict=True
            ):
                kinds[name] = common_kind([kinds.get(name, kind), kind])
        return kinds

    @property
    def all_rows(self) -> int:
        """Whatever their source, as the manifest counts them."""
        return sum(group.tables[self.kind].rows[place] for group, places in self.groups for place in places)

    def columns(self) -> dict[str, str]:
        """The name and kind of all that `batches` gives."""
        ids = "text" if self.manifest.text_ids else "int"
        named = {"source": ids, "target": ids} if self.kind == "edges" else {"vertex": ids}
        time = {"time": "text" if self.manifest.dated else "int"} if self.ranged else {}
        for name, kind in self.attributes.items():
            named[free_name(name, named | time)] = kind
        return named | time

    def fields(self) -> list[int]:
        """Which of (source, target, attributes…, time) those are."""
        return [0, *range(1 + (self.kind != "edges"), 2 + len(self.attributes) + self.ranged)]

    def places(self, group: Group) -> list[int | None]:
        own = group.tables[self.kind].attributes
        return [own.index(name) if name in own else None for name in self.attributes]

    def parts(self, group: Group) -> list[StoredPart]:
        if self.vertex is None:
            return group.tables[self.kind].parts
        vertex = as_stored(group, self.vertex)
        if self.undirected(group) and vertex is not None:  # it is the target of its smaller neighbours
            parts: list[Any] = group.tables[self.kind].parts
            return [part for part in parts if part.first_source <= vertex]
        return parts_with(group, self.kind, vertex)

    def undirected(self, group: Group) -> bool:
        return group.symmetric and self.kind == "edges"

    def batches(self, memory: int, cores: int) -> Iterator[Batch]:
        """In order of time. Each part is read from the store once."""
        for group, places in self.groups:
            parts = self.parts(group)
            readers: list[Reader] = [
                functools.partial(csr.PartRows, csr.locate(self.store.uri, part), self.manifest.text_ids)
                for part in parts
            ]
            with contextlib.ExitStack() as stack:
                if len(places) > 1 and ROW_BYTES * sum(part.rows for part in parts) > memory:
                    folder = stack.enter_context(tempfile.TemporaryDirectory())
                    readers = [
                        functools.partial(_spilled, read, f"{folder}/{n}") for n, read in enumerate(readers)
                    ]
                elif len(places) > 1:
                    readers = [functools.cache(read) for read in readers]
                for place in places:
                    rows = ahead(functools.partial(self._rows, group, place), readers, cores)
                    filled = (batch for batch in rows if len(batch[0]))
                    yield from rows if self._in_order(group) else sorted_chunks(filled, memory // SORT_COPIES)

    def _in_order(self, group: Group) -> bool:
        """Whether its rows are stored in the order of the result. As text, 10 comes before 2."""
        own = [place for place in self.places(group) if place is not None]
        return group.text_ids == self.manifest.text_ids and own == sorted(own)

    def _rows(self, group: Group, place: int, read: Reader) -> Batch:
        rows = read().snapshot(place)
        if self.undirected(group) and group.text_ids != self.manifest.text_ids:
            rows = csr.smaller_first(rows)
        if self.vertex is not None:
            vertex = text_id(self.vertex) if self.manifest.text_ids else int(str(self.vertex))
            wanted = equal(rows[0], vertex)
            rows = columns.take(rows, wanted | equal(rows[1], vertex) if self.undirected(group) else wanted)
        rows = with_attributes(rows, self.places(group))
        if self.ranged:
            rows = (*rows, repeated(self.manifest.show(group.times[place]), len(rows[0])))
        return tuple(rows[field] for field in self.fields())


def _spilled(read: Reader, path: str) -> csr.PartRows:
    """A part from the store the first time, and then from a local file."""
    if not os.path.exists(path):
        with open(path, "wb") as file:
            pickle.dump(read(), file)
    with open(path, "rb") as copy:
        return pickle.load(copy)


def _by_jobs(pipeline: Pipeline, chosen: Selection, to: Destination | None) -> Loader | None:
    requests = []
    for group, places in chosen.groups:
        snapshots = [
            (place, group.times[place], chosen.manifest.show(group.times[place])) for place in places
        ]
        for part in chosen.parts(group):
            files = reachable(pipeline, chosen.store, part)
            requests.append([json.dumps([files, snapshots, chosen.places(group), chosen.undirected(group)])])
    rows = pipeline.run(ReadSnapshots, Seeds(requests), text_ids=chosen.manifest.text_ids).out
    return pipeline.outputs.export_fields(
        rows, chosen.columns(), [1 + field for field in chosen.fields()], None, to
    )


def _write(pipeline: Pipeline, chosen: Selection, to: Destination | None = None) -> tuple[int, Loader | None]:
    """How many rows there are, and their table.

    A read is a stream that needs no job, but on a cluster the rows should not pass through the driver.
    """
    on_cluster = pipeline.options.runner in ("hadoop", "spark")
    if on_cluster and chosen.vertex is None and (to or pipeline.outputs.main):
        return chosen.all_rows, _by_jobs(pipeline, chosen, to)
    sizes: list[int] = []

    def counted() -> Iterator[Batch]:
        for batch in chosen.batches(pipeline.options.memory, pipeline.runner.cores):
            sizes.append(len(batch[0]))
            yield batch

    load = None
    if to or pipeline.outputs.wanted:
        load = pipeline.outputs.export_held(counted(), chosen.columns(), to)
    elif chosen.vertex is None:
        return chosen.all_rows, None
    else:
        deque(counted(), maxlen=0)
    return sum(sizes), load


def _between(manifest: Manifest, start: When | None, end: When | None) -> range:
    """The numbers of the snapshots from `start` to `end`."""
    first, last = 0, len(manifest.times) - 1 if end is None else manifest.at(end)
    if start is not None:
        first, begins = manifest.at(start), times.parse(start, manifest.dated).value
        if end is not None and begins > times.parse(end, manifest.dated).value:
            raise UsageError(f"--from {start} is after --to {end}")
        first += manifest.times[first] < begins
    return range(first, last + 1)


def _check(time: When | None, start: When | None, end: When | None) -> None:
    if (time is None) == (start is None and end is None):
        raise UsageError("give --time, or a range by --from and --to")


@implements(GET, _check)
def history_get(
    store: Path,
    *,
    time: When | None = None,
    start: When | None = None,
    end: When | None = None,
    vertex: Vertex | None = None,
    vertices_out: Path | None = None,
    output: Path | None = None,
    table: bool = True,
    **options: Unpack[OptionArgs],
) -> Result:
    """The latest snapshot at or before `time`, or all from `start` to `end` (`--from` and `--to`).

    The table is source, target and the attributes; a range adds time. With `vertex`, it has only the
    rows whose source that is, or either end in an undirected graph. `vertices_out` gets
    the listed vertices and their attributes.
    """
    with Pipeline(output=output, table=table, **options) as pipeline:
        listed, opened = pipeline.outputs.claim(vertices_out), Store(os.fspath(store))
        manifest = opened.read()
        summary: dict[str, Any]
        if time is None:
            numbers = _between(manifest, start, end)
            summary = {"snapshots": len(numbers)}
        else:
            number = manifest.at(time)
            numbers, summary = range(number, number + 1), {"time": manifest.show(manifest.times[number])}
        edges = Selection(opened, manifest, "edges", numbers, time is None, vertex)
        if listed:
            _write(pipeline, replace(edges, kind="vertices"), listed)
        summary["edges"], load = _write(pipeline, edges)
        summary["parts_read"] = sum(len(edges.parts(group)) for group, _ in edges.groups)
        return pipeline.result(summary, load)
