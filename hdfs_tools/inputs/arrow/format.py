"""Tables of Arrow batches as a format, cut between their containers' groups."""

import dataclasses
import json
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from hdfs_tools import attributes, cells
from hdfs_tools.columns import Array, Column, text_buffers, to_arrow
from hdfs_tools.errors import InputError
from hdfs_tools.id_forms import IdForm
from hdfs_tools.ids import MAX_ID_BYTES, whole_id
from hdfs_tools.inputs import own_results, skipping, weights
from hdfs_tools.inputs.arrow import containers, conversion
from hdfs_tools.inputs.arrow.container import Container
from hdfs_tools.inputs.arrow.table import ArrowTable, FirstRows, column, stored
from hdfs_tools.inputs.choosing.names import usual_pair
from hdfs_tools.inputs.fields import of_edges, of_vertices
from hdfs_tools.inputs.filters import FAILED, Sieve, sieve_of
from hdfs_tools.inputs.glimpse import Glimpse
from hdfs_tools.inputs.known_ids import KnownIds
from hdfs_tools.inputs.layout import Fields, Layout, LoneEnds, Split, TableColumn, of_end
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
    notes = None
    if sample.format == "JSON Lines":
        from hdfs_tools.inputs.arrow.json_lines import notes_of

        notes = notes_of(sample)
    with containers.opened(sample.format, sample.uri, sample.name, notes) as file:
        if options.want == "rows" or options.where or options.gives_rows:
            file.settle_types()
        table, facts = (
            ArrowTable(file, sample.keys),
            json.loads((file.schema.metadata or {}).get(FACTS, "{}")),
        )
        if table.names[: len(_HIVE_ACID)] == _HIVE_ACID:
            raise InputError(
                f"{sample.name}: this is part of a transactional Hive table, whose files hold deleted rows "
                "too; export the table with Hive or Spark"
            )
        if table.names[:2] == ["file_path", "pos"] and not options.columns:
            raise InputError(
                f"{sample.name}: this lists the deleted rows of an Iceberg or DuckLake table, whose other "
                f"files still hold them; export the table as Parquet"
            )
        if "rectangular" in facts and not options.bipartite:
            raise InputError(f"{sample.name}: {facts['rectangular']}")
        first_rows = FirstRows(table, range(len(table.without_keys)))
        outer = OuterColumns(sample.name, table.without_keys, sample.keys, table.index, options, first_rows)
        if graph or facts.get("vertices"):
            fields, warnings = _vertex_fields(table, outer, facts, graph)
        else:
            fields, warnings = _edge_fields(table, outer, facts, sample)
        if not file.groups:
            ids = [conversion.without_floats(pa.nulls(0, table.types[place]))[0] for place in fields.ids]
            typed = all(conversion.can_be_id(each.type, fields.parts > 1) for each in ids)
            form = conversion.form_of(ids, fields) if typed else None
            return Layout(
                {},
                {},
                0,
                False,
                fields=fields,
                form=form,
                table=_columns(table, facts, fields.ids),
                declared_vertices=facts.get("declared", 0),
                directed=facts.get("directed", False),
            )
        dialect = _dialect(sample.name, table, fields, facts, options)
        ids = _first_ids(sample.name, table, fields)
        form = conversion.form_of(ids, fields)
        if graph and graph.form.nested and fields.parts > 1:
            form = dataclasses.replace(form, nested=True)
        text_ids = bool(len(ids[0])) and conversion.shows_text(
            ids := [conversion.as_ids(each, form) for each in ids]
        )
        seen = [value for each in ids for value in conversion.as_text(each).to_pylist()] if text_ids else []
        own = own_results.parts_of_ids(table.names)
        return Layout(
            dialect,
            {"format": facts.get("format", sample.format), "columns": [*dialect["ids"], *dialect["weight"]]},
            sum(file.groups),
            text_ids,
            tuple(file.groups),
            fields,
            [_attribute_kind(sample.name, table, place) for place in fields.attributes],
            declared_vertices=facts.get("declared", 0),
            directed=facts.get("directed", False),
            symmetric=facts.get("symmetric", False),
            warnings=[*warnings, *outer.doubts(fields, text_ids)],
            form=form,
            table=_columns(table, facts, fields.ids),
            some_ids=frozenset(seen),
            result_parts=form.names if own is not None and form.nested else own,
            typed_text=any(
                name not in table.unstored and conversion.is_text(table.types[table.names.index(name)])
                for name in dialect["ids"]
            ),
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
                f"{holds}, and {_float_fault(head, int(wrong.argmax()))}; "
                "save the ids as integers or text, or choose others with --columns S,T"
            )
        if kind == _JSON_LIST or not conversion.can_be_id(ids.type, fields.parts > 1):
            raise InputError(
                f"{holds}, but ids are integers, text, bytes, UUIDs or structs of those; "
                "cast it, or choose others with --columns S,T"
            )
    return [ids for ids, _ in converted]


