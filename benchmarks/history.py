"""The history store against full copies and a replayed log."""

import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import pipelines
from benchmarks.harness import DATA, against, graphmr, median_seconds, table

SNAPSHOTS, EDGES, VERTICES, CHANGE = 100, 1_000_000, 1 << 17, 0.02
RANGE = range(40, 50)
FOLDER = DATA / "history"


def _table(words: Any) -> pa.Table:
    return pa.table({"source": words // VERTICES, "target": words % VERTICES})


def _words(edges: pa.Table) -> Any:
    return edges["source"].to_numpy() * VERTICES + edges["target"].to_numpy()


def _generate() -> None:
    """Sorted snapshots, and the log of what each step adds and removes."""
    chance, step = np.random.default_rng(1), int(EDGES * CHANGE)
    fresh = chance.choice(VERTICES**2, EDGES + SNAPSHOTS * step, replace=False)
    words, added = fresh[:EDGES].copy(), fresh[EDGES:].reshape(SNAPSHOTS, step)
    for folder in ("copies", "log"):
        (FOLDER / folder).mkdir(parents=True, exist_ok=True)
    for number in range(SNAPSHOTS):
        if number:
            places = chance.choice(EDGES, step, replace=False)
            changes = _table(np.concatenate([np.sort(words[places]), np.sort(added[number])]))
            pq.write_table(changes, FOLDER / "log" / f"{number}.parquet", compression="zstd")
            words[places] = added[number]
        pq.write_table(_table(np.sort(words)), FOLDER / "copies" / f"{number}.parquet", compression="zstd")


def _copies(numbers: range) -> pa.Table:
    return pa.concat_tables(pq.read_table(FOLDER / "copies" / f"{number}.parquet") for number in numbers)


def _replayed(numbers: range) -> pa.Table:
    """All steps up to the first wanted snapshot are applied at once, which is the fastest way found."""
    words, done, tables = _words(_copies(range(1))), 0, []
    for number in numbers:
        steps = [_words(pq.read_table(FOLDER / "log" / f"{n}.parquet")) for n in range(done + 1, number + 1)]
        if steps:
            words = np.sort(np.concatenate([words, *steps]))
            twice = np.append(words[1:] == words[:-1], False)
            words, done = words[~(twice | np.roll(twice, 1))], number
        tables.append(_table(words))
    return pa.concat_tables(tables)


def _stored(store: Path, numbers: range) -> pa.Table:
    if len(numbers) == 1:
        return pipelines.history_get(store, time=numbers[0]).table
    return pipelines.history_get(store, start=numbers[0], end=numbers[-1]).table.drop_columns("time")


def _megabytes(*paths: Path) -> float:
    return (
        sum(file.stat().st_size for path in paths for file in (path, *path.rglob("*")) if file.is_file())
        / 1e6
    )


def measure() -> str:
    if not (FOLDER / "copies" / f"{SNAPSHOTS - 1}.parquet").exists():
        _generate()
    ways: dict[str, tuple[list[Any], Callable[[range], pa.Table]]] = {
        "full copies": (["", _megabytes(FOLDER / "copies"), ""], _copies),
        "replayed log": (["", _megabytes(FOLDER / "log", FOLDER / "copies" / "0.parquet"), ""], _replayed),
    }
    for threshold in (0.5, 0.6, 0.7):
        shutil.rmtree(store := FOLDER / f"store-{threshold}", ignore_errors=True)
        built = graphmr("history", "build", store, FOLDER / "copies" / "*", "--threshold", threshold)
        ways[f"store, {threshold}"] = (
            [built.answer["groups"], _megabytes(store), built.seconds],
            partial(_stored, store),
        )
    times: dict[str, list[float]] = {name: [] for name in ways}
    for numbers in (range(1), range(SNAPSHOTS - 1, SNAPSHOTS), RANGE):
        for name, (_, read) in ways.items():
            if not read(numbers).equals(_copies(numbers)):
                raise AssertionError(f"{name} gives other edges for {numbers}")
        for name, seconds in median_seconds(
            {name: partial(read, numbers) for name, (_, read) in ways.items()}, 15
        ).items():
            times[name].append(1000 * seconds)
    rows = []
    for name, (facts, _) in ways.items():
        ratio = max(times[name][query] / times["full copies"][query] for query in (0, 1))
        rows.append([name, *facts, *times[name], *against(ratio, 2 if name.startswith("store") else None)])
    header = ["", "groups", "MB", "build seconds", "first, ms", "100th, ms", "range of 10, ms"]
    return table([*header, "worse point ratio", "target"], rows)
