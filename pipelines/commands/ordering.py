"""The commands that reorder and compress a graph."""

from pipelines.commands.declaration import Argument, Command, Role
from pipelines.commands.shared import GRAPH, OVERWRITE, RUNNING, algorithm, plot, table

_HUBS = (
    Argument("-k N", "hubs to remove in each round of SlashBurn", int, least=1),
    Argument("--hub-ratio R", "k as a share of the vertices (default: 0.005)", float),
)

SLASHBURN = Command(
    "slashburn",
    "drivers.slashburn",
    "order the vertices by SlashBurn",
    "edges.tsv -o ranks.tsv --plot matrix.png",
    [
        *_HUBS,
        algorithm("alternating"),
        Argument(
            "--layout", "of -o: a table (default), or start_end[_split] files", choices=("table", "ranges")
        ),
        Argument("--split-size N", "vertices to a writer of range files (default: 10000)", int, least=1),
        Argument("--block-size B", "of the cost model (default: 64)", int, least=1),
        Argument("--edges-out OUT", "write the edges with ranks for ids", role=Role.OUTPUT),
        plot("the adjacency matrix before and after"),
        *table("vertex, rank, role, round"),
        *GRAPH,
    ],
)
COMPRESS = Command(
    "compress",
    "drivers.compress",
    "write a graph as one small file that every command reads",
    "edges.tsv -o graph.gmr",
    [
        Argument("-o --output FILE", "the file to write", role=Role.OUTPUT, required=True),
        Argument(
            "--order",
            "of the vertices (default: auto, whichever gives the smallest file)",
            choices=("auto", "slashburn", "communities", "degree", "input"),
        ),
        Argument("--relabel", "store no ids: they become the ranks"),
        *_HUBS,
        OVERWRITE,
        *GRAPH,
    ],
)
DECOMPRESS = Command(
    "decompress",
    "drivers.decompress",
    "give back a compressed graph, or one vertex's neighbours",
    "graph.gmr -o edges.tsv",
    [
        Argument("FILE", "one that compress wrote", role=Role.INPUT),
        Argument("--vertex V", "read only this vertex's edges"),
        Argument("--vertices-out OUT", "write vertex, degree, with isolated vertices", role=Role.OUTPUT),
        *table("source, target"),
        *RUNNING,
    ],
)
