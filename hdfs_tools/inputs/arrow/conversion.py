"""Arrow columns of any type as ids, weights and attributes."""

import contextlib
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdfs_tools import id_forms
from hdfs_tools.columns import Column, from_arrow, null_as_empty, text_buffers, to_arrow
from hdfs_tools.id_forms import IdForm
from hdfs_tools.inputs.layout import Fields
from hdfs_tools.inputs.options import BinaryIds
from hdfs_tools.inputs.weights import Notation

_TEXT_TYPES = (pa.string(), pa.large_string(), pa.string_view(), pa.binary(), pa.large_binary())


def as_text(column: pa.Array) -> pa.Array:
    """A null becomes empty."""
    return null_as_empty(_plain(column).cast(pa.large_string()))


def value_type(kind: pa.DataType) -> pa.DataType:
    return kind.value_type if pa.types.is_dictionary(kind) else kind


def without_views(column: pa.Array) -> pa.Array:
    """Arrow cannot filter views, nor decode the dictionary of them that Polars writes for a category."""
    if column.type in (pa.string_view(), pa.binary_view()):
        return column.cast(pa.large_string() if column.type == pa.string_view() else pa.large_binary())
    if pa.types.is_dictionary(column.type) and column.type.value_type == pa.string_view():
        return column.dictionary.cast(pa.large_string()).take(column.indices)
    return column


def is_number(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) or pa.types.is_floating(kind)


def is_text(kind: pa.DataType) -> bool:
    return id_forms.type_name(kind) == id_forms.STRING


def can_be_weight(kind: pa.DataType) -> bool:
    return is_number(kind) or pa.types.is_decimal(kind) or kind in _TEXT_TYPES


def can_be_id(kind: pa.DataType, part: bool) -> bool:
    if pa.types.is_struct(kind):
        return not part and kind.num_fields > 0 and all(can_be_id(field.type, True) for field in kind)
    return id_forms.type_name(kind) is not None and (part or kind not in (pa.date32(), pa.bool_()))


def without_floats(column: pa.Array) -> tuple[pa.Array, Column | None]:
    """Floats as integers, with null for NaN and for any that is no id; and where those others are, if
    there are any. A column of another type is left as it is."""
    if not pa.types.is_floating(kind := value_type(column.type)):
        return column, None
    column = column.cast(pa.float64())
    floats = np.where(missing(column), np.nan, from_arrow(column))
    exact = 2 ** (np.finfo(f"float{kind.bit_width}").nmant + 1)  # from here on, ids may have been rounded
    whole = (np.abs(floats) < exact) & (floats == np.trunc(floats))
    integers = to_arrow(np.where(whole, floats, 0).astype(np.int64))
    if whole.all():
        return integers, None
    wrong = ~whole & ~np.isnan(floats)
    return pc.if_else(to_arrow(whole), integers, pa.nulls(1, pa.int64())[0]), wrong if wrong.any() else None


def float_fault(floats: pa.Array, row: int) -> str:
    value = float(floats[row].as_py())
    return f"the id {value!r} {'may have lost its last digits' if value.is_integer() else 'is not whole'}"


def form_of(ids: Sequence[pa.Array], fields: Fields) -> IdForm:
    """From the first rows of the columns that hold ids."""

    def of_end(parts: Sequence[pa.Array]) -> IdForm:
        if pa.types.is_struct(kind := parts[0].type):
            types = tuple(str(id_forms.type_name(field.type)) for field in kind)
            return IdForm.of(types, [field.name for field in kind], nested=True)
        return IdForm.of(list(map(_type_name, parts)), fields.part_names)

    return id_forms.common_form(
        of_end(ids[at : at + fields.parts]) for at in range(0, len(ids), fields.parts)
    )


def _type_name(column: pa.Array) -> str:
    with contextlib.suppress(pa.ArrowInvalid):
        if id_forms.type_name(column.type) == id_forms.BINARY:
            _plain(column)
            return id_forms.UTF8
    return str(id_forms.type_name(column.type))


def as_ids(column: pa.Array, form: IdForm) -> pa.Array:
    """Integers of any width, or the text of any other id."""
    kind = id_forms.type_name(column.type) or ""
    if kind == id_forms.BINARY and not form.hexed:
        try:
            return _plain(column)
        except pa.ArrowInvalid:
            raise BinaryIds from None
    return (
        _plain(column) if kind == id_forms.STRING or "int" in kind else id_forms.to_text(column, form.names)
    )


def as_weights(column: pa.Array, notation: Notation, bounds: Sequence[float | None]) -> Column:
    """With nan for each that is not a weight."""
    if not is_number(column.type):
        distinct = as_text(column).dictionary_encode()
        values = np.array([notation.value(text) for text in distinct.dictionary.to_pylist()])
        return values[from_arrow(distinct.indices)]
    values = from_arrow(column.cast(pa.float64(), safe=False))
    narrow = pa.types.is_floating(column.type) and column.type.bit_width < 64
    for least in (each for each in bounds if narrow and each is not None):
        # 0.9 as a float32 is a little below 0.9, and must pass --min-weight 0.9 all the same.
        with np.errstate(over="ignore"):
            values = np.where(values == np.array(least, f"float{column.type.bit_width}"), least, values)
    bad = missing(column) | (np.isinf(values) & (not notation.infinite))
    return np.where(bad if notation.signed else bad | (values < 0), np.nan, values + 0.0)  # never -0.0


def shows_text(ids: Sequence[pa.Array]) -> bool:
    return any(not missing(each).any() and id_forms.whole_numbers(each, pa.int64()) is None for each in ids)


def _plain(column: pa.Array) -> pa.Array:
    """Integers of any width, or large_string."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_integer(column.type):
        return column
    text = column.cast(pa.large_string())
    text.validate(full=True)  # readers trust the writer's UTF-8
    return text


def missing(column: pa.Array) -> Column:
    """A NumPy mask of the nulls and empty strings."""
    mask = from_arrow(column.is_null()) if column.null_count else np.zeros(len(column), bool)
    if column.type == pa.large_string():
        mask |= np.diff(text_buffers(column)[0]) == 0
    return mask
