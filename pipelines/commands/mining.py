"""The commands on one static graph."""

from mr.features import CHEAP, NAMES
from pipelines.commands.declaration import Argument, Command, Role
from pipelines.commands.shared import (
    DIRECTED,
    GRAPH,
    OVERWRITE,
    READING,
    RUNNING,
    SEED,
    TABLE,
    TIME_SPELLING,
    algorithm,
    plot,
    table,
    written,
)


def numbers(text: str) -> list[float]:
    return [float(number) for number in text.split(",")]


_TRIANGLE_METHOD = (
    algorithm("cohen", "gp", "ttp", "cttp", "pte"),
    Argument("--partitions P", "of the vertices (default: the fewest that fit --memory)", int),
    Argument("--rounds R", "of CTTP (default: from --shuffle-budget)", int, least=1),
    Argument("--shuffle-budget SIZE", "of a round of CTTP (default: 32 times --memory)"),
)
_AFTER_LABELS = (
    Argument("--keep-labels FILE", "an earlier result, whose labels the clusters inherit", role=Role.INPUT),
    Argument("--changed", "write only the vertices that differ from the earlier result"),
    Argument(
        "--groups-out OUT", "write each cluster's size, edges, density, bridges and weights", role=Role.OUTPUT
    ),
    Argument(
        "--edges-out OUT", "write the edges inside the clusters, and which are bridges", role=Role.OUTPUT
    ),
)
_RANKING = (
    Argument("--top N", "rows in the summary (default: 10)", int, least=0),
    *table("the whole ranking"),
)

