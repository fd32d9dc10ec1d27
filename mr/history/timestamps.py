"""Reads the time column of a timestamped edge list, map-only.

Input  (source, target, attributes…)
Map    (source, target, the other attributes…, time). With `dated`, an integer is seconds since 1970.
"""

import contextlib

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdfs_tools import columns
from hdfs_tools.columns import Array, Column
from hdfs_tools.errors import InputError, UsageError
from hdfs_tools.history import times
from hdfs_tools.inputs.find_line import where
from mr.core.job import GraphJob, Records

_NO_TIME = np.iinfo(np.int64).min


def _all_match(texts: pa.Array, pattern: str) -> bool:
    return pc.all(pc.match_substring_regex(texts, pattern)).as_py()


class Timestamps(GraphJob):
    name = "timestamps"
    place = 2
    dated = False

    def map(self, *row: Column) -> Records:
        distinct = columns.as_column(columns.to_arrow(row[self.place])).dictionary_encode()
        time = self._times(distinct.dictionary)[columns.from_arrow(distinct.indices)]
        timed = columns.take((*row[: self.place], *row[self.place + 1 :], time), time != _NO_TIME)
        self.count("skipped_lines", len(time) - len(timed[-1]))
        if len(timed[-1]):
            self.keep_max("latest", timed[-1].max())
            self.keep_max("earliest_negated", -timed[-1].min())
        yield timed

    def _times(self, texts: pa.Array) -> Array:
        """Arrow takes a column that is all of one plain form; Python takes the rest, and names the fault."""
        with contextlib.suppress(pa.ArrowInvalid):
            if not self.dated and _all_match(texts, r"^-?\d{1,18}$"):
                return columns.from_arrow(texts.cast(pa.int64()))
            if self.dated and _all_match(texts, r"^\d{9,10}$"):
                return columns.from_arrow(texts.cast(pa.int64())) * times.SECOND
            if self.dated and _all_match(texts, r"^\d{4}-\d\d-\d\d"):
                return columns.from_arrow(texts.cast(pa.timestamp("us")).cast(pa.int64()))
        return np.array([self._time(text) for text in texts.to_pylist()], np.int64)

    def _time(self, text: str) -> int:
        try:
            return times.stamp(text, self.dated)
        except UsageError as error:
            if self.input_file and self.input_file["skip_bad_lines"]:
                return _NO_TIME
            raise InputError(
                f"{where(self.input_file, text) if self.input_file else 'input'}: {error}"
            ) from None


if __name__ == "__main__":
    Timestamps.run()
