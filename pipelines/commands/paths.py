"""`graphmr paths …`."""

from dataclasses import replace

from pipelines.commands.declaration import Argument, Command, Role
from pipelines.commands.shared import DIRECTED, INPUT, OVERWRITE, PROGRESS, READING, RUNNING, SEED, table

_DB = Argument(
    "--db DB",
    "an SQLite file, or postgresql://USER@HOST/NAME",
    role=Role.OUTPUT | Role.ON_DISK,
    required=True,
)

PATHS = Command("paths", "", "shortest paths inside a relational database", "index roads.tsv --db roads.db")
INDEX = Command(
    "paths index",
    "drivers.paths.index",
    "build an index, and load it",
    "roads.tsv --db roads.db",
    [
        _DB,
        Argument("--table NAME", "read the edges from this table or view of the database"),
        Argument(
            "--index",
            "its kind (default: labels if they fit, or else a hierarchy, or else degree)",
            choices=("labels", "hierarchy", "degree", "distance", "none"),
        ),
        Argument(
            "--threshold X", "the least degree, or the longest distance (default: to fit)", float, least=0.0
        ),
        Argument("--max-rows N", "of the index (default: 10000000)", int, least=0),
        DIRECTED,
        SEED,
        OVERWRITE,
        replace(INPUT, usage="[INPUT...]"),
        *READING,
        *RUNNING,
    ],
)
QUERY = Command(
    "paths query",
    "drivers.paths.query",
    "the distance and path between two vertices, or many distances",
    "--db roads.db 17 4242",
    [
        replace(_DB, role=Role.SHARED),
        Argument("[SOURCE]", "the vertex to start from"),
        Argument("[TARGET]", "the vertex to reach"),
        Argument("--pairs FILE", "rows of source, target", role=Role.INPUT),
        Argument("--sources FILE", "vertices, one a row, to start from", role=Role.INPUT),
        Argument("--targets FILE", "vertices to reach from each source: a matrix", role=Role.INPUT),
        Argument("--within COST", "every vertex within this cost of a source", float, least=0.0),
        *table("source, target, distance"),
        *READING,
        PROGRESS,
    ],
    on_emr=False,
)
