"""The rules for single ids."""

import re
import uuid
from typing import Any, TypeAlias

from hdfs_tools.errors import InputError

Vertex: TypeAlias = int | str | bytes | uuid.UUID | tuple[Any, ...]  # an id, as a user may give one
SIGNED, UNSIGNED = range(-(2**63), 2**63), range(2**64)
MAX_ID_BYTES = 1 << 20
EXACT_FLOATS = 2**53  # from here on, a float may already have lost an id's last digits
# Among integer ids, these stand for a missing one. Among names they are names.
MISSING = frozenset(["NA", "N/A", "#N/A", "n/a", "NULL", "null", "\\N", "NaN", "nan", "None", "<NA>"])
_AS_FLOAT = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+([eE]\+[0-9]+)?|[eE]\+[0-9]+)")


def integer_id(vertex: object, within: range = SIGNED) -> int | None:
    """Its value if it is a plain 64-bit integer; `01`, `+1` and `1.0` are text."""
    plain = re.fullmatch(r"0|-?[1-9][0-9]{0,19}", str(vertex))
    return int(plain[0]) if plain and int(plain[0]) in within else None


def whole_id(text: str) -> int | None:
    """The same, also as a program that holds ids in floats writes them: `2.0` or `1e+05`."""
    if not _AS_FLOAT.fullmatch(text):
        return integer_id(text)
    return int(value) if abs(value := float(text)) < EXACT_FLOATS and value.is_integer() else None


def text_id(vertex: object) -> str:
    """Its text as `id_forms` spells it. A tuple holds the parts of an id."""
    if isinstance(vertex, tuple | list):
        return "+".join(re.sub(r"([\\+])", r"\\\1", text_id(part)) for part in vertex)
    return vertex.hex() if isinstance(vertex, bytes) else str(vertex)


def no_vertex(vertex: object, bipartite: bool = False) -> InputError:
    name = text_id(vertex) or ""
    lacks_side = bipartite and not name.startswith(("source+", "target+"))
    advice = f"; with --bipartite an id has its side, as in {'source+' + name!r} or {'target+' + name!r}"
    return InputError(f"the graph has no vertex {name!r}{advice * lacks_side}")
