"""The driver's side: find the files, settle how to read each from a sample, and cut them into splits."""

import dataclasses
import hashlib
import itertools
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from hdfs_tools.errors import InputError
from hdfs_tools.history.manifest import split_reference
from hdfs_tools.inputs import files, formats, sample
from hdfs_tools.inputs.layout import Fields, Layout, Split
from hdfs_tools.inputs.options import ReadOptions


@dataclass(frozen=True)
class InputFile:
    uri: str
    name: str  # to show in messages
    size: int
    modified: int
    format: str
    layout: Layout

    @property
    def dialect(self) -> dict[str, Any]:
        return self.layout.dialect


@dataclass(frozen=True)
class Source:
    """All the files that hold a graph's edges, or all that hold its vertices."""

    files: tuple[InputFile, ...]
    rows: int  # an estimate
    text_ids: bool  # the samples already showed an id that is not an integer
    detected: list[dict[str, Any]]  # one for each distinct dialect
    fingerprint: str  # changes with any file's size or time, and with any option
    options: ReadOptions
    weight: str  # in words: where weights come from, if they were wanted
    directed: bool  # a format says that its rows are arcs
    symmetric: bool  # the format lists an undirected edge once for both ways
    attributes: list[str]
    attribute_kinds: list[str]  # int, float or text; the values come as text all the same
    vertex_files: tuple[InputFile, ...] = ()  # the vertices that these files of edges declare

    def splits(self, rows_per_split: int) -> list[Split]:
        """JSON-able pieces for `read_split`, in file order. A file without rows has none.

        "uri" may be replaced by that of a copy. A piece that cannot be cut exceeds `rows_per_split`.
        """
        return [
            {
                "uri": file.uri,
                "name": file.name,
                "format": file.format,
                "dialect": file.dialect,
                "skip_bad_lines": self.options.skip_bad_lines,
                "ids": len(file.layout.fields.ids),
                "unit_weights": self.options.want == "weighted" and file.layout.fields.weight is None,
                "blank_attributes": len(self.attributes) - len(file.layout.fields.attributes),
                **piece,
            }
            for file in self.files
            if file.layout.rows
            for piece in formats.reader(file.format).cut(file.layout, file.size, max(1, rows_per_split))
        ]


def scan(inputs: Sequence[str], options: ReadOptions, names: Mapping[str, str] | None = None) -> Source:
    """Look at the start of every file. Raises InputError or UsageError for one that cannot be read.

    `names` says what to call those inputs that are copies, in messages.
    """
    found = _inspect(inputs, options, names, lambda kind, start: formats.reader(kind).inspect(start, options))
    listed = [file for file in found if len(file.layout.fields.ids) == 1]
    edges = [file for file in found if len(file.layout.fields.ids) != 1]
    listed += [
        dataclasses.replace(file, layout=file.layout.vertices) for file in edges if file.layout.vertices
    ]
    if declaring := [file for file in edges if file.layout.declared_vertices]:
        most = max(declaring, key=lambda file: file.layout.declared_vertices)
        layout = Layout({}, {}, most.layout.declared_vertices, False, fields=Fields([0]))
        listed.append(dataclasses.replace(most, format="declared", layout=layout))
    _refuse_disagreement(
        edges, "the columns beside the ids", lambda layout: list(layout.fields.attribute_names)
    )
    if options.want != "edges":
        _refuse_disagreement(edges, "whether a row stands for both ways", lambda layout: layout.symmetric)
    return dataclasses.replace(_source(edges, options), vertex_files=tuple(listed))


def scan_vertices(inputs: Sequence[str], edges: Source, names: Mapping[str, str] | None = None) -> Source:
    """The vertices that `inputs` list, if there are any, and those that the files of edges declare."""
    want = edges.options.want
    options = dataclasses.replace(edges.options, columns=None, want=want if want == "rows" else "edges")

    def inspect(kind: str, start: sample.Sample) -> Layout:
        if kind == "parquet":
            from hdfs_tools.inputs import parquet

            return parquet.inspect(start, options, vertices=True)
        if kind != "delimited":
            raise InputError(f"{start.name}: the file is {kind}, but --vertices takes one id a row")
        from hdfs_tools.inputs.delimited import vertices

        known = frozenset().union(*(file.layout.some_ids for file in edges.files))
        return vertices.inspect(start, options, known)

    listed = _inspect(inputs, options, names, inspect) if inputs else []
    described = [file for file in edges.vertex_files if file.layout.fields.attributes]
    _refuse_disagreement(
        [*listed, *described], "the columns beside the id", lambda layout: list(layout.fields.attribute_names)
    )
    return _source([*listed, *edges.vertex_files], options)


def _inspect(
    inputs: Sequence[str],
    options: ReadOptions,
    names: Mapping[str, str] | None,
    inspect: Callable[[str, sample.Sample], Layout],
) -> list[InputFile]:
    found = []
    snapshots = {given: snapshot for given in inputs if "@" in given and (snapshot := split_reference(given))}
    for given, (store, when) in snapshots.items():
        from hdfs_tools.inputs.snapshot import layouts

        # A part's checksums are in its dialect, so its size and time add nothing.
        found += [
            InputFile(each.dialect["files"]["sources"][0], given, 0, 0, "history", each)
            for each in layouts(store, when, options)
        ]
    plain = [given for given in inputs if given not in snapshots]
    for given, entry in files.expand(plain) if plain or not snapshots else ():
        start = sample.take((names or {}).get(given, given), entry, options)
        kind = formats.identify(start)
        found.append(InputFile(entry.uri, start.name, entry.size, entry.modified, kind, inspect(kind, start)))
    return found


def _refuse_disagreement(found: Sequence[InputFile], what: str, view: Callable[[Layout], object]) -> None:
    filled = [file for file in found if file.layout.rows]
    for one, other in itertools.pairwise(filled):
        if view(one.layout) != view(other.layout):
            raise InputError(
                f"{one.name} and {other.name} disagree on {what}: {view(one.layout)} and {view(other.layout)}"
            )


def _source(found: Sequence[InputFile], options: ReadOptions) -> Source:
    layouts = [file.layout for file in found if file.layout.rows]
    detected: dict[str, dict[str, Any]] = {}
    for file in found:
        if file.layout.rows:
            summary = {"format": file.format, **file.layout.detected}
            detected.setdefault(json.dumps({**summary, "first_row": None}), summary)
    described = [layout for layout in layouts if layout.fields.attributes]
    attributes = list(described[0].fields.attribute_names) if described else []
    kinds = zip(*(layout.attribute_kinds or ["text"] * len(attributes) for layout in described), strict=True)
    identity = [
        dataclasses.asdict(options),
        [(file.uri, file.size, file.modified, file.layout.dialect) for file in found],
    ]
    return Source(
        files=tuple(found),
        rows=sum(layout.rows for layout in layouts),
        text_ids=any(layout.text_ids for layout in layouts),
        detected=list(detected.values()),
        fingerprint=hashlib.sha256(json.dumps(identity).encode()).hexdigest(),
        options=options,
        weight="; ".join(dict.fromkeys(layout.fields.weight_words for layout in layouts))
        or Fields.weight_words,
        directed=any(layout.directed for layout in layouts),
        symmetric=any(layout.symmetric for layout in layouts),
        attributes=attributes,
        attribute_kinds=[column[0] if len(set(column)) == 1 else "text" for column in kinds],
    )
