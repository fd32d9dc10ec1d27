"""Delimited text as a format: cut at any byte, and read through the tokenizer."""

import dataclasses
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from hdfs_tools.columns import Column
from hdfs_tools.errors import InputError
from hdfs_tools.ids import MISSING
from hdfs_tools.inputs import files, skipping
from hdfs_tools.inputs.delimited.batches import Batch
from hdfs_tools.inputs.delimited.delimiter import delimiter_name
from hdfs_tools.inputs.delimited.dialect import Dialect
from hdfs_tools.inputs.delimited.sifting import TextSieve, lone_ends
from hdfs_tools.inputs.delimited.sniff import inspect
from hdfs_tools.inputs.delimited.tokenizer import Status, Tokenizer
from hdfs_tools.inputs.delimited.window import LONG_LINE, LongLine, Window
from hdfs_tools.inputs.filters import sieve_of
from hdfs_tools.inputs.layout import Layout, LoneEnds, Split, of_end
from hdfs_tools.inputs.options import MissingId, QuotedLineBreaks, TextIds
from hdfs_tools.inputs.weights import Notation

__all__ = ["cut", "inspect", "read"]

_SHOWN_BYTES = 80  # of a bad line: what fits on a terminal's line
SKIP = "--skip-bad-lines leaves such lines out"
_ADVICE = re.compile(r"""(?<=['"]); [^'"]*(""[^'"]*)?$""")  # what follows the line in a cause
_CAUSES = {
    Status.FEW_FIELDS: "expected {needed} fields separated by {delimiter}, found {width} in {line}; "
    "check --delimiter and --columns, or " + SKIP,
    Status.MANY_FIELDS: "found {width} fields where the file has {most}, in {line}; quote a value that holds "
    "the delimiter ({delimiter}), or if the further fields do not matter, give --columns {positions}; "
    + SKIP,
    Status.EMPTY_FIELD: "an id is empty in {line}; check --delimiter and --columns, or " + SKIP,
    Status.OPEN_QUOTE: "a quote is not closed in {line}; close it, or remove the line break in the value",
    Status.AFTER_QUOTE: 'text follows a closing quote in {line}; write a quote inside quotes as "", or '
    + SKIP,
    Status.NOT_UTF8: "a value is not valid {encoding} in {line}; name the encoding, as in --encoding cp1252",
    Status.CONTROL: "an id holds a line break or a NUL in {line}; remove it (many NULs mean that --encoding "
    "is needed), or " + SKIP,
    Status.HEADER_AGAIN: "the header comes again in {line}; give joined files one by one, or " + SKIP,
    Status.NO_SUCH_VERTEX: "the header declares vertices 1 to {vertices}, but an id is not one in {line}; "
    + SKIP,
    Status.WRONG_TAG: "expected a line that starts with {tag!r}, found {line}; " + SKIP,
    Status.MISSING_ID: "an id is missing in {line}; --null with that word keeps the other end, "
    + SKIP
    + ", and --ids text takes it for a name",
    Status.ROUNDED_ID: "an id has lost its last digits as a float in {line}; export the ids as text or "
    "integers, or --ids text takes them as they are",
    Status.BAD_WEIGHT: "{problem}, in {line}; choose the weight with --columns S,T,W, or " + SKIP,
}


