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
    if (command := parser.get_default("command")) and command.module:
        function = getattr(pipelines, command.function)
        own = set(inspect.signature(function).parameters) - {"options"}
        declared = {argument.parameter for argument in command.arguments}
        assert own <= declared <= own | set(OptionArgs.__annotations__)
        assert all(f":param {parameter}: " in function.__doc__ for parameter in own)
        assert f"import {command.function} as {command.function}\n" in inspect.getsource(pipelines)


def test_every_shared_option_is_described():
    assert all(f":param {name}: " in pipelines.Pipeline.__doc__ for name in OptionArgs.__annotations__)


def test_a_run_imports_only_what_it_uses_and_mrjob_still_works(graphmr):
    program = f"""
import sys, graphmr
graphmr.components({str(graphmr.edges([(1, 2)]))!r})
unused = "distutils setuptools pkg_resources pyspark yaml boto3 pandas mr.blocks mr.triangles mr.paths"
assert not set(unused.split()) & set(sys.modules), set(unused.split()) & set(sys.modules)
import mrjob.compat, mrjob.conf, mrjob.util
assert mrjob.compat.version_gte("2.10", "2.9") and mrjob.util.which("sh")
assert mrjob.conf._load_yaml_with_clear_tag("a: 1") == {{"a": 1}}
"""
    subprocess.run([sys.executable, "-c", program], check=True)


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
    example, _ = blocks(Path(__file__).parents[2] / "docs" / "extending.md", "python")
    assert 'memory="64M"' in example
    (tmp_path / "mine.py").write_text(example.replace('memory="64M"', 'runner="local"'))
    subprocess.run([sys.executable, "mine.py"], cwd=tmp_path, check=True)


def test_a_stage_without_a_file_runs_inline():
    example, _ = blocks(Path(__file__).parents[2] / "docs" / "extending.md", "python")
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
