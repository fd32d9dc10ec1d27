"""A table of vertices that graphmr wrote. Its header shows that, and nothing else about it is guessed."""

import codecs
import re
from collections.abc import Sequence

_VALUES = re.compile(r"component(_[-+.\w]+)?|community|worker|degree|value|rank|shared_triangles")
_HEADER = re.compile(rb"vertex([,\t])[^\r\n]*")


def is_as_written(names: Sequence[str]) -> bool:
    """Whether these are a result's columns, in the order that graphmr gave them."""
    return len(names) > 1 and names[0] == "vertex" and bool(_VALUES.fullmatch(names[1]))


def parts_of_ids(names: Sequence[str]) -> list[str] | None:
    """None unless these columns are a result's, in any order. Otherwise the parts of its ids, if they have
    several.

    >>> parts_of_ids(["worker", "vertex"]), parts_of_ids(["vertex", "degree", "vertex_side", "vertex_id"])
    ([], ['side', 'id'])
    """
    if "vertex" not in names or not any(map(_VALUES.fullmatch, names)):
        return None
    parts = [name.removeprefix("vertex_") for name in names if name.startswith("vertex_")]
    return parts if len(parts) > 1 else []


def columns_of(names: Sequence[str], label: str) -> list[list[int]] | None:
    """The places of the vertices and their labels, if the names show them. A result that has been through
    pandas or a join may have other columns first.

    >>> columns_of(["", "vertex", "degree", "worker"], "worker"), columns_of(["id", "cluster"], "worker")
    ([[1], [3]], None)
    """
    if "vertex" not in names:
        return None
    vertex = names.index("vertex")
    labels = names.index(label) if label in names else vertex + 1
    return [[vertex], [labels]] if labels < len(names) else None


def delimiter_of(head: bytes) -> str | None:
    """If a file that starts so is a result as text."""
    line = _HEADER.match(head)
    if not line or not is_as_written(line[0].decode(errors="replace").split(line[1].decode())):
        return None
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return None
    return line[1].decode()
