"""Which sign separates the fields."""

import re
from collections.abc import Sequence

from hdfs_tools.errors import InputError
from hdfs_tools.inputs.choosing import names
from hdfs_tools.inputs.delimited.header import MAX_TITLE_ROWS
from hdfs_tools.inputs.delimited.rows import Lines, Row, usual_width
from hdfs_tools.inputs.options import DELIMITERS

_HIVE = "\x01"  # what Hive writes unless told otherwise
_MOVIELENS = "::"
_TWO_NUMBERS = re.compile(r"-?[0-9]+ +-?[0-9][0-9.,]*( |$)")
_DECIMAL_COMMA = re.compile(r"-?[0-9.]+,[0-9]+")


def delimiter_name(delimiter: str) -> str:
    return next((name for name, mark in DELIMITERS.items() if mark == delimiter), repr(delimiter))


def candidates(lines: Lines) -> list[str]:
    return [
        mark
        for mark in (*DELIMITERS.values(), _HIVE, _MOVIELENS)
        if mark == " " or mark.encode() in lines.text
    ]


def detect(name: str, lines: Lines, start: int, in_cells: str | None = None) -> str:
    """By a usual header, else by what gives numeric ids, else by what splits most rows."""
    marks = [mark for mark in candidates(lines) if mark == " " or mark != in_cells]
    tables = {mark: lines.rows(mark, start) for mark in marks}
    split = {mark: share([len(row.values) > 1 for row in rows]) for mark, rows in tables.items()}
    likely = [mark for mark in marks if split[mark] > 0.5]
    if (
        _MOVIELENS in likely
        and share([row.has_numbers() for row in tables[_MOVIELENS]]) <= 0.5
        and len(likely) > 1
    ):
        likely.remove(_MOVIELENS)  # it is also in names, such as std::map
    if len(likely) < 2:
        return likely[0] if likely else max(marks, key=lambda mark: (split[mark], mark == " "))
    even = {
        mark: share([len(row.values) == usual for row in tables[mark]])
        for mark in likely
        for usual in [usual_width(tables[mark])]
    }
    for mark in likely:
        if even[mark] < max(even.values()) / 2:  # prose has from and to, too
            continue
        for row in tables[mark][:MAX_TITLE_ROWS]:
            if names.usual_pair(row.values) and len(row.values) >= usual_width(tables[mark]):
                return mark
    numeric = {mark: share([row.has_numbers() for row in tables[mark]]) for mark in likely}
    best = max(likely, key=lambda mark: numeric[mark])
    if numeric[best] > 0.5 and (best != " " or "\t" not in likely or _mixes_spaces(tables["\t"])):
        return best
    if "\t" in likely:
        return "\t"
    if (
        " " in likely
        and all(map(dictionary_place, tables[" "]))
        and not any(has_dictionaries(tables[mark]) for mark in likely if mark != " ")
    ):
        return " "
    first, second = likely[:2]
    if second == " ":  # names hold spaces far more often than other signs, except for decimal commas
        if first != "," or not _commas_are_decimal(tables[" "]):
            return first
    elif split[first] != split[second]:
        return max(first, second, key=lambda mark: split[mark])
    elif second == "," and _commas_are_decimal(tables[first]):
        return first
    raise InputError(
        f"{name}: both {delimiter_name(first)} and {delimiter_name(second)} could separate the fields; "
        f"choose with --delimiter {delimiter_name(first)} or --delimiter {delimiter_name(second)}"
    )


def has_dictionaries(rows: Sequence[Row]) -> bool:
    """Whether rows end as NetworkX writes them: `a b {'weight': 1}`."""
    return all(dictionary_place(row) == 2 for row in rows)


def dictionary_place(row: Row) -> int | None:
    opening = (place for place, value in enumerate(row.values) if re.fullmatch(r"\{(\}|['\"].*)", value))
    return next(opening, None) if row.values and row.values[-1].endswith("}") else None


def _mixes_spaces(by_tab: Sequence[Row]) -> bool:
    """Whether spaces part numbers too. If not, tabs must win, or an empty cell would shift its row."""
    spaced = [row for row in by_tab if any(map(_TWO_NUMBERS.match, row.values[:2]))]
    return 2 * len(spaced) > len(by_tab) or any(len(row.values) == 1 for row in spaced)


def _commas_are_decimal(rows: Sequence[Row]) -> bool:
    with_commas = [(i, value) for row in rows for i, value in enumerate(row.values) if "," in value]
    return all(i > 1 and _DECIMAL_COMMA.fullmatch(value) for i, value in with_commas)


def share(votes: Sequence[bool]) -> float:
    return sum(votes) / max(1, len(votes))
