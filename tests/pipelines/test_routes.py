"""The choice among routes, and what the summary says of it."""

import numpy as np
import pytest

import graphmr
from pipelines.summary import readable
from tests.support import component_rows, path_edges, simple_graph

EDGES = path_edges(3000)


@pytest.mark.parametrize(
    ("memory", "repeats", "routes"),
    [
        ("1G", 1, ["one task"]),
        ("256K", 5, ["one task", "sketch"]),
        ("64K", 1, ["one task", "sketch", "codes"]),
        ("24K", 1, ["one task", "sketch", "codes", "rounds"]),
    ],
)
def test_components_take_the_first_route_that_fits(memory, repeats, routes):
    result = graphmr.components(np.array(EDGES * repeats), memory=memory)
    assert [tuple(row.values()) for row in result.table.to_pylist()] == component_rows(simple_graph(EDGES))
    (said,) = result.summary["routes"]
    assert [*said["passed_over"], said["route"]] == routes
    assert all(f"--memory is {memory}" in why for why in said["passed_over"].values())
    assert f"components: {routes[-1]}" in readable(result.summary)


class Holds(graphmr.GraphJob):
    footprint = graphmr.Footprint(edge=1024)

    def map(self, u, v):
        yield u, v
        self.must_fit(0, len(u))


def test_a_task_that_does_not_fit_leaves_nothing_and_is_not_run_again_on_resuming(tmp_path):
    def run():
        with graphmr.Pipeline(memory="64K", work_dir=tmp_path, cores=1) as pipeline:
            edges = pipeline.read(np.array(EDGES[:100])).edges
            assert (
                pipeline.first_that_fits("a", {"x": lambda: pipeline.run(Holds, edges), "y": lambda: 7}) == 7
            )
            with pytest.raises(graphmr.DoesNotFit, match="b: x: it needs 100K for 0 vertices and 100 edges"):
                pipeline.first_that_fits("b", {"x": lambda: pipeline.run(Holds, edges)})
            assert not list(tmp_path.glob("*/jobs/0001-*/*/data-*"))
            raise KeyboardInterrupt([job["resumed"] for job in pipeline.jobs])

    for resumed in (False, True):
        with pytest.raises(KeyboardInterrupt) as stop:
            run()
        assert stop.value.args == ([resumed] * 3,)
