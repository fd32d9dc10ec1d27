"""Where the title and the header end and the edges begin."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from hdfs_tools.ids import integer_id
from hdfs_tools.inputs.choosing import names as naming
from hdfs_tools.inputs.choosing import scoring
from hdfs_tools.inputs.delimited.first_row import as_header
from hdfs_tools.inputs.delimited.rows import SAMPLE_ROWS, Row, usual_width
from hdfs_tools.inputs.options import ReadOptions, find, is_position

MAX_TITLE_ROWS = 20  # more than exports put above their tables

_UNIT = re.compile(r"[(\[].*[)\]]|[-=:]+")


class Preamble(NamedTuple):
    """The rows above the edges: `title` of them, then perhaps a header."""

    title: int
    header: bool
    doubt: str = ""  # a warning, if the evidence was only likely


class Unclear(Exception):
    def __init__(self, row: Row, cause: str) -> None:
        self.row, self.cause = row, cause


def locate(rows: Sequence[Row], options: ReadOptions, lines: int) -> Preamble:
    """Raises Unclear where a row could as well be an edge as not. `lines` is about how many the file has."""
    if options.header is False:
        return Preamble(0, False)
    wanted = options.named_columns
    names = [column for column in wanted if not is_position(column)]
    ends = "+".join((options.columns or ())[:2]).split("+")
    ids = [int(column) - 1 for column in ends] if wanted and not names else [0, 1]
    for index, row in enumerate(rows[:MAX_TITLE_ROWS]):
        if row.has_numbers(ids) and not row.after_gap and not names:
            break
        asked_for = names and any(
            all(find(name.strip(), row.values) is not None for name in each)
            for each in (names, options.columns or ())
        )
        is_named = asked_for or naming.usual_pair(row.values)
        if is_named and len(row.values) >= usual_width(rows[index + 1 :]) - 1:
            if not (options.header or asked_for):
                if not _is_title(rows, index, ids):
                    top = as_header(rows[0], rows[1:], ids)
                    if top[0].candidate and scoring.margin(top) >= scoring.FAR_AHEAD:
                        return Preamble(0, True)  # and source and target are values
                    raise Unclear(
                        row, "could be a header below a title, or an edge; use --header or --no-header"
                    )
                _refuse_second_header(row, rows[index + 1 :], naming.usual_pair(row.values) or ids)
            return Preamble(index, True)
    if not options.header and (count := _size_rows(rows, lines)):
        size = " / ".join(" ".join(row.values) for row in rows[:count])
        doubt = f"{size!r} at the top was taken for the graph's size; --no-header reads it as the other rows"
        return Preamble(count, False, doubt)
    title = _title_rows(rows, ids)
    if options.header:
        return Preamble(title, True)
    for index in range(title, max(title + 1, min(MAX_TITLE_ROWS, len(rows) - 1))):
        if (index == title or _is_set_apart(rows, index)) and not _title_goes_on(rows, index):
            ranking = as_header(rows[index], rows[index + 1 :], ids)
            if scoring.margin(ranking) < scoring.AHEAD and index == title:
                raise Unclear(rows[index], "could be a header or an edge; use --header or --no-header")
            if ranking[0].candidate:
                _refuse_second_header(rows[index], rows[index + 1 :], ids)
                doubt = (
                    f"the first row, {', '.join(rows[index].values)[:80]!r}, was taken for a header, since "
                    f"{scoring.reasons(*ranking)}; --header confirms that, "
                    "and --no-header reads it as an edge"
                )
                return Preamble(index, True, doubt * (scoring.margin(ranking) < scoring.FAR_AHEAD))
        if rows[index].has_numbers(ids):
            break
    # Without a header, only a blank line tells a title from a bad first line.
    return Preamble(title if rows[title].after_gap else 0, False)


def _size_rows(rows: Sequence[Row], lines: int) -> int:
    """How many rows of integers at the top describe the graph, as in programming contests and textbooks."""
    width = usual_width(rows)
    short = list(itertools.takewhile(lambda row: 0 < len(row.values) < width, rows))
    numbers = [integer_id(value) for row in short for value in row.values]
    body = rows[len(short) :]
    if (
        not 0 < len(short) <= 3
        or None in numbers
        or len(body) < 4
        or any(len(row.values) != width for row in body)
    ):
        return int(_gives_the_size(rows, lines))
    counted = any(_is_the_count(number or 0, len(body), lines) for number in numbers)
    return len(short) if counted or len(numbers) == len(short) else 0


def _is_the_count(edges: int, sampled: int, lines: int) -> bool:
    return edges == sampled if sampled < SAMPLE_ROWS - 3 else 0.75 * lines < edges < 1.25 * lines


def _gives_the_size(rows: Sequence[Row], lines: int) -> bool:
    """Whether the first row is `VERTICES EDGES` or `VERTICES VERTICES EDGES`, and no edge belies it."""
    size = list(map(integer_id, rows[0].values))
    ids = list(map(integer_id, _ids(rows[1:], (0, 1))))
    if None in size or None in ids or len(rows) < 5 or len(size) not in (2, 3) or len({*size[:-1]}) > 1:
        return False
    vertices, edges = size[0] or 0, size[-1] or 0
    whole, counted = len(rows) < SAMPLE_ROWS, _is_the_count(edges, len(rows) - 1, lines)
    highest = max(each or 0 for each in ids)
    return counted and highest <= vertices < edges and (not whole or highest >= vertices - 1)


def _title_goes_on(rows: Sequence[Row], index: int) -> bool:
    """Whether a line of prose and a gap come between this row and the table."""
    below = rows[index + 1 : index + 3]
    return len(below) == 2 and len(below[0].values) < 2 and below[1].after_gap


def _is_set_apart(rows: Sequence[Row], index: int) -> bool:
    """Whether the rows above this one are a title."""
    width, below = len(rows[index].values), rows[index + 1 :]
    if rows[index].after_gap and any(_numeric(below, pair[:2]) for pair in naming.pairs(rows[index].values)):
        return True
    return all(len(row.values) < width or not all(row.values) for row in rows[:index]) and (
        rows[index].after_gap or 2 * sum(map(bool, rows[index - 1].values)) <= max(2, width)
    )


def may_be_header(rows: Sequence[Row], ids: Sequence[int]) -> bool:
    """Whether a first row that is read as data is not sure to be."""
    return scoring.margin(as_header(rows[0], rows[1:], ids)) < scoring.FAR_AHEAD


def _is_title(rows: Sequence[Row], header: int, ids: Sequence[int]) -> bool:
    """Whether the rows above a usual header are clearly not edges."""
    above, body = rows[:header], rows[header + 1 :]
    if rows[header].after_gap or _numeric(body, naming.usual_pair(rows[header].values) or ids):
        return True
    return all("" in row.values or len(row.values) != len(rows[header].values) for row in above)


def _refuse_second_header(header: Row, body: Sequence[Row], ids: Sequence[int]) -> None:
    if len(body) < 2 or len(body[0].values) <= max(ids):
        return
    values = [body[0].values[field] for field in ids]
    if all(map(_UNIT.fullmatch, values)) and not any(_UNIT.fullmatch(v) for v in _ids(body[1:], ids)):
        raise Unclear(body[0], "looks like a row of units; delete it, or keep it as an edge with --header")


def _title_rows(rows: Sequence[Row], ids: Sequence[int]) -> int:
    """Leading rows of words that do not have the shape of the table below."""
    width, title = usual_width(rows[len(rows) // 2 :]), 0
    for index, row in enumerate(rows[: min(MAX_TITLE_ROWS, len(rows) - 1)]):
        if row.has_numbers(ids) or not any(map(str.isalpha, "".join(row.values))):
            break
        below = rows[index + 1 :]
        if len(row.values) < 2 and title == index:
            title = index + 1
        elif len(row.values) != width and (below[0].after_gap or not below[0].has_numbers(ids)):
            if _numeric(below[1:], ids):
                title = index + 1
        elif below[0].after_gap and not below[0].has_numbers(ids) and _numeric(below[1:], ids):
            title = index + 1
    return title


def labels(first: Row, body: Sequence[Row]) -> list[int]:
    """The fields with a word on top of a column of numbers, such as "weight"."""
    return [
        field
        for field, value in enumerate(first.values)
        if value[:1].isalpha()
        and value.lower() not in ("na", "n/a", "nan", "null", "none", "inf")
        and _numeric(body, [field])
    ]


def _ids(rows: Sequence[Row], ids: Sequence[int]) -> set[str]:
    return {row.values[field] for row in rows for field in ids if field < len(row.values)}


def _numeric(rows: Sequence[Row], fields: Sequence[int]) -> bool:
    """Whether these fields are numbers throughout, bad lines aside."""
    full = [row for row in rows if len(row.values) > max(fields) and all(row.values[i] for i in fields)]
    return bool(full) and all(row.has_numbers(fields) for row in full)