def _float_fault(floats: pa.Array, row: int) -> str:
    value = float(floats[row].as_py())
    return f"the id {value!r} {'may have lost its last digits' if value.is_integer() else 'is not whole'}"


def _attribute_kind(name: str, table: ArrowTable, place: int) -> str:
    """Empty where this part has no value to tell by."""
    if table.unstored.get(table.names[place], "") is None:
        return ""
    column = f"{name}: column {table.names[place]!r}"
    return attributes.kind_of(table.types[place], column) if table.file.typed else "text"


def cut(layout: Layout, size: int, rows_per_split: int) -> Iterator[Split]:
    start = rows = 0
    for group, group_rows in enumerate(layout.row_groups):
        if rows and rows + group_rows > rows_per_split:
            yield {"start": start, "end": group, "rows": rows}
            start, rows = group, 0
        rows += group_rows
    if rows:
        yield {"start": start, "end": len(layout.row_groups), "rows": rows}


def read(
    split: Split, text_ids: bool, batch_rows: int, tally: Counter[str]
) -> Iterator[list[Column] | LoneEnds]:
    dialect, form = split["dialect"], IdForm(**split["form"])
    notation = weights.Notation(*dialect["notation"])._replace(
        signed=split["signed"], infinite=split["infinite"]
    )
    with containers.opened(split["format"], split["uri"], split["name"], dialect["notes"]) as file:
        sieve = sieve_of(split, text_ids)
        for numbers, given in _batches(file, split, batch_rows, sieve, tally):
            for name in (name for name in dialect["ids"] if is_list(given[name].type)):
                items, rows = items_of(given.pop(name))
                numbers, given = (
                    numbers[rows],
                    {key: each.take(to_arrow(rows)) for key, each in given.items()} | {name: items},
                )
            if sieve:
                numbers, given, lone_ends = _sifted(sieve, file, split, numbers, given, tally)
                for end, parts in lone_ends:
                    yield from _lone(end, parts, text_ids)
                if not len(numbers):
                    continue
            whole = [conversion.without_floats(given[name]) for name in dialect["ids"]]
            ids = [conversion.as_ids(each, form) for each, _ in whole]
            costs = [
                conversion.as_weights(given[name], notation, [split["min_weight"], *split["thresholds"]])
                for name in dialect["weight"]
            ]
            if "whole" in dialect:
                texts = [given[name] if name else pa.nulls(len(numbers)) for name in dialect["whole"]]
            else:
                texts = [attributes.to_text(given[name]) for name in dialect["attributes"]]
            gaps = list(map(conversion.missing, ids))
            for lengths in (np.diff(text_buffers(each)[0]) for each in ids if each.type == pa.large_string()):
                if lengths.max() > MAX_ID_BYTES:
                    number = file.rows_before(split["start"]) + numbers[lengths.argmax()] + 1
                    fault = f"an id is longer than {MAX_ID_BYTES:,} bytes, which is the limit"
                    raise InputError(f"{split['name']}: row {number}: {fault}")
            lone = np.zeros_like(gaps[0])
            may_lack_one = split["lone_ends"] and dialect["named"] and split["ids"] == 2
            for end in (0, 1) if may_lack_one and all(wrong is None for _, wrong in whole) else ():
                if (rows := np.all(of_end(gaps, 1 - end), 0) & ~np.any(of_end(gaps, end), 0)).any():
                    yield from _lone(end, [_taken(part, rows) for part in of_end(ids, end)], text_ids)
                    lone |= rows
            missing = np.logical_or.reduce(gaps)
            bad = np.logical_or.reduce([missing, *map(np.isnan, costs)]) & ~lone
            if bad.any():
                first, cause = int(bad.argmax()), file.missing_id
                for name, (_, wrong) in zip(dialect["ids"], whole, strict=True):
                    cause = _float_fault(given[name], first) if wrong is not None and wrong[first] else cause
                if not missing[first]:
                    cause = notation.problem(conversion.as_text(given[dialect["weight"][0]])[first].as_py())
                _report(file, split, int(numbers[first]), cause, int(bad.sum()), tally)
            if (gone := bad | lone).any():
                ids, texts = ([each.filter(to_arrow(~gone)) for each in kind] for kind in (ids, texts))
                costs = [each[~gone] for each in costs]
            if len(ids[0]):
                yield [*(ids if text_ids else map(conversion.as_integers, ids)), *costs, *texts]
        tally.update(file.tally)


