"""Nothing of the user's is removed or replaced, and a file that changes never gives a mixed answer."""

import bz2
import gzip
import itertools
import json
import lzma
import os
import re
import shutil
import typing
from pathlib import Path

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pipelines
from mr.tables.export import Export
from pipelines.commands import COMMANDS
from pipelines.commands.declaration import Argument, Role
from pipelines.engine import one_machine
from pipelines.options import Path as PathHint
from tests.support import Graphmr

EDGES = "from,to\n1,2\n2,3\n3,1\n3,4\n"
DEGREES = b"vertex,degree\n1,2\n2,2\n3,3\n4,1\n"
PROGRAM = """import graphmr
class Same(graphmr.BlockProgram):
    kind = "int"
    many_sources = True
    def initial(self, ids): return [ids]
    def compute(self, blocks): blocks.vote_to_halt()
"""


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("e.csv").write_text(EDGES)
    return tmp_path


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize("name", ["e.csv", "jobs/e.csv"])
def test_a_folder_with_the_work_folders_name_stays(graphmr, here, name):
    (edges := Path("graphmr-work", name)).parent.mkdir(parents=True)
    edges.write_text(EDGES)
    graphmr.ok("degrees", edges, "--work-dir", ".", "-o", "d.csv")
    assert (edges.read_text(), Path("d.csv").read_bytes()) == (EDGES, DEGREES)
    assert sorted(os.listdir()) == ["d.csv", "e.csv", "graphmr-work"]


def test_an_output_in_the_work_folder_stays_or_is_refused(graphmr, here):
    graphmr.ok("degrees", "e.csv", "--work-dir", "wk", "-o", "wk/graphmr-work/o.csv")
    assert contents("wk") == {Path("wk/graphmr-work/o.csv"): DEGREES}
    for output in "w2/graphmr-work/jobs/o.csv", "w2/graphmr-work.lock":
        run = graphmr("degrees", "e.csv", "--work-dir", "w2", "-o", output, "--overwrite")
        assert (run.status, "overlaps the work folder" in run.stderr) == (2, True)


def test_a_file_with_the_locks_name_stays(graphmr, here):
    Path("graphmr-work.lock").write_text(EDGES)
    assert graphmr("degrees", "e.csv", "--work-dir", ".").status == 2
    assert Path("graphmr-work.lock").read_text() == EDGES


def fail_at_the_export(graphmr, monkeypatch, *command):
    with monkeypatch.context() as patch:
        patch.setattr(Export, "reduce_bucket", lambda *_: 1 / 0)
        assert graphmr(*command, "--cores", 2).status == 1


def test_a_work_folder_among_the_inputs_is_not_read_and_keeps_what_was_put_there(graphmr, here, monkeypatch):
    Path("data").mkdir()
    shutil.move("e.csv", "data")
    fail_at_the_export(
        graphmr, monkeypatch, *(command := ("degrees", "data", "--work-dir", "data", "-o", "d.csv"))
    )
    Path("data/graphmr-work/_notes").write_text("mine")
    assert graphmr.ok(*command).jobs()[0]["resumed"]
    assert Path("d.csv").read_bytes() == DEGREES
    assert set(contents("data")) == {Path("data/e.csv"), Path("data/graphmr-work/_notes")}


def test_any_changed_digit_in_a_jobs_record_is_noticed(graphmr, here, monkeypatch):
    fail_at_the_export(
        graphmr, monkeypatch, *(command := ("degrees", "e.csv", "--work-dir", "wk", "-o", "d.csv"))
    )
    (record,) = Path("wk").glob("*/jobs/0001-*/done.json")
    record.write_text(record.read_text().replace('max_degree\\": 3', 'max_degree\\": 8'))
    assert ": 8" in json.loads(record.read_text())["report"]
    run = graphmr.ok(*command)
    assert (run.summary["max_degree"], run.jobs()[1]["resumed"]) == (3, False)


@pytest.mark.parametrize("how", ["replaced", "written to", "removed"])
def test_an_input_that_changes_stops_the_run(graphmr, here, monkeypatch, how):
    run_job, before = one_machine.OneMachine.run, os.stat("e.csv")

    def changing(*arguments):
        if how == "removed":
            os.remove("e.csv")
        elif how == "replaced":  # by a file of the same size and time
            Path("new").write_text(EDGES.replace("4", "5"))
            os.utime("new", ns=(before.st_atime_ns, before.st_mtime_ns))
            os.replace("new", "e.csv")
        else:
            Path("e.csv").write_text(EDGES + "4,5\n")
        run_job(*arguments)

    monkeypatch.setattr(one_machine.OneMachine, "run", changing)
    run = graphmr("degrees", "e.csv", "-o", "d.csv")
    assert (run.status, "e.csv changed while it was read" in run.stderr) == (2, True)
    assert not Path("d.csv").exists()