PREPARE = Command(
    "prepare",
    "drivers.prepare",
    "read the rows once, and store a graph that every command takes",
    "payments/ --directed --weighted --repeated sum -o payments.graph",
    [
        DIRECTED,
        Argument("--weighted", "keep the edges' weights"),
        Argument("-o --output OUT", "the folder to write", role=Role.OUTPUT, required=True),
        OVERWRITE,
        *GRAPH,
    ],
)
FEATURES = Command(
    "features",
    "drivers.features",
    "a table of features for every vertex",
    "payments/ --directed --with degree,pagerank,betweenness -o features.parquet",
    [
        Argument(
            "--with A,B",
            f"any of {', '.join(NAMES)} (default: {','.join(CHEAP)})",
            name="with_",
            repeats=True,
        ),
        DIRECTED,
        Argument("--weighted", "use the edges' weights"),
        Argument(
            "--samples N", "sources from which the centralities are estimated (default: 256)", int, least=2
        ),
        SEED,
        Argument("--dimensions D", "of an embedding (default: 128)", int, least=1),
        *table("vertex, the other columns of --vertices, and the features"),
        *GRAPH,
    ],
)
SUBGRAPH = Command(
    "subgraph",
    "drivers.subgraph",
    "the rows around some vertices",
    "payments/ --source a17 --max-depth 2 --max-degree 500 -o case.csv",
    [
        Argument("--source V", "where the walk starts; it may be repeated", repeats=True),
        Argument("--sources FILE", "more of those, one a row", role=Role.INPUT),
        Argument("--max-depth N", "steps (default: no limit)", int, least=0),
        Argument(
            "--follow", "the rows' directions, or against them (default: both)", choices=("out", "in", "both")
        ),
        Argument(
            "--max-degree N",
            "do not go on from a vertex with more neighbours, unless it is a source",
            int,
            least=0,
        ),
        Argument(
            "--vertices-out OUT",
            "write vertex, depth, parent, and the columns of --vertices",
            role=Role.OUTPUT,
        ),
        *table("the rows whose ends were both reached, also as a .gexf or .graphml file"),
        *GRAPH,
    ],
)
SIMILAR = Command(
    "similar",
    "drivers.similar",
    "for each vertex, those that share most neighbours with it",
    "clicks.parquet --side target --by cosine --top 10 -o also.parquet",
    [
        Argument(
            "--by", "the score (default: jaccard)", choices=("common", "jaccard", "cosine", "adamic-adar")
        ),
        Argument("--top K", "the best for each vertex (default: 10)", int, least=1),
        Argument("--all", "every pair that shares a neighbour"),
        Argument("--min-common N", "drop the pairs that share fewer neighbours (default: 1)", int, least=0),
        Argument("--min-score X", "drop the pairs that score less", float),
        Argument(
            "--side",
            "in a table of two kinds, compare this column's ids by the other's",
            choices=("source", "target"),
        ),
        Argument(
            "--linked",
            "leave out the pairs that have an edge, or score only those",
            choices=("exclude", "only"),
        ),
        Argument("--max-degree N", "ignore a neighbour that more vertices share", int, least=0),
        Argument("--sources FILE", "only for these vertices", role=Role.INPUT),
        Argument("--weighted", "the cosine of the edges' weights"),
        *table("vertex, other, score, common"),
        *GRAPH,
    ],
)
CYCLES = Command(
    "cycles",
    "drivers.cycles",
    "short directed cycles, also in time",
    "payments/ --min-length 2 --max-length 4 --time-column time --within 7d -o rings.csv",
    [
        Argument("--max-length N", "edges in a cycle", int, least=1, required=True),
        Argument("--min-length N", "(default: 1, a self-loop)", int, least=1),
        Argument(
            "--time-column COLUMN", "a cycle is made of rows whose times never fall: a name, or a position"
        ),
        Argument("--within SPAN", "from its first row to its last, such as 12h, 7d or 1000"),
        *TIME_SPELLING,
        Argument("--max-degree N", "leave out the vertices that have more neighbours", int, least=0),
        Argument("--max-cycles N", "stop if there are more (default: 1000000)", int, least=0),
        Argument(
            "--vertices-out OUT", "write vertex, cycles, and the columns of --vertices", role=Role.OUTPUT
        ),
        *table("cycle, step, and source, target or the row's own columns"),
        *GRAPH,
    ],
)
TRIANGLES = Command(
    "triangles",
    "drivers.triangles",
    "count or list triangles",
    "edges.tsv.gz",
    [*_TRIANGLE_METHOD, *table("a, b, c"), *GRAPH],
)
CLUSTERING = Command(
    "clustering",
    "drivers.triangles",
    "triangles and clustering at each vertex",
    "edges.tsv -o clustering.csv",
    [*_TRIANGLE_METHOD, *table("vertex, degree, triangles, clustering"), *GRAPH],
)
COMPONENTS = Command(
    "components",
    "drivers.components",
    "connected components",
    "edges.tsv -o labels.parquet",
    [
        algorithm("alternating"),
        Argument("--sizes", "add the size of each vertex's component"),
        Argument("--duplicates", "write all but the smallest id of each component, or of each side of one"),
        Argument("--strong", "follow directions: each vertex of a component can reach all others"),
        Argument("--thresholds A,B", "a column of clusters for each of these least scores"),
        Argument("--max-size N", "raise the threshold inside any larger cluster", int, least=1),
        Argument("--one-per-source", "no cluster holds two records of one source"),
        Argument("--previous FILE", "an earlier result, to which the pairs are added", role=Role.INPUT),
        *_AFTER_LABELS,
        plot("the clusters at each of --thresholds"),
        *table("vertex, component"),
        *GRAPH,
    ],
)
COMMUNITIES = Command(
    "communities",
    "drivers.communities",
    "communities, by the Leiden algorithm",
    "edges.tsv -o communities.csv",
    [
        Argument("--weighted", "use the edges' weights"),
        Argument("--resolution R", "above 1 for smaller communities, below 1 for larger (default: 1)", float),
        Argument("--seed N", "of the order in which vertices move (default: 0)", int),
        Argument("--sizes", "add the size of each vertex's community"),
        *_AFTER_LABELS,
        *table("vertex, community"),
        *GRAPH,
    ],
)
DEGREES = Command(
    "degrees",
    "drivers.degrees",
    "the degree of each vertex",
    "edges.tsv -o degrees.tsv",
    [*table("vertex, degree"), *GRAPH],
)
GENERATE = Command("generate", "", "make a synthetic graph", "rmat --scale 16 --seed 1 -o edges.tsv")
RMAT = Command(
    "generate rmat",
    "drivers.generate",
    "an R-MAT graph",
    "--scale 16 --seed 1 -o edges.tsv",
    [
        Argument("--scale S", "ids are below 2^S", int, least=0, required=True),
        Argument("--edge-factor F", "rows for each id (default: 16)", int, least=1),
        Argument("--seed N", "of the random choices (default: 0)", int),
        Argument("--probabilities A,B,C,D", "of the quadrants (default: 0.57,0.19,0.19,0.05)", numbers),
        *written("source, target", required=True),
        *RUNNING,
    ],
)
STATS = Command(
    "stats",
    "drivers.stats",
    "a first look: degrees, components and clustering",
    "edges.tsv --report report.html",
    [
        Argument(
            "--report FILE.html", "write one self-contained page", role=Role.OUTPUT, needs=["matplotlib"]
        ),
        OVERWRITE,
        TABLE,
        *GRAPH,
    ],
)
SUSPECTS = Command(
    "suspects",
    "drivers.applications",
    "rank likely spam accounts or link farms",
    "edges.tsv --kind link-farm",
    [
        Argument("--kind", "too few triangles (default), or too many", choices=("spam", "link-farm")),
        Argument("--min-degree N", "of a suspect (default: 10)", int, least=2),
        *_RANKING,
        *GRAPH,
    ],
)
CONTENT_QUALITY = Command(
    "content-quality",
    "drivers.applications",
    "rank items by how well their subscribers know each other",
    "friends.tsv likes.tsv",
    [
        Argument("FRIENDS", "rows of user, user", role=Role.INPUT),
        Argument("SUBSCRIPTIONS", "rows of user, item", role=Role.INPUT),
        Argument("--min-subscribers N", "to judge an item by (default: 5)", int, least=2),
        *_RANKING,
        *READING,
        *RUNNING,
    ],
)
THEMES = Command(
    "themes",
    "drivers.applications",
    "rank a vertex's neighbours by the triangles that they share with it",
    "edges.tsv --vertex 0",
    [Argument("--vertex V", "the vertex to start from", required=True), *_RANKING, *GRAPH],
)
