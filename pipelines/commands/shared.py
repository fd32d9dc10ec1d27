"""The arguments that many commands take."""

from dataclasses import replace

from emr.options import ENGINES, EmrOptions
from hdfs_tools.inputs.options import ID_KINDS, REPEATED
from pipelines.commands.declaration import Argument, Role
from pipelines.options import RUNNERS


def _under(heading: str, *arguments: Argument) -> tuple[Argument, ...]:
    return tuple(replace(argument, heading=heading) for argument in arguments)


OVERWRITE = Argument("--overwrite", "replace an output that exists")
TABLE = Argument("", "keep the result's table in memory, unless it is written to `output`", name="table")
PROGRESS = Argument("", "show progress on standard error (default: only in a notebook)", name="progress")
REGION = Argument("--region NAME", "the AWS region (default: that of the AWS configuration)")
SEED = Argument("--seed N", "of the random choices (default: 0)", int, least=0)
DIRECTED = Argument("--directed", "a row is a one-way arc")

READING = _under(
    "reading the input (detected unless given)",
    Argument(
        "--columns S,T[,W[,R]]",
        "source, target, weight, reverse cost: names or positions from 1; A+B is one end",
    ),
    Argument("--delimiter CHAR", "tab, space, or one character"),
    Argument("--[no-]header", "whether files have a header"),
    Argument("--comments CHARS|none", "the characters that start a comment (default: # and %)"),
    Argument("--encoding NAME", "such as utf-8, cp1252 or cp949"),
    Argument("--ids", "take ids as typed, or as unsigned 64-bit integers", choices=ID_KINDS),
    Argument("--[no-]bipartite", "equal ids at the two ends are different vertices"),
    Argument("--min-weight X", "keep only edges of this weight or more", float),
    Argument("--repeated", "the weight of an edge that several rows give (default: min)", choices=REPEATED),
    Argument("--one-way COLUMN", "a row leads both ways unless this column says yes"),
    Argument("--vertices FILE", "more vertices, one id a row in the first column", role=Role.INPUT),
    Argument(
        "--where CONDITION", "keep the rows that pass, as in 'amount >= 95'; it may be repeated", repeats=True
    ),
    Argument("--exclude FILE", "drop the rows that have an end in this list of vertices", role=Role.INPUT),
    Argument("--null TEXT", "an end that is spelt so is missing; it may be repeated", repeats=True),
    Argument("--split SIGN", "an end's cell holds a list, as in a;b: make a row for each item"),
    Argument("--skip-bad-lines", "count bad lines instead of stopping"),
)
WHERE = _under(
    "running",
    Argument("-r --runner", "where jobs run (default: inline)", choices=RUNNERS),
    Argument("--memory SIZE", "for one task, such as 64M or 2G (default: 1G)"),
    Argument("--cores N", "tasks side by side (default: all cores)", int),
    Argument("--work-dir URI", "keep finished jobs here, to resume after a failure", role=Role.SHARED),
)
ON_SPARK = _under(
    "on Hadoop and Spark",
    Argument("-D --jobconf KEY=VALUE", "one of their settings", repeats=True),
    Argument("--spark-master URL", "such as yarn, spark://HOST:7077 or sc://HOST"),
    Argument("--queue NAME", "the YARN queue"),
    Argument("--python PATH", "an interpreter or environment that the nodes have", role=Role.IN_PLACE),
)
LAUNCH = _under(  # those that decide whether a cluster can start
    "on EMR",
    REGION,
    Argument("--instance-type TYPE", f"x86 or ARM (default: {EmrOptions.instance_type})"),
    Argument("--instance-count N", f"nodes, primary included (default: {EmrOptions.instance_count})", int),
    Argument("--spot", "spot instances for the core nodes"),
    Argument("--subnet ID", "where the nodes start (default: EMR's choice in the default VPC)"),
    Argument(
        "--wheels URI", "a folder of packages, for nodes that cannot reach an index", role=Role.IN_PLACE
    ),
    Argument("--service-role NAME", f"EMR's role (default: {EmrOptions.service_role}, or EMR_DefaultRole)"),
    Argument("--instance-profile NAME", f"the nodes' role (default: {EmrOptions.instance_profile})"),
)
RUNNING = (
    PROGRESS,
    *WHERE,
    *ON_SPARK,
    Argument(
        "--conf-path FILE",
        "the mrjob.conf to use in place of the usual ones",
        role=Role.INPUT | Role.ON_DISK,
        heading=ON_SPARK[0].heading,
    ),
    *LAUNCH,
    *_under(
        LAUNCH[0].heading,
        Argument(
            "--s3-dir URI", "for uploads and logs (default: s3://graphmr-ACCOUNT-REGION)", role=Role.IN_PLACE
        ),
        Argument("--cluster-id ID", "join this cluster, and leave it running"),
        Argument("--engine", f"what runs the jobs there (default: {EmrOptions.engine})", choices=ENGINES),
        Argument("--release LABEL", f"of EMR (default: {EmrOptions.release})"),
        Argument("--disk-size GIB", "EBS storage of each node (default: EMR's choice)", int),
        Argument("--tag KEY=VALUE", "a tag for the cluster", name="tags", repeats=True),
        Argument("--idle-timeout SECONDS", f"before it ends (default: {EmrOptions.idle_timeout})", int),
        Argument("--dry-run", "print the request, and change nothing"),
        Argument("--detach", "return once the step is submitted"),
    ),
)
INPUT = Argument("INPUT...", "file, folder, glob, or - for standard input", name="graph", role=Role.INPUT)
GRAPH = (INPUT, *READING, *RUNNING)


def written(what: str, required: bool = False) -> tuple[Argument, ...]:
    forms = "a .tsv, .csv, .csv.gz, .xlsx or .parquet file, a Parquet folder, or - to print TSV"
    return Argument(
        "-o --output OUT", f"write {what}: {forms}", role=Role.OUTPUT, required=required
    ), OVERWRITE


def table(what: str) -> tuple[Argument, ...]:
    """For a result that Python can also hold in memory."""
    return *written(what), TABLE


def plot(what: str) -> Argument:
    return Argument("--plot FILE.png", f"draw {what}", role=Role.OUTPUT, needs=["matplotlib"])


def algorithm(*names: str) -> Argument:
    return Argument("--algorithm", "the method (default: auto, the best known)", choices=("auto", *names))


TIME_SPELLING = (
    Argument("--time-format FORM", "day-first, month-first, iso, or a pattern such as '%d %b %Y'"),
    Argument("--time-unit UNIT", "s, ms, us, ns or d since 1970; serial (a spreadsheet's); or year"),
)
