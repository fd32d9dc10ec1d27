"""Settles which columns of a table of Arrow batches are read, and as what."""

import dataclasses
import json
from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from hdfs_tools import attributes, cells
from hdfs_tools.errors import InputError
from hdfs_tools.id_forms import IdForm
from hdfs_tools.ids import whole_id
from hdfs_tools.inputs import own_results, weights
from hdfs_tools.inputs.arrow import containers, conversion, json_lines
from hdfs_tools.inputs.arrow.table import ArrowTable, FirstRows
from hdfs_tools.inputs.choosing.names import usual_pair
from hdfs_tools.inputs.fields import of_edges, of_vertices
from hdfs_tools.inputs.glimpse import Glimpse
from hdfs_tools.inputs.known_ids import KnownIds
from hdfs_tools.inputs.layout import Fields, Layout, TableColumn
from hdfs_tools.inputs.lists_in_cells import is_list, items_of
from hdfs_tools.inputs.options import ReadOptions, is_position
from hdfs_tools.inputs.outer_columns import OuterColumns
from hdfs_tools.inputs.sample import Sample

FACTS = b"graphmr.input"  # the key under which a graph from memory says what it was
_SAMPLE_ROWS = 1000  # text ids nearly always show at once
_JSON_LIST = pa.list_(pa.null())  # which is read as its text
_HIVE_ACID = ["operation", "originalTransaction", "bucket", "rowId"]


def inspect(sample: Sample, options: ReadOptions, graph: KnownIds | None = None) -> Layout:
    """`graph` is given for a list of its vertices."""
    notes = json_lines.notes_of(sample) if sample.format == "JSON Lines" else None
    with containers.opened(sample.format, sample.uri, sample.name, notes) as file:
        if options.want == "rows" or options.where or options.gives_rows:
            file.settle_types()
        table = ArrowTable(file, sample.keys)
        facts = json.loads((file.schema.metadata or {}).get(FACTS, "{}"))
        _refuse_other_tables(sample.name, table, options)
        if "rectangular" in facts and not options.bipartite:
            raise InputError(f"{sample.name}: {facts['rectangular']}")
        first_rows = FirstRows(table, range(len(table.without_keys)))
        outer = OuterColumns(sample.name, table.without_keys, sample.keys, table.index, options, first_rows)
        if graph or facts.get("vertices"):
            fields, warnings = _vertex_fields(table, outer, facts, graph)
        else:
            fields, warnings = _edge_fields(table, outer, facts, sample)
        empty = Layout(
            fields=fields,
            table=_columns(table, facts, fields.ids),
            declared_vertices=facts.get("declared", 0),
            directed=facts.get("directed", False),
        )
        if not file.groups:
            ids = [conversion.without_floats(pa.nulls(0, table.types[place]))[0] for place in fields.ids]
            typed = all(conversion.can_be_id(each.type, fields.parts > 1) for each in ids)
            return dataclasses.replace(empty, form=conversion.form_of(ids, fields) if typed else None)
        dialect = _dialect(sample.name, table, fields, facts, options)
        ids = _first_ids(sample.name, table, fields)
        form = conversion.form_of(ids, fields)
        if graph and graph.form.nested and fields.parts > 1:
            form = dataclasses.replace(form, nested=True)
        ids = [conversion.as_ids(each, form) for each in ids if len(each)]
        text_ids = conversion.shows_text(ids)
        seen = [value for each in ids for value in conversion.as_text(each).to_pylist()] if text_ids else []
        own = own_results.parts_of_ids(table.names)
        return dataclasses.replace(
            empty,
            dialect=dialect,
            detected={
                "format": facts.get("format", sample.format),
                "columns": [*dialect["ids"], *dialect["weight"]],
            },
            rows=sum(file.groups),
            text_ids=text_ids,
            row_groups=tuple(file.groups),
            attribute_kinds=[_attribute_kind(sample.name, table, place) for place in fields.attributes],
            symmetric=facts.get("symmetric", False),
            warnings=[*warnings, *outer.doubts(fields, text_ids)],
            form=form,
            some_ids=frozenset(seen),
            result_parts=form.names if own is not None and form.nested else own,
            typed_text=any(
                name not in table.unstored and conversion.is_text(table.types[table.names.index(name)])
                for name in dialect["ids"]
            ),
        )


def _refuse_other_tables(name: str, table: ArrowTable, options: ReadOptions) -> None:
    if table.names[: len(_HIVE_ACID)] == _HIVE_ACID:
        raise InputError(
            f"{name}: this is part of a transactional Hive table, whose files hold deleted rows too; "
            "export the table with Hive or Spark"
        )
    if table.names[:2] == ["file_path", "pos"] and not options.columns:
        raise InputError(
            f"{name}: this lists the deleted rows of an Iceberg or DuckLake table, whose other files still "
            "hold them; export the table as Parquet"
        )


def _columns(table: ArrowTable, facts: dict[str, Any], ids: Sequence[int]) -> list[TableColumn]:
    """A key that looks like a number in one folder need not in the next."""
    typed = [table.file.typed and not isinstance(table.unstored.get(name), str) for name in table.names]
    kinds = [
        pa.null() if table.unstored.get(name, "") is None else kind
        for name, kind in zip(table.names, table.types, strict=True)
    ]
    kinds = [kind.value_type if place in ids and is_list(kind) else kind for place, kind in enumerate(kinds)]
    return [
        TableColumn(
            "" if facts.get("unnamed") else name,
            name,
            cells.kind_of(kind) if sure and kind != _JSON_LIST else None,
        )
        for name, kind, sure in zip(table.names, kinds, typed, strict=True)
    ]


