"""Which cells pass a condition. A typed column is compared by its type. Text is compared as numbers if the
condition's values are numbers, as times if they are dates, and else as text."""

import contextlib
import math
import operator
import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdfs_tools import attributes, id_forms
from hdfs_tools.columns import Array, as_column, from_arrow, pick, text_column
from hdfs_tools.errors import InputError, UsageError
from hdfs_tools.history import times
from hdfs_tools.history.time_column import NO_TIME, TimeSpelling
from hdfs_tools.ids import EXACT_FLOATS, MISSING
from hdfs_tools.inputs.conditions import Condition
from hdfs_tools.inputs.weights import Notation

_NUMBER = re.compile(r"[-+]?((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][-+]?\d{1,2})?", re.ASCII)  # 007 is a name
_ORDERS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_IN_ARROW = {"<": pc.less, "<=": pc.less_equal, ">": pc.greater, ">=": pc.greater_equal}
_MICROSECONDS = {"s": Fraction(10**6), "ms": Fraction(1000), "us": Fraction(1), "ns": Fraction(1, 1000)}
_TRUTHS = {"true": 1, "false": 0, "1": 1, "0": 0}


def _numbers(values: Sequence[str]) -> list[Fraction] | None:
    return list(map(Fraction, values)) if all(map(_NUMBER.fullmatch, values)) else None


def _moments(values: Sequence[str]) -> list[Fraction] | None:
    if all(re.match(r"\d{4}[-/]\d", value) for value in values):
        with contextlib.suppress(UsageError):
            return [Fraction(times.parse(value, True).value) for value in values]
    return None


def _mask(flags: pa.Array) -> Array:
    """A null is False."""
    return np.asarray(from_arrow(pc.and_kleene(flags, flags.is_valid()) if flags.null_count else flags))


def is_text(kind: pa.DataType) -> bool:
    return id_forms.type_name(kind) in (id_forms.STRING, id_forms.BINARY)


def texts_of(column: pa.Array) -> list[str]:
    return [(each or b"").decode(errors="replace") for each in column.cast(pa.large_binary()).to_pylist()]


