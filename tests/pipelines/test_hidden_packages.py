"""In a folder whose own packages have the names of ours."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from pipelines.engine.hadoop import launch
from pipelines.engine.spark import relay
from pipelines.version import VERSION
from tests.test_docs import blocks

pytestmark = pytest.mark.slow

NAMES = ("pipelines", "mr", "emr", "hdfs_tools")
ROOT = Path(__file__).parents[2]
PROGRAM = """import graphmr
from mr.blocks.programs import PROGRAMS

class Mine(PROGRAMS["min-value"]):
    pass
"""
STAGE = """import graphmr

class Mine(graphmr.GraphJob):
    def run_mapper(self, step_num=0):
        self.stdout.write(b"ours\\n")

    def map(self, u, v):
        yield u, v
"""


@pytest.fixture
def folder(tmp_path, scratch):
    for name in NAMES:
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").write_text("raise SystemExit('the wrong package was imported')")
    (tmp_path / "edges.tsv").write_text("1\t2\n2\t3\n")
    (tmp_path / "program.py").write_text(PROGRAM)
    (tmp_path / "stage.py").write_text(STAGE)
    return tmp_path


def python(folder, *words, **variables):
    command = [sys.executable, *map(str, words)]
    return subprocess.run(
        command, cwd=folder, env=os.environ | variables, input="", capture_output=True, text=True
    )


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("form", ["{}/__init__.py", "{}.py"])
def test_the_import_says_what_hides_ours(name, form, tmp_path):
    (file := tmp_path / form.format(name)).parent.mkdir(exist_ok=True)
    file.touch()
    for code in ("import graphmr", f"import {name}, graphmr"):
        said = python(tmp_path, "-c", code).stderr.splitlines()[-1]
        assert said.startswith(f"ImportError: {tmp_path / name}")
        assert "Rename yours" in said


def test_another_module_is_not_taken_for_the_command(folder):
    (folder / "app").mkdir()
    (folder / "app" / "__init__.py").write_text("import graphmr")
    assert "hides graphmr's own" in python(folder, "-m", "app", "graphmr").stderr


@pytest.mark.parametrize("runner", ["inline", "local"])
@pytest.mark.parametrize("start", ["module", "script"])
def test_the_command_works(start, runner, folder, scratch):
    (entry,) = re.findall(r"graphmr = (.*):main", (ROOT / "setup.cfg").read_text())
    (script := scratch / "graphmr").write_text(f"from {entry} import main\nraise SystemExit(main())")
    words = ["-m", "graphmr"] if start == "module" else [script]
    words += ["blocks", "program.py", "edges.tsv", "-r", runner, "--json", "--cores", "1"]
    done = python(folder, *words, PYTHONPATH=str(folder))
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["vertices"] == 3


def test_a_script_with_a_stage_works_as_the_message_says(folder):
    example, _ = blocks(ROOT / "docs" / "extending.md", "python")
    (folder / "mine.py").write_text(example.replace('memory="64M"', 'runner="local", cores=1'))
    done = python(folder, "-P", "mine.py")
    assert done.returncode == 0, done.stderr


def test_a_hadoop_task_starts(folder):
    expected = f"{launch.this_python()}/{VERSION}".replace(" ", "+")
    words = [launch.__file__, expected, folder, "--", "--stage", "stage:Mine", "--mapper"]
    done = python(folder, *words, PYTHONPATH=str(folder))
    assert done.stdout == "ours\n", done.stderr


def test_a_spark_task_starts(folder, monkeypatch):
    monkeypatch.chdir(folder)
    monkeypatch.setattr(relay, "_servers", {})
    how = {"python": sys.executable, "archive": None, "folders": [str(ROOT)], "variables": {}}
    request = {"stage": "stage:Mine", "arguments": [], "phase": "mapper", "folders": [str(folder)]}
    assert list(relay._task(how, request, [])) == [b"ours\n"]
    relay._servers.popitem()[1].close()
