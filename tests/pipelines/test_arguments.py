"""Nothing that the user said is dropped in silence, or refused for its type."""

import argparse
import inspect
import json
import pickle
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import pipelines
from mr import GraphJob
from pipelines.cli.main import build_parser
from pipelines.options import OptionArgs, VertexList
from pipelines.plain import _kinds, plain_arguments

EDGES = [(1, 2), (2, 3), (1, 3), (3, 4)]
PUBLIC = {name: getattr(pipelines, name) for name in pipelines._MODULES if name.islower()} | {
    name: getattr(pipelines.Pipeline, name) for name in ("__init__", "read", "finish")
}


def parsers(parser):
    yield parser
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for child in action.choices.values():
                yield from parsers(child)


def spellings(action):
    """Two ways to give an option, with different values."""
    flag = action.option_strings[-1]
    if isinstance(action, argparse.BooleanOptionalAction):
        return [action.option_strings[0]], [flag]
    if action.metavar == "KEY=VALUE":
        return [flag, "k=1"], [flag, "k=2"]
    first, second = list(action.choices or "12")[:2]
    return [flag, *[first] * (action.nargs or 1)], [action.option_strings[0], *[second] * (action.nargs or 1)]


@pytest.mark.parametrize("parser", list(parsers(build_parser())), ids=lambda parser: parser.prog)
def test_every_option_warns_of_a_value_that_it_drops(parser):
    for action in parser._actions:
        action.required = False
    for action in parser._actions:
        if action.option_strings and (
            action.nargs != 0 or isinstance(action, argparse.BooleanOptionalAction)
        ):
            if isinstance(action, argparse._AppendAction) and action.metavar != "KEY=VALUE":
                continue  # it drops none
            first, second = spellings(action)
            (warning,) = parser.parse_args([*first, *second, *first]).warnings
            assert warning.split()[0] in action.option_strings
            assert "warnings" not in parser.parse_args(first * 2)


def test_the_warning_is_printed_and_in_the_summary(graphmr):
    edges = graphmr.edges([(1, 2, 0.6), (2, 3, 0.95)])
    run = graphmr.ok("degrees", edges, "--min-weight", 0.5, "--min-weight", 0.9, "-q", "-q")
    (warning,) = run.summary["warnings"]
    assert warning.startswith("--min-weight was given more than once")
    assert (run.stderr.count(warning), run.summary["edges"]) == (1, 1)


def test_two_flags_for_one_value_conflict_and_two_keys_do_not():
    words = ["blocks", "bfs", "g", "--rebalance", "paper", "--no-rebalance", "-D", "a=1", "-D", "b=2"]
    (warning,) = build_parser().parse_args(words).warnings
    assert warning.startswith("--rebalance ")


def held_and_meant(kinds):
    if list in kinds or any(getattr(kind, "__name__", "") == "Sequence" for kind in kinds):
        item = 0.25 if float in kinds else "a=b"
        for held in (
            np.array([item]),
            pd.Series([item]),
            pd.Index([item]),
            pl.Series([item]),
            pa.array([item]),
        ):
            yield held, [item]
        yield np.array([]), []
        return
    if bool in kinds:
        yield np.True_, True
    if int in kinds:
        yield from ((held, 3) for held in (np.uint8(3), np.float32(3), np.array(3), pa.scalar(3), Decimal(3)))
    if float in kinds:
        yield from ((held, 0.1) for held in (np.float32(0.1), np.float64(0.1), Decimal("0.1")))
    if str in kinds:
        yield from ((held, "a") for held in (np.str_("a"), Path("a")))
    if tuple in kinds:
        yield from ((held, ("a", 1)) for held in ((np.str_("a"), np.int8(1)), pd.Series(["a", 1])))
    if date in kinds:
        yield np.datetime64("2020-01-02"), "2020-01-02"
        yield np.datetime64("2020-01-02T03", "ns"), "2020-01-02T03:00:00"
        yield pd.Timestamp("2020-01-02T03"), "2020-01-02T03:00:00"


@pytest.mark.parametrize("name", PUBLIC)
def test_every_argument_of_every_function_arrives_plain(name):
    function = PUBLIC[name]
    assert function.__code__ is plain_arguments(len).__code__
    assert pickle.loads(pickle.dumps(function)) is function  # as a pool needs

    def arrived(**arguments):
        return arguments

    arrived.__signature__ = signature = inspect.signature(function)
    hints = {key: each.annotation for key, each in signature.parameters.items()}
    hints |= OptionArgs.__annotations__ if "options" in hints else {}
    for key in hints.keys() - {"self", "options", "summary", "data"}:
        if hints[key] in (Any, VertexList):
            cases = [(pd.Series([Path("a")]), [Path("a")]), ((Path(each) for each in "a"), [Path("a")])]
        else:
            cases = list(held_and_meant(_kinds(hints[key])))
        assert cases, key
        for held, meant in cases:
            assert repr(plain_arguments(arrived)(**{key: held})[key]) == repr(meant), key


