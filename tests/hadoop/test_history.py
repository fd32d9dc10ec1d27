"""A history store on HDFS, written and read by Hadoop's tasks."""

import pipelines
from tests.support import messy_edges, write_rows


def test_build_add_get_and_mine(graphmr, quick, hdfs, tmp_path):
    edges, store = messy_edges(), f"{hdfs}/store"
    history = [edges[:600], edges[50:700], edges[100:]]
    files = [write_rows(tmp_path / f"day-{n}.tsv", rows) for n, rows in enumerate(history)]
    graphmr.ok("history", "build", store, *files[:2], "--threshold", 0.3, "--memory", "64K", *quick)
    assert graphmr.ok("history", "add", store, files[2], "--time", 2, *quick).figures(
        "snapshots", "groups"
    ) == (3, 1)
    got = graphmr.table("history", "get", store, "--from", 0, "--to", 2, *quick)
    assert got.rows == [(*row, n) for n, rows in enumerate(history) for row in sorted(set(rows))]
    mined = graphmr.ok("triangles", f"{store}@1", *quick)
    assert mined.summary["triangles"] == pipelines.triangles(files[1]).summary["triangles"]
