"""`graphmr degrees`."""

from typing import Unpack

from pipelines.commands.calling import implements
from pipelines.commands.mining import DEGREES
from pipelines.core.graph import count_degrees
from pipelines.core.inputs import GraphInput
from pipelines.core.pipeline import Pipeline
from pipelines.options import OptionArgs, Path
from pipelines.result import Result

COLUMNS = {"vertex": "id", "degree": "int"}


@implements(DEGREES)
def degrees(
    graph: GraphInput, *, output: Path | None = None, table: bool = True, **options: Unpack[OptionArgs]
) -> Result:
    """Count each vertex's neighbours. The table is vertex, degree.

    >>> import numpy as np
    >>> degrees(np.array([[1, 2], [2, 1], [2, 3]])).table.to_pydict()
    {'vertex': [1, 2, 3], 'degree': [1, 2, 1]}
    """
    with Pipeline(output=output, table=table, **options) as pipeline:
        simple = pipeline.inputs.graph(graph)
        counted = count_degrees(pipeline, simple)
        summary = {
            "vertices": counted.out.rows,
            "edges": simple.edges.rows,
            "max_degree": counted.maxima.get("max_degree", 0),
            **pipeline.outputs.top(counted.notes, COLUMNS),
        }
        pipeline.release(simple.edges, simple.lone)
        return pipeline.result(summary, pipeline.outputs.export(counted.out, COLUMNS))
