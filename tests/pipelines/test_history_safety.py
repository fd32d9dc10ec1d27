"""Nothing is lost: killed and rival writers, readers beside a writer, and damage."""

import multiprocessing
import os
import shutil
import signal

import numpy as np
import pytest

import pipelines
from hdfs_tools import storage
from hdfs_tools.history.manifest import Store
from pipelines.drivers.history.reading import Selection

OLD, NEW = np.array([[1, 2], [2, 3], [3, 4]]), np.array([[1, 2], [2, 3], [3, 4], [4, 5]])


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    store = tmp_path_factory.mktemp("original") / "store"
    pipelines.history_build(store, {1: OLD})
    return store


@pytest.fixture
def store(original, tmp_path, scratch):
    return shutil.copytree(original, tmp_path / "store")


def latest(store):
    return np.column_stack(pipelines.history_get(store, time=99).table.columns).tolist()


@pytest.mark.parametrize(
    ("owner", "moment", "added"),
    [(Store, "new_folder", False), (storage, "create", False), (os, "link", False), (Store, "_sweep", True)],
    ids=["before its jobs", "after its files", "within the commit", "before tidying"],
)
def test_a_killed_add_leaves_a_whole_store_and_can_run_again(store, owner, moment, added):
    def add():
        setattr(owner, moment, lambda *_: os.kill(os.getpid(), signal.SIGKILL))
        pipelines.history_add(store, NEW, time=2)

    writer = multiprocessing.get_context("fork").Process(target=add)
    writer.start()
    writer.join()
    assert writer.exitcode == -signal.SIGKILL
    assert latest(store) == (NEW if added else OLD).tolist()
    pipelines.history_add(store, NEW, time=2 + added)
    assert latest(store) == NEW.tolist()
    assert pipelines.history_verify(store).summary["snapshots"] == 2 + added
    assert len(list(store.glob("data-*"))) == 2  # this generation's, and the one before for its readers


@pytest.mark.parametrize("rivals", [1, 2])
def test_of_two_writers_one_wins_and_the_other_is_told(store, monkeypatch, rivals):
    commit = Store.commit

    def overtaken(*arguments):
        monkeypatch.setattr(Store, "commit", commit)
        for time in range(rivals):
            pipelines.history_add(store, NEW, time=3 + time)
        commit(*arguments)

    monkeypatch.setattr(Store, "commit", overtaken)
    with pytest.raises(pipelines.JobError, match="another writer"):
        pipelines.history_add(store, OLD + 7, time=2)
    assert [row["time"] for row in pipelines.history_list(store).summary["times"]] == [1, 3, 4][: 1 + rivals]
    assert latest(store) == NEW.tolist()


def test_a_reader_keeps_the_store_that_it_opened(store):
    early, late = Store(str(store)), Store(str(store))
    reading = Selection(early, early.read(), "edges", range(1))
    pipelines.history_add(store, NEW, time=2)
    assert [np.column_stack(batch).tolist() for batch in reading.batches(1 << 20, 1)] == [OLD.tolist()]
    assert late.read().times == [1, 2]


def test_an_add_leaves_earlier_groups_alone(store):
    before = {path: path.stat().st_mtime_ns for path in store.glob("data-*/*")}
    for time in (2, 3):
        pipelines.history_add(store, NEW + 10, time=time)
    assert {path: path.stat().st_mtime_ns for path in before} == before


@pytest.mark.parametrize("damage", ["flip", "cut", "delete"])
@pytest.mark.parametrize("pattern", ["*/*.sources.*", "*/*.intersection.*", "*/*.delta.*", "manifest*"])
def test_a_damaged_file_is_named(graphmr, store, pattern, damage):
    (file,) = store.glob(pattern)
    data = bytearray(file.read_bytes())
    data[len(data) // 2] ^= 1
    file.write_bytes(data if damage == "flip" else data[: len(data) // 2])
    if damage == "delete":
        file.unlink()
    for words in (("verify",), ("get", "--time", 1, "-o", store.parent / "out.tsv")):
        run = graphmr("history", words[0], store, *words[1:])
        named = "no history store" if (damage, pattern) == ("delete", "manifest*") else file.name
        assert (run.status, named in run.stderr) == (2, True)
    assert not (store.parent / "out.tsv").exists()


def test_a_folder_of_other_files_is_not_made_a_store(tmp_path):
    (tmp_path / "thesis.tex").write_text("")
    with pytest.raises(pipelines.UsageError, match="not a history store"):
        pipelines.history_build(tmp_path, {1: OLD}, overwrite=True)
