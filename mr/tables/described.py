"""The other columns of a list of vertices.

Input   (id, its columns as text…)
Map     ⟨id; the columns⟩. Counts the columns that hold what is no integer, and no number.
Reduce  each vertex once
"""

from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdfs_tools import columns, id_forms
from hdfs_tools.columns import Column
from hdfs_tools.errors import InputError
from mr.core.groups import Groups
from mr.core.job import GraphJob, Records

# Not 007, nor more digits than a float holds: those are names.
_NUMBER = r"^-?(0|[1-9]\d{0,14})(\.\d+)?([eE][-+]?\d{1,2})?$"


class CountsTypes(GraphJob):
    def count_types(self, place: int, column: Column) -> None:
        """For `kind_by_values`."""
        filled = id_forms.nulls_for_empty(column).drop_null()
        self.count(f"filled in {place}", len(filled))
        if id_forms.whole_numbers(filled, pa.int64()) is None:
            self.count(f"no integer in {place}", 1)
        if not self.attempt.report.counts[key := f"no number in {place}"]:
            self.count(key, pc.all(pc.match_substring_regex(filled, _NUMBER)).as_py() is False)


def kind_by_values(counts: Counter[str], place: int) -> str:
    """Of a column of a text file. Unlike `text`, the kind `string` makes an empty cell null."""
    if not counts[f"filled in {place}"]:
        return "string"
    return (
        "int"
        if not counts[f"no integer in {place}"]
        else "string"
        if counts[f"no number in {place}"]
        else "float"
    )


class Described(CountsTypes):
    name = "described"
    distinct = True
    unsigned = False

    def map(self, ids: Column, *others: Column) -> Records:
        for place, column in enumerate(others):
            self.count_types(place, column)
        yield ids, *others

    def reduce(self, groups: Groups) -> Records:
        for again in np.flatnonzero(groups.position())[:1]:
            ids = id_forms.unsigned_ids(groups.keys) if self.unsigned else groups.keys
            raise InputError(
                f"--vertices lists {columns.row((ids,), again)[0]!r} twice, with different values"
            )
        yield groups.columns


if __name__ == "__main__":
    Described.run()