class Comparison:
    def __init__(self, condition: Condition, notation: Notation | None = None) -> None:
        self._notation = (notation or Notation())._replace(signed=True, infinite=True)
        self.condition, values = condition, condition.values
        self._numbers, self._moments = _numbers(values), _moments(values)
        # Quotes make a number a name, unless it is to be ordered.
        self._as_number = self._numbers is not None and (condition.is_order or not condition.quoted)

    def fault(self, cell: str) -> str:
        may_be_text = self._as_number and not self.condition.is_order
        advice = " (quote the value to compare it as text)" if may_be_text else ""
        needed = "number" if self._as_number else "time"
        return f"{cell[:40]!r} is not a {needed}, as --where {self.condition.text!r} needs{advice}"

    def of(self, column: pa.Array) -> tuple[Array, Array]:
        """Whether each cell passes, and whether it cannot be compared. A missing one does neither."""
        kind, none = column.type, np.zeros(len(column), bool)
        if pa.types.is_dictionary(kind) and len(column.dictionary):
            there = _mask(column.is_valid())
            places = np.where(there, from_arrow(column.indices), 0)
            passed, bad = (each[places] & there for each in self.of(column.dictionary))
            return passed, bad
        if column.null_count == len(column):
            return none, none
        if is_text(kind):
            return self._of_text(column.cast(pa.large_binary()).view(pa.large_string()))
        return self._of_typed(column) & _mask(column.is_valid()), none

    def may_pass(self, bounds: pa.Array) -> bool:
        """Whether any cell can, of those from the lower of two bounds to the higher."""
        condition = self.condition
        if condition.operator == "not in" or (is_text(bounds.type) and (self._as_number or self._moments)):
            return True
        if condition.is_order:
            return bool(self.of(bounds)[0].any())
        return any(
            all(
                Comparison(condition._replace(operator=sign, values=(value,), quoted=True))._reaches(bounds)
                for sign in ("<=", ">=")
            )
            for value in condition.values
        )

    def _reaches(self, bounds: pa.Array) -> bool:
        if is_text(bounds.type):
            return bool(self._in_arrow(as_column(bounds), text_column(self.condition.values)).any())
        return bool(self._of_typed(bounds).any())

    def _of_typed(self, column: pa.Array) -> Array:
        kind, values = column.type, self.condition.values
        if pa.types.is_boolean(kind) and all(value.lower() in _TRUTHS for value in values):
            return self._of_integers(
                from_arrow(column.cast(pa.int8())), [_TRUTHS[value.lower()] for value in values]
            )
        if pa.types.is_integer(kind) and self._numbers:
            signed = pa.types.is_signed_integer(kind) or kind.bit_width < 64
            return self._of_integers(
                from_arrow(column) if signed else from_arrow(column.view(pa.int64())).view(np.uint64),
                self._numbers,
            )
        if pa.types.is_floating(kind) and self._numbers:
            with np.errstate(over="ignore"):  # 0.9 must pass >= 0.9 as a float32 too
                narrow = np.array(self._numbers, float).astype(f"float{kind.bit_width}").tolist()
            return self._of_floats(from_arrow(column), narrow)
        if pa.types.is_decimal(kind) and self._numbers:
            return self._of_number_texts(column.cast(pa.large_string()))[0]
        if (pa.types.is_timestamp(kind) or pa.types.is_date(kind)) and self._moments:
            unit = _MICROSECONDS[getattr(kind, "unit", "ms")] if kind != pa.date32() else Fraction(times.DAY)
            ticks = from_arrow(column.view(pa.int32() if kind == pa.date32() else pa.int64()))
            return self._of_integers(ticks, [moment / unit for moment in self._moments])
        if pa.types.is_time(kind) or kind == pa.uuid():
            with contextlib.suppress(ValueError, InputError):
                wanted = attributes.from_text(text_column(values), attributes.kind_of(kind))
                return self._in_arrow(*map(attributes.to_text, (column, wanted)))
        raise UsageError(
            f"--where {self.condition.text!r}: the column holds {kind}, which cannot be compared with that"
        )

    def _of_text(self, column: pa.Array) -> tuple[Array, Array]:
        if self._as_number:
            return self._of_number_texts(column)
        cells = id_forms.nulls_for_empty(column)
        if not self._moments:
            self._refuse_a_false_order()
            return self._in_arrow(cells, text_column(self.condition.values)), np.zeros(len(column), bool)
        there = _mask(cells.is_valid()) & ~_mask(pc.is_in(cells, text_column(sorted(MISSING))))
        ticks, filled = np.zeros(len(column), np.int64), pick(cells, there)
        try:
            filled.validate(full=True)
        except pa.ArrowInvalid:
            filled = text_column(texts_of(filled))
        ticks[there] = TimeSpelling(dated=True).read_all(filled)
        bad = ticks == NO_TIME
        return self._of_integers(ticks, self._moments) & there & ~bad, bad

    def _refuse_a_false_order(self) -> None:
        """As text, 9:30 comes after 12:00, and 12/31/2023 after 05/01/2024."""
        condition, value = self.condition, self.condition.values[0]
        is_date = re.match(r"\d\d?[-/.]\d\d?[-/.]\d", value)
        like_a_number = not condition.quoted and re.fullmatch(r"[-+]?\d[-+\d:/.,eE]*", value)
        if condition.is_order and (is_date or like_a_number):
            raise UsageError(
                f"--where {condition.text!r}: {value} is no plain number, and no date such as 2024-05-01"
                + ("" if is_date else "; quote it to compare the cells as text")
            )

    def _of_number_texts(self, column: pa.Array) -> tuple[Array, Array]:
        assert self._numbers
        if self._notation.decimal != "," and all(abs(number) < EXACT_FLOATS for number in self._numbers):
            with contextlib.suppress(pa.ArrowInvalid):
                floats = id_forms.nulls_for_empty(column).cast(pa.float64())
                passed = self._of_floats(from_arrow(floats), list(map(float, self._numbers)))
                return passed & _mask(floats.is_valid()), np.zeros(len(column), bool)
        distinct = column.dictionary_encode(null_encoding="encode")
        found = list[tuple[bool, bool]]()
        for text in texts_of(distinct.dictionary):
            whole = re.fullmatch(r"-?\d+", text, re.ASCII)
            number = int(text) if whole else self._notation.value(text)
            if number != number:
                found.append((False, bool(text) and text not in MISSING))
            else:
                found.append(
                    (self._holds(number, [each if whole else float(each) for each in self._numbers]), False)
                )
        passed, bad = np.array(found)[from_arrow(distinct.indices)].T
        return passed, bad

    def _holds(self, number: Any, wanted: Sequence[Any]) -> bool:
        sign = self.condition.operator
        return bool(
            _ORDERS[sign](number, wanted[0]) if sign in _ORDERS else (number in wanted) == (sign == "in")
        )

    def _of_integers(self, cells: Array, wanted: Sequence[Fraction | int]) -> Array:
        sign, limits = self.condition.operator, np.iinfo(cells.dtype)
        if sign in _ORDERS:
            return np.asarray(
                _ORDERS[sign](cells, (math.ceil if sign in ("<", ">=") else math.floor)(wanted[0]))
            )
        whole = [int(each) for each in wanted if each == int(each) and limits.min <= each <= limits.max]
        return np.isin(cells, np.array(whole, cells.dtype), invert=sign != "in")

    def _of_floats(self, cells: Array, wanted: list[float]) -> Array:
        sign = self.condition.operator
        if sign in _ORDERS:  # which no NaN passes
            return np.asarray(_ORDERS[sign](cells, wanted[0]))
        return np.asarray(np.isin(cells, wanted, invert=sign != "in") & ~np.isnan(cells))

    def _in_arrow(self, cells: pa.Array, wanted: pa.Array) -> Array:
        sign = self.condition.operator
        if sign in _ORDERS:
            return _mask(_IN_ARROW[sign](cells, wanted[0]))
        return (_mask(pc.is_in(cells, wanted)) == (sign == "in")) & _mask(cells.is_valid())
