"""Settle a file's dialect from its sample, or say which option would."""

import dataclasses
import re
from collections.abc import Sequence

from hdfs_tools.errors import InputError
from hdfs_tools.inputs import columns
from hdfs_tools.inputs.delimited import delimiter, header
from hdfs_tools.inputs.delimited.dialect import Dialect
from hdfs_tools.inputs.delimited.rows import SAMPLE_ROWS, Lines, Row, is_integer, usual_width
from hdfs_tools.inputs.delimited.window import LONG_LINE, MAX_LINE_BYTES
from hdfs_tools.inputs.layout import Layout
from hdfs_tools.inputs.options import ReadOptions
from hdfs_tools.inputs.sample import MAX_SAMPLE_BYTES, Sample

_EXCEL_HINT = re.compile(rb'(?:\xef\xbb\xbf)?"?sep=([\t ,;|:])"?[,;\t]*(?:\r\n?|\n)')
_COUNTER_ROWS = 100  # so many rows in sequence are no coincidence


def inspect(sample: Sample, options: ReadOptions) -> Layout:
    lines = _whole_lines(sample)
    hint = _EXCEL_HINT.match(lines.text)
    start = hint.end() if hint else 0
    mark = options.delimiter_character or (hint[1].decode() if hint else None)
    mark = mark or delimiter.detect(sample.name, lines, start)
    rows = lines.rows(mark, start)
    try:
        top = header.locate(rows, options) if rows else header.Top(0, False)
    except header.Unclear as unclear:
        where, values = lines.number(unclear.row.start), mark.join(unclear.row.values)
        raise InputError(f"{sample.name}:{where}: {values[:80]!r} {unclear.cause}") from None
    body = rows[top.title + top.header :]
    if not body:
        if not sample.whole:
            raise InputError(f"{sample.name}: no edges in the first {MAX_SAMPLE_BYTES:,} bytes")
        return Layout({}, {}, 0, False)

    names = rows[top.title].values if top.header else _names_in_comment(lines, mark, body, options)
    width = max(2, len(names), *(len(row.values) for row in body))
    fields = columns.choose(sample.name, names, width, options.columns)
    if not names and not options.columns:
        _refuse_other_tables(sample.name, body)
    max_fields = _max_fields(names, body, options)
    edges = [row.values for row in body if max(fields[:2]) < len(row.values) <= (max_fields or width)]
    pairs = [pair for values in edges if all(pair := [values[field] for field in fields[:2]])]
    named = [names[field] for field in fields[:2] if field < len(names)]
    text_ids = any(
        not all(map(is_integer, pair)) and pair != named and not re.search("[\0\r\n\ufffd]", "".join(pair))
        for pair in pairs
    )
    dialect = Dialect(
        compression=sample.compression,
        encoding=sample.encoding,
        delimiter=mark,
        names=names,
        fields=list(fields),
        max_fields=max_fields,
        ragged=not top.header,
        multiline=lines.has_open_quote(body[0].start),
        data_start=body[0].start,
    )
    detected = {
        "compression": sample.compression,
        "encoding": sample.encoding,
        "delimiter": delimiter.delimiter_name(mark),
        "header": top.header,
        "title_lines": top.title,
        "columns": [names[field] if field < len(names) else str(field + 1) for field in fields],
    }
    estimate = sample.lines - lines.number(body[0].start)
    return Layout(dataclasses.asdict(dialect), detected, max(len(body), estimate), text_ids)


def _whole_lines(sample: Sample) -> Lines:
    text = sample.text
    end = max(text.rfind(b"\n"), text.rfind(b"\r")) + 1
    if len(text) - end > MAX_LINE_BYTES:
        raise InputError(f"{sample.name}:{Lines(text).number(end)}: {LONG_LINE}")
    return Lines(text + b"\n" if sample.whole else text[:end])


def _names_in_comment(lines: Lines, mark: str, body: Sequence[Row], options: ReadOptions) -> list[str]:
    """A header written as the last comment, as SNAP and NumPy do: `# FromNodeId ToNodeId`."""
    above = lines.text[: body[0].start].removeprefix(b"\xef\xbb\xbf").strip().splitlines()
    if options.header is False or not above or not above[-1].startswith((b"#", b"%")):
        return []
    rows = Lines(above[-1].lstrip(b"#% \t") + b"\n").rows(mark)
    if not rows or len(names := rows[0].values) != usual_width(body):
        return []
    if options.columns:
        return names if any(columns.find(column, names) is not None for column in options.columns) else []
    # Prose such as "# from a to b" must not choose columns, so the pair has to stand together.
    pair = columns.known_pair(names)
    return names if pair and abs(pair[0] - pair[1]) == 1 and (mark != " " or max(pair) == 1) else []


def _max_fields(names: Sequence[str], body: Sequence[Row], options: ReadOptions) -> int:
    """A row that is too wide may hold an unquoted delimiter, which would shift or cut its ids."""
    if options.columns and all(map(columns.is_position, options.columns)):
        return 0
    if names:
        return len(names)
    return 0 if delimiter.has_dictionaries(body) else usual_width(body)


def _refuse_other_tables(name: str, body: Sequence[Row]) -> None:
    """Tables of integers whose first two columns are not the edges."""
    table = [row.values for row in body]
    widths = {len(values) for values in table}
    if len(widths - {0, 1}) > 2 and all(is_integer(value) for values in table for value in values):
        raise InputError(
            f"{name}: rows have {min(widths)} to {max(widths)} numbers, like an adjacency list or METIS, "
            "which graphmr does not read; if each row starts with an edge, say so with --columns 1,2"
        )
    if min(widths) > 2 and len(table) == min(*widths, SAMPLE_ROWS) and set().union(*table) <= {"0", "1"}:
        raise InputError(
            f"{name}: this looks like an adjacency matrix, which graphmr does not read; "
            "if the first two columns are the edges, say so with --columns 1,2"
        )
    if len(table) < _COUNTER_ROWS or min(widths) < 3:
        return
    if all(is_integer(value) for values in table for value in values[:3]):
        first, second, third = ([int(values[field]) for values in table] for field in range(3))
        counts = first[0] in (0, 1) and first == list(range(first[0], first[0] + len(first)))
        is_path = all(abs(u - v) == 1 for u, v in zip(first[1:-1], second[1:-1], strict=True))
        if counts and not is_path and 2 * len(set(third)) > len(third):
            raise InputError(
                f"{name}: the first column counts the rows, so it may number the edges; "
                "use --columns 2,3 if it does, or --columns 1,2 if it is the source"
            )
