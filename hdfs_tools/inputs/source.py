"""The driver's side: all the files of one input as one source of rows, which is cut into splits."""

import dataclasses
import functools
import hashlib
import itertools
import json
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from hdfs_tools import id_forms, storage
from hdfs_tools.attributes import common_kind
from hdfs_tools.errors import InputError, UsageError
from hdfs_tools.id_forms import IdForm
from hdfs_tools.inputs import formats, sample
from hdfs_tools.inputs.conditions import Condition
from hdfs_tools.inputs.inspection import InputFile, in_one_order, inspect_all
from hdfs_tools.inputs.known_ids import KnownIds
from hdfs_tools.inputs.layout import Fields, Layout, Split, TableColumn
from hdfs_tools.inputs.options import ReadOptions, find, is_position
from hdfs_tools.inputs.spool import Spool
from hdfs_tools.prepared.manifest import GraphManifest

_NUMBERED = {"Matrix Market", "DIMACS", "METIS"}
_HEEDED_BY = {
    "--delimiter": {"delimited"},
    "--header": {"delimited", "xlsx"},
    "--comments": {"delimited"},
    "--encoding": {"delimited", *_NUMBERED, "JSON Lines", "GML", "Pajek"},
    "--columns": {"delimited", "history", *formats.ARROW, *formats.DOCUMENTS},
}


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
    attribute_kinds: list[str]  # see hdfs_tools.attributes; the values come as text all the same
    form: IdForm  # what the ids are, if they are read as text
    id_bytes: int  # of an id as text, on average
    warnings: list[str]
    vertex_files: tuple[InputFile, ...] = ()  # the vertices that these files of edges declare
    counted: bool = True  # among the summary's rows

    @property
    def bipartite(self) -> bool:
        if self.prepared:
            return self.prepared.bipartite
        return any(_has_sides(file.layout, self.options) for file in self.files)

    @property
    def prepared(self) -> GraphManifest | None:
        """If this is a prepared graph, and nothing else."""
        return self.files[0].layout.prepared if len(self.files) == 1 else None

    @property
    def two_arcs_an_edge(self) -> bool:
        """Whether an edge that leads both ways comes as two arcs, when directions are followed."""
        if self.prepared:
            return self.prepared.two_arcs_an_edge
        fields, kinds = (
            [file.layout.fields for file in self.files],
            {f.document or f.format for f in self.files},
        )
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
            parts = file.layout.result_parts
            spelled = not parts and any("+" in each for each in file.layout.some_ids)
            if parts is not None and file.layout.rows and len(parts) != len(theirs) and not spelled:
                sides = ("side" in parts[:1]) != ("side" in theirs[:1])
                option = "--bipartite" if sides else "--columns"
                raise InputError(
                    f"{file.name}: its ids are {'+'.join(parts) or 'plain'}, and the graph's are "
                    f"{'+'.join(theirs) or 'plain'}; give both runs the same {option}"
                )

    def check_unchanged(self) -> None:
        """Tasks open a file one after the other, so a change would mix its old rows with the new."""
        read = {file.found.uri: file for file in self.files if file.found and not file.copy}
        for entry in storage.changed(file.found for file in read.values() if file.found):
            raise InputError(f"{read[entry.uri].name} changed while it was read; run the command again")

    def with_line_breaks(self) -> "Source":
        """For text whose quoted values may run over line ends, so that it cannot be cut."""

        def uncut(file: InputFile) -> InputFile:
            dialect = file.dialect | {"multiline": True} if file.format == "delimited" else file.dialect
            return dataclasses.replace(file, layout=dataclasses.replace(file.layout, dialect=dialect))

        return dataclasses.replace(
            self, files=tuple(map(uncut, self.files)), fingerprint=f"{self.fingerprint} uncut"
        )

    def excluding(self, uri: str) -> "Source":
        """See `ReadOptions.excluded`."""
        options = dataclasses.replace(self.options, excluded=uri)
        if self.prepared:
            self.prepared.require(options, self.files[0].name)
        text_ids = _has_text_ids([], self.form, options)
        return dataclasses.replace(
            self, options=options, text_ids=text_ids, fingerprint=f"{self.fingerprint} {uri}"
        )

    def as_positions(self) -> "Source":
        """For a prepared graph: with each vertex's position in place of its id."""
        (file,) = self.files
        layout = dataclasses.replace(file.layout, dialect=file.dialect | {"positions": True})
        return dataclasses.replace(
            self,
            files=(dataclasses.replace(file, layout=layout),),
            options=dataclasses.replace(self.options, ids=None),
            fingerprint=f"{self.fingerprint} positions",
        )

    def splits(self, rows_per_split: int) -> list[Split]:
        """JSON-able pieces for `read_split`, in file order. A file without rows has none.

        "uri" may be replaced by that of a copy. A piece that cannot be cut exceeds `rows_per_split`.
        """
        options, least = self.options, self.options.min_weight
        scores = options.needs_weight and options.want != "weighted"
        return [
            {
                "uri": file.copy or file.uri,
                "name": file.name,
                "format": file.format,
                "dialect": file.dialect,
                "skip_bad_lines": options.skip_bad_lines,
                "want": options.want,
                "counted": self.counted,
                "thresholds": options.thresholds,
                "ids": file.layout.fields.ends,
                "parts": file.layout.fields.parts,
                "sides": _has_sides(file.layout, options),
                "form": dataclasses.asdict(self.form),
                "unsigned": options.ids == "unsigned",
                "min_weight": least,
                "signed": file.layout.fields.reverse_cost or scores or (least is not None and least >= 0),
                "infinite": scores,
                "lone_ends": options.lone_ends and not options.skip_bad_lines,
                "each_edge_once": options.sums_edges(self.directed),
                "one_way": file.layout.fields.one_way and not file.dialect.get("whole"),
                "reverse_cost": file.layout.fields.reverse_cost and not file.dialect.get("whole"),
                "where": options.where,
                "tested": [column.place for column in tested],
                "notations": [column.notation for column in tested],
                "null": options.null,
                "split": options.split,
                "ways": file.layout.fields.way_codes,
                "doubts_ends": bool(file.layout.table) and self.counted and options.ids is None,
                "excluded": options.excluded,
                "unit_weights": options.want == "weighted" and file.layout.fields.weight is None,
                "constants": [
                    *file.layout.constants,
                    *[""] * (len(self.attributes) - len(file.layout.fields.attributes)),
                ],
                **piece,
            }
            for file in self.files
            if file.layout.rows
            for tested in [_tested(file, options)]
            for piece in formats.reader(file.format).cut(file.layout, file.size, max(1, rows_per_split))
        ]


