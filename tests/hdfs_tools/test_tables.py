"""Tables come back as they were written."""

import csv
import io

import polars
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hdfs_tools import columns, storage, tables
from hdfs_tools.destination import Destination
from hdfs_tools.table_files import join_pieces, read_back

KINDS = {"name": "text", "count": "int", "share": "float"}
AWKWARD = ["NA", "null", "01", "", " a ", 'say "hi"', "a,b", "a\tb", "a\r\nb", "#x", "그래프"]
ROW = st.tuples(st.text('a ,\t"\r\n#é'), st.integers(-(2**63), 2**63 - 1), st.floats(allow_nan=False))


@pytest.mark.parametrize(("form", "delimiter"), [("tsv", "\t"), ("csv", ",")])
@settings(max_examples=30)
@given(rows=st.lists(ROW, min_size=1, max_size=8))
def test_another_reader_gets_the_same_values(form, delimiter, rows):
    text = bytes(tables.delimited(columns.from_rows(rows), form)).decode()
    read = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
    assert [(name, int(count), float(share)) for name, count, share in read] == rows


@pytest.mark.parametrize("form", ["tsv", "csv", "parquet"])
@pytest.mark.parametrize("names", [AWKWARD, []], ids=["awkward", "empty"])
def test_pieces_join_into_one_file(tmp_path, form, names):
    rows = [(name, 2**53 + place, place / 3) for place, name in enumerate(names)]
    pieces = {f"{tmp_path}/piece-{start}": rows[start : start + 4] for start in range(0, len(rows), 4)}
    for uri, share in pieces.items():
        with storage.open_write(uri) as file:
            assert tables.write_rows(file, form, KINDS, [columns.from_rows(share)]) == len(share)
    target = Destination(f"{tmp_path}/out.{form}", False, "run")
    with target.writing() as file:
        join_pieces(file, form, KINDS, list(pieces))
    table = read_back(target, KINDS)
    assert table.column_names == list(KINDS)
    assert [tuple(row.values()) for row in table.to_pylist()] == rows


def test_joined_parquet_is_read_by_another_library(tmp_path):
    """Over 15 row groups, where Thrift writes a list's length in another way, and with a dictionary page."""
    rows = [(f"kind {number % 3}", -number, number / 7) for number in range(90)]
    pieces = [f"{tmp_path}/piece-{start}" for start in range(3)]
    for start, uri in enumerate(pieces):
        with storage.open_write(uri) as file:
            tables.write_rows(
                file, "parquet", KINDS, columns.slices(columns.from_rows(rows[30 * start :][:30]), 4)
            )
    with open(tmp_path / "out.parquet", "wb") as file:
        join_pieces(file, "parquet", KINDS, pieces)
    assert polars.read_parquet(tmp_path / "out.parquet").rows() == rows
    assert polars.scan_parquet(tmp_path / "out.parquet").filter(
        polars.col("count") == -77
    ).collect().rows() == [rows[77]]