@pytest.mark.parametrize("score", [0.1, 0.9])  # as a float32, one is a little more and one a little less
def test_a_float32_threshold_keeps_its_own_score(score, graphmr):
    frame = pd.DataFrame({"source": [1, 2, 3], "target": [2, 3, 4], "score": np.float32([0.05, score, 1])})
    file = graphmr.edges([(1, 2, 0.05), (2, 3, score), (3, 4, 1)])
    for graph in (frame, file):
        summary = pipelines.degrees(graph, min_weight=np.float32(score), cores=np.int64(1)).summary
        assert json.loads(json.dumps(summary))["edges"] == 2


def test_files_in_any_container(graphmr, tmp_path):
    files = [graphmr.edges(EDGES[:2]), graphmr.edges(EDGES[2:])]
    for given in (np.array(list(map(str, files))), pd.Series(files), tmp_path.glob(f"*{files[0].suffix}")):
        assert pipelines.degrees(given, columns=np.array([1, 2])).summary["edges"] == 4


def test_an_array_of_strings_is_still_ids_and_a_generator_still_edges(scratch):
    edges = (edge for edge in [("a", "b")])
    assert pipelines.degrees(edges, vertices=np.array(["c.tsv"])).summary["vertices"] == 3


def test_an_id_of_several_parts(scratch):
    frame = pd.DataFrame({"a": ["x", "x", "x"], "b": [1, 2, 1], "c": ["x", "x", "x"], "d": [2, 3, 3]})
    for vertex in (("x", np.int64(1)), frame.loc[0, ["a", "b"]]):
        assert len(pipelines.themes(frame, columns=pd.Index(["a+b", "c+d"]), vertex=vertex).table) == 2


@pytest.mark.parametrize("empty", [[], (), np.array([]), pd.Series([], dtype=object)], ids=type)
def test_empty_lists(empty, scratch, tmp_path):
    assert pipelines.degrees(EDGES, vertices=empty, jobconf=empty, tags=empty).summary["vertices"] == 4
    assert pipelines.degrees(empty, vertices=[1]).summary["vertices"] == 1
    pipelines.paths_index(EDGES, db=(db := tmp_path / "paths.db"))
    for query in (
        {"pairs": empty},
        {"sources": empty, "targets": [1]},
        {"sources": [1], "targets": empty},
        {"sources": empty, "within": np.float32(1)},
    ):
        assert len(pipelines.paths_query(db=db, **query).table) == 0


@pytest.mark.parametrize("day", [timedelta(days=1), pd.Timedelta("1D"), np.timedelta64(86400 * 10**9, "ns")])
def test_times_and_spans(day, scratch, tmp_path):
    frame = pd.DataFrame(
        {"source": [1, 2], "target": [2, 3], "at": pd.to_datetime(["2020-01-01", "2020-01-02"])}
    )
    pipelines.history_build(tmp_path / "store", frame, time_column="at", every=day)
    assert len(pipelines.history_get(tmp_path / "store", time=frame["at"].to_numpy()[0]).table) == 1
    assert pipelines.history_edge(tmp_path / "store", np.float64(1), np.int32(2)).summary


class Told(GraphJob):
    told = None

    def map(self, u, v):
        self.count(json.dumps(self.told), 1)
        yield u, v


def test_a_pipeline(scratch):
    with pipelines.Pipeline(memory=np.float64(64e6), cores=np.int8(1), table=np.True_) as pipeline:
        told = {"a": Path("b"), "c": pd.Series([1, 2]), "d": np.float32(0.5)}
        done = pipeline.run(Told, pipeline.read(EDGES).edges, told=told)
    assert done.counts['{"a": "b", "c": [1, 2], "d": 0.5}']


@pytest.mark.parametrize(("largest", "kind"), [(3, "integer"), (2**63, "unsigned"), (2**100, "text")])
def test_polars_128_bit_ids(largest, kind, scratch):
    frame = pl.DataFrame(
        {"source": [1, largest], "target": [largest, 2]}, dict.fromkeys(("source", "target"), pl.Int128)
    )
    result = pipelines.degrees(
        frame.with_columns(more=pl.concat_list("source")),
        vertices=frame["target"],
        ids="unsigned" if kind == "unsigned" else None,
    )
    assert result.summary["ids"] == kind
    assert set(map(int, result.table["vertex"].to_pylist())) == {1, 2, largest}


def test_polars_128_bit_parts_of_ids(scratch):
    frame = pl.DataFrame({"a": [1, 2], "b": [2, 3]}, dict.fromkeys("ab", pl.Int128))
    ends = frame.select(source=pl.struct(id="a"), target=pl.struct(id="b"))
    assert pipelines.degrees(ends).summary["vertices"] == 3


def test_stats_takes_table(scratch):
    assert pipelines.stats(EDGES, table=False).summary["warnings"] == []
    with pytest.warns(pipelines.GraphmrWarning, match="no table"):
        pipelines.stats(EDGES, table=True)
