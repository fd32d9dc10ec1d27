"""The columns by which a table of roads says which ways are open."""

import re
import shlex
from collections.abc import Sequence

from hdfs_tools.inputs.choosing import names
from hdfs_tools.inputs.glimpse import Glimpse

ALONG, BACK, CLOSED = 1, 2, 4
_ONE_WAY = {"oneway", "isoneway"}
_SURE_ROWS = 200  # a glimpse of fewer is the whole table
_BACK = {"reverse", "reversed", "rev", "backward"}


def column_and_codes(table: Glimpse, option: str) -> tuple[str, list[str]]:
    """Of `--one-way`."""
    column, _, codes = (option, "", "") if option in table.names else option.partition("=")
    return column, codes.lower().split(",") if codes else []


def way_codes(table: Glimpse, place: int, given: Sequence[str]) -> list[tuple[str, int]]:
    """The codes that mean one thing in some tables, and another in others."""
    if given:
        return [("f", ALONG | BACK), ("t", ALONG | BACK), *zip(given, (ALONG, BACK, CLOSED), strict=False)]
    seen = {value.lower() for value in table.columns[place].values}
    letters = [("f", ALONG), ("t", BACK)] if "b" in seen else []
    n_is_closed = seen & {"ft", "tf"} or (letters and seen & {"f", "t"})
    return [*letters, ("n", CLOSED)] if n_is_closed else letters


def reversed_words(name: str) -> tuple[str, ...]:
    """For the name of a cost of the way back, the words of the cost's own name; otherwise none.

    >>> [reversed_words(name) for name in ("reverse_cost_s", "rcost", "cost_rev", "cost")]
    [('cost', 's'), ('cost',), ('cost',), ()]
    """
    own = names.words(name)
    rest = tuple(word for word in own if word not in _BACK)
    if len(own) == 1 and (joined := re.fullmatch(r"(?:r|rev|reverse)(cost|length|weight)", own[0])):
        return (joined[1],)
    return rest if len(rest) == len(own) - 1 else ()


def reverses(table: Glimpse, place: int) -> list[int]:
    own = names.words(table.name(place))
    return [other for other in range(len(table.columns)) if reversed_words(table.name(other)) == own != ()]


def unread(table: Glimpse, costs_are_read: bool) -> dict[str, str]:
    """Warnings of such columns as are passed over: under `closed` for any command, and under `directions` for
    one that follows those."""
    found = {}
    for place, name in enumerate(table.names):
        called = f"{table.file}: column {table.called(place)} is not read"
        if "".join(names.words(name)) in _ONE_WAY:
            found["directions"] = (
                f"{called}, so one-way streets count like any other; --one-way {shlex.quote(name)} reads it"
            )
        elif not costs_are_read and names.is_measure(name) and (back := reverses(table, place)):
            found["directions"] = (
                f"{called}, so one-way and closed roads count like any other; --min-weight 0 reads it"
            )
            both = zip(table.columns[place].values, table.columns[back[0]].values, strict=True)
            if table.rows >= _SURE_ROWS or any(cost[:1] == reverse[:1] == "-" for cost, reverse in both):
                found["closed"] = found["directions"]
    return found


def reverse_of(table: Glimpse, ids: Sequence[int], weight: int) -> int | None:
    """The column that has the cost of the way back, as pgRouting's reverse_cost has for cost."""
    if found := [place for place in reverses(table, weight) if place not in ids]:
        return found[0]
    if len(ids) != 2:
        return None
    for place in range(len(table.columns)):
        if place != weight and names.is_weight(" ".join(reversed_words(table.name(place)))):
            table.warn(
                f"column {table.called(place)} is not read, so one-way roads are not known as such; "
                f"{table.option(ids[:1], ids[1:], [weight], [place])} takes it for the cost of the way back"
            )
            break
    return None
