"""Settle a file's dialect from its sample, or say which option would."""

import dataclasses
import re
from collections.abc import Sequence

from hdfs_tools.errors import InputError
from hdfs_tools.ids import integer_id
from hdfs_tools.inputs.choosing import names as naming
from hdfs_tools.inputs.delimited import delimiter, header
from hdfs_tools.inputs.delimited.rows import Lines, Row, is_number, usual_width
from hdfs_tools.inputs.delimited.table import SampledTable, opening
from hdfs_tools.inputs.fields import of_edges
from hdfs_tools.inputs.glimpse import Glimpse
from hdfs_tools.inputs.layout import Layout
from hdfs_tools.inputs.options import ReadOptions, find, is_position
from hdfs_tools.inputs.sample import COMMENTS, Sample

# The first line of a file from KONECT. Its columns are the ends, then a weight and a time if it has those.
_KONECT = re.compile(rb"(?:\xef\xbb\xbf)?% *(sym|asym|bip)[ \t]+(\w+)[ \t]*[\r\n]")
_TRIPLE = re.compile(COMMENTS + rb'(<[^\s<>]*>|_:\S+)[ \t]+<[^\s<>]*>[ \t]+[<"_][^\r\n]*\.[ \t]*[\r\n]')


def inspect(sample: Sample, options: ReadOptions) -> Layout:
    lines, start, hinted = opening(sample, options)
    if _TRIPLE.match(lines.text) and options.delimiter_character in (None, " ") and not options.header:
        return _triples(sample, lines, options)
    mark = options.delimiter_character or hinted or delimiter.detect(sample.name, lines, start, options.split)
    rows, konect = lines.rows(mark, start), _KONECT.match(lines.text)
    try:
        if lines.verbatim or konect or not rows:
            top = header.Preamble(0, lines.verbatim and options.header is not False)
        else:
            top = header.locate(rows, options, sample.lines)
    except header.Unclear as unclear:
        where, values = lines.number(unclear.row.start), mark.join(unclear.row.values)
        raise InputError(f"{sample.name}:{where}: {values[:80]!r} {unclear.cause}") from None
    table = SampledTable(sample, lines, mark, rows, top, options)
    if not (body := table.body):
        return table.empty()

    names = table.header or _names_in_comment(lines, mark, body, options)
    if names and usual_width(body) == len(names) + 1 and _has_row_names(body, names):
        names = ["", *names]
    if mark == " ":
        _refuse_spaces_in_ids(sample.name, lines, body)
    if dictionaries := delimiter.has_dictionaries(body) and not lines.verbatim:
        _refuse_dictionaries(sample.name, body, options)
    width = max(2, len(names), *(len(row.values) for row in body))
    if not options.columns and (names or options.want != "rows"):
        width = max(2, len(names) or usual_width(body))  # wider rows are bad lines
    if not names and not options.columns:
        _refuse_other_tables(sample.name, body)
    glimpse, asked = table.glimpse(names, width), options
    if not options.columns and (konect or dictionaries):
        weighted = konect and konect[2] != b"unweighted" and width > 2 and options.want == "weighted"
        asked = dataclasses.replace(options, columns=("1", "2", "3") if weighted else ("1", "2"))
    fields = of_edges(glimpse, asked, sample.choices if asked is options else None)
    max_fields = _max_fields(names, body, options)
    if options.want == "rows":  # a wider row would lose a value
        max_fields = width
    elif max_fields:
        max_fields = max(max_fields, (fields.weight or 0) + 1, *(place + 1 for place in fields.attributes))
    layout = table.layout(glimpse, fields, max_fields, ragged=not top.header and options.want == "edges")
    return dataclasses.replace(layout, bipartite=bool(konect and konect[1] == b"bip"))