def _batches(
    file: Container, split: Split, batch_rows: int, sieve: Sieve | None, tally: Counter[str]
) -> Iterator[tuple[Array, dict[str, pa.Array]]]:
    """The numbers of each batch's rows within the split, and its columns by name."""
    dialect, unstored = split["dialect"], split["dialect"]["unstored"]
    others = filter(None, dialect.get("whole", dialect["attributes"]))
    names: Sequence[str] = [*dialect["ids"], *dialect["weight"], *others, *split["tested"]]
    has_range = any(isinstance(unstored.get(name), list) for name in names)
    row, before = 0, file.rows_before(split["start"]) if has_range else 0
    for group in range(split["start"], split["end"]):
        if sieve and file.counted and not _may_pass(sieve, file, split, group):
            tally.update({FAILED: file.groups[group], "groups_skipped": 1})
            row += file.groups[group]
            continue
        for batch in file.bounded(group, stored(file, names, unstored), batch_rows):
            yield (
                np.arange(row, row + len(batch)),
                {name: column(batch, name, unstored, before + row) for name in names},
            )
            row += len(batch)


def _may_pass(sieve: Sieve, file: Container, split: Split, group: int) -> bool:
    """Whether any row of a group can, by its folder's keys and its statistics."""
    unstored, one_row = split["dialect"]["unstored"], pa.record_batch([pa.nulls(1)], ["none"])
    for comparison, name in zip(sieve.comparisons, split["tested"], strict=True):
        if name not in unstored:
            if (bounds := file.bounds(group, name)) is not None and not comparison.may_pass(bounds):
                return False
        elif not isinstance(unstored[name], list) and not np.any(
            comparison.of(_key(one_row, name, unstored))
        ):
            return False
    return True


def _key(batch: pa.RecordBatch, name: str, unstored: dict[str, Any]) -> pa.Array:
    """A folder's key is compared as the text that it is."""
    return column(batch, name, unstored, 0).cast(pa.large_string())


def _lone(end: int, parts: list[pa.Array], text_ids: bool) -> Iterator[LoneEnds]:
    if (whole := ~np.any(list(map(conversion.missing, parts)), 0)).any():
        kept = [_taken(part, whole) for part in parts]
        yield LoneEnds(end, kept if text_ids else list(map(conversion.as_integers, kept)))


def _sifted(
    sieve: Sieve,
    file: Container,
    split: Split,
    numbers: Array,
    given: dict[str, pa.Array],
    tally: Counter[str],
) -> tuple[Array, dict[str, pa.Array], list[tuple[int, list[pa.Array]]]]:
    """What is left of a batch, and the ids of each end whose other is missing."""
    ends, keys = [given[name] for name in split["dialect"]["ids"]], split["dialect"]["unstored"]
    tested = [
        given[name].cast(pa.large_string()) if isinstance(keys.get(name), str) else given[name]
        for name in split["tested"]
    ]
    kept, bad, fault, lone = sieve.sift(tested, ends if sieve.reads_ends else [], tally)
    if fault:
        _report(file, split, int(numbers[bad.argmax()]), fault, int(bad.sum()), tally)
    form = IdForm(**split["form"])
    found = [
        (
            end,
            [
                conversion.as_ids(conversion.without_floats(_taken(part, rows))[0], form)
                for part in of_end(ends, end)
            ],
        )
        for end, rows in enumerate(lone)
        if rows.any()
    ]
    if kept.all():
        return numbers, given, found
    return numbers[kept], {name: _taken(each, kept) for name, each in given.items()}, found


def _taken(values: pa.Array, rows: Array) -> pa.Array:
    return values.filter(to_arrow(rows))


def _report(file: Container, split: Split, row: int, cause: str, count: int, tally: Counter[str]) -> None:
    """An example of what was skipped is not worth reading all earlier rows to number it."""
    numbered = file.counted or not split["start"] or not split["skip_bad_lines"]
    where = f"row {file.rows_before(split['start']) + row + 1}: " if numbered else ""
    fault = f"{split['name']}: {where}{cause}"
    if not split["skip_bad_lines"]:
        raise InputError(f"{fault}; --skip-bad-lines leaves such rows out")
    skipping.note(tally, count, fault)
