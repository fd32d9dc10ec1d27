"""Reads the time column of a timestamped edge list, map-only.

Input  (source, target, attributes…)
Map    (source, target, the other attributes…, time)

Only the whole column can say what 45294 or 01/02/2024 means. So unless its spelling is `settled`, the job
counts how the values look, and leaves out as `undecided` those that do not speak for themselves. The driver
settles the spelling from the counts, and runs the job again if it must.
"""

import dataclasses
import json

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdfs_tools import cells, columns
from hdfs_tools.columns import Array, Column
from hdfs_tools.errors import InputError, UsageError
from hdfs_tools.history.time_column import (
    COMPACT,
    EPOCHS,
    NANOSECONDS,
    NO_TIME,
    SMALL,
    TimeSpelling,
    are_iso,
    looks,
)
from hdfs_tools.history.times import DATES
from hdfs_tools.inputs import skipping
from hdfs_tools.inputs.find_line import where
from mr.core.job import GraphJob, Records


class Timestamps(GraphJob):
    name = "timestamps"
    place = 2
    dated = False
    unit: str | None = None
    form: str | None = None
    span_option = "--every"
    settled = False
    kept = False  # the column stays among the attributes

    def map(self, *row: Column) -> Records:
        time = self.times(row[self.place])
        timed = columns.take((*row[: self.place + self.kept], *row[self.place + 1 :], time), time != NO_TIME)
        if len(timed[-1]):
            self.keep_max("latest", timed[-1].max())
            self.keep_max("earliest_negated", -timed[-1].min())
        yield timed

    def times(self, column: Column) -> Array:
        """With `NO_TIME` for the rows that are left out."""
        column = columns.to_arrow(column)
        if self.dated and pa.types.is_timestamp(column.type) and not column.null_count and not self.form:
            ticks, each = columns.from_arrow(column.view(pa.int64())), NANOSECONDS[column.type.unit]
            if all(int(end) * each // 1000 in DATES for end in (ticks.min(), ticks.max())):
                return np.asarray(ticks * (each // 1000) if each > 1 else ticks // 1000)
        distinct = cells.shown(column).dictionary_encode()
        texts, which = pc.utf8_trim_whitespace(distinct.dictionary), columns.from_arrow(distinct.indices)
        rows, values = np.bincount(which), np.full(len(texts), NO_TIME)
        for spelling, these in self._spellings(texts, rows):
            values[these] = spelling.read_all(columns.pick(texts, these))
            if (bad := these & (values == NO_TIME)).any():
                self._refuse(spelling, texts[bad.argmax()].as_py(), int(rows[bad].sum()))
        return values[which]

    def _spellings(self, texts: pa.Array, rows: Array) -> list[tuple[TimeSpelling, Array]]:
        """Each with the mask of the texts that it is to read."""
        given = TimeSpelling(self.dated, self.unit, self.form, self.span_option)
        rest = np.ones(len(texts), bool)
        if self.settled or given.is_complete or are_iso(texts):
            return [(given, rest)]
        found, numbers = looks(texts)
        for look, these in found.items():
            if these.any():
                self.count(f"like {look}", rows[these].sum())
                example = pc.max(columns.pick(texts, these)).as_py()
                self.keep_max(f"like {look}", [example, json.dumps(self.input_file)])
        if not np.isnan(numbers).all():
            self.keep_max("highest", np.nanmax(numbers))
            self.keep_max("lowest_negated", -np.nanmin(numbers))
        undecided = (found[SMALL] | found[COMPACT]) & (not self.unit) | found["year last"] & (not self.form)
        self.count("undecided", rows[undecided].sum())
        if self.unit:
            return [(given, ~undecided)]
        epochs = [(dataclasses.replace(given, unit=unit), found[unit] & ~undecided) for unit in EPOCHS]
        return [*epochs, (given, np.isnan(numbers) & ~undecided)]

    def _refuse(self, spelling: TimeSpelling, text: str, rows: int) -> None:
        file = self.input_file
        try:
            spelling.read(text)
        except UsageError as fault:
            if not file:
                raise InputError(f"input: {fault}") from None
            if not file["skip_bad_lines"]:
                advice = "" if self.span_option in str(fault) else "; --skip-bad-lines leaves such rows out"
                raise InputError(f"{where(file, text, self.place - 2)}: {fault}{advice}") from None
            skipping.note(self.attempt.report.counts, rows, f"{file['name']}: {fault}")
            self.count("rows_skipped_later", rows)


if __name__ == "__main__":
    Timestamps.run()
