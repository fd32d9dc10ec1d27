"""Compression, Parquet, folders and globs."""

import bz2
import gzip
import lzma
import subprocess
import sys
from collections import Counter

import pyarrow as pa
import pyarrow.feather
import pyarrow.orc
import pyarrow.parquet as pq
import pytest

from hdfs_tools.errors import InputError
from hdfs_tools.inputs.options import ReadOptions, TextIds
from hdfs_tools.inputs.read import read_split
from hdfs_tools.inputs.scanning import scan

CODECS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
}


def read(path, text_ids=None, **options):
    source = scan([str(path)], ReadOptions(**options))
    text_ids = source.text_ids if text_ids is None else text_ids
    return [
        row
        for split in source.splits(10000)
        for u, v in read_split(split, text_ids=text_ids, batch_rows=4096, tally=Counter())
        for row in zip(u.tolist(), v.tolist(), strict=True)
    ]


@pytest.mark.parametrize("codec", CODECS)
def test_every_member_is_read_and_damage_is_refused(tmp_path, codec):
    path = tmp_path / "edges"
    first, second = CODECS[codec](b"src,dst\n" + b"1,2\n" * 70000 + b"3,"), CODECS[codec](b"4\n")
    path.write_bytes(first + second)
    assert read(path) == [(1, 2)] * 70000 + [(3, 4)]
    for damaged in (first[:20], first + second[:-1], first + second[:2], first + b"x" + second[1:]):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match=f"edges: the {codec} data is (truncated|damaged)"):
            read(path)


def test_folders_and_globs(tmp_path):
    (tmp_path / "day=2").mkdir()
    (tmp_path / "a.csv").write_text("src,dst\n1,2\n")
    (tmp_path / "day=2" / "b.csv").write_text("dst,src\n4,3\n")
    for marker in ("_SUCCESS", "a.csv.crc", ".hidden"):
        (tmp_path / marker).write_text("junk")
    assert read(tmp_path) == read(tmp_path / "*") == [(1, 2), (3, 4)]
    assert read(tmp_path / "*" / "*.csv") == [(3, 4)]
    with pytest.raises(InputError, match="no such file"):
        read(tmp_path / "*.tsv")


def test_fingerprint_follows_files_and_options(tmp_path):
    path = tmp_path / "g"
    path.write_text("1 2\n")
    before = scan([str(path)], ReadOptions()).fingerprint
    assert before == scan([str(path)], ReadOptions()).fingerprint
    assert before != scan([str(path)], ReadOptions(skip_bad_lines=True)).fingerprint
    path.write_text("1 23\n")
    assert before != scan([str(path)], ReadOptions()).fingerprint


def test_parquet_is_cut_between_row_groups(tmp_path):
    path = tmp_path / "g"
    table = pa.table({"w": [0.5] * 5, "Target": pa.array(range(5), pa.int32()), "Source": list("56789")})
    pq.write_table(table, path, row_group_size=2)
    assert [split["rows"] for split in scan([str(path)], ReadOptions()).splits(4)] == [4, 1]
    assert read(path) == [(i + 5, i) for i in range(5)]
    assert read(path, text_ids=True) == [(str(i + 5), str(i)) for i in range(5)]
    with pytest.raises(InputError, match="'w' holds double"):
        read(path, columns=("1", "2"))
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(InputError, match="truncated"):
        read(path)


@pytest.mark.parametrize(
    "ids", [pa.array(["01"]), pa.array([2**63], pa.uint64()), pa.array(["é"]).dictionary_encode()]
)
def test_parquet_text_ids(tmp_path, ids):
    pq.write_table(pa.table({"a": ids, "b": [1]}), tmp_path / "g")
    assert read(tmp_path / "g") == [(str(ids[0].as_py()), "1")]
    with pytest.raises(TextIds):
        read(tmp_path / "g", text_ids=False)


def test_parquet_nulls(tmp_path):
    pq.write_table(pa.table({"a": [1, None, 3], "b": ["4", "5", ""]}), tmp_path / "g", row_group_size=1)
    with pytest.raises(InputError, match="row 2: an id is null"):
        read(tmp_path / "g")
    assert read(tmp_path / "g", skip_bad_lines=True) == [(1, 4)]


def test_a_task_does_not_import_pandas(tmp_path):
    pq.write_table(pa.table({"a": [1, None], "b": pa.array(["4", "5"]).dictionary_encode()}), tmp_path / "g")
    (tmp_path / "h").write_bytes(CODECS["zstd"](b"1 2\n"))
    table = pa.table({"dst": [2.0, None], "note": ["x", None]})
    (folder := tmp_path / "src=7").mkdir()
    pyarrow.orc.write_table(table, folder / "orc")
    pyarrow.feather.write_feather(table, folder / "feather")
    (folder / "typed").write_text('{"dst": 1}\n{"dst": null}\n')
    (folder / "mixed").write_text('{"dst": 1}\nbad\n')
    script = """
import collections, sys
from hdfs_tools.inputs import options, read, scanning
tally = collections.Counter()
for split in scanning.scan(sys.argv[1:], options.ReadOptions(skip_bad_lines=True)).splits(9):
    for text_ids in (False, True):
        list(read.read_split(split, text_ids=text_ids, batch_rows=9, tally=tally))
assert tally["rows"] == 12 and "pandas" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script, tmp_path], check=True)