def cut(layout: Layout, size: int, rows_per_split: int) -> Iterator[Split]:
    dialect = Dialect(**layout.dialect)
    first = dialect.data_start
    if not dialect.splittable:
        yield {"start": first, "end": None, "rows": layout.rows}
        return
    count = max(1, min(-(-layout.rows // rows_per_split), size - first))
    bounds = [first + (size - first) * part // count for part in range(count + 1)]
    for start, end in itertools.pairwise(bounds):
        yield {"start": start, "end": end if count > 1 else None, "rows": -(-layout.rows // count)}


def read(
    split: Split, text_ids: bool, batch_rows: int, tally: Counter[str]
) -> Iterator[list[Column] | LoneEnds]:
    dialect = Dialect(**split["dialect"])
    opens, missing = split["start"] == dialect.data_start, None
    # A task that has the whole file can follow a quoted value over line ends.
    multiline = dialect.multiline or (opens and split["end"] is None and dialect.vertices is None)
    notation = Notation(*dialect.notation)._replace(signed=split["signed"], infinite=split["infinite"])
    dialect = dataclasses.replace(dialect, multiline=multiline, notation=notation)
    sieve, sifted = sieve_of(split, text_ids), list[LoneEnds]()
    sifting = sieve and TextSieve(sieve, split, dialect, text_ids)
    if dialect.whole is not None:  # a wider row would lose a value
        dialect = dataclasses.replace(dialect, attributes=dialect.whole, ragged=False)
        dialect = dataclasses.replace(dialect, max_fields=max(dialect.places) + 1)
    tokenizer, lone = Tokenizer(dialect), _Lone(dialect, split, text_ids)
    batch = Batch(dialect, text_ids, batch_rows)
    with files.opened(split["uri"], split["name"]) as file:
        window = Window(file, split)

        def advance() -> bool:
            if (more := window.advance()) and sifting:
                sifted.extend(sifting.sift(window, tally))
            return more

        try:
            while window.start < window.end or advance():
                while sifted:
                    yield sifted.pop()
                status = batch.fill(tokenizer, window)
                if status == Status.OK:
                    continue
                if status == Status.FULL:
                    yield batch.columns()
                    batch = Batch(dialect, text_ids, batch_rows)
                elif status == Status.NOT_INTEGER:
                    raise TextIds
                elif status == Status.OPEN_QUOTE and multiline and advance():
                    continue
                elif status == Status.OPEN_QUOTE and not multiline and dialect.vertices is None:
                    raise QuotedLineBreaks
                elif status in (Status.FEW_FIELDS, Status.EMPTY_FIELD) and lone.takes(tokenizer, window):
                    window.start = tokenizer.next_row
                    yield from lone.batches(batch_rows)
                elif split["skip_bad_lines"] and status != Status.OPEN_QUOTE:
                    # An open quote is never skipped: the rest of its value would be read as rows.
                    cause = "" if tally["skipped_lines"] else _cause(status, window, dialect, tokenizer)
                    skipping.note(tally, 1, f"{split['name']}: {_ADVICE.sub('', cause)}")
                    window.start = tokenizer.next_row
                elif status in (Status.MISSING_ID, Status.ROUNDED_ID):  # unless a later id is text
                    cause = _cause(status, window, dialect, tokenizer)
                    missing = missing or MissingId(f"{window.place()}: {cause}")
                    window.start = tokenizer.next_row
                else:
                    raise InputError(f"{window.place()}: {_cause(status, window, dialect, tokenizer)}")
        except LongLine:
            cause = LONG_LINE + (" Is a quote left open?" if multiline else "")
            raise InputError(f"{window.place()}: {cause}") from None
    yield from lone.batches(1)  # which may turn out to be text
    if missing:
        raise missing
    if comments := tokenizer.comments + opens * dialect.above[0]:
        tally["comment_lines"] += comments
    doubts = {
        "comments_like_rows": tokenizer.comments_like_rows + opens * dialect.above[1],
        "rows_like_comments": tokenizer.rows_like_comments,
        "quotes_over_rows": tokenizer.quotes_over_rows,
    }
    for doubt, lines in doubts.items():
        if lines:
            tally.update({doubt: lines, f"{doubt} in {split['name']}": lines})
    yield from sifted
    if batch.rows:
        yield batch.columns()


class _Lone:
    """Gathers the rows that have all the header's fields, and one end that is empty."""

    def __init__(self, dialect: Dialect, split: Split, text_ids: bool) -> None:
        self._dialect, self._text_ids, self._ids = dialect, text_ids, (list[Any](), list[Any]())
        self._allowed = split["lone_ends"] and dialect.names and split["ids"] == 2

    def takes(self, tokenizer: Tokenizer, window: Window) -> bool:
        if not self._allowed:
            return False
        _, values = tokenizer.row(window.text, window.start, window.end)
        parts = [
            b"".join(values[field : field + 1]).decode(errors="replace") for field in self._dialect.fields
        ]
        text, whole, end = "".join(parts), tokenizer.columns >= len(self._dialect.names), int(not parts[0])
        if (
            not whole
            or not all(of_end(parts, end))
            or any(of_end(parts, 1 - end))
            or re.search("[\0\r\n\ufffd]", text)
            or (text in MISSING and not self._text_ids)
        ):
            return False
        self._ids[end].append(of_end(parts, end))
        return True

    def batches(self, least: int) -> Iterator[LoneEnds]:
        for end, ids in enumerate(self._ids):
            if len(ids) >= least:
                yield lone_ends(end, ids, self._text_ids)
                ids.clear()


def _cause(status: Status, window: Window, dialect: Dialect, tokenizer: Tokenizer) -> str:
    line = re.split(rb"[\r\n]", window.text[window.start : window.start + _SHOWN_BYTES])[0]
    return _CAUSES[status].format(
        line=repr(line.decode(errors="replace")),
        positions=",".join(
            str(field + 1) for field in (*dialect.fields, dialect.weight) if field is not None
        ),
        needed=max(dialect.fields) + 1,
        width=tokenizer.width,
        problem=tokenizer.problem,
        vertices=dialect.vertices,
        tag=dialect.tag,
        most=dialect.max_fields,
        delimiter=delimiter_name(dialect.delimiter),
        encoding=dialect.encoding,
    )