def _triples(sample: Sample, lines: Lines, options: ReadOptions) -> Layout:
    """N-Triples and N-Quads: an edge leads from the subject to the object."""
    rows = [Row(0, ["<subject>", "<predicate>", "<object>"], False)]
    table = SampledTable(sample, lines, " ", rows, header.Preamble(0, False), options)
    glimpse = Glimpse.of_rows(sample.name, [], 3, [rows[0].values])
    fields = of_edges(glimpse, dataclasses.replace(options, columns=options.columns or ("1", "3")))
    layout = table.layout(glimpse, fields, 0, ragged=False)
    dialect = layout.dialect | {"triples": True, "multiline": False, "comments": "#", "shape": 0}
    return dataclasses.replace(
        layout, dialect=dialect, detected={"format": "N-Triples"}, some_ids=frozenset()
    )


def _has_row_names(body: Sequence[Row], names: Sequence[str]) -> bool:
    """R's write.table leaves them out of the header. They are numbers, or in a matrix the columns' names."""
    found = ["".join(row.values[:1]) for row in body]
    return len(body) > 1 and found in ([str(number + 1) for number in range(len(body))], names[: len(body)])


def _refuse_spaces_in_ids(name: str, lines: Lines, body: Sequence[Row]) -> None:
    """NetworkX's write_edgelist shows where the ids end, and does not quote them."""
    if all(places := list(map(delimiter.dictionary_place, body))):
        for row, place in zip(body, places, strict=True):
            if place and place > 2:
                raise InputError(
                    f"{name}:{lines.number(row.start)}: the ids in {' '.join(row.values[:place])[:80]!r} "
                    "hold spaces, which are also the delimiter; save the graph with another, such as a tab"
                )


def _refuse_dictionaries(name: str, body: Sequence[Row], options: ReadOptions) -> None:
    if options.want != "edges" and not options.columns and any(row.values[2] != "{}" for row in body):
        raise InputError(
            f"{name}: rows end in Python dictionaries, whose values are not read; save the graph with "
            "NetworkX's write_weighted_edgelist, or take the edges alone with --columns 1,2"
        )


def _names_in_comment(lines: Lines, mark: str, body: Sequence[Row], options: ReadOptions) -> list[str]:
    """A header written as the last comment, as SNAP and NumPy do, or in the `#fields` line of a log."""
    above = lines.comments_above(body[0].start)
    if options.header is False or not above:
        return []
    for line in above:
        if (declared := line.decode(errors="replace").split())[0].lower() in ("#fields", "#fields:"):
            return declared[1:]
    rows = Lines(above[-1].lstrip(f"{lines.comments} \t".encode()) + b"\n").rows(mark)
    if not rows or len(names := rows[0].values) != usual_width(body) or any(map(is_number, names)):
        return []
    if options.columns:
        return names if any(find(column, names) is not None for column in options.named_columns) else []
    values = {value for row in body for value in row.values}
    if mark != " " and len(names) > 2 and not values.intersection(names):
        named = naming.pairs(names) or naming.usual_pair(names) or any(map(naming.is_weight, names))
        return names if named else []
    # Prose such as "# from a to b" must not choose columns, so the pair has to stand together.
    pair = naming.usual_pair(names)
    return names if pair and abs(pair[0] - pair[1]) == 1 and (mark != " " or max(pair) == 1) else []


def _max_fields(names: Sequence[str], body: Sequence[Row], options: ReadOptions) -> int:
    """A row that is too wide may hold an unquoted delimiter, which would shift or cut its ids."""
    if options.columns and all(map(is_position, options.named_columns)):
        return 0
    if names:
        return len(names)
    return 0 if delimiter.has_dictionaries(body) else usual_width(body)


def _refuse_other_tables(name: str, body: Sequence[Row]) -> None:
    """Tables of integers whose first two columns are not the edges."""
    table = [row.values for row in body]
    widths = {len(values) for values in table}
    if len(widths - {0, 1}) > 2 and all(
        integer_id(value) is not None for values in table for value in values
    ):
        raise InputError(
            f"{name}: rows have {min(widths)} to {max(widths)} numbers, like an adjacency list; if it is "
            "METIS, end its name in .metis, and if each row starts with an edge, say so with --columns 1,2"
        )
