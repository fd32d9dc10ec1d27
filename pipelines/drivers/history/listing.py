"""`graphmr history list`, `edge` and `verify`. They run no job."""

import os
from typing import Any

import numpy as np
import pyarrow.compute as pc

from hdfs_tools import columns
from hdfs_tools.errors import InputError
from hdfs_tools.history import csr
from hdfs_tools.history.manifest import Group, Manifest, Store, StoredPart
from hdfs_tools.ids import Vertex, integer_id, text_id
from pipelines.commands.calling import implements
from pipelines.commands.history import EDGE, LIST, VERIFY
from pipelines.options import Path
from pipelines.result import Result


def overview(manifest: Manifest) -> dict[str, Any]:
    tables = [table for group in manifest.groups for table in group.tables.values()]
    rows = sum(sum(table.rows) for table in tables)
    stored = sum(part.rows for table in tables for part in table.parts)
    return {
        "snapshots": len(manifest.times),
        "groups": len(manifest.groups),
        "threshold": manifest.threshold,
        "rows": rows,
        "stored_rows": stored,
        "rows_saved": 1 - stored / rows if rows else 0.0,
        "bytes": sum(size for group in manifest.groups for _, size, _ in group.files),
    }


@implements(LIST)
def history_list(store: Path) -> Result:
    """The store's figures, and in `times` each snapshot's group and sizes. There is no table."""
    manifest = Store(os.fspath(store)).read()
    snapshots = [
        {
            "time": manifest.show(time),
            "group": number,
            "edges": edges.rows[place],
            "intersection": edges.intersection_rows,
            "delta": edges.rows[place] - edges.intersection_rows,
            "listed_vertices": group.tables["vertices"].rows[place],
        }
        for number, group in enumerate(manifest.groups)
        for edges in [group.tables["edges"]]
        for place, time in enumerate(group.times)
    ]
    return Result({**overview(manifest), "times": snapshots})


def as_stored(group: Group, vertex: Vertex) -> int | str | None:
    """An id as a group keeps it; None if it cannot be there."""
    return text_id(vertex) if group.text_ids else integer_id(vertex)


def parts_with(group: Group, kind: str, source: int | str | None) -> list[StoredPart]:
    parts: list[Any] = group.tables[kind].parts
    return [part for part in parts if source is not None and part.first_source <= source <= part.last_source]


def equal(column: columns.Column, value: int | str) -> columns.Array:
    if columns.is_text(column):
        return columns.from_arrow(pc.equal(column, columns.text_column([str(value)])[0]))
    return column == value


@implements(EDGE)
def history_edge(store: Path, source: Vertex, target: Vertex) -> Result:
    """When the row from `source` to `target` existed: `periods` has the first and last time of each
    spell, with its attributes. An undirected edge is found from either end. There is no table."""
    opened = Store(os.fspath(store))
    manifest, before = opened.read(), 0
    periods: list[list[Any]] = []
    for group in manifest.groups:
        u, v = as_stored(group, source), as_stored(group, target)
        if group.symmetric and u is not None and v is not None:
            u, v = sorted((u, v))
        for part in parts_with(group, "edges", None if v is None else u):
            rows = csr.PartRows(csr.locate(opened.uri, part)).lifespans(len(group.times))
            for index in np.flatnonzero(equal(rows[0], u) & equal(rows[1], v)).tolist():  # type: ignore[arg-type]
                *values, first, last = columns.row(rows[2:], index)
                attributes = dict(zip(group.tables["edges"].attributes, values, strict=True))
                if earlier := [each for each in periods if each[1:] == [before + first - 1, attributes]]:
                    earlier[0][1] = before + last
                else:
                    periods.append([before + first, before + last, attributes])
        before += len(group.times)
    times = [manifest.show(time) for time in manifest.times]
    return Result(
        {
            "snapshots": len({number for first, last, _ in periods for number in range(first, last + 1)}),
            "periods": [
                {"from": times[first], "to": times[last], "attributes": attributes}
                for first, last, attributes in sorted(periods, key=lambda period: period[:2])
            ],
        }
    )


@implements(VERIFY)
def history_verify(store: Path) -> Result:
    """Read every file, and check its checksum and each snapshot's rows. Raises InputError naming all
    that are damaged. There is no table."""
    opened = Store(os.fspath(store))
    manifest, faults = opened.read(), list[str]()
    for group in manifest.groups:
        for kind, table in group.tables.items():
            known, steps = len(faults), np.zeros(len(group.times) + 1, np.int64)
            for part in table.parts:
                files = csr.locate(opened.uri, part)
                faults += [fault for file in files.values() if (fault := csr.fault(*file))]
                if len(faults) == known:
                    *_, first, last = csr.PartRows(files).lifespans(len(group.times))
                    steps += np.bincount(first, minlength=len(steps)) - np.bincount(
                        last + 1, minlength=len(steps)
                    )
            if len(faults) == known and np.cumsum(steps)[:-1].tolist() != table.rows:
                faults.append(
                    f"the {kind} from {manifest.show(group.times[0])} are not as many as the manifest says"
                )
    if faults:
        raise InputError(*faults)
    return Result(
        {"snapshots": len(manifest.times), "files": sum(len(group.files) for group in manifest.groups)}
    )
