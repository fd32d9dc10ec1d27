"""The task's side: the rows of one split, as columns."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdfs_tools import columns, id_forms
from hdfs_tools.columns import Array, Batch, Column
from hdfs_tools.errors import InputError
from hdfs_tools.id_forms import IdForm
from hdfs_tools.ids import MISSING, UNSIGNED, integer_id
from hdfs_tools.inputs import filters, formats, one_way, skipping
from hdfs_tools.inputs.find_line import where
from hdfs_tools.inputs.layout import LoneEnds, Split, constant
from hdfs_tools.inputs.lists_in_cells import split_rows
from hdfs_tools.inputs.options import TextIds
from hdfs_tools.inputs.source import Source

MISSING_WORD = "ends spelt "  # and the word, in a tally


def read_split(split: Split, *, text_ids: bool, batch_rows: int, tally: Counter[str]) -> Iterator[Batch]:
    """Yield batches of 1 to `batch_rows` rows, as given: loops and repeats are kept.

    A batch is (source, target) or (vertex), then what the scan wanted: float64 weights, or attributes as
    text. Ids are int64 NumPy arrays, and `TextIds` is raised at one that is not a plain integer; with
    `text_ids` they are pyarrow large_string arrays. The caller may keep them. The ends of rows that
    `--min-weight` leaves out, of closed roads, and of rows with one end come as batches of (vertex).

    Adds to `rows` (edges only) and the other counts in `tally`. A bad line raises InputError.
    """
    ends, batch_rows = split["ids"], max(1, batch_rows)
    as_text = text_ids or split["unsigned"] or bool(split["split"])
    batches: Iterable[Any] = formats.reader(split["format"]).read(split, as_text, batch_rows, tally)
    if split["split"]:
        batches = split_rows(batches, split, batch_rows)
    for given in batches:
        if isinstance(given, LoneEnds):
            lone = _with_ids(given.parts, [given.end], split, text_ids, tally)
            tally.update(dict.fromkeys(("rows", "rows_with_one_end"), len(lone[0])))
            yield lone
            continue
        if text_ids and split["doubts_ends"] and ends * split["parts"] == 2:
            _note_missing_words(given[:2], tally)
        batch = _with_ids(given, range(ends), split, text_ids, tally)
        if not len(batch[0]):
            continue
        if ends == 2 and split["counted"]:
            tally["rows"] += len(batch[0])
        for each in one_way.open_ways(batch, split, tally):
            if len(each) >= ends:
                yield from _completed(each, split, tally)
            elif len(each[0]):
                yield each


def read_list(source: Source, tally: Counter[str]) -> Iterator[Batch]:
    """In a driver: a list of vertices that it is to hold, with the ids as text."""
    for split in source.splits(1 << 62):
        yield from read_split(split, text_ids=True, batch_rows=1 << 16, tally=tally)


def _note_missing_words(ends: Sequence[Column], tally: Counter[str]) -> None:
    for end in (end for end in ends if getattr(end, "type", None) == pa.large_string()):
        if len(short := columns.pick(end, np.diff(columns.text_buffers(end)[0]) <= max(map(len, MISSING)))):
            found = short.filter(pc.is_in(short, columns.text_column(sorted(MISSING))))
            tally.update(
                {MISSING_WORD + each["values"]: each["counts"] for each in found.value_counts().to_pylist()}
            )


def _with_ids(
    given: Sequence[Column], ends: Sequence[int], split: Split, text_ids: bool, tally: Counter[str]
) -> Batch:
    """`given` opens with the parts of these ends. Each end becomes one id of the kind that the jobs see, and
    the rows of excluded ids are left out."""
    count = len(ends) * split["parts"]
    ids, rest = list(given[:count]), list(given[count:])
    if text_ids:
        batch = (*_names(ids, ends, split, tally), *rest)
    elif split["unsigned"]:
        batch = _unsigned(ids, rest, split, tally)
    else:
        batch = (*map(_integers, ids), *rest)
    return filters.without_excluded(batch, len(ends), split, tally)


def _integers(ids: Column) -> Array:
    if isinstance(ids, np.ndarray):
        return ids
    if (numbers := id_forms.whole_numbers(ids, pa.int64())) is None:
        raise TextIds
    return np.array(columns.from_arrow(numbers))  # writable, as from text


def _completed(batch: Batch, split: Split, tally: Counter[str]) -> Iterator[Batch]:
    """Without the rows below `--min-weight`, and with the columns that the file lacks."""
    if split["ids"] == 2 and split["min_weight"] is not None:
        strong = batch[2] >= split["min_weight"]
        batch = (*batch[:2], *batch[3:]) if split["want"] == "edges" else batch
        if not strong.all():
            tally["rows_below_min_weight"] += int(np.count_nonzero(~strong))
            yield from ((columns.pick(end, ~strong),) for end in batch[:2])
            batch = columns.take(batch, strong)
    if rows := len(batch[0]):
        weights = [np.ones(rows)] if split["unit_weights"] else []
        yield (*batch, *weights, *(constant("", rows) for _ in range(split["lacking"])))


def _names(ids: list[Column], ends: Sequence[int], split: Split, tally: Counter[str]) -> Iterator[Column]:
    """The text of each end. Formats that number their vertices give integers, even beside text ids."""
    form, count = IdForm(**split["form"]), split["parts"]
    texts = [columns.as_column(columns.to_arrow(column)) for column in ids]
    for place, end in enumerate(ends):
        parts = texts[place * count : (place + 1) * count]
        if split["sides"]:
            parts.insert(0, constant(id_forms.SIDES[end], len(parts[0])))
        if len(parts) > 1 and split["ids"] == 1:
            _check_side(parts[0], form, split)
        if len(parts) > 1:
            form.note_text(parts, tally)
            yield id_forms.join(parts)
            continue
        if form.names and (split["ids"] == 1 or id_forms.UNTYPED in form.types):
            form.note_text(_listed_parts(parts[0], form, split), tally)
        yield parts[0]


def _listed_parts(ids: Column, form: IdForm, split: Split) -> list[Column]:
    """A vertex list may hold ids of several parts as results spell them."""
    parts = id_forms.split(ids, len(form.names))
    for row in np.flatnonzero(np.diff(columns.text_buffers(parts[0])[0]) == 0):
        raise InputError(
            f"{where(split, ids[row].as_py())}: {ids[row].as_py()!r} is not an id of the form "
            f"{'+'.join(form.names)}; write it so, or give the columns {', '.join(form.names)}"
        )
    _check_side(parts[0], form, split)
    return parts


def _check_side(first_part: Column, form: IdForm, split: Split) -> None:
    if form.names[0] != "side":
        return
    for side in first_part.unique().to_pylist():
        if side not in id_forms.SIDES:
            raise InputError(
                f"{split['name']}: a vertex's side is {' or '.join(id_forms.SIDES)}, not {side!r}"
            )


def _unsigned(ids: list[Column], rest: list[Column], split: Split, tally: Counter[str]) -> Batch:
    arrays = list(map(columns.to_arrow, ids))
    numbers = [id_forms.whole_numbers(array, pa.uint64()) for array in arrays]
    if all(array is not None for array in numbers):
        return (*map(id_forms.unsigned_codes, numbers), *rest)
    rows = zip(*(array.to_pylist() for array in arrays), strict=True)
    wrong = [next((str(end) for end in row if integer_id(end, UNSIGNED) is None), None) for row in rows]
    value = next(filter(None, wrong))
    fault = f"the id {value!r} is not a whole number from 0 to 2^64 - 1"
    if not split["skip_bad_lines"]:
        advice = "leave out --ids unsigned, or --skip-bad-lines leaves such lines out"
        raise InputError(f"{where(split, value)}: {fault}; {advice}")
    right = np.array([value is None for value in wrong])
    skipping.note(tally, int(np.count_nonzero(~right)), f"{split['name']}: {fault}")
    kept = list(columns.take((*arrays, *rest), right))
    return _unsigned(kept[: len(ids)], kept[len(ids) :], split, tally)
