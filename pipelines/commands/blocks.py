"""`graphmr blocks` and `graphmr partition`."""

from pipelines.commands.declaration import Argument, Command, Role
from pipelines.commands.shared import DIRECTED, GRAPH, SEED, algorithm, plot, table

_PLOT = plot("edge cut, messages and Wtime by superstep")

BLOCKS = Command(
    "blocks",
    "drivers.blocks.programs",
    "run a block-centric program",
    "pagerank edges.tsv --directed -o ranks.tsv",
    [
        Argument(
            "PROGRAM",
            "pagerank, bfs, sssp, k-core, label-propagation, min-value, or FILE.py[:CLASS]",
            role=Role.PROGRAM | Role.ON_DISK,
        ),
        Argument(
            "--source V",
            "where bfs and sssp start, and where pagerank jumps to; it may be repeated",
            repeats=True,
        ),
        Argument("--sources FILE", "more of those, one a row", role=Role.INPUT),
        Argument("--max-depth N", "of bfs: what lies further is null", int, least=0),
        Argument("--iterations N", "of pagerank (default: 20) and label-propagation (10)", int, least=0),
        Argument("--damping D", "pagerank's chance of following a link (default: 0.85)", float),
        Argument("--epsilon E", "stop pagerank once the ranks change by less in all", float),
        Argument("--weighted", "pagerank follows arcs in proportion to their weights"),
        Argument(
            "--set KEY=VALUE",
            "an attribute of your own program; it may be repeated",
            name="parameters",
            repeats=True,
        ),
        DIRECTED,
        Argument("--workers W", "use the paper's workers, so many (default: stream the arcs)", int, least=1),
        SEED,
        _PLOT,
        Argument("--start FILE", "a table from partition, for the paper's workers", role=Role.INPUT),
        Argument(
            "--rebalance", "move blocks while that pays, or by the paper's rule", choices=("auto", "paper")
        ),
        Argument("--no-rebalance", "never move a block"),
        Argument("--alpha A", "a message's cost, in units of work (default: 10)", float, least=0.0),
        Argument("--tolerance T", "how much slower a worker may be (default: 0.05)", float, least=0.0),
        Argument(
            "--compute-time",
            "a worker's time, for reassignment (default: counted, which is repeatable)",
            choices=("counted", "measured"),
        ),
        *table("vertex, value"),
        *GRAPH,
    ],
)
PAGERANK = Command(
    "pagerank",
    "drivers.blocks.pagerank",
    "rank the vertices by PageRank",
    "links.tsv --directed -o ranks.tsv",
    [
        DIRECTED,
        Argument("--weighted", "follow arcs in proportion to their weights"),
        Argument("--source V", "where random jumps lead; it may be repeated", repeats=True),
        Argument("--sources FILE", "more of those, one a row, perhaps with a weight", role=Role.INPUT),
        Argument("--damping D", "the chance of following a link (default: 0.85)", float),
        Argument("--epsilon E", "stop once the ranks change by less in all (default: 1e-9)", float),
        *table("vertex, pagerank"),
        *GRAPH,
    ],
)
PARTITION = Command(
    "partition",
    "drivers.blocks.partition",
    "share the vertices among workers, cutting few edges",
    "edges.tsv --workers 8 -o workers.tsv",
    [
        Argument("--workers W", "parts of the graph", int, least=1, required=True),
        SEED,
        _PLOT,
        algorithm("reassign"),
        *table("vertex, worker"),
        *GRAPH,
    ],
    needs=["pymetis"],
)
