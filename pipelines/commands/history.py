"""`graphmr history …`."""

from dataclasses import replace

from pipelines.commands.declaration import Argument, Command, Role
from pipelines.commands.shared import GRAPH, OVERWRITE, READING, RUNNING, TIME_SPELLING, plot, table, written

_STORE = Argument("STORE", "a folder: local, hdfs:// or s3://", role=Role.SHARED)
_RANGE = (
    Argument("--from A", "the earlier time", name="start"),
    Argument("--to B", "the later time", name="end"),
)

HISTORY = Command(
    "history", "", "store every snapshot of a graph once, and read any point in time", "build store 1998*.tsv"
)
BUILD = Command(
    "history build",
    "drivers.history.build",
    "make a store from files named by their times, or a timestamped list",
    "store 1998*.tsv",
    [
        _STORE,
        Argument(
            "FILE...",
            "a file or folder for each snapshot, or one timestamped list",
            name="files",
            role=Role.INPUT,
        ),
        Argument("--threshold X", "the overlap above which snapshots share (default: 0.6)", float),
        Argument("--time-column COLUMN", "cut one edge list by this column: a name, or a position"),
        Argument("--every STEP", "between snapshots, such as 12h, 7d, 1mo, 1y or 1000"),
        Argument("--window SPAN", "keep only the rows of this span (default: all earlier rows)"),
        *TIME_SPELLING,
        Argument("--keep-time", "store the time column too, so that equal rows of two times stay two"),
        OVERWRITE,
        *READING,
        *RUNNING,
    ],
)
ADD = Command(
    "history add",
    "drivers.history.build",
    "append a snapshot",
    "store edges.tsv --time 1999-01-01",
    [_STORE, Argument("--time T", "an integer, or an ISO date or time", required=True), *GRAPH],
)
GET = Command(
    "history get",
    "drivers.history.reading",
    "read the snapshot at a time, or a range of them",
    "store --time 1998-06-01 -o june.tsv",
    [
        _STORE,
        Argument("--time T", "the latest snapshot at or before this"),
        *_RANGE,
        Argument("--vertex V", "only the rows from V, or at V if they have no direction"),
        Argument("--vertices-out OUT", "write the listed vertices and their attributes", role=Role.OUTPUT),
        *table("source, target, attributes, and for a range time"),
        *RUNNING,
    ],
)
LIST = Command(
    "history list",
    "drivers.history.listing",
    "show times, groups, sizes and the space saved",
    "store",
    [_STORE],
)
DIFF = Command(
    "history diff",
    "drivers.history.comparing",
    "the edges added and removed between two times",
    "store --from 1998-01 --to 1998-06 -o diff.tsv",
    [
        _STORE,
        *(replace(each, required=True) for each in _RANGE),
        *table("source, target, attributes, change"),
        *RUNNING,
    ],
)
EDGE = Command(
    "history edge",
    "drivers.history.listing",
    "say when an edge existed",
    "store 1 3450",
    [_STORE, Argument("U", "the edge's source", name="source"), Argument("V", "its target", name="target")],
)
VERIFY = Command("history verify", "drivers.history.listing", "check every file", "store", [_STORE])
TREND = Command(
    "history trend",
    "drivers.history.comparing",
    "vertices, edges, triangles and components over time",
    "store --plot trend.png",
    [_STORE, plot("them"), *written("time, vertices, edges, triangles, components"), *RUNNING],
)
