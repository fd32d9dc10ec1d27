"""Which columns are the source and the target, in any format that may name its columns."""

import re
from collections.abc import Sequence

from hdfs_tools.errors import InputError, UsageError

_PAIRS = (
    ("source", "target"),
    ("src", "dst"),
    ("from", "to"),
    ("source", "destination"),
    ("source", "dest"),
    ("src", "dest"),
    ("src", "tgt"),
    ("src", "trg"),
    ("origin", "destination"),
    ("origin", "dest"),
)
_FILLER = re.compile(r"[\W_]+|node|vertex|id\b|name\b")  # FromNodeId, source_id and src mean the same
_NOT_AN_END = re.compile(r"(edge|row|link)[ _]?(id|no)?|index|unnamed: 0|weight|time(stamp)?|date|", re.I)


def known_pair(names: Sequence[str]) -> tuple[int, int] | None:
    """The positions of a usual pair of names, in any letter case and order."""
    exact = [name.lower() for name in names]
    for keys in (exact, [_FILLER.sub("", name) for name in exact]):
        for source, target in _PAIRS:
            if source in keys and target in keys:
                return keys.index(source), keys.index(target)
    return None


def is_position(column: str) -> bool:
    return column.isascii() and column.isdigit()


def find(column: str, names: Sequence[str]) -> int | None:
    """Where a name is: as typed, or else in any letter case."""
    if column in names:
        return names.index(column)
    folded = [name.casefold() for name in names]
    return folded.index(column.casefold()) if column.casefold() in folded else None


def choose(file: str, names: Sequence[str], width: int, wanted: Sequence[str] | None) -> tuple[int, ...]:
    """0-based positions of source, target and any weight. `names` is empty without a header."""
    if wanted is not None:
        positions = tuple(_resolve(file, column.strip(), names, width) for column in wanted)
        if len(set(positions)) < len(positions):
            raise UsageError(f"{file}: --columns {','.join(wanted)} names one column twice")
        return positions
    if pair := known_pair(names):
        return pair
    if len(names) > 2 and (names[0].lower() == "id" or any(map(_NOT_AN_END.fullmatch, names[:2]))):
        raise InputError(
            f"{file}: cannot tell which of the columns {_listed(names)} are the source and the target; "
            "name them with --columns S,T"
        )
    return 0, 1


def _resolve(file: str, column: str, names: Sequence[str], width: int) -> int:
    if is_position(column) and 1 <= int(column) <= width:
        return int(column) - 1
    if (position := find(column, names)) is not None:
        return position
    if is_position(column):
        raise UsageError(f"{file}: --columns asks for column {column}, but the columns are 1 to {width}")
    if names:
        raise UsageError(f"{file}: --columns asks for {column!r}, but the columns are {_listed(names)}")
    raise UsageError(f"{file}: --columns asks for {column!r}, but there is no header; give positions, as 1,2")


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names))
