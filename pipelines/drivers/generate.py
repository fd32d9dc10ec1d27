"""`graphmr generate rmat`."""

import math
from collections.abc import Sequence
from typing import Unpack

from hdfs_tools.errors import UsageError
from mr.rmat import RMat
from pipelines.commands.calling import implements
from pipelines.commands.mining import RMAT
from pipelines.core.pipeline import Pipeline
from pipelines.engine.data import Seeds
from pipelines.options import OptionArgs, Path
from pipelines.result import Result

LARGEST_SCALE = 40
MOST_MAPPERS = 10_000


def _check(scale: int, probabilities: Sequence[float]) -> None:
    if scale > LARGEST_SCALE:
        raise UsageError(f"--scale must be at most {LARGEST_SCALE}")
    if len(probabilities) != 4 or min(probabilities) < 0 or not math.isclose(sum(probabilities), 1):
        raise UsageError("--probabilities must be four numbers a,b,c,d that add up to 1")


@implements(RMAT, _check)
def generate_rmat(
    *,
    scale: int,
    edge_factor: int = 16,
    seed: int = 0,
    probabilities: Sequence[float] = RMat.quadrants,
    output: Path | None = None,
    **options: Unpack[OptionArgs],
) -> Result:
    """Make edge_factor × 2^scale rows of an R-MAT graph. The table is source, target.

    The rows and their order depend only on the first four arguments. Loops and repeats are kept.

    >>> generate_rmat(scale=4, edge_factor=2).table.shape
    (32, 2)
    """
    with Pipeline(output=output, **options) as pipeline:
        edges = edge_factor << scale
        step = max(pipeline.budget.split_rows(edges), edges // MOST_MAPPERS)
        ranges = Seeds([(start, min(start + step, edges)) for start in range(0, edges, step)])
        load = pipeline.outputs.write(
            {"source": "int", "target": "int"},
            lambda table: pipeline.run(
                RMat, ranges, scale=scale, seed=seed, quadrants=list(probabilities), table=table
            ),
        )
        return pipeline.result({"edges": edges}, load)
