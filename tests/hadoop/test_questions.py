"""`stats`, the applications and a user's own stage on Hadoop."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from hdfs_tools import storage
from tests.support import messy_edges

EDGES = messy_edges()


def test_stats_write_their_report_to_hdfs(graphmr, quick, hdfs):
    edges, keys = graphmr.edges(EDGES), ("vertices", "max_degree", "components", "triangles", "transitivity")
    run = graphmr.ok("stats", edges, "--report", f"{hdfs}/report.html", *quick)
    assert run.figures(*keys) == graphmr.ok("stats", edges).figures(*keys)
    assert b"data:image/svg+xml" in storage.read_bytes(f"{hdfs}/report.html")


@pytest.mark.variant
def test_a_ranking_of_two_inputs_equals_inline(graphmr, quick):
    # `stats` runs the jobs that fetch the top rows.
    command = (
        "content-quality",
        graphmr.edges(EDGES),
        graphmr.edges((u, v % 9) for u, v in EDGES),
        "--top",
        0,
    )
    table = graphmr.table(*command, *quick).output.read_text()
    assert table == graphmr.table(*command).output.read_text()
    assert table.count("\n") > 1


def test_the_manuals_own_stage_runs_on_yarn(applications, tmp_path, scratch):
    page = (Path(__file__).resolve().parents[2] / "docs" / "extending.md").read_text()
    example = re.search(r"^```python\n(.*?)^```", page, re.S | re.M)[1]
    key, value = applications.setting.split("=", 1)
    on_yarn = example.replace('memory="64M"', f'runner="hadoop", jobconf={ {key: value} }')
    assert on_yarn != example
    (tmp_path / "example.py").write_text(on_yarn)
    subprocess.run([sys.executable, "example.py"], cwd=tmp_path, check=True)
