"""Graphs and vertex lists in memory, as Arrow tables that say what they were.

A library is looked up among those already imported: if it is not, the value cannot be one of its objects.
Which columns are the ids is left to the reader, as for a file.
"""

import itertools
import json
import numbers
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from hdfs_tools.columns import text_column, to_arrow
from hdfs_tools.errors import InputError, UsageError
from hdfs_tools.ids import EXACT_FLOATS, SIGNED
from hdfs_tools.inputs.arrow.conversion import can_be_id
from hdfs_tools.inputs.arrow.sniff import FACTS
from hdfs_tools.inputs.choosing.names import pairs, usual_pair

_NOT_ARROW = (pa.ArrowException, OverflowError, TypeError, ValueError)


def graph_tables(graph: Any, name: str) -> list[pa.Table]:
    """The edges and, where a graph has vertices of its own, a table of those."""
    if _is(graph, "networkx", "Graph"):
        return _networkx(graph, name)
    if (sparse := sys.modules.get("scipy.sparse")) and sparse.issparse(graph):
        return _matrix(graph, name)
    if (table := _frame(graph, name, ends=2)) is None:
        if isinstance(graph, np.ndarray):
            _check_shape(graph, name)
        table = _rows(graph, name, ends=2)
    return [_marked(table, graph)]


def document_tables(graph: Any, name: str, declared: int) -> list[pa.Table]:
    """Of a NetworkX graph from a file, whose weight may have any name. The file may have `declared` that the
    vertices are 1 to so many."""
    edges, vertices = _networkx(graph, name, guess=True)
    return [_with_facts(edges, declared=declared * (declared > len(graph))), vertices]


def vertex_table(vertices: Any, name: str) -> pa.Table:
    if isinstance(vertices, pa.Array | pa.ChunkedArray):
        table = pa.table({"vertex": vertices})
    elif (table := _frame(vertices, name, ends=1)) is None:
        table = _rows(vertices, name, ends=1)
    return _marked(table, vertices, vertices=True)


def _is(value: Any, module: str, kind: str) -> bool:
    return isinstance(value, getattr(sys.modules.get(module), kind, ()))


def _marked(table: pa.Table, origin: Any, /, **facts: Any) -> pa.Table:
    library = type(origin).__module__.partition(".")[0].replace("builtins", "Python")
    return _with_facts(table, format=f"{library} {type(origin).__name__}", **facts)


def _with_facts(table: pa.Table, /, **facts: Any) -> pa.Table:
    """Of other metadata, only pandas' note of its index is kept."""
    metadata = table.schema.metadata or {}
    kept = {b"pandas": metadata[b"pandas"]} if b"pandas" in metadata else {}
    return table.replace_schema_metadata(
        kept | {FACTS: json.dumps(json.loads(metadata.get(FACTS, "{}")) | facts)}
    )


def _frame(value: Any, name: str, ends: int) -> pa.Table | None:
    """Anything with named columns."""
    if _is(value, "polars", "LazyFrame"):
        value = value.collect()
    if _is(value, "polars", "DataFrame"):
        return value.cast({column.name: _arrow_has(column) for column in value}).to_arrow()
    if _is(value, "pandas", "Series") and ends == 2 and value.index.nlevels > 1:  # as from groupby().size()
        value = value.to_frame("value" if value.name is None else value.name)
    if _is(value, "pandas", "DataFrame"):
        return _pandas(value, name)
    if isinstance(value, np.ndarray) and value.dtype.names:
        return _table([value[field] for field in value.dtype.names], list(value.dtype.names), name)
    if type(value) is dict:
        if any(
            isinstance(column, str | Mapping) or not hasattr(column, "__len__") for column in value.values()
        ):
            raise UsageError(f"{name}: a dict must hold columns, as in {{'source': [...], 'target': [...]}}")
        if ends == 2 and not _has_ends(value):
            raise UsageError(
                f"{name}: a dict needs two keys that pair up, such as 'source' and 'target'; "
                "adjacency lists are not read"
            )
        return _table(list(value.values()), list(map(str, value)), name)
    if hasattr(value, "__arrow_c_stream__") and not hasattr(value, "dtype"):  # a Series has one too
        return pa.table(value)
    return None


