"""The columns to read: those that `--columns` names, or else those that `choosing` takes."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

from hdfs_tools.errors import UsageError
from hdfs_tools.inputs import own_results
from hdfs_tools.inputs.choosing import names, verdict
from hdfs_tools.inputs.glimpse import Glimpse
from hdfs_tools.inputs.layout import Fields
from hdfs_tools.inputs.options import ReadOptions, Want, find, is_position
from hdfs_tools.inputs.road_columns import column_and_codes, unread, way_codes

# What was chosen for each set of column names, so that all parts of a table are read alike, whatever
# their own few rows suggest and in whatever order their columns come.
Choices: TypeAlias = dict[Any, tuple[list[list[Any]], dict[str, str]]]


def of_edges(
    table: Glimpse, options: ReadOptions, earlier: Choices | None = None, guess: bool = True
) -> Fields:
    """Without `guess`, only a column that is named as a weight is one. Adds to `table.warnings`."""
    width = len(table.columns)
    by_name = len(table.names) == len(set(table.names)) == width
    keys: list[Any] = list(table.names) if by_name else list(range(width))
    kinds = () if by_name else tuple(column.is_numeric for column in table.columns)
    earlier, key = {} if earlier is None else earlier, (frozenset(keys), by_name or tuple(table.names), kinds)
    if key not in earlier:
        given = own_results.columns_of(table.names, options.label) if options.label else None
        if not given and options.columns:
            given = _given(table, options.columns)
        chosen, said = verdict.on_edges(table, options, given, guess)
        earlier[key] = [[keys[place] for place in parts] for parts in chosen], said
    placed, said = earlier[key]
    source, target, *weights = ([keys.index(each) for each in parts] for parts in placed)
    fields = replace(
        _with_attributes((*source, *target), table.names, width, options.want),
        part_names=_part_names(table.names, source, target),
        direction_doubt=said.get("direction", ""),
    )
    if options.one_way is not None:
        column, codes = column_and_codes(table, options.one_way)
        place = _resolve(table, column, "--one-way")
        ways: Any = earlier.setdefault((key, "ways"), way_codes(table, place, codes))  # type: ignore[arg-type]
        fields = replace(
            fields, one_way=True, way_codes=ways, attributes=[place], attribute_names=["one way"]
        )
        weights = weights[:1]
    elif options.want != "rows":
        fields = replace(fields, unread_roads=unread(table, bool(weights)))
    if not weights:
        return fields
    words = f"column {table.called(*weights[0])}{said['weight']}"
    if len(weights) == 2:
        words += f", and {table.called(*weights[1])} for the way back"
        fields = replace(fields, reverse_cost=True, attributes=weights[1], attribute_names=["reverse cost"])
    if len(options.columns or ()) < 3:
        confirming = table.option(source, target, *weights)
        fields = replace(fields, guessed_weight=table.name(weights[0][0]), confirming=confirming)
    return replace(fields, weight=weights[0][0], weight_words=words)


def _given(table: Glimpse, wanted: Sequence[str]) -> list[list[int]]:
    whole = (
        [column] if find(column.strip(), table.names) is not None else column.split("+") for column in wanted
    )
    chosen = [[_resolve(table, part.strip()) for part in parts] for parts in whole]
    source, target, *weights = chosen
    if len(source) != len(target) or any(len(parts) > 1 for parts in weights):
        raise UsageError(f"{table.file}: --columns needs as many parts for each end, and one for a weight")
    # Two ends may share a part, such as the name of their data set.
    if source == target or any(parts[0] in (*source, *target) for parts in weights):
        raise UsageError(f"{table.file}: --columns {','.join(wanted)} names one column twice")
    return chosen


def _resolve(table: Glimpse, column: str, option: str = "--columns") -> int:
    width, asks = len(table.columns), f"{table.file}: {option} asks for"
    if is_position(column) and 1 <= int(column) <= width:
        return int(column) - 1
    if (position := find(column, table.names)) is not None:
        return position
    if is_position(column):
        raise UsageError(f"{asks} column {column}, but the columns are 1 to {width}")
    if table.names:
        raise UsageError(f"{asks} {column!r}, but the columns are {', '.join(map(repr, table.names))}")
    raise UsageError(f"{asks} {column!r}, but there is no header; give positions, as 1,2")


def of_vertices(table: Glimpse, want: Want, known: Collection[str], parts: Sequence[str] = ()) -> Fields:
    """The columns that are named as the `parts` of an id, or else the one that holds the ids. `known` has
    some of the edges' ids if those are text."""
    width = len(table.columns)
    if parts and all(part in table.names for part in parts):
        fields = _with_attributes([table.names.index(part) for part in parts], table.names, width, want)
        return replace(fields, part_names=parts)
    spelt_out = [place for place, name in enumerate(table.names) if name.startswith("vertex_")]
    if parts and "vertex" in table.names and len(spelt_out) == len(parts):  # as a result has them
        place = table.names.index("vertex")
        return replace(_with_attributes([place, *spelt_out], table.names, width, want), ids=[place])
    return _with_attributes([verdict.on_vertices(table, want, known)], table.names, width, want)


def _part_names(titles: Sequence[str], source: Sequence[int], target: Sequence[int]) -> list[str]:
    """What the two ends' columns have in common: unique_id for unique_id_l and unique_id_r."""
    if len(source) == 1:
        return []
    words = [names.words(title) for title in titles]
    shared = [
        "_".join(word for word in words[one] if word in words[other]) if max(one, other) < len(titles) else ""
        for one, other in zip(source, target, strict=True)
    ]
    distinct = all(shared) and len({*shared, "side"}) > len(shared)
    return shared if distinct else [f"part{place + 1}" for place in range(len(source))]


def _with_attributes(ids: Sequence[int], titles: Sequence[str], width: int, want: Want) -> Fields:
    others = [place for place in range(width) if place not in ids and want == "rows"]
    own = {titles.index(title): title for title in titles if title}
    return Fields(
        ids, attributes=others, attribute_names=[own.get(place, f"column{place + 1}") for place in others]
    )
