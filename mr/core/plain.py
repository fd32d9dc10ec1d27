"""The input of a stage that runs alone: plain lines, each read rightly or refused."""

import codecs
import inspect
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias, get_args

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch, Column
from hdfs_tools.errors import InputError
from hdfs_tools.ids import integer_id
from mr.core import sorting
from mr.core.feeding import MAIN, Fed
from mr.core.settings import JobSettings

SHOWN_BYTES = 80  # of a refused line: enough to find it by
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|inf)|nan", re.ASCII)

Value: TypeAlias = int | float | str


class LineLayout(NamedTuple):
    """What a plain line of one input holds: columns of kind int, float, text, number or any."""

    kinds: Sequence[str]
    least: int  # the columns after these may be left out
    more: str | None = None  # the kind of any further columns
    on_trial: bool = False  # the stage has not declared this input, so its name may be a header's first word

    @classmethod
    def of_kinds(cls, kinds: str) -> "LineLayout":
        return cls(kinds.split(), len(kinds.split()))

    @classmethod
    def of_method(cls, method: Callable[..., Any]) -> "LineLayout":
        """An `Array` holds numbers. Records open with their ids, so in the first two places, integers."""
        kinds: list[str] = []
        least = 0
        for each in inspect.signature(method).parameters.values():
            numbers = Array in (each.annotation, *get_args(each.annotation))
            kind = "any" if not numbers else "int" if len(kinds) < 2 else "number"
            if each.kind is each.VAR_POSITIONAL:
                return cls(kinds or [kind], least or 1, "number" if numbers else "any")
            if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD):
                kinds.append(kind)
                least += each.default is each.empty
        return cls(kinds, least)

    def for_width(self, width: int) -> Sequence[str]:
        if width < self.least or (width > len(self.kinds) and not self.more):
            bound = "at least " if width < self.least else "at most "
            exact = self.least == len(self.kinds) and not self.more
            wanted = f"{'' if exact else bound}{self.least if width < self.least else len(self.kinds)}"
            raise InputError(f"this stage takes {wanted} column(s) here, and the line has {width}")
        return [*self.kinds, *[self.more or ""] * width][:width]


EDGE, VERTEX, ANYTHING = (
    LineLayout.of_kinds("int int"),
    LineLayout.of_kinds("int"),
    LineLayout(["any"], 1, "any"),
)


def plain_lines(
    text: Iterable[bytes],
    settings: JobSettings,
    layout_of: Callable[[str], LineLayout | None],
    passes_trial: Callable[[], bool],
) -> Iterator[Fed]:
    """Values between blanks. A word that opens a line names its input, which must have a layout."""
    for name, named in itertools.groupby(_plain_rows(text, layout_of), lambda row: row[0]):
        while chunk := list(itertools.islice(named, settings.batch_rows)):
            _, fields, values = zip(*chunk, strict=True)
            yield Fed(tuple(map(_plain_column, zip(*fields, strict=True), zip(*values, strict=True))), name)
            if (layout_of(name) or ANYTHING).on_trial and not passes_trial():
                raise _refused(" ".join([name, *fields[0]]).encode(), _unknown_input(name))


def _unknown_input(name: str) -> InputError:
    return InputError(f"{name!r} is neither a number nor the name of an input of this stage")


def _refused(line: bytes, error: Exception) -> InputError:
    return InputError(
        f"cannot read the line {line[:SHOWN_BYTES].decode(errors='replace')!r}: {error}. A stage alone "
        "reads numbers between blanks; the graphmr commands read headers, commas and text ids"
    )


def _plain_rows(
    text: Iterable[bytes], layout_of: Callable[[str], LineLayout | None]
) -> Iterator[tuple[str, list[str], list[Value]]]:
    kinds: dict[str, Sequence[str]] = {}
    for raw in text:
        if (line := raw.removeprefix(codecs.BOM_UTF8).strip())[:1] in b"#%":
            continue
        try:
            fields = [field.decode() for field in line.split()]
            name = MAIN if _NUMBER.fullmatch(fields[0]) else fields.pop(0)
            if name not in kinds:
                if not (name.isidentifier() and (layout := layout_of(name))):
                    raise _unknown_input(name)
                if layout.on_trial and len(fields) < layout.least:
                    raise _unknown_input(name)
                kinds[name] = layout.for_width(len(fields))
            if len(fields) != len(kinds[name]):
                raise InputError(f"it has {len(fields)} column(s), and earlier lines have {len(kinds[name])}")
            values = list(map(_plain_value, fields, kinds[name]))
        except (InputError, UnicodeDecodeError) as error:
            raise _refused(line, error) from None
        yield name, fields, values


def _plain_value(field: str, kind: str) -> Value:
    if kind == "text":
        return field
    if (integer := integer_id(field)) is not None:
        return float(integer) if kind == "float" else integer
    if kind == "int":
        raise InputError(f"{field!r} is not a plain integer of 64 bits")
    # Digits alone, as in 007 or 2⁶⁴, may be an id, which a float would merge with others.
    if _NUMBER.fullmatch(field) and (kind == "float" or not field.lstrip("+-").isdigit()):
        return float(field)
    if kind != "any":
        raise InputError(f"{field!r} is not a plain integer of 64 bits, or a float")
    return field


def _plain_column(fields: Sequence[str], values: Sequence[Value]) -> Column:
    if any(isinstance(value, str) for value in values):
        return columns.text_column(fields)
    return columns.as_column(np.array(values))


def clean_edges(batches: Iterable[Batch], settings: JobSettings) -> Iterator[Batch]:
    """For a stage that runs alone in one mapper: each edge once, without self-loops and lone vertices."""
    ordered = ((np.minimum(*ends), np.maximum(*ends)) for ends in batches if len(ends) == 2)
    edges = (columns.take((u, v), u != v) for u, v in ordered if (u != v).any())
    return sorting.sorted_chunks(edges, settings.sort_bytes, distinct=True)
