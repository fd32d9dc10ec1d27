"""All the files of one input as one source of rows, which the driver cuts into splits."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from hdfs_tools import storage
from hdfs_tools.errors import InputError, UsageError
from hdfs_tools.id_forms import IdForm
from hdfs_tools.inputs import formats
from hdfs_tools.inputs.conditions import Condition
from hdfs_tools.inputs.inspection import InputFile
from hdfs_tools.inputs.layout import Split, TableColumn
from hdfs_tools.inputs.options import ReadOptions, find, is_position
from hdfs_tools.prepared.manifest import GraphManifest


@dataclass(frozen=True)
class Source:
    """All the files that hold a graph's edges, or all that hold its vertices."""

    files: tuple[InputFile, ...]
    rows: int  # an estimate
    detected: list[dict[str, Any]]  # one for each distinct dialect
    fingerprint: str  # changes with any file's size or time, and with any option
    options: ReadOptions
    weight: str  # in words: where weights come from, if they were wanted
    directed: bool  # a format says that its rows are arcs
    symmetric: bool  # the format lists an undirected edge once for both ways
    attributes: list[str]
    attribute_kinds: list[str]  # see hdfs_tools.attributes; the values come as text all the same
    form: IdForm  # what the ids are, if they are read as text
    id_bytes: int  # of an id as text, on average
    warnings: list[str]
    vertex_files: tuple[InputFile, ...] = ()  # the vertices that these files of edges declare
    counted: bool = True  # among the summary's rows

    @property
    def text_ids(self) -> bool:
        """Whether some id is known to be no integer. A filter may drop all the text that the samples show."""
        options = self.options
        if options.ids == "text" or not self.form.plain:
            return True
        sampled = any(file.layout.text_ids for file in self.files if file.layout.rows)
        return sampled and options.ids is None and not (options.filters or options.split)

    @property
    def bipartite(self) -> bool:
        if self.prepared:
            return self.prepared.bipartite
        return any(file.layout.has_sides(self.options) for file in self.files)

    @property
    def prepared(self) -> GraphManifest | None:
        """If this is a prepared graph, and nothing else."""
        return self.files[0].layout.prepared if len(self.files) == 1 else None

    @property
    def two_arcs_an_edge(self) -> bool:
        """Whether an edge that leads both ways comes as two arcs, when directions are followed."""
        if self.prepared:
            return self.prepared.two_arcs_an_edge
        fields = [file.layout.fields for file in self.files]
        kinds = {file.document or file.format for file in self.files}
        return any(each.reverse_cost or each.one_way for each in fields) or bool(kinds & {"METIS", "Pajek"})

    @property
    def direction_doubts(self) -> list[str]:
        return [doubt for file in self.files if (doubt := file.layout.fields.direction_doubt)][:1]

    @property
    def uris(self) -> frozenset[str]:
        return frozenset(file.uri for file in self.files)

    @property
    def some_ids(self) -> frozenset[str]:
        """The text ids of the samples."""
        return frozenset[str]().union(*(file.layout.some_ids for file in self.files))

    def check_ids_are_as(self, graph: "Source") -> None:
        """Of a result of ours. Its ids would match none of the graph's, were they of other parts."""
        theirs = graph.form.names
        if not graph.rows or (not theirs and any("+" in each for each in graph.some_ids)):
            return
        for file in self.files:
            parts, ids = file.layout.result_parts, file.layout.some_ids
            if parts is None or not file.layout.rows:
                continue
            if ids and not theirs and all(each.startswith(("source+", "target+")) for each in ids):
                parts = parts or ["side", "id"]  # whose columns were dropped
            # Columns that the ids belie say nothing: vertex_x and vertex_y may be coordinates.
            borne_out = (len(parts) > 1) == any("+" in each for each in ids)
            if borne_out and len(parts) != len(theirs):
                sides = ("side" in parts[:1]) != ("side" in theirs[:1])
                option = "--bipartite" if sides else "--columns"
                raise InputError(
                    f"{file.name}: its ids are {'+'.join(parts) or 'plain'}, and the graph's are "
                    f"{'+'.join(theirs) or 'plain'}; give both runs the same {option}, or the list "
                    "a column for each part of an id"
                )

    def check_unchanged(self) -> None:
        """Tasks open a file one after the other, so a change would mix its old rows with the new."""
        read = {file.found.uri: file for file in self.files if file.found and not file.copy}
        for entry in storage.changed(file.found for file in read.values() if file.found):
            raise InputError(f"{read[entry.uri].name} changed while it was read; run the command again")

    def read_as(self, note: str, files: Iterable[InputFile]) -> "Source":
        """The same input, with other dialects. `note` tells its fingerprint from this one's."""
        return dataclasses.replace(self, files=tuple(files), fingerprint=f"{self.fingerprint} {note}")

    def with_line_breaks(self) -> "Source":
        """For text whose quoted values may run over line ends, so that it cannot be cut."""
        files = (
            each.with_dialect(multiline=True) if each.format == "delimited" else each for each in self.files
        )
        return self.read_as("uncut", files)

    def excluding(self, uri: str) -> "Source":
        """See `ReadOptions.excluded`."""
        options = dataclasses.replace(self.options, excluded=uri)
        if self.prepared:
            self.prepared.require(options, self.files[0].name)
        return dataclasses.replace(self, options=options, fingerprint=f"{self.fingerprint} {uri}")

    def as_positions(self) -> "Source":
        """For a prepared graph: with each vertex's position in place of its id."""
        source = self.read_as("positions", (file.with_dialect(positions=True) for file in self.files))
        return dataclasses.replace(source, options=dataclasses.replace(self.options, ids=None))

    def splits(self, rows_per_split: int) -> list[Split]:
        """JSON-able pieces for `read_split`, in file order. A file without rows has none.

        "uri" may be replaced by that of a copy. A piece that cannot be cut exceeds `rows_per_split`.
        """
        splits = []
        for file in self.files:
            if file.layout.rows:
                shared = self._for_each_split(file)
                pieces = formats.reader(file.format).cut(file.layout, file.size, max(1, rows_per_split))
                splits += [shared | piece for piece in pieces]
        return splits

    def _for_each_split(self, file: InputFile) -> Split:
        options, least, fields = self.options, self.options.min_weight, file.layout.fields
        scores = options.needs_weight and options.want != "weighted"
        tested = tested_columns(file, options)
        return {
            "uri": file.copy or file.uri,
            "name": file.name,
            "format": file.format,
            "dialect": file.dialect,
            "skip_bad_lines": options.skip_bad_lines,
            "want": options.want,
            "counted": self.counted,
            "thresholds": options.thresholds,
            "ids": fields.ends,
            "parts": fields.parts,
            "sides": file.layout.has_sides(options),
            "form": dataclasses.asdict(self.form),
            "unsigned": options.ids == "unsigned",
            "min_weight": least,
            "signed": fields.reverse_cost or scores or (least is not None and least >= 0),
            "infinite": scores,
            "lone_ends": options.lone_ends and not options.skip_bad_lines,
            "each_edge_once": options.sums_edges(self.directed),
            "one_way": fields.one_way and not file.dialect.get("whole"),
            "reverse_cost": fields.reverse_cost and not file.dialect.get("whole"),
            "where": options.where,
            "tested": [column.place for column in tested],
            "notations": [column.notation for column in tested],
            "null": options.null,
            "split": options.split,
            "ways": fields.way_codes,
            "doubts_ends": bool(file.layout.table) and self.counted and options.ids is None,
            "excluded": options.excluded,
            "unit_weights": options.want == "weighted" and fields.weight is None,
            "lacking": len(self.attributes) - len(fields.attributes),
        }


def tested_columns(file: InputFile, options: ReadOptions) -> list[TableColumn]:
    """Each condition's column."""
    table, found = file.layout.table, []
    names = [column.name for column in table]
    for condition in map(Condition.of, options.where):
        place = find(condition.column, names)
        if place is None and is_position(condition.column) and 0 < int(condition.column) <= len(names):
            place = int(condition.column) - 1
        if place is None:
            listed = ", ".join(repr(name) if name else str(place + 1) for place, name in enumerate(names))
            raise UsageError(
                f"{file.name}: --where asks for {condition.column!r}, but the columns are {listed}"
            )
        found.append(table[place])
    return found
