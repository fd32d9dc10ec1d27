"""Path indexes built by Hadoop's tasks."""

import pytest

from tests.pipelines.test_paths import check, grid


@pytest.mark.parametrize(
    "index",
    [("--index", "labels"), pytest.param(("--threshold", 4), marks=pytest.mark.variant)],
    ids=["hierarchy and labels", "degree"],
)
def test_an_index_built_on_hadoop(graphmr, quick, upload, tmp_path, index):
    graphmr.ok("paths", "index", upload(graphmr.edges(grid())), "--db", tmp_path / "p.db", *index, *quick)
    check(tmp_path / "p.db", grid(), False, [(source, 143 - 2 * source) for source in range(30)])