def _arrow_has(column: Any) -> Any:
    """A Polars column's type, without the 128-bit integers that Arrow lacks. Beyond int64 they are text."""
    polars, kind = sys.modules["polars"], column.dtype
    if "Int128" not in str(kind):
        return kind
    if kind == polars.Struct:
        return polars.Struct({field.name: _arrow_has(field) for field in column.struct.unnest()})
    if kind.is_nested():
        return polars.List(_arrow_has(column.explode()))
    if not kind.is_integer():
        return kind
    fits = all(each in SIGNED for each in (column.min() or 0, column.max() or 0))
    return polars.Int64 if fits else polars.String


def _has_ends(columns: dict[Any, Any]) -> bool:
    """The keys of an adjacency list, such as a and b, may pair up too. But they are among its values."""
    names = list(map(str, columns))
    if usual_pair(names):
        return True
    if not all(isinstance(key, str) and not key.isdigit() for key in columns) or not pairs(names):
        return False
    return not any(
        isinstance(each, str) and each in columns for column in columns.values() for each in column
    )


def _pandas(frame: Any, name: str) -> pa.Table:
    """With its index after its columns, as pandas saves it. A single level without a name is left out."""
    names, index = list(map(str, frame.columns)), frame.index
    levels = {
        f"__index_level_{level}__" if title is None else str(title): index.get_level_values(level)
        for level, title in enumerate(index.names)
        if (index.nlevels > 1 if title is None else str(title) not in names)
    }
    table = _table([*(column for _, column in frame.items()), *levels.values()], [*names, *levels], name)
    note = {b"pandas": json.dumps({"index_columns": list(levels)})} if levels else {}
    return table.replace_schema_metadata(table.schema.metadata | note)


def _check_shape(array: np.ndarray[Any, Any], name: str) -> None:
    if array.ndim != 2 and array.size:
        raise InputError(f"{name}: an edge array has one edge a row, but its shape is {array.shape}")
    if array.size and array.shape[0] == 2 and array.shape[1] > 3:
        raise InputError(
            f"{name}: an edge array has one edge a row, but its shape is {array.shape}; give its .T"
        )
    square = array.size and array.shape[0] == array.shape[1] > 2
    if square and (len(array) > 3 or np.isin(array, (0, 1)).all() or not array.diagonal().any()):
        raise InputError(
            f"{name}: a square array may be an adjacency matrix; give scipy.sparse.coo_array(it) if it is, "
            "or a list of its rows if they are edges"
        )


def _rows(rows: Any, name: str, ends: int) -> pa.Table:
    """An array or any iterable, of rows or of single ids."""
    if isinstance(rows, np.ndarray):
        values = list(np.atleast_2d(np.asarray(rows).T)) if rows.size else []
    elif isinstance(rows, Iterable) and not isinstance(rows, bytes) and not hasattr(rows, "read"):
        rows = [row if isinstance(row, tuple | list | np.ndarray) else (row,) for row in rows]
        if len(set(map(len, rows))) > 1:
            raise InputError(f"{name}: the rows differ in length")
        values = list(zip(*rows, strict=True))
    else:
        raise UsageError(
            f"{name}: cannot read a {type(rows).__name__}; give paths, a table or frame, an array, "
            "a SciPy sparse matrix or a NetworkX graph"
        )
    values = values or [[]] * ends
    table = _table(values, [f"column{place + 1}" for place in range(len(values))], name)
    return _with_facts(table, unnamed=True)


def _table(values: Sequence[Any], names: list[str], name: str) -> pa.Table:
    if len(set(map(len, values))) > 1:
        raise InputError(f"{name}: the columns differ in length")
    arrays = [_values(column, name, structs=True) for column in values]
    # Python's values can be wrong as ids in ways that their text hides. That matters if they are chosen.
    untyped = [each for each in zip(names, values, arrays, strict=True) if _is_untyped(each[1])]
    texts = {
        title: column for title, column, array in untyped if array.type in (pa.string(), pa.large_string())
    }
    mixed = {title: column for title, column in texts.items() if not set(map(type, column)) <= {str, np.str_}}
    integers = {title: column for title, column, array in untyped if pa.types.is_integer(array.type)} | mixed
    faults = [([title], next(_strangers(column), None)) for title, column in mixed.items()]
    faults += [
        ([a, b], next(_twins(integers[a], texts[b]), None)) for a, b in itertools.product(integers, texts)
    ]
    return _with_facts(pa.table(arrays, names=names), faults_as_ids=[each for each in faults if each[1]])


def _is_untyped(column: Any) -> bool:
    return getattr(column, "dtype", object) == object  # noqa: E721 - a dtype equals a type, and is none