def scan(
    inputs: Sequence[str],
    options: ReadOptions,
    names: Mapping[str, str] | None = None,
    spool: Spool | None = None,
) -> Source:
    """Look at the start of every file. Raises InputError or UsageError for one that cannot be read.

    `names` says what to call those inputs that are copies, in messages. `spool` is for the files that
    must be converted.
    """
    if options.min_weight is not None and options.want == "rows":
        raise UsageError(
            "--min-weight is not for a history store, which keeps every row; give it when reading"
        )
    asked = dataclasses.replace(options, want="weighted", min_weight=0) if options.needs_weight else options
    found = inspect_all(inputs, asked, names, spool)
    options = _as_prepared(found, options)
    listed = [file for file in found if file.layout.fields.ends == 1]
    edges = in_one_order([file for file in found if file.layout.fields.ends != 1])
    for file in edges:
        _refuse_options(file, options)
    listed += [
        dataclasses.replace(file, layout=file.layout.vertices) for file in edges if file.layout.vertices
    ]
    if declaring := [file for file in edges if file.layout.declared_vertices]:
        most = max(declaring, key=lambda file: file.layout.declared_vertices)
        layout = Layout(rows=most.layout.declared_vertices, fields=Fields([0]))
        listed.append(dataclasses.replace(most, format="declared", layout=layout))
    _refuse_disagreement(
        edges, "the columns beside the ids", lambda layout: list(layout.fields.attribute_names)
    )
    if options.want not in ("edges", "scores"):
        _refuse_disagreement(edges, "whether a row stands for both ways", lambda layout: layout.symmetric)
    source = _source(edges, options)
    source.warnings.extend(_near_twins(source.some_ids) if options.ids is None and not options.label else ())
    if options.bipartite and listed:
        source.warnings.append(
            f"{listed[0].name}: vertices without an edge are on no known side, and are left out"
        )
    return dataclasses.replace(source, vertex_files=() if options.bipartite else tuple(listed))