@pytest.mark.parametrize(
    "command",
    [
        "blocks prog.py e.csv -o prog.py",
        "blocks prog.py:Same e.csv -o link/prog.py",
        "blocks out/part-1.py e.csv -o out",
        "degrees e.csv --conf-path prog.py -o prog.py",
        "degrees e.csv -o delta",
        "degrees e.csv -o noted",
    ],
)
def test_overwrite_spares_what_is_read_and_what_no_job_wrote(graphmr, here, command):
    for folder in "out", "delta", "noted":
        graphmr.ok("degrees", "e.csv", "-o", folder)
    Path("delta/_delta_log").mkdir()
    for name in "prog.py", "out/part-1.py", "delta/_delta_log/0.json", "noted/notes.txt":
        Path(name).write_text(PROGRAM)
    before = contents(".")
    os.symlink(".", "link")
    status = graphmr(*command.split(), "--overwrite").status
    os.remove("link")
    assert (status, {path: data for path, data in contents(".").items() if path in before}) == (2, before)


def test_a_pipeline_of_ones_own_spares_its_configuration(here):
    with pytest.raises(pipelines.UsageError, match="holds an input"):
        pipelines.Pipeline(output="e.csv", conf_path="e.csv", overwrite=True)


@pytest.mark.parametrize(
    "command",
    [
        "degrees e.csv -o store/manifest-000002.json",
        "history get store --time 1 --vertices-out store/new/v.csv",
        "paths index e.csv --db store/paths.db",
        "history add store/inner e.csv --time 1",
    ],
)
def test_no_output_lands_inside_a_stored_format(graphmr, here, command):
    graphmr.ok("history", "add", "store", "e.csv", "--time", 1)
    before, run = contents("store"), graphmr(*command.split())
    assert (run.status, "inside the history store" in run.stderr, contents("store")) == (2, True, before)


def test_every_argument_that_names_a_file_has_a_role():
    with pytest.raises(TypeError, match="needs a role"):
        Argument("--labels FILE", "")
    for command in (each for each in COMMANDS if each.module):
        hints = getattr(pipelines, command.function).__annotations__
        for argument in command.arguments:
            if set(typing.get_args(PathHint)) <= set(typing.get_args(hints.get(argument.parameter))):
                assert argument.role, (command.words, argument.usage)


# What a command needs beside its paths, and a file of each kind that an argument can name.
NEEDS = {
    "themes": "--vertex 1",
    "generate rmat": "--scale 2",
    "history add": "--time 9",
    "history get": "--time 1",
    "history diff": "--from 1 --to 1",
    "partition": "--workers 2",
}
FILES = {"store": "store", "db": "paths.db", "file": "g.gmr", "program": "prog.py", "conf_path": "mrjob.conf"}
FILES |= dict.fromkeys(["vertices", "sources", "targets"], "list.txt") | {"files": "1.csv", "work_dir": "wk"}
FILES |= {
    "previous": "labels.csv",
    "start": "workers.csv",
    "python": "mrjob.conf",
    "wheels": "wk",
    "s3_dir": "wk",
}
PLACES = [
    "new.csv",
    "new",
    "out",
    "out/new.csv",
    "wk",
    "wk/graphmr-work",
    "wk/graphmr-work/e.csv",
    "store/x",
    ".",
]
ON_FILES = [each for each in COMMANDS if each.with_role(Role.OUTPUT) or each.words.startswith("history ")]
ON_FILES = [each for each in ON_FILES if each.words not in ("history edge", "history list", "history verify")]


