"""Writes a result in order, in the format that the user asked for.

Input   records; the first `sort_columns` columns order them
Map     each record to the bucket of its range
Reduce  one file for each bucket, with the columns that `fields` picks, and ids for the codes in `coded`.
        The note `formulas` has examples of text that a spreadsheet would run.

WriteRows is map-only, for records that are in order already: one file for each split.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from hdfs_tools import columns, storage, tables
from hdfs_tools.columns import Batch
from mr.core.job import GraphJob, Records
from mr.core.parts import Part
from mr.core.sorting import gathered
from mr.ids.naming import Naming
from mr.tables.ranges import Ranged

ROW_GROUP_BYTES = 1 << 20  # at least, where the memory allows


class WritesTable(GraphJob):
    table: dict[str, Any] | None = None  # form, columns, and the folder if it is not the job's

    def write_table(self, batches: Iterable[Batch], label: int | None = None) -> Records:
        """Write one piece of the table, as output `files`. With no table, pass the records on."""
        if self.table is None:
            return batches
        part = Part(self.job_settings.new_file(self.table["folder"]), self.label if label is None else label)
        formulas: list[str] = []
        with storage.open_write(part.uri) as file:
            part.rows = tables.write_rows(file, self.table["form"], self.table["columns"], batches, formulas)
        for example in formulas:
            self.note("formulas", example)
        self.attempt.add_file("files", part)
        return ()


class ShowsRows(Naming, WritesTable):
    fields: Sequence[int] = ()
    coded: Sequence[int] = ()

    def write_shown(self, chunks: Iterable[Batch]) -> Records:
        return self.write_table(rows for chunk in chunks for rows in self._shown(chunk))

    def _shown(self, chunk: Batch) -> Iterator[Batch]:
        # Ids can take far more memory than their codes.
        rows = max(1, min(self.job_settings.batch_rows, self.held_ids // 16))
        for batch in columns.slices(chunk, rows) if self.coded else [chunk]:
            yield tuple(self.ids_of(batch[i]) if i in self.coded else batch[i] for i in self.fields) or batch


class Export(Ranged, ShowsRows):
    name = "export"

    def reduce_bucket(self, batches: Iterator[Batch]) -> Records:
        return self.write_shown(self.in_order(batches))


class WriteRows(ShowsRows):
    name = "export"

    def map_split(self, batches: Iterator[Batch]) -> Records:
        """Each batch becomes a row group, and a driver that joins the pieces holds a record of each."""
        batches = gathered(batches, min(ROW_GROUP_BYTES, self.job_settings.sort_bytes // 4))
        first = next(batches, None)
        return () if first is None else self.write_shown(itertools.chain([first], batches))


if __name__ == "__main__":
    Export.main(WriteRows)
