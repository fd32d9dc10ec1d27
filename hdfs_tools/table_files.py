"""A table at its destination: written from a stream or from the pieces of tasks, and read back."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import BinaryIO

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from hdfs_tools import parquet_pieces, storage, tables
from hdfs_tools.columns import Batch
from hdfs_tools.destination import Destination, append, read_texts
from hdfs_tools.tables import Kinds


def join_pieces(file: BinaryIO, form: str, columns: Kinds, pieces: Sequence[str]) -> None:
    """Make one file of the pieces that tasks wrote, a block at a time."""
    if form == "parquet":
        if pieces:
            parquet_pieces.join(file, pieces)
        else:
            tables.write_rows(file, form, columns, [])
        return
    file.write(tables.header(columns, form))
    for uri in pieces:
        append(file, uri)


def fill_folder(folder: str, files: Mapping[str, str]) -> None:
    """Give the files that tasks wrote their names, and remove what lost attempts left in the folder."""
    for name, uri in files.items():
        (storage.rename if uri.startswith(f"{folder}/") else storage.copy)(uri, storage.join(folder, name))
    for entry in storage.listing(folder):
        if entry.name not in files:
            storage.delete(entry.uri)
    storage.write_bytes(storage.join(folder, "_SUCCESS"), b"")


def finish_folder(folder: str, columns: Kinds, pieces: Sequence[str]) -> None:
    """Name the pieces of a table in order. An empty table gets one too, for its schema."""
    if not pieces:
        pieces = [storage.join(folder, "empty")]
        with storage.open_write(pieces[0]) as file:
            tables.write_rows(file, "parquet", columns, [])
    fill_folder(folder, {f"part-{number:05}.parquet": uri for number, uri in enumerate(pieces)})


def write_table(
    destination: Destination, columns: Kinds, batches: Iterable[Batch], ids: Collection[str] = ()
) -> list[str]:
    """Write a stream of rows from this process. Returns an example of a formula, if they hold one."""

    def checked() -> Iterator[Batch]:
        rows = 0
        for batch in batches:
            destination.check_rows(rows := rows + len(batch[0]))
            yield batch

    form, formulas = destination.row_form, list[str]()
    if destination.form is None:
        with destination.drafting() as draft:
            with storage.open_write(uri := storage.join(draft, "rows")) as file:
                tables.write_rows(file, form, columns, batches)
            finish_folder(draft, columns, [uri])
        return formulas
    with destination.writing_rows(columns, ids) as file:
        if form in tables.DELIMITERS:
            file.write(tables.header(columns, form))
        tables.write_rows(file, form, columns, checked(), formulas)
    return formulas


def _row_groups(pieces: Sequence[str]) -> Iterator[pa.Table]:
    for uri in pieces:
        with storage.open_read(uri) as piece:
            parquet = pq.ParquetFile(piece)
            for group in range(parquet.num_row_groups):
                yield parquet.read_row_group(group, use_threads=False)


def read_pieces(columns: Kinds, pieces: Sequence[str]) -> pa.Table:
    schema = tables.schema(columns)  # whose times may be finer than they were stored
    groups = (each if each.schema == schema else each.cast(schema) for each in _row_groups(pieces))
    return pa.concat_tables([pa.Table.from_batches([], schema), *groups])


def read_back(destination: Destination, columns: Kinds) -> pa.Table:
    """A table that was written here, with the types it had."""
    if destination.row_form == "parquet":
        return read_pieces(columns, destination.parquet_files())
    columns = tables.as_in_text(columns)
    texts = read_texts(destination.rows_uri, destination.row_form, list(columns))
    return tables.arrow_table(columns, (tuple(rows.columns) for rows in texts))
