"""The Python API as a guest in someone's process, and the command line as a shell over it."""

import argparse
import inspect
import io
import logging
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import pipelines
from pipelines.cli.main import build_parser
from pipelines.options import OptionArgs
from tests.test_docs import blocks


def commands(parser=None, words=()):
    for action in (parser or build_parser())._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, child in action.choices.items():
                yield " ".join((*words, name)), child
                yield from commands(child, (*words, name))


@pytest.mark.parametrize(
    ("name", "parser"), list(commands()), ids=lambda value: value if isinstance(value, str) else ""
)
def test_each_command_has_an_example_and_a_function_with_its_options(name, parser):
    assert f"example:\n  graphmr {name}" in parser.format_help()
    if function := parser.get_default("function"):
        taken = set(inspect.signature(getattr(pipelines, function)).parameters)
        taken |= set(OptionArgs.__annotations__) if "options" in taken else set()
        assert {action.dest for action in parser._actions} - {"help", "json", "quiet", "debug"} <= taken


def test_a_call_leaves_the_process_as_it_was(graphmr, capfd):
    def state():
        root = logging.getLogger()
        return (
            os.getcwd(),
            dict(os.environ),
            list(sys.path),
            root.level,
            list(root.handlers),
            sys.stdout,
            sys.stdin,
        )

    edges, before = graphmr.edges([(1, 2), (2, 3), (1, 3)]), state()
    assert pipelines.triangles(edges).summary["triangles"] == 1
    assert state() == before
    assert capfd.readouterr() == ("", "")


def test_calls_from_several_threads(graphmr):
    files = [graphmr.edges((0, leaf) for leaf in range(1, size)) for size in (5, 6, 7)]
    with ThreadPoolExecutor(3) as pool:
        assert [result.summary["edges"] for result in pool.map(pipelines.degrees, files)] == [4, 5, 6]


def test_the_documented_exceptions(tmp_path, graphmr):
    with pytest.raises(pipelines.InputError, match=r"missing\.tsv"):
        pipelines.degrees(tmp_path / "missing.tsv")
    with pytest.raises(pipelines.UsageError, match="--memory"):
        pipelines.degrees(graphmr.edges([]), memory="lots")


def test_triangles_are_not_listed_from_another_graph_than_was_counted(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("1 2\n2 3\n1 3\n"))
    result = pipelines.triangles("-")
    assert result.summary["triangles"] == 1
    with pytest.raises(pipelines.InputError, match="table=True"):
        _ = result.table


@pytest.mark.slow
def test_a_stage_of_the_users_own_reaches_new_processes(tmp_path):
    (example,) = blocks(Path(__file__).parents[2] / "docs" / "extending.md", "python")
    assert 'memory="64M"' in example
    (tmp_path / "mine.py").write_text(example.replace('memory="64M"', 'runner="local"'))
    subprocess.run([sys.executable, "mine.py"], cwd=tmp_path, check=True)


def test_a_stage_without_a_file_runs_inline():
    (example,) = blocks(Path(__file__).parents[2] / "docs" / "extending.md", "python")
    subprocess.run([sys.executable, "-c", example], check=True)


def test_numpy_numbers_are_numbers_and_fractions_are_not_counts(graphmr):
    edges = graphmr.edges([(1, 2), (2, 3)])
    assert pipelines.slashburn(edges, k=np.int64(1)).summary["rounds"] == 1
    with pytest.raises(pipelines.UsageError, match="whole number"):
        pipelines.slashburn(edges, k=2.5)


def test_two_outputs_cannot_overlap(graphmr, tmp_path):
    run = graphmr(
        "slashburn", graphmr.edges([(1, 2)]), "-o", tmp_path / "d", "--plot", tmp_path / "d" / "m.png"
    )
    assert (run.status, "overlap" in run.stderr) == (2, True)


def test_bash_completes_a_command(graphmr):
    script = graphmr("completion", "bash").stdout
    asking = 'COMP_WORDS=(graphmr tri); COMP_CWORD=1; _shtab_graphmr; echo "${COMPREPLY[@]}"'
    assert (
        subprocess.run(["bash"], input=f"{script}\n{asking}", capture_output=True, text=True).stdout
        == "triangles\n"
    )