def _array(column: Any) -> pa.Array:
    """`pa.array`, which imports pandas, is kept for columns with gaps or of rarer types."""
    if isinstance(column, np.ndarray) and column.dtype.kind in "iuf" and column.dtype.isnative:
        return to_arrow(column)
    if isinstance(column, list | tuple | np.ndarray):
        kinds = set(map(type, column))
        if kinds <= {int, np.int64}:
            return to_arrow(np.array(column, np.int64))
        if kinds <= {str, np.str_}:
            return text_column(list(column))
        if kinds <= {int, float, np.float64} and all(abs(value) < EXACT_FLOATS for value in column):
            return to_arrow(np.array(column, np.float64))
    return pa.array(column)


def _values(column: Any, name: str, structs: bool = False) -> pa.Array:
    """In their own type if they share one that is flat, or else as text. `structs` keeps id-like ones."""
    try:
        try:
            array = _array(column)
            if not pa.types.is_nested(array.type) or (structs and can_be_id(array.type, part=False)):
                return array
        except _NOT_ARROW:
            pass
        return pa.array([None if _is_gap(value) else str(value) for value in column], pa.large_string())
    except UnicodeError as error:
        raise InputError(f"{name}: a value is not valid Unicode ({error})") from None


def _is_gap(value: Any) -> bool:
    return value is None or (isinstance(value, float) and value != value) or type(value).__name__ == "NAType"


def _strangers(ids: Iterable[Any]) -> Iterator[str]:
    for value in ids:
        if not _is_gap(value) and (isinstance(value, bool) or not isinstance(value, str | numbers.Integral)):
            yield (
                f"the vertex {value!r} is a {type(value).__name__}, but ids are integers or text; "
                "relabel the vertices"
            )


def _twins(ids: Iterable[Any], others: Iterable[Any]) -> Iterator[str]:
    texts = {value for value in others if isinstance(value, str) and value[-1:].isdigit()}
    if not texts:
        return
    for value in ids:
        if isinstance(value, numbers.Integral) and str(value) in texts:
            yield f"the vertices {value} and '{value}' would become one; relabel one of them"


def _networkx(graph: Any, name: str, guess: bool = False) -> list[pa.Table]:
    nodes, edges = list(graph.nodes(data=True)), list(graph.edges(data=True))
    for fault in (*_strangers(graph), *_twins(list(graph), list(graph))):
        raise InputError(f"{name}: {fault}")
    ids = _values(list(graph), name)
    places = {node: place for place, node in enumerate(graph)}
    ends = {
        title: ids.take(_array([places[edge[end]] for edge in edges]))
        for end, title in enumerate(("source", "target"))
    }
    directed = graph.is_directed()
    facts = {"directed": directed, "symmetric": not directed, "guess": guess}
    return [
        _marked(
            _with_data(ends, [edge[2] for edge in edges], {"weight": 1}, name), graph, **facts
        ),  # NetworkX's default
        _marked(_with_data({"vertex": ids}, [data for _, data in nodes], {}, name), graph, vertices=True),
    ]


def _with_data(
    ids: dict[str, pa.Array], data: list[Mapping[Any, Any]], defaults: dict[str, int], name: str
) -> pa.Table:
    table = dict(ids)
    for key in dict.fromkeys(key for each in data for key in each):
        title = f"{key} attribute" if str(key).lower() in ids else str(key)
        table[title] = _values([each.get(key, defaults.get(key)) for each in data], name)
    return pa.table(table)


def _matrix(matrix: Any, name: str) -> list[pa.Table]:
    not_square = f"an adjacency matrix is square, but this one's shape is {matrix.shape}"
    if len(matrix.shape) != 2:
        raise InputError(f"{name}: {not_square}")
    entries = matrix.tocsr(copy=True)
    entries.sum_duplicates()
    entries = entries.tocoo()
    weights = entries.data.astype(np.int8) if entries.dtype == bool else entries.data
    edges = pa.table(
        {"source": _array(entries.row), "target": _array(entries.col), "weight": _values(weights, name)}
    )
    vertices = pa.table({"vertex": _array(np.arange(matrix.shape[0]))})
    advice = "bipartite=True reads its rows and its columns as different vertices"
    facts = {} if matrix.shape[0] == matrix.shape[1] else {"rectangular": f"{not_square}; {advice}"}
    return [_marked(edges, matrix, **facts), _marked(vertices, matrix, vertices=True)]
