"""What Matrix Market and DIMACS share: below the header, delimited rows whose number was declared."""

import dataclasses
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hdfs_tools.columns import Column
from hdfs_tools.errors import InputError
from hdfs_tools.inputs import compression, files
from hdfs_tools.inputs.delimited import format as delimited
from hdfs_tools.inputs.delimited.dialect import Dialect
from hdfs_tools.inputs.layout import Fields, Layout, Split
from hdfs_tools.inputs.options import ReadOptions
from hdfs_tools.inputs.sample import Sample

MAX_VERTICES = 2**40  # each is read as a row, so a larger number is a damaged header
_RECOUNT_ROWS = 1 << 16


@dataclass(frozen=True)
class EntriesHeader:
    kind: str  # in the format's own words
    end: int  # the byte at which the rows start
    vertices: int
    entries: int
    weighted: bool
    directed: bool = False
    symmetric: bool = False
    tag: str = ""
    remark: str = ""


def own_fields(place: int | None, options: ReadOptions, ids: tuple[int, int] = (0, 1)) -> Fields:
    """The ids, and the format's weight at `place` in the form that is wanted."""
    if place is None or options.want == "edges":
        return Fields(ids)
    if options.want == "weighted":
        return Fields(ids, place, "the format's own")
    return Fields(ids, attributes=[place], attribute_names=["weight"])


def described(sample: Sample, kind: str, vertices: int) -> dict[str, object]:
    if vertices > MAX_VERTICES:
        raise InputError(f"{sample.name}: the header declares {vertices:,} vertices; is it damaged?")
    return {**sample.storage, "kind": kind, "declared_vertices": vertices}


def layout(sample: Sample, header: EntriesHeader, options: ReadOptions) -> Layout:
    first = len(header.tag)
    fields = own_fields(first + 2 if header.weighted else None, options, (first, first + 1))
    dialect = Dialect(
        " ",
        fields.ids,
        sample.compression,
        sample.encoding,
        data_start=header.end,
        attributes=fields.attributes,
        weight=fields.weight,
        vertices=header.vertices,
        entries=header.entries,
        tag=header.tag,
        remark=header.remark,
    )
    return Layout(
        dataclasses.asdict(dialect),
        described(sample, header.kind, header.vertices),
        max(1, min(header.entries, 2 * sample.lines)),  # some task must see whether the header is true
        False,
        fields=fields,
        declared_vertices=header.vertices,
        directed=header.directed,
        symmetric=header.symmetric,
    )


def cut(layout: Layout, size: int, rows_per_split: int) -> Iterator[Split]:
    for piece in delimited.cut(layout, size, rows_per_split):
        yield {**piece, "last": piece["end"] in (None, size)}


def _rows(split: Split, batch_rows: int, tally: Counter[str]) -> Iterator[list[Column]]:
    """Without a header, no row may lack an end."""
    return (batch for batch in delimited.read(split, False, batch_rows, tally) if isinstance(batch, list))


def read(split: Split, text_ids: bool, batch_rows: int, tally: Counter[str]) -> Iterator[list[Column]]:
    """The task with the end of the file checks the number of rows, so no later job has to."""
    seen: Counter[str] = Counter()
    for batch in _rows(split, batch_rows, seen):
        seen["rows"] += len(batch[0])
        yield batch
    tally.update({key: count for key, count in seen.items() if key != "rows"})
    seen = Counter(rows=seen["rows"], skipped_lines=seen["skipped_lines"])
    if not split["last"]:
        return
    declared, first = split["dialect"]["entries"], split["dialect"]["data_start"]
    if split["start"] > first:
        if _lines_before(split) + seen.total() == declared:
            return
        # Blank lines or comments may be among them, which only parsing tells.
        earlier = {**split, "start": first, "end": split["start"]}
        rows = sum(len(batch[0]) for batch in _rows(earlier, _RECOUNT_ROWS, seen))
        seen["rows"] += rows
    if not seen["rows"] <= declared <= seen["rows"] + seen["skipped_lines"]:
        raise miscount(split["name"], f"{declared:,} edges", seen["rows"], seen["rows"] < declared)


def miscount(name: str, declared: str, found: int, short: bool) -> InputError:
    advice = "it is truncated, so copy or download it again" if short else "mend the header"
    return InputError(f"{name}: the header declares {declared}, but the file has {found:,}; {advice}")


def _lines_before(split: Split) -> int:
    """The lines that start in earlier splits. Counting them is many times faster than parsing."""
    lines, position = 1, split["dialect"]["data_start"]
    with files.opened(split["uri"], split["name"]) as file:
        file.seek(position)
        while block := file.read(min(compression.CHUNK_BYTES, split["start"] - 1 - position)):
            lines += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
            position += len(block)
    return lines
