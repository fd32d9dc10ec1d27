"""Makes one `Source` of the inspected files, if they agree with each other and with the options."""

import dataclasses
import hashlib
import itertools
import json
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from hdfs_tools import id_forms
from hdfs_tools.attributes import common_kind
from hdfs_tools.errors import InputError, UsageError
from hdfs_tools.id_forms import IdForm
from hdfs_tools.inputs import formats
from hdfs_tools.inputs.inspection import InputFile, in_one_order, inspect_all
from hdfs_tools.inputs.known_ids import KnownIds
from hdfs_tools.inputs.layout import Fields, Layout
from hdfs_tools.inputs.options import ReadOptions
from hdfs_tools.inputs.source import Source, tested_columns
from hdfs_tools.inputs.spool import Spool

_NUMBERED = {"Matrix Market", "DIMACS", "METIS"}
_HEEDED_BY = {
    "delimiter": {"delimited"},
    "header": {"delimited", "xlsx"},
    "comments": {"delimited"},
    "encoding": {"delimited", *_NUMBERED, "JSON Lines", "GML", "Pajek"},
    "columns": {"delimited", "history", *formats.ARROW, *formats.DOCUMENTS},
}


def scan(inputs: Sequence[str], options: ReadOptions, spool: Spool | None = None) -> Source:
    """Look at the start of every file. Raises InputError or UsageError for one that cannot be read.

    `spool` names those inputs that are its copies, and takes the files that must be converted.
    """
    if options.min_weight is not None and options.want == "rows":
        raise UsageError(
            "--min-weight is not for a history store, which keeps every row; give it when reading"
        )
    asked = dataclasses.replace(options, want="weighted", min_weight=0) if options.needs_weight else options
    found = inspect_all(inputs, asked, spool)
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
    source = _source(edges, options, [*_once_each(edges), *_unheeded(edges, options)])
    if options.ids is None and not options.label:
        source.warnings.extend(_near_twins(source.some_ids))
    if options.bipartite and listed:
        source.warnings.append(
            f"{listed[0].name}: vertices without an edge are on no known side, and are left out"
        )
    return dataclasses.replace(source, vertex_files=() if options.bipartite else tuple(listed))


def _near_twins(ids: Iterable[str]) -> list[str]:
    first: dict[str, str] = {}
    for each in sorted(ids):
        twin = first.setdefault(unicodedata.normalize("NFKC", each).casefold().removesuffix("."), each)
        if twin != each:
            look_the_same = unicodedata.is_normalized("NFC", each) != unicodedata.is_normalized("NFC", twin)
            shown = ascii if look_the_same else repr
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
    tested_columns(file, options)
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


def _form(layout: Layout, options: ReadOptions) -> IdForm:
    form = layout.form or IdForm((id_forms.UNTYPED,) * layout.fields.parts, tuple(layout.fields.part_names))
    if layout.has_sides(options):
        form = form.with_side()
    as_typed = options.ids == "text" or not form.names
    types = (
        id_forms.STRING if as_typed and (kind == id_forms.UNTYPED or "int" in kind) else kind
        for kind in form.types
    )
    return dataclasses.replace(form, types=tuple(types))


def scan_vertices(inputs: Sequence[str], edges: Source, spool: Spool | None = None) -> Source:
    """The vertices that `inputs` list, if there are any, and those that the files of edges declare."""
    want = edges.options.want
    options = dataclasses.replace(
        edges.options.unfiltered,
        columns=None,
        min_weight=None,
        one_way=None,
        want=want if want == "rows" else "edges",
    )
    graph = KnownIds.of(edges.some_ids, edges.form)
    listed = in_one_order(inspect_all(inputs, options, spool, graph)) if inputs else []
    described = [file for file in edges.vertex_files if file.layout.fields.attributes]
    _refuse_disagreement(
        [*listed, *described], "the columns beside the id", lambda layout: list(layout.fields.attribute_names)
    )
    return _source([*listed, *edges.vertex_files], options, _once_each(listed))


def scan_list(inputs: Sequence[str], options: ReadOptions, spool: Spool, graph: KnownIds) -> Source:
    """Vertices without edges."""
    listed = in_one_order(inspect_all(inputs, options, spool, graph))
    return _source(listed, options, _once_each(listed))


def _refuse_disagreement(found: Sequence[InputFile], what: str, view: Callable[[Layout], object]) -> None:
    filled = [file for file in found if file.layout.rows]
    for one, other in itertools.pairwise(filled):
        if view(one.layout) != view(other.layout):
            raise InputError(
                f"{one.name} and {other.name} disagree on {what}: {view(one.layout)} and {view(other.layout)}"
            )


def _once_each(found: Sequence[InputFile]) -> list[str]:
    """The warnings of all files. One that many parts have is given for the first."""
    sentences: dict[str, str] = {}
    for file in found:
        for sentence in file.layout.warnings:
            sentences.setdefault(re.sub(r"'.*'", "", sentence.removeprefix(file.name)), sentence)
    return list(sentences.values())


def _unheeded(edges: Sequence[InputFile], options: ReadOptions) -> list[str]:
    """The reading options are meant for the edges, so a list of vertices may ignore them."""
    read = {file.document or file.format for file in edges if file.layout.rows}
    return [
        f"--{option} has no effect on {edges[0].name}, as its format settles that itself"
        for option, heeding in _HEEDED_BY.items()
        if getattr(options, option) is not None and read and not read & heeding
    ]


def _source(found: Sequence[InputFile], options: ReadOptions, warnings: list[str]) -> Source:
    layouts = [file.layout for file in found if file.layout.rows]
    telling = layouts or [file.layout for file in found]  # a file without rows may still have types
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
    form = id_forms.common_form(_form(layout, options) for layout in telling)
    some_ids = [len(each.encode()) for layout in layouts for each in layout.some_ids] or [8]
    identity = [
        dataclasses.asdict(options),
        [(file.copy or file.uri, file.found and file.found.identity, file.dialect) for file in found],
    ]
    return Source(
        files=tuple(found),
        rows=sum(layout.rows for layout in layouts),
        detected=list(detected.values()),
        fingerprint=hashlib.sha256(json.dumps(identity).encode()).hexdigest(),
        options=options,
        weight="; ".join(dict.fromkeys(layout.fields.weight_words for layout in layouts))
        or Fields.weight_words,
        directed=any(each.directed or each.fields.reverse_cost or each.fields.one_way for each in telling),
        symmetric=any(layout.symmetric for layout in layouts),
        attributes=attributes,
        attribute_kinds=[common_kind(filter(None, column)) if any(column) else "text" for column in kinds],
        form=form,
        warnings=warnings,
        id_bytes=-(-sum(some_ids) // len(some_ids)) * (1 if form.nested else len(form.types)),
    )
