"""What node.sh installs, and from where. dnf and pip only record their calls here; test_node.py runs pip."""

import os
import subprocess

import pytest

from hdfs_tools import storage
from tests.emr import node_image

PROGRAMS = {
    "sudo": 'echo "$*" >>"$CALLS/sudo"; test "$(wc -l <"$CALLS/sudo")" -gt "$LOCKED"',
    "sleep": "",
    # No headers, so the compiler is asked for. Its environment's Python is this script again.
    "python3.11": """case "$2" in
      venv) mkdir -p "$4/bin"; cp "$0" "$4/bin/python";;
      pip) test "$6" != -r || cp "$7" "$CALLS/requirements"
           test -z "$PIP_NO_INDEX" || ls "$PIP_FIND_LINKS" >>"$CALLS/wheels";;
    esac""",
}


@pytest.fixture
def boot(aws, tmp_path):
    """Runs the bootstrap action, with rpm locked for some attempts. Returns its status."""
    commands = node_image.commands(tmp_path / "bin")
    for name, text in PROGRAMS.items():
        (commands / name).write_text(f"#!/bin/sh\n{text}\n")
        (commands / name).chmod(0o755)

    def run(locked=0):
        (action,) = aws.emr.list_bootstrap_actions(ClusterId=aws.cluster.id)["BootstrapActions"]
        variables = {name: value for name, value in os.environ.items() if not name.startswith("PIP_")}
        variables |= {"PATH": f"{commands}:{os.environ['PATH']}", "GRAPHMR_NODE_DIR": tmp_path / "home"}
        variables |= {"CALLS": tmp_path, "LOCKED": str(locked)}
        script = storage.read_bytes(action["ScriptPath"])
        return subprocess.run(["bash", "-c", script, "node.sh", *action["Args"]], env=variables).returncode

    return run


@pytest.mark.slow
@pytest.mark.parametrize(("locked", "status", "attempts"), [(3, 0, 4), (99, 1, 20)])
def test_dnf_is_tried_until_the_lock_is_free(degrees, boot, tmp_path, locked, status, attempts):
    degrees("--detach")
    assert boot(locked) == status
    assert (tmp_path / "sudo").read_text().count("dnf install") == attempts


@pytest.mark.slow
def test_wheels_replace_the_index(aws, degrees, boot, tmp_path):
    storage.write_bytes(f"{aws.root}/wheels/numpy-2.whl", b"wheel")
    assert degrees("--wheels", f"{aws.root}/absent").status == 2
    degrees("--wheels", f"{aws.root}/wheels", "--detach")
    assert boot() == 0
    assert (tmp_path / "wheels").read_text().split() == ["numpy-2.whl"] * 2  # for the build of graphmr too
    assert "hdfs-native" in (tmp_path / "requirements").read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "wanted"),
    [
        (["degrees"], set()),
        (["slashburn", "--plot"], {"matplotlib"}),
        (["stats", "--report"], {"matplotlib"}),
        (["partition", "--workers", 2], {"pymetis"}),
        (["degrees", "--engine", "spark"], {"pandas"}),
    ],
)
def test_the_nodes_get_what_the_command_needs(aws, graphmr, words, wanted):
    picture = [f"{aws.root}/picture.png"] * ("matplotlib" in wanted)
    assert graphmr(*words, *picture, graphmr.edges([(1, 2)]), *aws.flags, "--detach").status == 0
    listed = storage.read_bytes(f"{aws.folder}/requirements.txt").decode()
    assert {name for name in ("matplotlib", "pandas", "pymetis", "numpy") if name in listed} == {
        "numpy",
        *wanted,
    }
