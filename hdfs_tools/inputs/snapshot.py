"""`STORE@TIME` as an input. Each part of the snapshot's group is one split."""

import dataclasses
from collections import Counter
from collections.abc import Iterator

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Column
from hdfs_tools.errors import InputError
from hdfs_tools.history import csr
from hdfs_tools.history.manifest import Store, StoredTable
from hdfs_tools.inputs import weights
from hdfs_tools.inputs.fields import of_edges
from hdfs_tools.inputs.glimpse import Glimpse
from hdfs_tools.inputs.layout import Fields, Layout, Split
from hdfs_tools.inputs.options import ReadOptions, TextIds

GLIMPSED_ROWS = 200


def layouts(store: Store, when: str, options: ReadOptions) -> Iterator[Layout]:
    """One for each part of the snapshot's edges, and of its vertices."""
    manifest = store.read()
    group, place = manifest.snapshots[manifest.at(when)]
    detected = {"time": manifest.show(group.times[place])}
    for kind, table in group.tables.items():
        glimpse = _glimpse(store, table, place, kind == "edges" and options.want == "weighted")
        fields = _fields(glimpse, kind, table, options)
        kinds = [table.kinds[column - 2] for column in fields.attributes]
        for part in table.parts:
            dialect = {
                "files": csr.locate(store.uri, part),
                "snapshot": place,
                "fields": dataclasses.asdict(fields),
            }
            rows = max(1, table.rows[place] * part.rows // sum(each.rows for each in table.parts))
            yield Layout(
                dialect,
                detected,
                rows,
                manifest.text_ids,
                fields=fields,
                attribute_kinds=kinds,
                symmetric=group.symmetric,
                warnings=glimpse.warnings,
            )


def _glimpse(store: Store, table: StoredTable, snapshot: int, with_rows: bool) -> Glimpse:
    """Only the choice of a weight needs rows."""
    names, rows = ["source", "target", *table.attributes], []
    for part in table.parts[: with_rows and bool(table.attributes)]:
        first = columns.cut(csr.PartRows(csr.locate(store.uri, part)).snapshot(snapshot), 0, GLIMPSED_ROWS)
        rows = [list(map(str, columns.row(first, row))) for row in range(len(first[0]))]
    return Glimpse.of_rows(store.name, names, len(names), rows)


def _fields(glimpse: Glimpse, kind: str, table: StoredTable, options: ReadOptions) -> Fields:
    names = glimpse.names
    if kind == "vertices":
        described = options.want == "rows"
        return Fields(
            [0],
            attributes=list(range(2, len(names))) * described,
            attribute_names=table.attributes * described,
        )
    return of_edges(glimpse, dataclasses.replace(options, time_column=None))


def cut(layout: Layout, size: int, rows_per_split: int) -> Iterator[Split]:
    """The files are under "uris" too, where each may be replaced by a copy."""
    yield {"rows": layout.rows, "uris": [file[0] for file in layout.dialect["files"].values()]}


def read(split: Split, text_ids: bool, batch_rows: int, tally: Counter[str]) -> Iterator[list[Column]]:
    dialect, fields = split["dialect"], Fields(**split["dialect"]["fields"])
    stored = zip(dialect["files"].items(), split["uris"], strict=True)
    snapshot = csr.PartRows({kind: [uri, *rest] for (kind, (_, *rest)), uri in stored}).snapshot(
        dialect["snapshot"]
    )
    if not text_ids and any(columns.is_text(snapshot[place]) for place in fields.ids):
        raise TextIds
    for batch in columns.slices(snapshot, batch_rows):
        costs = [] if fields.weight is None else [_weights(batch[fields.weight], split)]
        yield [
            *(batch[place] for place in fields.ids),
            *costs,
            *(batch[place] for place in fields.attributes),
        ]


def _weights(column: Column, split: Split) -> Column:
    distinct = columns.as_column(columns.to_arrow(column)).dictionary_encode()
    texts = distinct.dictionary.to_pylist()
    notation = weights.Notation.of(texts)._replace(signed=split["signed"])
    values = np.array([notation.value(text) for text in texts])
    for wrong in np.flatnonzero(np.isnan(values)):
        raise InputError(
            f"{split['name']}: {notation.problem(texts[wrong])}; choose the weight with --columns S,T,W"
        )
    return values[columns.from_arrow(distinct.indices)]
