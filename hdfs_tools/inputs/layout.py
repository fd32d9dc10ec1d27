"""What the scan learns about a file, and the contract of a format's module."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeAlias

import pyarrow as pa

from hdfs_tools.columns import Column, text_column
from hdfs_tools.id_forms import IdForm
from hdfs_tools.inputs.options import ReadOptions

if TYPE_CHECKING:
    from hdfs_tools.inputs.sample import Sample
    from hdfs_tools.prepared.manifest import GraphManifest

Split: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class LoneEnds:
    """The ids of rows that lack their other end."""

    end: int  # 0 for sources
    parts: Sequence[Column]  # one, unless an id has several


def of_end(parts: Sequence[Any], end: int) -> Sequence[Any]:
    """One end's, among the parts of both."""
    return parts[len(parts) // 2 :] if end else parts[: len(parts) // 2]


def constant(text: str, rows: int) -> Column:
    """A column that a file does not store, as it has one value."""
    return pa.repeat(text_column([text])[0], rows)


@dataclass(frozen=True)
class Fields:
    """The columns to read, counted from 0, and what to call them."""

    ids: Sequence[int] = ()  # source and target, or the one vertex, each as its `parts`
    weight: int | None = None
    weight_words: str = "none, so every edge costs 1"
    guessed_weight: str = ""  # its column's name, if the user did not name it
    confirming: str = ""  # the option that names it
    attributes: Sequence[int] = ()
    attribute_names: Sequence[str] = ()
    part_names: Sequence[str] = ()  # where an end is several columns
    reverse_cost: bool = False  # the one attribute is the weight from target to source
    way_codes: Sequence[tuple[str, int]] = ()  # see `road_columns.way_codes`
    one_way: bool = False  # the one attribute says whether the way back is closed
    unread_roads: Mapping[str, str] = field(default_factory=dict)  # see `road_columns.unread`
    direction_doubt: str = ""  # a warning, for a command that follows directions

    @property
    def parts(self) -> int:
        return len(self.part_names) or 1

    @property
    def ends(self) -> int:
        return len(self.ids) // self.parts


class TableColumn(NamedTuple):
    """One of all that a file has, also from its folder's name."""

    name: str  # empty without a header
    place: Any  # as its format finds it again
    kind: str | None = None  # that of `hdfs_tools.cells`, where the format has types
    notation: tuple[str, str] = ("", "")  # the decimal sign, and that of thousands, for `--where`


@dataclass(frozen=True)
class Layout:
    """One file as its format sees it."""

    dialect: dict[str, Any] = field(default_factory=dict)  # JSON-able: all that a task needs to read any part
    detected: dict[str, Any] = field(default_factory=dict)  # the same for a person to read
    rows: int = 0
    text_ids: bool = False
    row_groups: tuple[int, ...] = ()  # the rows of each part, where a format can be cut only between parts
    fields: Fields = field(default_factory=Fields)
    attribute_kinds: Sequence[str] = ()  # where the format has types
    declared_vertices: int = 0  # 1 to this many exist, with or without edges
    directed: bool = False
    symmetric: bool = False  # a row stands for both directions
    vertices: "Layout | None" = None  # where the same file lists vertices too
    bipartite: bool = False  # the file says so
    warnings: Sequence[str] = ()
    form: IdForm | None = None  # where the format has types
    result_parts: Sequence[str] | None = None  # in a result of ours: see `own_results.parts_of_ids`
    typed_text: bool = False  # the file declares that its ids are text
    table: Sequence[TableColumn] = ()  # if it is one, of edges
    prepared: "GraphManifest | None" = None
    some_ids: frozenset[str] = frozenset()  # text ids of the sample, to know them again in a vertex list

    def has_sides(self, options: ReadOptions) -> bool:
        return self.fields.ends != 1 and (self.bipartite if options.bipartite is None else options.bipartite)


class Format(Protocol):
    """A module that reads one format."""

    def inspect(self, sample: "Sample", options: ReadOptions) -> Layout:
        """In the driver: settle how to read the file, or refuse it."""

    def cut(self, layout: Layout, size: int, rows_per_split: int) -> Iterator[Split]:
        """In the driver: the estimated "rows" of each split, with keys that say where it lies."""

    def read(
        self, split: Split, text_ids: bool, batch_rows: int, tally: Counter[str]
    ) -> Iterator[list[Column] | LoneEnds]:
        """In a task: the ids of a split, then any weight, then any attributes, a batch at a time."""
