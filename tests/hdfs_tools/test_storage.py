"""The local disk behind `hdfs_tools.storage`."""

import os
import zlib

import pytest

from hdfs_tools import storage
from hdfs_tools.errors import UsageError
from hdfs_tools.storage.lock import Held, lock


def test_write_copy_rename_and_delete(tmp_path):
    data = bytes(range(256)) * (storage.COPY_BYTES // 200)
    storage.write_bytes(f"{tmp_path}/a/b/one", data)
    storage.copy(f"{tmp_path}/a/b/one", f"{tmp_path}/c/two")
    storage.rename(f"{tmp_path}/c/two", f"{tmp_path}/three")
    for name in ("a", "c", "missing"):
        storage.delete(f"{tmp_path}/{name}")
    assert [(entry.name, entry.size) for entry in storage.listing(str(tmp_path))] == [("three", len(data))]
    assert storage.checksum(f"{tmp_path}/three") == zlib.crc32(data)
    assert (storage.stat(f"{tmp_path}/a"), storage.listing(f"{tmp_path}/a")) == (None, [])


@pytest.mark.parametrize(
    ("pattern", "names"),
    [("*/*.tsv", ["a", "b[1]", "c"]), ("x/.*", [".hidden"]), ("x/b[1].tsv", ["b[1]"]), ("z/*", [])],
)
def test_glob(tmp_path, pattern, names):
    for name in ("y/c.tsv", "x/b[1].tsv", "x/a.tsv", "x/.hidden.tsv", "x/d.csv"):
        storage.write_bytes(f"{tmp_path}/{name}", b"")
    assert [entry.name for entry in storage.glob(f"{tmp_path}/{pattern}")] == [
        f"{name}.tsv" for name in names
    ]


def test_only_the_first_create_wins(tmp_path):
    storage.create(f"{tmp_path}/done", b"first")
    with pytest.raises(FileExistsError):
        storage.create(f"{tmp_path}/done", b"second")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"done": b"first"}


def test_deleting_a_link_spares_its_target(tmp_path):
    storage.write_bytes(f"{tmp_path}/folder/file", b"")
    (tmp_path / "link").symlink_to(tmp_path / "folder")
    storage.delete(f"{tmp_path}/link")
    assert (os.listdir(tmp_path), os.listdir(tmp_path / "folder")) == (["folder"], ["file"])


def test_an_unknown_scheme_is_refused():
    with pytest.raises(UsageError, match="nonsense://"):
        storage.stat("nonsense:///edges")


def test_a_lock_has_one_owner(tmp_path):
    path = f"{tmp_path}/lock"
    for _ in range(2):
        with lock(path), pytest.raises(Held, match=f"process {os.getpid()}"), lock(path):
            pass
        assert os.listdir(tmp_path) == []
