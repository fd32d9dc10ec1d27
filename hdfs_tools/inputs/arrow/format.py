"""Tables of Arrow batches as a format, cut between their containers' groups."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdfs_tools import attributes
from hdfs_tools.cells import shown
from hdfs_tools.columns import Array, Column, pick, text_buffers
from hdfs_tools.errors import InputError
from hdfs_tools.id_forms import IdForm
from hdfs_tools.ids import MAX_ID_BYTES
from hdfs_tools.inputs import skipping, weights
from hdfs_tools.inputs.arrow import containers, conversion
from hdfs_tools.inputs.arrow.container import Container
from hdfs_tools.inputs.arrow.sniff import inspect
from hdfs_tools.inputs.arrow.table import column, stored
from hdfs_tools.inputs.filters import FAILED, Sieve, sieve_of
from hdfs_tools.inputs.layout import Layout, LoneEnds, Split, constant, of_end
from hdfs_tools.inputs.lists_in_cells import is_list, items_of

__all__ = ["cut", "inspect", "place_of", "read"]

SEARCHED_ROWS = 1 << 14  # at a time, as text


def cut(layout: Layout, size: int, rows_per_split: int) -> Iterator[Split]:
    start = rows = 0
    for group, group_rows in enumerate(layout.row_groups):
        if rows and rows + group_rows > rows_per_split:
            yield {"start": start, "end": group, "rows": rows}
            start, rows = group, 0
        rows += group_rows
    if rows:
        yield {"start": start, "end": len(layout.row_groups), "rows": rows}


def read(
    split: Split, text_ids: bool, batch_rows: int, tally: Counter[str]
) -> Iterator[list[Column] | LoneEnds]:
    """Ids keep their Arrow type."""
    with containers.opened(split["format"], split["uri"], split["name"], split["dialect"]["notes"]) as file:
        reader = _Reader(file, split, tally)
        for rows, lone in reader.kept(batch_rows, sieve_of(split, text_ids)):
            yield from lone
            if len(rows.numbers):
                yield from reader.converted(rows)
        tally.update(file.tally)


def place_of(split: Split, value: str, attribute: int | None) -> str:
    """As `find_line.where`, with the row for a line."""
    dialect = split["dialect"]
    others = dialect.get("whole", dialect["attributes"])
    names = [*dialect["ids"], *filter(None, others)] if attribute is None else [others[attribute]]
    with containers.opened(split["format"], split["uri"], split["name"], dialect["notes"]) as file:
        reader = _Reader(file, split, Counter())
        for rows, _ in reader.kept(SEARCHED_ROWS, sieve_of(split, text_ids=False)):
            for name in filter(None, names):
                texts = pc.utf8_trim_whitespace(shown(rows.cells[name]))
                if (row := pc.index(texts, value).as_py()) >= 0:
                    return reader.place(rows.numbers[row])
    return str(split["name"])


class _Rows(NamedTuple):
    numbers: Array  # within the split
    cells: dict[str, pa.Array]  # by the column's name

    def picked(self, which: Array) -> "_Rows":
        return _Rows(self.numbers[which], {name: pick(each, which) for name, each in self.cells.items()})

    def for_each_item(self, name: str) -> "_Rows":
        """If a column holds lists, a row for each of their items."""
        if not is_list(self.cells[name].type):
            return self
        items, rows = items_of(self.cells[name])
        cells = {key: items if key == name else pick(each, rows) for key, each in self.cells.items()}
        return _Rows(self.numbers[rows], cells)


class _Reader:
    def __init__(self, file: Container, split: Split, tally: Counter[str]) -> None:
        self._file, self._split, self._tally = file, split, tally
        self._dialect, self._unstored = split["dialect"], split["dialect"]["unstored"]
        self._form = IdForm(**split["form"])
        notation = weights.Notation(*self._dialect["notation"])
        self._notation = notation._replace(signed=split["signed"], infinite=split["infinite"])

    def kept(self, batch_rows: int, sieve: Sieve | None) -> Iterator[tuple[_Rows, Sequence[LoneEnds]]]:
        for rows in self._batches(batch_rows, sieve):
            for name in self._dialect["ids"]:
                rows = rows.for_each_item(name)
            yield self._sifted(rows, sieve) if sieve and len(rows.numbers) else (rows, ())

    def _batches(self, batch_rows: int, sieve: Sieve | None) -> Iterator[_Rows]:
        file, split, dialect, unstored = self._file, self._split, self._dialect, self._unstored
        others = filter(None, dialect.get("whole", dialect["attributes"]))
        names = [*dialect["ids"], *dialect["weight"], *others, *split["tested"]]
        has_range = any(isinstance(unstored.get(name), list) for name in names)
        row, before = 0, file.rows_before(split["start"]) if has_range else 0
        for group in range(split["start"], split["end"]):
            if sieve and file.counted and not self._may_pass(sieve, group):
                self._tally[FAILED] += file.groups[group]
                row += file.groups[group]
                continue
            for batch in file.bounded(group, stored(file, names, unstored), batch_rows):
                cells = {name: column(batch, name, unstored, before + row) for name in names}
                yield _Rows(np.arange(row, row + len(batch)), cells)
                row += len(batch)

    def _may_pass(self, sieve: Sieve, group: int) -> bool:
        """Whether any row of a group can, by its folder's keys and its statistics."""
        for comparison, name in zip(sieve.comparisons, self._split["tested"], strict=True):
            key = self._unstored.get(name)
            if name not in self._unstored:
                bounds = self._file.bounds(group, name)
                if bounds is not None and not comparison.may_pass(bounds):
                    return False
            elif key is None or (isinstance(key, str) and not np.any(comparison.of(constant(key, 1)))):
                return False
        return True

    def _sifted(self, rows: _Rows, sieve: Sieve) -> tuple[_Rows, list[LoneEnds]]:
        """The rows that the filters leave, and the ends whose other is one of `--null`."""
        ends = [rows.cells[name] for name in self._dialect["ids"]]
        tested = [self._as_compared(name, rows.cells[name]) for name in self._split["tested"]]
        kept, bad, fault, lone = sieve.sift(tested, ends if sieve.reads_ends else [], self._tally)
        if fault:
            self._report(rows, bad, fault)
        found = []
        for end, alone in enumerate(lone):
            if not alone.any():
                continue
            whole = [conversion.without_floats(pick(part, alone))[0] for part in of_end(ends, end)]
            parts = [conversion.as_ids(each, self._form) for each in whole]
            if (there := ~np.any(list(map(conversion.missing, parts)), 0)).any():
                found.append(LoneEnds(end, [pick(part, there) for part in parts]))
        return rows if kept.all() else rows.picked(kept), found

    def _as_compared(self, name: str, cells: pa.Array) -> pa.Array:
        """A folder's key is compared as the text that it is."""
        return cells.cast(pa.large_string()) if isinstance(self._unstored.get(name), str) else cells

    def converted(self, rows: _Rows) -> Iterator[list[Column] | LoneEnds]:
        """The ends of the rows that have only one, and then the rows that are not bad."""
        split, dialect, cells = self._split, self._dialect, rows.cells
        whole = [conversion.without_floats(cells[name]) for name in dialect["ids"]]
        ids = [conversion.as_ids(each, self._form) for each, _ in whole]
        bounds = [split["min_weight"], *split["thresholds"]]
        costs = [conversion.as_weights(cells[name], self._notation, bounds) for name in dialect["weight"]]
        if "whole" in dialect:
            others = [cells[name] if name else pa.nulls(len(rows.numbers)) for name in dialect["whole"]]
        else:
            others = [attributes.to_text(cells[name]) for name in dialect["attributes"]]
        self._refuse_long_ids(rows, ids)
        gaps = list(map(conversion.missing, ids))
        lone = np.zeros_like(gaps[0])
        may_lack_one = split["lone_ends"] and dialect["named"] and split["ids"] == 2
        if may_lack_one and all(wrong is None for _, wrong in whole):
            for end in (0, 1):
                if (alone := np.all(of_end(gaps, 1 - end), 0) & ~np.any(of_end(gaps, end), 0)).any():
                    yield LoneEnds(end, [pick(part, alone) for part in of_end(ids, end)])
                    lone |= alone
        missing = np.logical_or.reduce(gaps)
        bad = np.logical_or.reduce([missing, *map(np.isnan, costs)]) & ~lone
        if bad.any():
            first, cause = int(bad.argmax()), self._file.missing_id
            for name, (_, wrong) in zip(dialect["ids"], whole, strict=True):
                if wrong is not None and wrong[first]:
                    cause = conversion.float_fault(cells[name], first)
            if not missing[first]:
                cause = self._notation.problem(conversion.as_text(cells[dialect["weight"][0]])[first].as_py())
            self._report(rows, bad, cause)
        batch = [*ids, *costs, *others]
        if (gone := bad | lone).any():
            batch = [pick(each, ~gone) for each in batch]
        if len(batch[0]):
            yield batch

    def _refuse_long_ids(self, rows: _Rows, ids: Sequence[pa.Array]) -> None:
        for lengths in (np.diff(text_buffers(each)[0]) for each in ids if each.type == pa.large_string()):
            if lengths.max() > MAX_ID_BYTES:
                place = self.place(rows.numbers[lengths.argmax()])
                raise InputError(f"{place}: an id is longer than {MAX_ID_BYTES:,} bytes, which is the limit")

    def _report(self, rows: _Rows, bad: Array, cause: str) -> None:
        """An example of what was skipped is not worth reading all earlier rows to number it."""
        split, first = self._split, rows.numbers[bad.argmax()]
        if not split["skip_bad_lines"]:
            raise InputError(f"{self.place(first)}: {cause}; --skip-bad-lines leaves such rows out")
        place = self.place(first) if self._file.counted or not split["start"] else split["name"]
        skipping.note(self._tally, int(bad.sum()), f"{place}: {cause}")

    def place(self, row: int) -> str:
        return f"{self._split['name']}: row {self._file.rows_before(self._split['start']) + row + 1}"
