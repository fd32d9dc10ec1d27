"""A file's own columns, together with those that it does not store: folders' keys and a pandas range."""

import contextlib
import json
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from hdfs_tools import id_forms
from hdfs_tools.columns import to_arrow
from hdfs_tools.ids import integer_id
from hdfs_tools.inputs.arrow import conversion
from hdfs_tools.inputs.arrow.container import Container
from hdfs_tools.inputs.choosing import values
from hdfs_tools.inputs.choosing.values import ColumnSample
from hdfs_tools.inputs.files import Keys
from hdfs_tools.inputs.layout import constant
from hdfs_tools.inputs.lists_in_cells import is_list, items_of

# A column that is not stored is one value, which may be null, or the start and step of a range.
Unstored = str | Sequence[int] | None


def column(batch: pa.RecordBatch, name: str, unstored: Mapping[str, Unstored], first_row: int) -> pa.Array:
    if name not in unstored:
        return conversion.without_views(batch.column(name))
    if (value := unstored[name]) is None:
        return pa.nulls(len(batch), pa.large_string())
    if not isinstance(value, str):
        return to_arrow(value[0] + value[1] * np.arange(first_row, first_row + len(batch)))
    if (number := integer_id(value)) is not None:
        return to_arrow(np.full(len(batch), number))
    return constant(value, len(batch))


def stored(file: Container, names: Sequence[str], unstored: Mapping[str, Unstored]) -> list[str]:
    """The columns to read for these. One is needed in any case, to count the rows."""
    return [name for name in dict.fromkeys(names) if name not in unstored] or file.schema.names[:1]


class ArrowTable:
    """In the driver. `names` has the file's columns, then any that it does not store."""

    def __init__(self, file: Container, keys: Keys) -> None:
        self.file, own = file, file.schema.names
        levels = _index_levels(file)
        others = {**dict.fromkeys(keys.table_columns), **levels}
        self.unstored = {name: value for name, value in others.items() if name not in own}
        self.index, self.without_keys = list(levels), [*own, *self.unstored]
        self.unstored |= {key: value for key, value in keys.values.items() if key not in self.without_keys}
        self.names = [*own, *self.unstored]
        nothing = pa.record_batch([pa.nulls(0)], ["none"])
        self.types = [
            *file.schema.types,
            *(column(nothing, name, self.unstored, 0).type for name in self.unstored),
        ]

    def head(self, names: Sequence[str], rows: int) -> list[pa.Array]:
        if not self.file.groups:
            return [pa.nulls(0, self.types[self.names.index(name)]) for name in names]
        batch = self.file.head(stored(self.file, names, self.unstored), rows)
        return [column(batch, name, self.unstored, 0) for name in names]


class FirstRows(Sequence[ColumnSample]):
    """Some columns of a table, read only if they are looked at: later parts have nothing to choose."""

    def __init__(self, table: ArrowTable, places: Sequence[int]) -> None:
        self._table, self._places = table, places

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, place: Any) -> Any:
        return self._samples[place]

    @cached_property
    def _samples(self) -> list[ColumnSample]:
        table = self._table
        columns = [(table.names[place], conversion.value_type(table.types[place])) for place in self._places]
        telling = [name for name, kind in columns if _values_tell(kind) and table.names.count(name) == 1]
        most = max(values.FEWEST_ROWS, min(values.ROWS, values.CELLS // max(1, len(telling))))
        heads = dict(zip(telling, table.head(telling, most), strict=True))
        rows = max(map(len, heads.values()), default=0)
        return [_sampled(heads[name]) if name in heads else _by_type(kind, rows) for name, kind in columns]


def _values_tell(kind: pa.DataType) -> bool:
    if is_list(kind):
        return conversion.can_be_id(kind.value_type, part=False)
    return pa.types.is_floating(kind) or pa.types.is_decimal(kind) or conversion.can_be_id(kind, part=False)


def _sampled(head: pa.Array) -> ColumnSample:
    if is_list(head.type):  # by each one's first item
        items, rows = items_of(head)
        head = items.take(to_arrow(np.searchsorted(rows, np.arange(len(head)))))
    kind = conversion.value_type(head.type)
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return ColumnSample(["" if value is None else repr(float(value)) for value in head.to_pylist()])
    spelled = "text" if pa.types.is_struct(kind) or "binary" in str(kind) else None
    return ColumnSample(id_forms.to_text(head).to_pylist(), spelled)


def _by_type(kind: pa.DataType, rows: int) -> ColumnSample:
    other = "time" if pa.types.is_temporal(kind) else "flag" if pa.types.is_boolean(kind) else "empty"
    return ColumnSample([str(kind)] * rows, other)


def _index_levels(file: Container) -> dict[str, Unstored]:
    """pandas notes which columns were its index. Of one that counts in even steps it keeps only the note."""
    levels: dict[str, Unstored] = {}
    with contextlib.suppress(ValueError, KeyError, TypeError):  # without the note, they are plain columns
        for level in json.loads((file.schema.metadata or {})[b"pandas"])["index_columns"]:
            if isinstance(level, str):
                levels.update({level: None} if level in file.schema.names else {})
            elif level["name"] is not None:
                rows, most = len(range(level["start"], level["stop"], level["step"])), sum(file.groups)
                if rows == most or (rows < most and not file.counted):  # else the note is of another table
                    levels[str(level["name"])] = [level["start"], level["step"]]
    return levels
