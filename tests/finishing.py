"""For the tests of a cluster: the commands that finish a job, each against its oracle."""

import graphmr as api
from tests.pipelines.test_cycles import check_timed, multigraph
from tests.pipelines.test_review import by_the_rule, check_review, labels_of, scored
from tests.pipelines.test_similar import CLICKS, check_similar
from tests.pipelines.test_subgraph import check_subgraph


def check_finishing_steps(tmp_path, **running):
    check_subgraph(tmp_path, "csv", int, {"max_depth": 1}, **running)
    check_similar([row[:2] for row in CLICKS], running, side="target", by="cosine")
    check_timed(multigraph(2, 70, 1200), 4, within=6, **running)
    earlier = api.components(scored(2), min_weight=0.1)
    result = check_review(tmp_path, rows := scored(1), min_weight=0.1, keep_labels=earlier.table, **running)
    assert (
        labels_of(result)
        == by_the_rule(labels_of(earlier), labels_of(api.components(rows, min_weight=0.1)))[0]
    )
