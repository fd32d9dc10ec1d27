"""Which columns are the ids, the weight and the attributes, in any format that may name its columns."""

import re
from collections.abc import Sequence

from hdfs_tools.errors import InputError, UsageError
from hdfs_tools.inputs.layout import Fields
from hdfs_tools.inputs.options import ReadOptions, Want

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
_WEIGHT = re.compile(  # perhaps with a unit, as in length_km or "Cost (EUR)"
    r"(edge[ _]?)?(weights?|w|wt|length|len|cost|distance|dist|km|miles)"
    r"([ _](k?m|mi|miles|met(er|re)s)|\s*[(\[].*)?",
    re.I,
)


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


def of_edges(file: str, names: Sequence[str], width: int, options: ReadOptions, guess: bool = True) -> Fields:
    """`names` is empty without a header. With `guess`, the third of three columns is the weight."""
    chosen = _choose(file, names, width, options.columns)
    ids = chosen[:2]
    if options.want != "weighted":
        return _with_attributes(ids, names, width, options.want)
    weight = chosen[2] if len(chosen) > 2 else _named_weight(file, names, ids)
    reason = ""
    if weight is None and guess and width == 3 and 2 not in ids and not options.columns:
        weight, reason = 2, ", the third of three"
    if weight is None:
        return Fields(ids)
    return Fields(ids, weight, f"column {repr(names[weight]) if weight < len(names) else weight + 1}{reason}")


def of_vertices(names: Sequence[str], width: int, want: Want, place: int = 0) -> Fields:
    """The column at `place`, or else the first, unless that is the nameless index that pandas and R write."""
    return _with_attributes([place or int(len(names) > 1 and not names[0])], names, width, want)


def _with_attributes(ids: Sequence[int], names: Sequence[str], width: int, want: Want) -> Fields:
    others = [place for place in range(width) if place not in ids and want == "rows"]
    own = {names.index(name): name for name in names if name}
    return Fields(
        ids, attributes=others, attribute_names=[own.get(place, f"column{place + 1}") for place in others]
    )


def _named_weight(file: str, names: Sequence[str], ids: Sequence[int]) -> int | None:
    found = [place for place, name in enumerate(names) if place not in ids and _WEIGHT.fullmatch(name)]
    found = [place for place in found if names[place].lower() == "weight"] or found
    if len(found) > 1:
        raise InputError(
            f"{file}: any of {_listed([names[place] for place in found])} could be the weight; "
            "name it with --columns S,T,W"
        )
    return found[0] if found else None


def _choose(file: str, names: Sequence[str], width: int, wanted: Sequence[str] | None) -> tuple[int, ...]:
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