def _near_twins(ids: Iterable[str]) -> list[str]:
    first: dict[str, str] = {}
    for each in sorted(ids):
        if (
            twin := first.setdefault(unicodedata.normalize("NFKC", each).casefold().removesuffix("."), each)
        ) != each:
            shown = (
                ascii
                if unicodedata.is_normalized("NFC", each) != unicodedata.is_normalized("NFC", twin)
                else repr
            )
            return [
                f"ids such as {shown(twin)} and {shown(each)} are spelt nearly alike, and are different "
                f"vertices; if they are one, spell them the same"
            ]
    return []


def _as_prepared(found: Sequence[InputFile], options: ReadOptions) -> ReadOptions:
    """A prepared graph has settled the kind of its ids, and what its repeated rows come to."""
    for file in found:
        if manifest := file.layout.prepared:
            if len(found) > 1:
                other = next(each for each in found if each is not file)
                raise UsageError(
                    f"{file.name} is a prepared graph, so it must be the only input; {other.name} is another"
                )
            manifest.require(options, file.name)
            plain = manifest.ids != "integer" and IdForm(**manifest.id_form).plain
            return dataclasses.replace(
                options, ids=manifest.ids if plain else None, repeated=manifest.rule(options)
            )
    return options


def _refuse_options(file: InputFile, options: ReadOptions) -> None:
    if not file.layout.rows:
        return
    if (options.where or options.null) and not file.layout.table:
        raise UsageError(f"{file.name}: {options.filters[0]} is for a table, and this is {file.format}")
    if options.split and (not file.layout.table or file.layout.fields.parts > 1):
        raise UsageError(f"{file.name}: --split is for a table whose ends are one column each")
    _tested(file, options)
    if options.needs_weight and file.layout.fields.weight is None:
        needs = "these options need a score" if options.want == "scores" else "--min-weight needs a weight"
        raise InputError(f"{file.name}: {needs}; name its column with --columns S,T,W")
    if options.one_way is not None and not file.layout.fields.one_way:
        raise InputError(f"{file.name}: --one-way is for a table, and this is {file.format}")
    if options.bipartite and file.layout.symmetric:
        raise InputError(f"{file.name}: the graph is undirected, so --bipartite cannot tell its two sides")
    form = _form(file.layout, options)
    if options.ids == "unsigned" and not form.plain:
        raise InputError(f"{file.name}: --ids unsigned is for ids that are one whole number each")


def _tested(file: InputFile, options: ReadOptions) -> list[TableColumn]:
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


def _has_text_ids(layouts: Sequence[Layout], form: IdForm, options: ReadOptions) -> bool:
    """The samples cannot tell of filtered rows, since a filter may drop all that have text."""
    sampled = (
        options.ids is None
        and not (options.filters or options.split)
        and any(layout.text_ids for layout in layouts)
    )
    return options.ids == "text" or not form.plain or sampled


def _has_sides(layout: Layout, options: ReadOptions) -> bool:
    return layout.fields.ends != 1 and (layout.bipartite if options.bipartite is None else options.bipartite)


def _form(layout: Layout, options: ReadOptions) -> IdForm:
    form = layout.form or IdForm((id_forms.UNTYPED,) * layout.fields.parts, tuple(layout.fields.part_names))
    if _has_sides(layout, options):
        form = form.with_side()
    as_typed = options.ids == "text" or not form.names
    types = (
        id_forms.STRING if as_typed and (kind == id_forms.UNTYPED or "int" in kind) else kind
        for kind in form.types
    )
    return dataclasses.replace(form, types=tuple(types))


def scan_vertices(
    inputs: Sequence[str], edges: Source, names: Mapping[str, str] | None = None, spool: Spool | None = None
) -> Source:
    """The vertices that `inputs` list, if there are any, and those that the files of edges declare."""
    want = edges.options.want
    options = dataclasses.replace(
        edges.options.unfiltered,
        columns=None,
        min_weight=None,
        one_way=None,
        want=want if want == "rows" else "edges",
    )

    inspect = functools.partial(_inspect_list, graph=KnownIds.of(edges.some_ids, edges.form))
    listed = in_one_order(inspect_all(inputs, options, names, spool, inspect)) if inputs else []
    described = [file for file in edges.vertex_files if file.layout.fields.attributes]
    _refuse_disagreement(
        [*listed, *described], "the columns beside the id", lambda layout: list(layout.fields.attribute_names)
    )
    # The reading options are meant for the edges, so do not warn that a vertex list ignores them.
    source = _source([*listed, *edges.vertex_files], options)
    return dataclasses.replace(source, warnings=_once_each(listed, ReadOptions()))


