"""All the columns of an input's rows, for the commands that give rows back."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import pyarrow as pa

from hdfs_tools import cells
from hdfs_tools.errors import InputError
from hdfs_tools.inputs.inspection import InputFile
from hdfs_tools.inputs.layout import TableColumn
from hdfs_tools.inputs.source import Source


class WholeRows(NamedTuple):
    """A batch of `source` is the two ends, and then these columns as Arrow arrays."""

    source: Source
    kinds: dict[str, str | None]  # that of `hdfs_tools.cells`, or None where only the values can tell
    ends: Sequence[str]  # the columns that the ends were read from


def has_columns(source: Source) -> bool:
    return all(file.layout.table for file in source.files if file.layout.rows) and any(
        file.layout.table for file in source.files
    )


def whole_rows(source: Source) -> WholeRows:
    """Of files that are tables. A column that some of them lack is null there."""
    files = [file for file in source.files if file.layout.rows] or [
        file for file in source.files if file.layout.table
    ]
    tables = [_by_name(file) for file in files]
    names = list(dict.fromkeys(name for table in tables for name in table))
    kinds = {
        name: _common_kind(name, [table[name].kind for table in tables if name in table], files[0].name)
        for name in names
    }

    wide = [
        file.with_dialect(whole=[table[name].place if name in table else None for name in names])
        for file, table in zip(files, tables, strict=True)
    ]
    first = list(tables[0])
    ends = [first[place] for place in files[0].layout.fields.ids if place < len(first)]
    return WholeRows(source.read_as("whole", wide), kinds, ends)


def only_column(source: Source, place: int) -> Source:
    """The same rows of `WholeRows`, where the other columns may be null. Text is still read whole, as a line
    that is too wide is a bad one."""

    def narrowed(file: InputFile) -> InputFile:
        if not any(column.kind for column in file.layout.table):
            return file
        wanted = [each if at == place else None for at, each in enumerate(file.dialect["whole"])]
        return file.with_dialect(whole=wanted)

    return source.read_as(str(place), map(narrowed, source.files))


def _by_name(file: InputFile) -> dict[str, TableColumn]:
    """A column without a name, or with one that an earlier has, is called by its place."""
    table, ids, seen = {}, list(file.layout.fields.ids), Counter[str]()
    usual = dict(zip(ids, ("source", "target"), strict=True)) if len(ids) == 2 else {}
    for place, column in enumerate(file.layout.table):
        name = column.name or usual.get(place, f"column{place + 1}")
        table[f"{name}_{seen[name] + 1}" if seen[name] else name] = column
        seen[name] += 1
    return table


def _common_kind(name: str, kinds: list[str | None], file: str) -> str | None:
    if None in kinds:
        return None
    try:
        schemas = [pa.schema([(name, cells.type_of(kind))]) for kind in dict.fromkeys(kinds)]
        return cells.kind_of(pa.unify_schemas(schemas, promote_options="permissive").types[0])
    except (pa.ArrowInvalid, pa.ArrowTypeError) as error:
        if not any(pa.types.is_nested(cells.type_of(kind)) for kind in kinds):
            return None
        raise InputError(f"{file} and the other files disagree on the type of {name!r}: {error}") from None
