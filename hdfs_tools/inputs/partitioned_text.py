"""Delimited text in `key=value` folders. A key can be an attribute, such as a time, but no end or weight."""

import dataclasses
from collections.abc import Callable

from hdfs_tools.errors import InputError, UsageError
from hdfs_tools.inputs.layout import Layout, TableColumn
from hdfs_tools.inputs.options import ReadOptions, find
from hdfs_tools.inputs.outer_columns import OuterColumns
from hdfs_tools.inputs.sample import Sample


def with_keys(sample: Sample, options: ReadOptions, inspect: Callable[[], Layout]) -> Layout:
    """`inspect` gives the layout of the file alone."""
    keys = sample.keys

    def refusal(key: str) -> InputError:
        return InputError(
            f"{sample.name}: the folders' key {key!r} is an end or the weight, which is not read for "
            "delimited text; save the table as Parquet, or name the file's own columns with --columns"
        )

    try:
        layout = inspect()
    except UsageError:
        for key in keys.values:
            if find(key, options.named_columns) is not None:
                raise refusal(key) from None
        raise
    if not layout.rows:
        return layout
    if layout.dialect["shape"] == 1 < layout.fields.ends:  # the rows have one field
        raise refusal([*keys.values][-1])
    fields, header = layout.fields, list(layout.dialect["names"])
    width = len(header) or max(
        layout.dialect["max_fields"],
        *(place + 1 for place in (*fields.ids, *fields.attributes, fields.weight or 0)),
    )
    outer = OuterColumns(sample.name, header or [""] * width, keys, (), options)
    if fields.ends == 2 and not options.columns:
        for place in outer.to_choose_from():
            if place >= width:
                raise refusal(outer.names[place])
    if max(fields.ids) >= width:  # a bad line, which the task will name
        return layout
    fields = outer.placed(fields, range(width))
    attributes = [place if place < width else keys.values[outer.names[place]] for place in fields.attributes]
    return dataclasses.replace(
        layout,
        dialect=layout.dialect | {"attributes": attributes},
        fields=fields,
        table=[
            *layout.table,
            *(TableColumn(key, value or "") for key, value in keys.values.items() if key not in header),
        ],
        warnings=[*layout.warnings, *outer.doubts(fields, layout.text_ids)],
    )