def scan_list(inputs: Sequence[str], options: ReadOptions, spool: Spool, graph: KnownIds) -> Source:
    """Vertices without edges."""
    inspect = functools.partial(_inspect_list, graph=graph)
    listed = in_one_order(inspect_all(inputs, options, spool.names, spool, inspect))
    return dataclasses.replace(_source(listed, options), warnings=_once_each(listed, ReadOptions()))


def _inspect_list(start: sample.Sample, options: ReadOptions, graph: KnownIds) -> Layout:
    if start.format in formats.ARROW:
        from hdfs_tools.inputs.arrow import format as arrow

        return arrow.inspect(start, options, graph)
    from hdfs_tools.inputs.delimited import vertices

    return vertices.inspect(start, options, graph)


def _refuse_disagreement(found: Sequence[InputFile], what: str, view: Callable[[Layout], object]) -> None:
    filled = [file for file in found if file.layout.rows]
    for one, other in itertools.pairwise(filled):
        if view(one.layout) != view(other.layout):
            raise InputError(
                f"{one.name} and {other.name} disagree on {what}: {view(one.layout)} and {view(other.layout)}"
            )


def _once_each(found: Sequence[InputFile], options: ReadOptions) -> list[str]:
    """The warnings of all files. One that many parts have is given for the first."""
    sentences: dict[str, str] = {}
    for file in found:
        for sentence in file.layout.warnings:
            sentences.setdefault(re.sub(r"'.*'", "", sentence.removeprefix(file.name)), sentence)
    formats_read = {file.document or file.format for file in found if file.layout.rows}
    unused = [
        f"{flag} has no effect on {found[0].name}, as its format settles that itself"
        for flag, given in (
            ("--delimiter", options.delimiter),
            ("--header", options.header),
            ("--comments", options.comments),
            ("--encoding", options.encoding),
            ("--columns", options.columns),
        )
        if given is not None and formats_read and not formats_read & _HEEDED_BY[flag]
    ]
    return [*sentences.values(), *unused]


def _source(found: Sequence[InputFile], options: ReadOptions) -> Source:
    layouts = [file.layout for file in found if file.layout.rows]
    detected: dict[str, dict[str, Any]] = {}
    for file in found:
        if file.layout.rows:
            summary = {"format": file.format, **file.layout.detected}
            if file.document:
                kept = ("header", "title_lines", "columns")
                summary = {"format": file.document} | {key: summary[key] for key in kept if key in summary}
            detected.setdefault(json.dumps(summary), summary)
    described = [layout for layout in layouts if layout.fields.attributes]
    attributes = list(described[0].fields.attribute_names) if described else []
    kinds = zip(*(layout.attribute_kinds or ["text"] * len(attributes) for layout in described), strict=True)
    form = id_forms.common_form(
        _form(layout, options) for layout in layouts or [file.layout for file in found]
    )
    some_ids = [len(each.encode()) for layout in layouts for each in layout.some_ids] or [8]
    identity = [
        dataclasses.asdict(options),
        [(file.copy or file.uri, file.found and file.found.identity, file.dialect) for file in found],
    ]
    return Source(
        files=tuple(found),
        rows=sum(layout.rows for layout in layouts),
        text_ids=_has_text_ids(layouts, form, options),
        detected=list(detected.values()),
        fingerprint=hashlib.sha256(json.dumps(identity).encode()).hexdigest(),
        options=options,
        weight="; ".join(dict.fromkeys(layout.fields.weight_words for layout in layouts))
        or Fields.weight_words,
        directed=any(
            each.directed or each.fields.reverse_cost or each.fields.one_way
            for each in layouts or [file.layout for file in found]
        ),
        symmetric=any(layout.symmetric for layout in layouts),
        attributes=attributes,
        attribute_kinds=[common_kind(filter(None, column)) if any(column) else "text" for column in kinds],
        form=form,
        warnings=_once_each(found, options),
        id_bytes=-(-sum(some_ids) // len(some_ids)) * (1 if form.nested else len(form.types)),
    )
