"""The manual's `console` commands and `python` examples run, and its links lead somewhere."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.fixture(autouse=True)
def no_aws(monkeypatch):
    """No example may reach AWS, whatever a page comes to hold."""
    monkeypatch.delenv("AWS_PROFILE", raising=False)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("AWS_ENDPOINT_URL", "http://127.0.0.1:9")
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "testing")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "testing")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


def pages_with(language):
    return pytest.mark.parametrize(
        "page",
        [page for page in PAGES if blocks(page, language) and page.name != "emr.md"],
        ids=lambda page: page.name,
    )


@pytest.mark.slow
@pages_with("console")
def test_commands_run_and_print_what_is_shown(page, graphmr, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", "".join(blocks(page, "console")), re.M):
        program, *arguments = shlex.split(command, comments=True)
        if program.endswith("graphmr"):
            run = graphmr(*arguments)
            assert run.status == 0, f"{command}: {run.stderr}"
            printed = run.stdout
        else:
            spelled = re.sub(r"^python\b", shlex.quote(sys.executable), command)
            printed = subprocess.run(spelled, shell=True, check=True, capture_output=True, text=True).stdout
        assert re.fullmatch(pattern(shown), squeezed(printed)), f"{command} prints:\n{printed}"


def squeezed(text):
    """Tables are aligned by their widest cell, which may be one that is not shown."""
    return "".join(" ".join(line.split()) + "\n" for line in text.splitlines() if line.strip())


def pattern(shown):
    """A line of three dots stands for any lines, and nothing else is left out."""
    return "".join(
        "(.*\n)*?" if line == "...\n" else re.escape(line) for line in squeezed(shown).splitlines(True)
    )


@pages_with("python")
@pytest.mark.slow
def test_python_examples_run(page, tmp_path):
    script = tmp_path / "example.py"
    script.write_text("\n".join(blocks(page, "python")))
    subprocess.run([sys.executable, script], cwd=tmp_path, check=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []
