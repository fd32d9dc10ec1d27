"""Every flat type comes back from its text."""

import uuid
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hdfs_tools import attributes, cells
from hdfs_tools.errors import InputError

COLUMNS = [
    pa.array([2**64 - 1, 0, None], pa.uint64()),
    pa.array([255, None], pa.uint8()),
    pa.array([-(2**31), None], pa.int32()),
    pa.array([0.1, float("inf"), 5e-324, None]),
    pa.array([0.1, None], pa.float32()),
    pa.array(np.array([0.1, 65504], np.float16)),
    pa.array([True, False, None]),
    pa.array([b"\x00\xff", b"", b"plain", "é".encode(), b"\\x00", b"a\n", None]),
    pa.array([b"ab", b"\x00\x01", None], pa.binary(2)),
    pa.array([uuid.UUID(int=7).bytes, None], pa.uuid()),
    pa.array([-719_162, 19_000, None], pa.date32()),
    pa.array([86_400_000, None], pa.date64()),
    pa.array([1_700_000_000_123_456_789, -1, None], pa.timestamp("ns")),
    pa.array([-(10**13), 0, None], pa.timestamp("ms", "Europe/Berlin")),
    pa.array([0, None], pa.timestamp("us", "+09:00")),
    pa.array([86_399_999, None], pa.time32("ms")),
    pa.array([1, None], pa.time64("ns")),
    pa.array([-5, None], pa.duration("us")),
    pa.array([Decimal("-1.50"), None], pa.decimal128(10, 2)),
    pa.array([Decimal("1e-30"), Decimal(0)], pa.decimal256(60, 30)),
    pa.nulls(2),
]


@pytest.mark.parametrize("column", COLUMNS, ids=lambda column: str(column.type))
@pytest.mark.parametrize("start", [0, 1, 99])
def test_a_column_comes_back(column, start):
    text = attributes.to_text(column[start:])
    assert (text.type, text.null_count) == (pa.large_string(), 0)
    assert attributes.from_text(text, attributes.kind_of(column.type)).equals(column[start:])


@pytest.mark.parametrize(
    "column",
    [*COLUMNS, pa.array(["a", "", None, "="]), pa.array([[1], [], None])],
    ids=lambda column: str(column.type),
)
@pytest.mark.parametrize("start", [0, 1, 99])
def test_an_exact_cell_comes_back(column, start):
    assert cells.from_text(cells.to_text(column)[start:], column.type).equals(column[start:])


@given(st.lists(st.none() | st.binary(max_size=5) | st.text(max_size=3).map(str.encode), max_size=5))
def test_any_bytes_come_back_through_valid_text(values):
    text = attributes.to_text(pa.array(values, pa.large_binary()))
    text.validate(full=True)
    assert attributes.from_text(text, "binary").to_pylist() == values


def test_what_could_not_come_back_is_refused():
    with pytest.raises(InputError, match="cannot be kept"):
        attributes.kind_of(pa.fixed_shape_tensor(pa.int8(), [2]))
    with pytest.raises(InputError, match="outside the years"):
        attributes.to_text(pa.array([2**62], pa.timestamp("us")))


@pytest.mark.parametrize(
    ("kinds", "common"),
    [
        ("int32 int uint8", "int"),
        ("uint8 uint64", "uint64"),
        ("int uint64", "text"),
        ("float32 float", "float"),
        ("null bool", "bool"),
        ("fixed_size_binary[2] binary", "binary"),
    ],
)
def test_a_common_kind_holds_all(kinds, common):
    assert attributes.common_kind(kinds.split()) == common
