"""R-MAT."""

import numpy as np
import pytest

import pipelines


def test_the_rows_depend_on_the_seed_and_not_on_the_tasks(graphmr):
    rmat = ["generate", "rmat", "--scale", 9, "--edge-factor", 8, "--seed"]
    one, many, other = (
        graphmr.table(*rmat, 1),
        graphmr.table(*rmat, 1, "--memory", "16K"),
        graphmr.table(*rmat, 2),
    )
    assert [(job["mappers"], job["reducers"]) for job in one.jobs() + many.jobs()] == [(1, 0), (4, 0)]
    assert one.output.read_bytes() == many.output.read_bytes() != other.output.read_bytes()
    assert len(one.rows) == one.summary["edges"] == 8 << 9


@pytest.mark.parametrize("given", [None, (0.1, 0.2, 0.3, 0.4)])
def test_each_level_picks_a_quadrant_on_its_own(scratch, given):
    table = pipelines.generate_rmat(scale=12, **({"probabilities": given} if given else {})).table
    u, v = table["source"].to_numpy(), table["target"].to_numpy()
    assert 0 <= min(u.min(), v.min()) <= max(u.max(), v.max()) < 1 << 12
    expected = np.array(given or (0.57, 0.19, 0.19, 0.05))
    quadrants = [2 * (u >> level & 1) + (v >> level & 1) for level in range(12)]
    for level in range(11):
        pairs = np.bincount(4 * quadrants[level] + quadrants[level + 1], minlength=16) / len(u)
        assert pairs == pytest.approx(np.outer(expected, expected).ravel(), abs=0.008)
