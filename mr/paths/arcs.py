"""`mr.clean` for the stages that take weighted arcs.

Reduce  (u, v, weight), and (v, u, weight) unless `directed`. `pairs` gets the ends, for counting degrees.
"""

import numpy as np

from hdfs_tools.columns import Array, Batch
from hdfs_tools.errors import InputError
from mr.clean import Clean
from mr.core import sorting
from mr.core.job import Records

COST_UNIT = 1 << 10  # of the logarithms of weights, which are summed as integers


def require_clean(u: Array, v: Array, weight: Array) -> None:
    """For a stage that runs alone, whose arcs may not have been through `CleanArcs`."""
    require_costs(weight)
    if (u == v).any() or len(sorting.sort((u, v), distinct=True)[0]) < len(u):
        raise InputError(
            "the arcs have repeats or self-loops: run `python -m mr.paths.arcs` first, "
            "and keep the lines that open with a number"
        )


def require_costs(weight: Array) -> None:
    for wrong in weight[~(np.isfinite(weight) & (weight >= 0))]:
        raise InputError(f"a weight must be finite and not negative, and one is {wrong}")


class CleanArcs(Clean):
    name = "arcs"
    weights = True

    def map(self, u: Array, v: Array, weight: Array | None = None) -> Records:
        if self.job_settings.alone and weight is not None:
            require_costs(weight)
        return super().map(u, v, weight)

    def cleaned(self, edges: Batch) -> Records:
        u, v, weight = edges
        self.write("pairs", np.minimum(u, v), np.maximum(u, v))
        self.count("paid_edges", np.count_nonzero(weight))
        self.count("log_weights", np.rint(np.log2(weight[weight > 0]) * COST_UNIT).astype(np.int64).sum())
        yield edges
        if not self.directed:
            yield v, u, weight


if __name__ == "__main__":
    CleanArcs.run()