def _edge_fields(
    table: ArrowTable, outer: OuterColumns, facts: dict[str, Any], sample: Sample
) -> tuple[Fields, list[str]]:
    order, options = outer.to_choose_from(), outer.options
    names = [table.names[place] for place in order]
    if len(names) < 2:
        raise InputError(f"{sample.name}: an edge needs two columns, but there is only {names}")
    if options.time_column and is_position(options.time_column) and int(options.time_column) - 1 in order:
        options = dataclasses.replace(options, time_column=str(order.index(int(options.time_column) - 1) + 1))
    unnamed = facts.get("unnamed") and all(map(is_position, outer.asked))
    glimpse = Glimpse(sample.name, [] if unnamed else names, FirstRows(table, order))
    if table.file.groups:
        fields = of_edges(glimpse, options, sample.choices, facts.get("guess", True))
    else:  # it chooses for no other part, and only the type of its ids matters
        fields = of_edges(glimpse, options) if options.columns else Fields(usual_pair(names) or (0, 1))
    return outer.placed(fields, order), glimpse.warnings


def _vertex_fields(
    table: ArrowTable, outer: OuterColumns, facts: dict[str, Any], graph: KnownIds | None
) -> tuple[Fields, list[str]]:
    order, form = outer.listed, graph.form if graph else IdForm()
    names = [table.names[place] for place in order]
    tuples = facts.get("unnamed") and len(names) == len(form.names)
    glimpse = Glimpse(outer.file, form.names if tuples else names, FirstRows(table, order))
    known = graph.sampled if graph else glimpse.columns[0].present
    return outer.placed(of_vertices(glimpse, outer.options.want, known, form.names), order), glimpse.warnings


def _dialect(
    name: str, table: ArrowTable, fields: Fields, facts: dict[str, Any], options: ReadOptions
) -> dict[str, Any]:
    """Refuses a column that cannot be what it was chosen for."""
    ids, attributes = ([table.names[place] for place in each] for each in (fields.ids, fields.attributes))
    weight = [] if fields.weight is None else [table.names[fields.weight]]
    for columns, fault in facts.get("faults_as_ids", ()):
        if set(columns) <= set(ids):
            raise InputError(f"{name}: {fault}")
    for title in (*ids, *attributes, *weight):
        if table.names.count(title) > 1:
            raise InputError(f"{name}: two columns are named {title!r}")
        kind = conversion.value_type(table.types[table.names.index(title)])
        if title in weight and not conversion.can_be_weight(kind):
            raise InputError(
                f"{name}: column {title!r} holds {kind}, but a weight is a number; "
                "choose it with --columns S,T,W"
            )
    for title in ids:  # a key of floats names its folders src=1.0
        if (
            isinstance(key := table.unstored.get(title), str)
            and options.ids != "text"
            and whole_id(key) is not None
        ):
            table.unstored[title] = str(whole_id(key))
    as_text = fields.weight is not None and not conversion.is_number(table.types[fields.weight])
    spelled = conversion.as_text(*table.head(weight, _SAMPLE_ROWS)).to_pylist() if as_text else []
    return {
        "ids": ids,
        "weight": weight,
        "named": not facts.get("unnamed"),
        "attributes": attributes,
        "notation": weights.Notation.of(spelled),
        "unstored": table.unstored,
        "notes": table.file.notes
        and table.file.notes | {"ids": ids, "all_keys": options.want == "rows" or options.gives_rows},
    }


def _first_ids(name: str, table: ArrowTable, fields: Fields) -> list[pa.Array]:
    """Signed integers hold no surprise, so no rows of those are read."""
    titles, types = ([each[place] for place in fields.ids] for each in (table.names, table.types))
    if all(map(pa.types.is_signed_integer, types)):
        return [pa.nulls(0, kind) for kind in types]
    heads = [items_of(head)[0] if is_list(head.type) else head for head in table.head(titles, _SAMPLE_ROWS)]
    converted = list(map(conversion.without_floats, heads))
    for title, kind, head, (ids, wrong) in zip(titles, types, heads, converted, strict=True):
        holds = f"{name}: column {title!r} holds {conversion.value_type(kind)}"
        if wrong is not None:
            raise InputError(
                f"{holds}, and {conversion.float_fault(head, int(wrong.argmax()))}; "
                "save the ids as integers or text, or choose others with --columns S,T"
            )
        if kind == _JSON_LIST or not conversion.can_be_id(ids.type, fields.parts > 1):
            raise InputError(
                f"{holds}, but ids are integers, text, bytes, UUIDs or structs of those; "
                "cast it, or choose others with --columns S,T"
            )
    return [ids for ids, _ in converted]


def _attribute_kind(name: str, table: ArrowTable, place: int) -> str:
    """Empty where this part has no value to tell by."""
    if table.unstored.get(table.names[place], "") is None:
        return ""
    column = f"{name}: column {table.names[place]!r}"
    return attributes.kind_of(table.types[place], column) if table.file.typed else "text"
