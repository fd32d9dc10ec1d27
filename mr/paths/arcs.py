"""Clean-up for a weighted graph.

Input   (u, v, weight) as given, or (u, v) for a weight of 1; `vertices`: (u)
Map     ⟨(u, v); weight⟩, and ⟨(v, u); weight⟩ unless `directed`
Reduce  the arc (u, v, its weight). `pairs` gets its ends, the smaller first, for counting degrees.
Also    `lone`, as in `mr.clean`
"""

from collections.abc import Iterator

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch
from hdfs_tools.errors import InputError
from mr.arcs import repeats
from mr.clean import Door
from mr.core import sorting
from mr.core.job import Records

COST_UNIT = 1 << 10  # of the logarithms of weights, which are summed as integers
CLEAN_FIRST = "run `python -m mr.paths.arcs` first, and keep the lines that open with a number"


def require_clean(u: Array, v: Array, weight: Array) -> None:
    """For a stage that runs alone, whose arcs may not have been through `CleanArcs`."""
    _require_costs(weight)
    if (u == v).any() or len(sorting.sort((u, v), distinct=True)[0]) < len(u):
        raise InputError(f"the arcs have repeats or self-loops: {CLEAN_FIRST}")


def _require_costs(weight: Array) -> None:
    for wrong in weight[~(np.isfinite(weight) & (weight >= 0))]:
        raise InputError(f"a weight must be finite and not negative, and one is {wrong}")


class CleanArcs(Door):
    name = "arcs"
    key_columns = 2
    any_input = False
    fan_out = 2
    directed = False
    repeated = "min"  # what the weights of repeated rows come to

    def map(self, u: Array, v: Array, weight: Array | None = None) -> Records:
        if self.job_settings.alone and weight is not None:
            _require_costs(weight)
        weight = (np.ones(len(u)) if weight is None else weight + 0.0)[u != v].view(np.int64)  # sorts sooner
        u, v = self.without_loops(u, v)
        yield u, v, weight
        if not self.directed:
            yield v, u, weight

    def reduce_bucket(self, batches: Iterator[Batch]) -> Records:
        for u, v, weight in repeats.merged(self.repeated, self.in_order(batches)):
            self.write("pairs", *columns.take((np.minimum(u, v), np.maximum(u, v)), (u < v) | self.directed))
            self.count("paid_arcs", np.count_nonzero(weight))
            self.count("log_weights", np.rint(np.log2(weight[weight > 0]) * COST_UNIT).astype(np.int64).sum())
            yield u, v, weight


if __name__ == "__main__":
    CleanArcs.run()
