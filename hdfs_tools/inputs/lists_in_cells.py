"""An end's cell that holds a list stands for a row for each item."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdfs_tools import columns
from hdfs_tools.columns import Array, Column
from hdfs_tools.inputs.comparing import is_text
from hdfs_tools.inputs.layout import LoneEnds, Split


def is_list(kind: pa.DataType) -> bool:
    return bool(pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind))


def items_of(lists: pa.Array) -> tuple[pa.Array, Array]:
    """And the row of each. A list without items gives one null."""
    lengths = np.where(
        columns.from_arrow(lists.is_valid()), columns.from_arrow(pc.list_value_length(lists)), 0
    )
    items, rows = lists.flatten(), np.repeat(np.arange(len(lists)), np.maximum(1, lengths))
    places = np.where(lengths[rows] > 0, np.cumsum(lengths[rows] > 0) - 1, len(items))
    return columns.pick(pa.concat_arrays([items, pa.nulls(1, items.type)]), places), rows


def split_rows(
    batches: Iterable[Sequence[Column] | LoneEnds], split: Split, batch_rows: int
) -> Iterator[Sequence[Column] | LoneEnds]:
    """An item that is empty, or is one of `--null`, is none. Where whole
    rows are read, an end's own cell becomes the item too."""
    sign, missing, dialect = split["split"], columns.text_column(["", *split["null"]]), split["dialect"]
    whole, fields = dialect.get("whole") or [], dialect.get("fields") or dialect.get("ids", ())
    own = [(end, whole.index(field) - len(whole)) for end, field in enumerate(fields) if field in whole]

    def items(cells: Column) -> tuple[Column, Array, Array]:
        found, rows = items_of(pc.split_pattern(columns.as_column(cells), sign))
        found = pc.utf8_trim_whitespace(found)
        there = ~columns.from_arrow(pc.is_in(found, missing))
        return columns.pick(found, there), rows[there], np.bincount(rows[there], minlength=len(cells)) == 0

    for batch in batches:
        if isinstance(batch, LoneEnds):
            lone = [(batch.end, batch.parts[0])]
        else:
            (u, rows, no_source), lone = items(batch[0]), []
            v, of_sources, no_target = items(columns.pick(batch[1], rows))
            lone += [(0, columns.pick(u, no_target)), (1, columns.pick(batch[1], no_source))]
            for first in range(0, len(v), batch_rows):
                some = of_sources[first : first + batch_rows]
                ends = columns.pick(u, some), v[first : first + batch_rows]
                others = list(columns.take(tuple(batch[2:]), rows[some]))
                for end, place in own:
                    others[place] = ends[end] if is_text(others[place].type) else others[place]
                yield [*ends, *others]
        yield from (LoneEnds(end, [ids]) for end, cells in lone if len(cells) and len(ids := items(cells)[0]))