@pytest.fixture(scope="module")
def users_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    (folder / "wk/graphmr-work").mkdir(parents=True)
    texts = {"prog.py": PROGRAM, "mrjob.conf": "{}", "list.txt": "1\n"}
    for name, text in (dict.fromkeys(["e.csv", "1.csv", "wk/graphmr-work/e.csv"], EDGES) | texts).items():
        (folder / name).write_text(text)
    edges = folder / "e.csv"
    pipelines.history_add(folder / "store", edges, time=1)
    pipelines.paths_index(edges, db=folder / "paths.db")
    pipelines.compress(edges, output=folder / "g.gmr")
    pipelines.components(edges, output=folder / "labels.csv")
    pipelines.partition(edges, workers=2, output=folder / "workers.csv")
    pipelines.degrees(edges, output=folder / "out")
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("command", ON_FILES, ids=lambda command: command.words)
@settings(max_examples=25)
@given(data=st.data())
def test_whatever_the_paths_only_a_named_output_changes(users_folder, tmp_path_factory, command, data):
    folder = shutil.copytree(users_folder, tmp_path_factory.mktemp("run") / "files")
    words, read, written = [*command.words.split(), *NEEDS.get(command.words, "").split()], [], []
    for argument in sorted(
        (each for each in command.arguments if each.role), key=lambda each: not each.is_read
    ):
        if argument.flags and not argument.required and data.draw(st.integers(0, 2)) > (not argument.is_read):
            continue
        if argument.is_read:
            usual = (
                [FILES[argument.parameter]]
                if argument.parameter in FILES
                else ["e.csv", "wk/graphmr-work/e.csv"]
            )
            read.append(
                name := data.draw(st.sampled_from(usual + [".", "out"] * (argument.parameter == "work_dir")))
            )
        else:
            written.append(name := data.draw(st.sampled_from([*read, *PLACES])))
        words += [*argument.flags[-1:], folder / name]
    can_overwrite = any(each.parameter == "overwrite" for each in command.arguments)
    words += ["--overwrite"] * (overwrite := can_overwrite and data.draw(st.booleans()))
    before, run = contents(folder), Graphmr(folder)(*words)
    assert run.status in (0, 2), run.stderr
    after = contents(folder)
    changed = {path.relative_to(folder).parts[0] for path in before if after.get(path) != before[path]}
    extended = {"history add": "store", "history build": "store", "paths index": "paths.db"}.get(
        command.words
    )
    named = {name.partition("/")[0] for name in written if overwrite and name not in read}
    assert changed <= {extended, *named} and "store" not in changed - {extended}
    assert all(after.get(folder / name) == before.get(folder / name) for name in read)
    assert run.status or all((folder / name).exists() for name in written)


@pytest.mark.parametrize("ending", ["gz", "bz2", "xz", "zst"])
def test_a_compressed_output_is_one_file(here, ending):
    result = pipelines.degrees("e.csv", output=f"d.csv.{ending}")
    unpack = {"gz": gzip, "bz2": bz2, "xz": lzma}.get(ending)
    packed = Path(f"d.csv.{ending}").read_bytes()
    assert (unpack.decompress(packed) if unpack else pa.input_stream("d.csv.zst").read()) == DEGREES
    assert (result.table["degree"].to_pylist(), result.summary["warnings"]) == ([2, 2, 3, 1], [])


@pytest.mark.parametrize("scheme", ["file:", "file://", "file://localhost"])
def test_a_path_as_hadoop_spells_it(graphmr, here, scheme):
    graphmr.ok("degrees", f"{scheme}{here}/e.csv", "-o", f"{scheme}{here}/d.csv")
    assert Path("d.csv").read_bytes() == DEGREES


def test_an_ending_that_is_not_written_gets_a_warning(graphmr, here):
    (warning,) = graphmr.ok("degrees", "e.csv", "-o", "x.png").summary["warnings"]
    assert re.search(r"x\.png is a folder of Parquet files.*\.csv", warning)
    for name in "y.png/", "2024.05", "plain":
        assert graphmr.ok("degrees", "e.csv", "-o", name).summary["warnings"] == []


@pytest.mark.parametrize("control", ["\x1b[31m", "\r", "\n"])
def test_names_cannot_steer_the_terminal(graphmr, here, control):
    name = f"a{control}b.csv"
    Path(name).write_text(
        f'"x{control}y",q,r\n' + "".join(f"{a},{b},{c}\n" for a, b, c in itertools.permutations("123"))
    )
    for run in (
        graphmr("degrees", name),
        graphmr("degrees", f"no {name}"),
        graphmr("degrees", name, "--columns", "1,2"),
    ):
        assert not re.search(f"[ax]{re.escape(control)}[by]", run.stdout + run.stderr)
        assert repr(control)[1:-1] in run.stdout + run.stderr
