"""Finds the files that the user named, and has each one's format settle how to read it."""

import dataclasses
import functools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from hdfs_tools.errors import InputError, UsageError
from hdfs_tools.history.manifest import split_reference
from hdfs_tools.inputs import copies, files, formats, partitioned_text, prepared_graph, sample
from hdfs_tools.inputs.fields import Choices
from hdfs_tools.inputs.known_ids import KnownIds
from hdfs_tools.inputs.lakes import Lakes
from hdfs_tools.inputs.layout import Layout
from hdfs_tools.inputs.options import ReadOptions
from hdfs_tools.inputs.spool import Spool
from hdfs_tools.own_folders import GRAPH_MARK
from hdfs_tools.storage import Entry


@dataclass(frozen=True)
class InputFile:
    uri: str
    name: str  # to show in messages
    size: int
    found: Entry | None  # the file as it was; None where checksums vouch for the content
    format: str
    layout: Layout
    copy: str | None = None  # what tasks read instead; `size` and `format` are then the copy's
    document: str | None = None  # the format that the copy was converted from

    @property
    def dialect(self) -> dict[str, Any]:
        return self.layout.dialect

    def with_layout(self, **changes: Any) -> "InputFile":
        return dataclasses.replace(self, layout=dataclasses.replace(self.layout, **changes))

    def with_dialect(self, **changes: Any) -> "InputFile":
        return self.with_layout(dialect=self.dialect | changes)


def inspect_all(
    inputs: Sequence[str], options: ReadOptions, spool: Spool | None, graph: KnownIds | None = None
) -> list[InputFile]:
    """`graph` is given for a list of its vertices."""
    found, choices, superseded = [], Choices(), list[str]()
    lakes, names = Lakes(), spool.names if spool else {}
    snapshots = {given: snapshot for given in inputs if "@" in given and (snapshot := split_reference(given))}
    for given, (store, when) in snapshots.items():
        from hdfs_tools.inputs.snapshot import layouts

        # A part's checksums are in its dialect, so its size and time add nothing.
        found += [
            InputFile(each.dialect["files"]["sources"][0], given, 0, None, "history", each)
            for each in layouts(store, when, options)
        ]
    plain = [given for given in inputs if given not in snapshots]
    for given, entry in files.expand(plain, superseded, lakes) if plain or not snapshots else ():
        if entry.name == GRAPH_MARK:
            name = prepared_graph.folder_of(given)
            if graph:
                raise InputError(
                    f"{name}: this is a prepared graph, but a list of vertices takes one id a row"
                )
            layout = prepared_graph.inspect(entry.uri, name, options)
            found.append(InputFile(entry.uri, name, entry.size, entry, "prepared graph", layout))
            continue
        start = sample.take(names.get(given, given), entry, options, choices)
        start = dataclasses.replace(start, format=formats.identify(start), keys=entry.keys)
        if graph and start.format not in ("delimited", "xlsx", *formats.ARROW):
            raise InputError(f"{start.name}: the file is {start.format}, but --vertices takes one id a row")
        found += _input_files(start, entry, options, spool, graph)
    found = list(_without_lone_headers(found))
    if superseded:
        sentence = f"{superseded[0]} is not in the current version of its Delta table"
        if not found:
            raise InputError(f"{sentence}; name the table's folder")
        found[0] = _warned(found[0], [f"{sentence}; all such were left out, {len(superseded):,} in all"])
    if lakes.warnings and not found:
        raise InputError(min(lakes.warnings.values()))
    doubts = [
        *lakes.warnings.values(),
        *_of_other_columns([file for file in found if file.uri not in names and file.name not in inputs]),
    ]
    return [_warned(found[0], doubts), *found[1:]] if doubts else found


def _of_other_columns(parts: Sequence[InputFile]) -> Iterator[str]:
    """The parts of one folder are one table."""
    first: dict[str, InputFile] = {}
    for part in parts:
        has_edges = part.layout.rows and part.layout.fields.ends == 2
        if part.format not in formats.SEEKING or part.copy or not has_edges:
            continue
        other = first.setdefault(re.sub(r"/[^/=]+=[^/]*", "", part.uri.rpartition("/")[0]), part)
        if (ends := part.dialect["ids"]) != other.dialect["ids"]:
            yield (
                f"{part.name} has other columns than {other.name}, so its ends are "
                f"{' and '.join(map(repr, ends))}; "
                "if it is no part of the table, leave it out with a glob"
            )
            return


def _without_lone_headers(found: Sequence[InputFile]) -> Iterator[InputFile]:
    """A part whose only row is the header of the others has no rows."""
    headers = {frozenset(file.dialect.get("names", ())) for file in found}
    for file in found:
        row = file.layout.some_ids if file.layout.rows == 1 and file.dialect.get("names") == [] else None
        empty = row and any(row <= names for names in headers)
        yield dataclasses.replace(file, layout=Layout()) if empty else file


def _input_files(
    start: sample.Sample,
    entry: files.DataFile,
    options: ReadOptions,
    spool: Spool | None,
    graph: KnownIds | None,
) -> Iterator[InputFile]:
    """One, or two for a document that has edges and vertices."""
    samples, warnings = [start], list[str]()
    if copies.is_needed(start):
        if spool is None:
            raise UsageError(
                f"{start.name}: the file is {start.format}, and there is no spool to convert it in"
            )
        samples, warnings = copies.make(start, entry, options, spool, graph is not None)
    if start.format == "xlsx":
        options = dataclasses.replace(options, delimiter="tab", comments=None)
    document = start.format if start.format in formats.DOCUMENTS else None
    for each in samples:
        inspect = functools.partial(_inspect, each, options, graph)
        keyed = each.format == "delimited" and each.keys.values
        layout = partitioned_text.with_keys(each, options, inspect) if keyed else inspect()
        copy = None if each is start else each.uri
        file = InputFile(entry.uri, each.name, each.size, entry, each.format, layout, copy, document)
        yield _warned(file, warnings)


def _inspect(start: sample.Sample, options: ReadOptions, graph: KnownIds | None) -> Layout:
    if graph is None:
        return formats.reader(start.format).inspect(start, options)
    if start.format in formats.ARROW:
        from hdfs_tools.inputs.arrow import sniff

        return sniff.inspect(start, options, graph)
    from hdfs_tools.inputs.delimited import vertices

    return vertices.inspect(start, options, graph)


def _warned(file: InputFile, warnings: Sequence[str]) -> InputFile:
    return file.with_layout(warnings=[*file.layout.warnings, *warnings])


def in_one_order(found: Sequence[InputFile]) -> list[InputFile]:
    """Each file with its attributes in the order of the first file's, if it has the same ones."""
    first = next((list(file.layout.fields.attribute_names) for file in found if file.layout.rows), [])

    def aligned(file: InputFile) -> InputFile:
        fields, kinds, read = file.layout.fields, file.layout.attribute_kinds, file.dialect.get("attributes")
        names = list(fields.attribute_names)
        if names == first or not read or sorted(names) != sorted(first):
            return file
        order = list(map(names.index, first))
        places = [fields.attributes[place] for place in order]
        return file.with_dialect(attributes=[read[place] for place in order]).with_layout(
            fields=dataclasses.replace(fields, attributes=places, attribute_names=first),
            attribute_kinds=kinds and [kinds[place] for place in order],
        )

    return list(map(aligned, found))
