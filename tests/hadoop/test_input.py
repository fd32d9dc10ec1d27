"""Users' files, read by Hadoop's tasks."""

import io
import sys


def test_late_text_ids_declared_vertices_and_bad_lines(graphmr, quick, upload, tmp_path, monkeypatch):
    matrix = tmp_path / "g.mtx"
    matrix.write_text("%%MatrixMarket matrix coordinate pattern symmetric\n5 5 3\n2 1\n9 1\n3 2\n")
    monkeypatch.setattr(sys, "stdin", io.StringIO("1 3\n" * 300 + "oops\n3 é\n"))
    run = graphmr.ok("degrees", upload(matrix), "-", "--skip-bad-lines", *quick)
    assert run.figures("ids", "vertices", "edges", "max_degree", "skipped_lines") == ("text", 6, 4, 3, 2)
