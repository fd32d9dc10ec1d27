"""Tables whose rows are not one edge each."""

import re
import shlex
from collections import Counter

from hdfs_tools.errors import InputError
from hdfs_tools.inputs.choosing.values import ColumnSample
from hdfs_tools.inputs.glimpse import Glimpse

_OF_IDS = ("text", "integer")
_LIST_SIGNS = ";|,"
_LABEL_COLUMNS = 3  # at most, before a matrix


def refuse_others(table: Glimpse) -> None:
    as_edges = f"If its rows are edges after all, name their ends, as in {table.option([0], [1])}"
    if _is_matrix(table):
        raise InputError(
            f"{table.file}: this looks like an adjacency matrix, which graphmr does not read; save a row for "
            f"each edge. {as_edges}"
        )
    if _is_filled_down(table):
        raise InputError(
            f"{table.file}: the empty cells of column {table.called(0)} seem to mean 'as above'; fill them "
            f"in. {as_edges}"
        )


def _is_filled_down(table: Glimpse) -> bool:
    first, *others = table.columns
    sparse = table.rows > 3 and first.values[0] and first.values.count("") >= table.rows / 3
    full = (column for column in others if not column.gaps and column.kind in _OF_IDS)
    return bool(sparse and first.is_unique and len(first.present) > 1 and first.kind in _OF_IDS and any(full))


def _is_matrix(table: Glimpse) -> bool:
    columns, rows = table.columns, table.rows
    if len(columns) < 3 or rows < 2:
        return False
    top, below = (list(table.names), 0) if table.names else ([column.values[0] for column in columns], 1)
    for place, column in enumerate(columns[:_LABEL_COLUMNS]):
        labels, titles = (
            column.values[below:],
            top[place + 1 :] if top[-1] else top[:-1],
        )  # R leaves no corner
        alike = list(labels) == titles[: len(labels)] or {*labels} == {*titles}
        if (
            alike
            and len({*labels}) == len(labels) > 1 + below
            and all(each.is_numeric or len(each.distinct) < 2 for each in _cells(table, place + 1, below))
        ):
            return True
    if not table.names and rows > 4 and top == [str(place) for place in range(len(columns))]:  # from pandas
        columns, rows = [ColumnSample(column.values[1:]) for column in columns], rows - 1
    if (
        rows > len(columns)
        or (table.names and rows < 5)
        or not all(column.is_numeric for column in columns[:rows])
    ):
        return False
    binary = all(column.distinct <= {"0", "1"} for column in columns[:rows])
    hollow = rows > 3 and all(re.fullmatch(r"0(\.0*)?", columns[row].values[row]) for row in range(rows))
    return (binary or hollow) and (rows == len(columns) or rows >= 25)


def _cells(table: Glimpse, first: int, below: int) -> list[ColumnSample]:
    return [ColumnSample(column.values[below:]) for column in table.columns[first:][:25]]


def offer_split(table: Glimpse, ends: list[int]) -> None:
    """A name may hold a comma too, so there the items must also stand alone somewhere."""
    whole = {value for place in ends for value in table.columns[place].present}
    for place in ends:
        cells = table.columns[place].present if table.columns[place].kind == "text" else []
        for sign in _LIST_SIGNS:
            lists = {cell for cell in cells if sign in cell}
            items = Counter(item.strip() for cell in lists for item in cell.split(sign))
            uneven = sign != "," and len({cell.count(sign) for cell in cells}) > 1
            familiar = sum(item in whole or (uneven and count > 1) for item, count in items.items())
            if items and (3 * familiar >= len(items) or (uneven and 4 * len(lists) >= max(12, len(cells)))):
                table.warn(
                    f"column {table.called(place)} has lists such as {min(lists)[:60]!r}, and each is one "
                    f"vertex; --split {shlex.quote(sign)} makes a row for each item"
                )
                return
