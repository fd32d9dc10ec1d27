"""Output appears whole or not at all."""

import os

import pyarrow.parquet as pq
import pytest

from hdfs_tools import storage
from hdfs_tools.destination import Destination
from hdfs_tools.errors import UsageError
from hdfs_tools.table_files import finish_folder


@pytest.mark.parametrize(
    ("name", "form"), [("a.TSV", "tsv"), ("a.b.csv", "csv"), ("a.txt", None), ("csv", None)]
)
def test_the_name_gives_the_form(name, form):
    assert Destination(f"/results/{name}", False, "run").form == form


def test_a_failure_keeps_the_old_file(tmp_path):
    (path := tmp_path / "out.tsv").write_text("old")
    with pytest.raises(KeyboardInterrupt), Destination(str(path), True, "run").writing() as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert (os.listdir(tmp_path), path.read_text()) == (["out.tsv"], "old")


def test_a_file_that_appears_meanwhile_is_kept(tmp_path):
    path = tmp_path / "out.tsv"
    with pytest.raises(UsageError, match="--overwrite"), Destination(str(path), False, "run").writing():
        path.write_text("theirs")
    assert (os.listdir(tmp_path), path.read_text()) == (["out.tsv"], "theirs")


def test_a_folder_is_replaced_whole_and_only_if_a_job_wrote_it(tmp_path):
    target = Destination(f"{tmp_path}/out", True, "run")
    storage.write_bytes(f"{target.uri}/part-00007.parquet", b"old")
    with pytest.raises(UsageError, match="_SUCCESS"):
        target.check()
    storage.write_bytes(f"{target.uri}/_SUCCESS", b"")
    with target.drafting() as draft:
        storage.write_bytes(f"{draft}/data-of-a-lost-attempt", b"")
        finish_folder(draft, {"vertex": "int"}, [])
    assert os.listdir(tmp_path) == ["out"]
    assert sorted(os.listdir(target.uri)) == ["_SUCCESS", "part-00000.parquet"]
    assert pq.read_table(target.uri).to_pydict() == {"vertex": []}


def test_a_folder_that_holds_an_input_is_kept(tmp_path):
    storage.write_bytes(f"{tmp_path}/out/_SUCCESS", b"")
    (tmp_path / "link").symlink_to(tmp_path / "out")
    target = Destination(f"{tmp_path}/out", True, "run")
    target.check([f"{tmp_path}/outside.tsv"])
    with pytest.raises(UsageError, match="holds an input"):
        target.check([f"{tmp_path}/link/part-00000.parquet"])


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_pipe_or_device_is_kept(tmp_path, overwrite):
    os.mkfifo(path := tmp_path / "out.tsv")
    with pytest.raises(UsageError, match="device or pipe"):
        Destination(str(path), overwrite, "run").check()
