"""`graphmr degrees`."""

from typing import Unpack

from pipelines.drivers.command import Command
from pipelines.drivers.graph import GraphInput, clean, count_degrees
from pipelines.options import OptionArgs, Path
from pipelines.remote import portable
from pipelines.result import Result


@portable(inputs=["graph"], outputs=["output"])
def degrees(
    graph: GraphInput, *, output: Path | None = None, table: bool = True, **options: Unpack[OptionArgs]
) -> Result:
    """Count each vertex's neighbours. The table is vertex, degree.

    >>> import numpy as np
    >>> degrees(np.array([[1, 2], [2, 1], [2, 3]])).table.to_pydict()
    {'vertex': [1, 2, 3], 'degree': [1, 2, 1]}
    """
    with Command(options, output, table) as command:
        simple = clean(command, graph)
        counted = count_degrees(command, simple)
        summary = {
            "vertices": counted.out.rows,
            "edges": simple.edges.rows,
            "max_degree": counted.maxima.get("max_degree", 0),
        }
        del simple
        return command.result(summary, command.export(counted.out, {"vertex": "id", "degree": "int"}))
