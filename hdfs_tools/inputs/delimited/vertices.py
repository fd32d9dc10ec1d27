"""Settle the dialect of a list of vertices. One column shows little, so ids known from the edges help."""

import re
from collections.abc import Sequence, Set

from hdfs_tools.errors import InputError
from hdfs_tools.inputs.delimited import delimiter, header
from hdfs_tools.inputs.delimited.first_row import COLUMN_WORD
from hdfs_tools.inputs.delimited.rows import Lines, Row, is_number
from hdfs_tools.inputs.delimited.table import SampledTable, opening
from hdfs_tools.inputs.fields import of_vertices
from hdfs_tools.inputs.layout import Layout
from hdfs_tools.inputs.options import ReadOptions
from hdfs_tools.inputs.sample import Sample

_WHOLE_LINE = "\t"  # the one delimiter that ids do not hold
_LIST_WORD = re.compile(r"ids|nodes|vertices|names|users|label|key|", re.I)


def inspect(sample: Sample, options: ReadOptions, known: Set[str], parts: Sequence[str]) -> Layout:
    lines, start, mark = opening(sample, options)
    mark = mark or _delimiter(sample.name, lines, start, options.delimiter_character, known)
    rows = lines.rows(mark, start)
    named = parts and rows and set(parts) <= set(rows[0].values)
    top = header.Preamble(0, True) if named else _top(rows, options, known)
    table = SampledTable(sample, lines, mark, rows, top, options)
    if not table.body:
        return table.empty()
    width = len(table.header) or max(1, *(len(row.values) for row in table.body))
    glimpse = table.glimpse(table.header, width)
    fields = of_vertices(glimpse, options.want, known, parts)
    for row in table.body:  # any one value is a valid entry, so this would quietly become a vertex
        if _first(row).startswith("```"):
            raise InputError(
                f"{sample.name}:{lines.number(row.start)}: a Markdown fence is not an id; delete it"
            )
    return table.layout(glimpse, fields, width if options.want == "rows" else 0, ragged=False)


def _delimiter(name: str, lines: Lines, start: int, given: str | None, known: Set[str]) -> str:
    in_ids = set("".join(known))
    marks = [mark for mark in (given, *delimiter.candidates(lines)) if mark]
    tables = {mark: lines.rows(mark, start) for mark in (_WHOLE_LINE, *marks)}
    whole = {row.start: row.values[:1] for row in tables[_WHOLE_LINE]}

    def familiar(mark: str) -> float:
        return delimiter.share([_is_id(_first(row), known) for row in tables[mark]])

    def splits(mark: str) -> bool:
        votes = [len(row.values) > 1 or row.values[:1] != whole.get(row.start) for row in tables[mark]]
        return delimiter.share(votes) > 0.5

    usable = [mark for mark in tables if mark not in in_ids or mark in (_WHOLE_LINE, given)]
    best = max(usable, key=lambda mark: (familiar(mark), splits(mark)))
    if best == " " != given and not familiar(best):
        raise InputError(
            f"{name}: cannot tell whether spaces are part of the ids or separate columns; "
            "put the ids in quotes, or separate the columns with tabs or commas"
        )
    if best == _WHOLE_LINE and not splits(best):
        # The ids contain a sign such as a comma. If the header has it too, it is the delimiter after all.
        for mark in marks:
            if mark != " " and splits(mark) and _is_word(_first(tables[mark][0])):
                return mark
    return best


def _top(rows: Sequence[Row], options: ReadOptions, known: Set[str]) -> header.Preamble:
    """--header describes the edges, so here it settles only a first row that shows nothing itself."""
    for index, row in enumerate(rows[: header.MAX_TITLE_ROWS]):
        if _is_id(_first(row), known):
            break
        body = rows[index + 1 :]
        numeric = bool(body) and all(is_number(_first(below)) for below in body)
        apart = not index or row.after_gap or numeric or len(rows[index - 1].values) < len(row.values)
        if apart and row.values and _is_word(_first(row)) and (numeric or options.header is not False):
            return header.Preamble(index, True)
        if options.header is not False and (not index or row.after_gap) and header.labels(row, body):
            return header.Preamble(index, True)
    return header.Preamble(0, bool(options.header and rows and not _is_id(_first(rows[0]), known)))


def _first(row: Row) -> str:
    return row.values[0] if row.values else ""


def _is_id(value: str, known: Set[str]) -> bool:
    return value in known or is_number(value)


def _is_word(value: str) -> bool:
    return bool(_LIST_WORD.fullmatch(value) or (COLUMN_WORD.fullmatch(value) and value[-1].isalpha()))
