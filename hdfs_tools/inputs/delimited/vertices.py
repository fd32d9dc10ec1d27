"""Settle the dialect of a list of vertices. One column shows little, so ids known from the edges help."""

import re
from collections.abc import Sequence, Set

from hdfs_tools.errors import InputError
from hdfs_tools.inputs.choosing import names
from hdfs_tools.inputs.delimited import delimiter, header
from hdfs_tools.inputs.delimited.first_row import COLUMN_WORD
from hdfs_tools.inputs.delimited.rows import SAMPLE_ROWS, Lines, Row, is_number, usual_width
from hdfs_tools.inputs.delimited.table import SampledTable, opening
from hdfs_tools.inputs.fields import of_vertices
from hdfs_tools.inputs.known_ids import KnownIds
from hdfs_tools.inputs.layout import Layout
from hdfs_tools.inputs.options import ReadOptions
from hdfs_tools.inputs.sample import Sample

_WHOLE_LINE = "\t"  # the one delimiter that ids do not hold
_LIST_WORD = re.compile(r"ids|nodes|vertices|names|users|label|key|", re.I)
_LOOKED_UP_LINES = 50


def inspect(sample: Sample, options: ReadOptions, graph: KnownIds) -> Layout:
    lines, start, mark = opening(sample, options)
    known, doubt = {*graph.sampled, *filter(graph.has, _words(lines))}, ""
    if not mark:
        mark, doubt = _delimiter(sample.name, lines, start, options.delimiter_character, known)
    rows, parts = lines.rows(mark, start), graph.form.names
    signed = _with_signed_ids(lines, mark, start, known, bool(graph.sampled)) if not options.comments else []
    rows = signed or rows
    named = lines.verbatim or (parts and rows and set(parts) <= set(rows[0].values))
    top = header.Preamble(0, True) if named else _top(rows, options, known)
    table = SampledTable(sample, lines, mark, rows, top, options, bool(signed))
    if not table.body:
        return table.empty()
    width = len(table.header) or max(1, *(len(row.values) for row in table.body))
    glimpse = table.glimpse(table.header, width)
    fields = of_vertices(glimpse, options.want, known, parts)
    if doubt:
        glimpse.warn(doubt)
    for row in table.body:  # any one value is a valid entry, so this would quietly become a vertex
        if _first(row).startswith("```") and not lines.verbatim:
            raise InputError(
                f"{sample.name}:{lines.number(row.start)}: a Markdown fence is not an id; delete it"
            )
    return table.layout(glimpse, fields, width if options.want == "rows" else 0, ragged=False)


def _words(lines: Lines) -> set[str]:
    """All that could be an id in the first lines, whatever the delimiter."""
    first = lines.text.rstrip(b"\0").splitlines()[:_LOOKED_UP_LINES]
    texts = (line.decode(errors="replace").removeprefix("\ufeff") for line in first)
    return {word.strip(' "') for text in texts for word in (text, *re.split("[\t,;|]", text), *text.split())}


def _with_signed_ids(lines: Lines, mark: str, start: int, known: Set[str], guess: bool) -> list[Row]:
    """The rows, if some that look like comments are ids, as #tea is. With `guess`, so is any one word."""

    def is_signed_id(value: str) -> bool:
        one_word = guess and len(value.split()) == 1 and not _is_word(value[1:])
        return value.startswith(tuple(lines.comments)) and (value in known or one_word)

    plain = lines.rows(mark, start)
    rows = lines.rows(mark, start, SAMPLE_ROWS, usual_width(plain) or 1)
    sure = {row.start for row in plain}
    if not (ids := [row.start for row in rows if row.start not in sure and is_signed_id(_first(row))]):
        return []
    return [row for row in rows if row.start >= min(sure | {ids[0]})]


def _delimiter(name: str, lines: Lines, start: int, given: str | None, known: Set[str]) -> tuple[str, str]:
    """The one that makes most rows begin with an id of the graph. If none does better than whole lines, one
    that splits a header, or else every row. A warning comes with a choice that nothing bears out."""
    in_ids = set("".join(known))
    marks = [mark for mark in (given, *delimiter.candidates(lines)) if mark]
    tables = {mark: lines.rows(mark, start) for mark in (_WHOLE_LINE, *marks)}
    whole = {row.start: row.values[:1] for row in tables[_WHOLE_LINE]}

    def familiar(mark: str) -> float:
        return delimiter.share([_is_id(_first(row), known) for row in tables[mark]])

    def is_split(row: Row) -> bool:
        return len(row.values) > 1 or row.values[:1] != whole.get(row.start)

    def split(mark: str) -> float:
        return delimiter.share(list(map(is_split, tables[mark])))

    def splits_a_header(mark: str) -> bool:
        tops = tables[mark][: header.MAX_TITLE_ROWS]
        return (
            mark != " " and split(mark) > 0.5 and any(is_split(row) and _is_word(_first(row)) for row in tops)
        )

    def merits(mark: str) -> tuple[float, bool, bool]:
        usual = mark in (given, ",") and split(mark) > 0.5 and is_split(tables[mark][0])
        return familiar(mark), splits_a_header(mark), usual or split(mark) == 1

    usable = [
        mark for mark in tables if mark not in in_ids or mark in (_WHOLE_LINE, given) or splits_a_header(mark)
    ]
    best = max(usable, key=merits)
    if best == " " != given and not familiar(best):
        raise InputError(
            f"{name}: cannot tell whether spaces are part of the ids or separate columns; "
            "put the ids in quotes, or separate the columns with tabs or commas"
        )
    rivals = [mark for mark in usable if mark not in (_WHOLE_LINE, " ") and split(mark) > 0.5]
    headed = bool(whole) and _is_word(_first(tables[best][0]))
    borne_out = any(familiar(best) > familiar(each) for each in (*rivals, _WHOLE_LINE))
    if not rivals or headed or borne_out or best in (given, ",") or splits_a_header(best):
        return best, ""
    sign, taken = (rivals[0], "as part of the ids") if best == _WHOLE_LINE else (best, "for the end of an id")
    advice = f"a first line 'id' makes each line one id, and 'id{sign}name' parts the columns"
    return best, f"{sign!r} was taken {taken}; {advice}"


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
    if not (options.header and rows) or _is_id(_first(rows[0]), known):
        return header.Preamble(0, False)
    doubt = (
        f"the first row, {_first(rows[0])[:80]!r}, was taken for a header because of --header; "
        "if it is a vertex, put a line 'id' above it, and if it is not, make it 'id'"
    )
    return header.Preamble(0, True, doubt)


def _first(row: Row) -> str:
    return row.values[0] if row.values else ""


def _is_id(value: str, known: Set[str]) -> bool:
    return value in known or is_number(value)


def _is_word(value: str) -> bool:
    """As a column of ids is named."""
    own = names.words(value)
    named_id = len(own) > 1 and own[-1] == "id" and all(map(str.isalpha, own))
    return bool(
        named_id or _LIST_WORD.fullmatch(value) or (COLUMN_WORD.fullmatch(value) and value[-1].isalpha())
    )
