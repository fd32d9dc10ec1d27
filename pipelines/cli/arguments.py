"""The options that commands share. An option that is not given is left to the function's default."""

import argparse
import difflib
import re
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NoReturn

from emr.options import ENGINES, EmrOptions
from hdfs_tools.inputs.options import ID_KINDS
from pipelines.options import RUNNERS
from pipelines.summary import printable


class _Remembering(argparse.Namespace):
    """Keeps every value that an option was set to, whatever its action."""

    __slots__ = ("history",)  # so that it is not among the arguments

    def __init__(self) -> None:
        self.history: dict[str, list[Any]]
        object.__setattr__(self, "history", {})

    def __setattr__(self, name: str, value: Any) -> None:
        self.history.setdefault(name, []).append(value)
        super().__setattr__(name, value)


class Parser(argparse.ArgumentParser):
    """Its usage and its errors are one line each."""

    def format_usage(self) -> str:
        words = [self.prog]
        for action in sorted(self._actions, key=lambda action: bool(action.option_strings)):
            name = action.metavar or action.dest.upper()
            if not action.option_strings:
                words.append(
                    {"?": "[{}]", "*": "[{}...]", "+": "{}..."}.get(str(action.nargs), "{}").format(name)
                )
            elif action.required:
                words.append(f"{action.option_strings[0]} {name}")
        return " ".join([*words, "[options]"])

    def format_help(self) -> str:
        self.usage = self.format_usage()
        return super().format_help()

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """The command itself refuses what it does not know, so that the advice leads to its own help.

        If a value was dropped for a later one, the arguments have `warnings`.
        """
        arguments, unknown = super().parse_known_args(args, namespace or _Remembering())
        if unknown:
            flags = [flag for action in self._actions for flag in action.option_strings]
            self.error(f"unrecognized arguments: {' '.join(unknown)}{_likely(unknown[0], flags)}")
        if repeated := dict.fromkeys(self._repeated(getattr(arguments, "history", {}))):
            arguments.warnings = [
                f"{name} was given more than once, with different values; the last is used"
                for name in repeated
            ]
        return arguments, unknown

    def _repeated(self, history: dict[str, list[Any]]) -> Iterator[str]:
        """Names the options but not their values, as a database's URL may hold a password."""
        for action in self._actions:
            values = history.get(action.dest, [])[action.default is not argparse.SUPPRESS :]
            if not (action.option_strings and values):
                continue
            flags = [
                flag for each in self._actions if each.dest == action.dest for flag in each.option_strings
            ]
            flag = min(flags, key=lambda flag: (not flag.startswith("--"), flag.startswith("--no-")))
            if not isinstance(action, argparse._AppendAction):
                yield from [flag] * any(value != values[-1] for value in values[:-1])
            elif action.metavar == "KEY=VALUE":
                keys = Counter(pair.partition("=")[0] for pair in dict.fromkeys(values[-1]))
                yield from (f"{flag} {key}" for key in keys if keys[key] > 1)

    def error(self, message: str) -> NoReturn:
        if wrong := re.search(r"invalid choice: '(.*)' \(choose from (.*)\)", message):
            likely = _likely(wrong[1], re.findall(r"[\w-]+", wrong[2]))
            message = f"{message.partition(' (choose from')[0]}{likely}" if likely else message
        self.exit(2, f"graphmr: {printable(message)}; see {self.prog} --help\n")


def _likely(word: str, known: Sequence[str]) -> str:
    return "".join(f" (did you mean {each}?)" for each in difflib.get_close_matches(word, known, 1, 0.7))


def command(commands: Any, name: str, function: str | None, purpose: str, example: str) -> Parser:
    """A subcommand that calls `graphmr.<function>` with its arguments."""
    sentence = f"{purpose[0].upper()}{purpose[1:]}."
    parser = commands.add_parser(
        name,
        help=purpose,
        description=f"{textwrap.fill(sentence)}\n\nexample:\n  graphmr {example}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        argument_default=argparse.SUPPRESS,
        allow_abbrev=False,
    )
    if function:
        parser.set_defaults(function=function)
        group = parser.add_argument_group("what is printed")
        group.add_argument("--json", action="store_true", help="the summary as one JSON object")
        group.add_argument("-q", "--quiet", action="store_true", help="no progress")
        group.add_argument("--debug", action="store_true", help="tracebacks")
    return parser


def add_output(parser: Parser, what: str, required: bool = False) -> None:
    parser.add_argument(
        "-o",
        "--output",
        metavar="OUT",
        required=required,
        help=f"write {what}: a .tsv, .csv, .xlsx or .parquet file, a Parquet folder, or - to print TSV",
    )
    add_overwrite(parser)


def add_overwrite(parser: Parser) -> None:
    parser.add_argument("--overwrite", action="store_true", help="replace an output that exists")


def add_graph(parser: Parser, required: bool = True) -> None:
    parser.add_argument(
        "graph",
        nargs="+" if required else "*",
        metavar="INPUT",
        help="file, folder, glob, or - for standard input",
    )
    add_reading(parser)
    add_running(parser)


def add_reading(parser: Parser) -> None:
    group = parser.add_argument_group("reading the input (detected unless given)")
    group.add_argument(
        "--columns",
        metavar="S,T[,W[,R]]",
        help="source, target, weight, reverse cost: names or positions from 1; A+B is one end",
    )
    group.add_argument("--delimiter", metavar="CHAR", help="tab, space, or one character")
    group.add_argument("--header", action=argparse.BooleanOptionalAction, help="whether files have a header")
    group.add_argument(
        "--comments", metavar="CHARS|none", help="the characters that start a comment (default: # and %%)"
    )
    group.add_argument("--encoding", metavar="NAME", help="such as utf-8, cp1252 or cp949")
    group.add_argument("--ids", choices=ID_KINDS, help="take ids as typed, or as unsigned 64-bit integers")
    group.add_argument(
        "--bipartite",
        action=argparse.BooleanOptionalAction,
        help="equal ids at the two ends are different vertices",
    )
    group.add_argument("--min-weight", type=float, metavar="X", help="keep only edges of this weight or more")
    group.add_argument("--vertices", metavar="FILE", help="more vertices, one id a row in the first column")
    group.add_argument("--skip-bad-lines", action="store_true", help="count bad lines instead of stopping")


def add_running(parser: Parser) -> None:
    group = parser.add_argument_group("running")
    group.add_argument("-r", "--runner", choices=RUNNERS, help="where jobs run (default: inline)")
    group.add_argument("--memory", metavar="SIZE", help="for one task, such as 64M or 2G (default: 1G)")
    group.add_argument("--cores", type=int, metavar="N", help="tasks side by side (default: all cores)")
    group.add_argument("--work-dir", metavar="URI", help="keep finished jobs here, to resume after a failure")
    group = parser.add_argument_group("on Hadoop and Spark")
    group.add_argument("-D", "--jobconf", action="append", metavar="KEY=VALUE", help="one of their settings")
    group.add_argument("--spark-master", metavar="URL", help="such as yarn, spark://HOST:7077 or sc://HOST")
    group.add_argument("--queue", metavar="NAME", help="the YARN queue")
    group.add_argument("--python", metavar="PATH", help="an interpreter or environment that the nodes have")
    group.add_argument("--conf-path", metavar="FILE", help="the mrjob.conf to use in place of the usual ones")
    _add_cluster(parser)


def add_region(group: Any) -> None:
    group.add_argument("--region", metavar="NAME", help="default: that of the AWS configuration")


def add_launch(parser: Parser) -> Any:
    """The options that decide whether a cluster can start. Returns their group."""
    usual = EmrOptions()
    group = parser.add_argument_group("on EMR")
    add_region(group)
    add = group.add_argument
    add("--instance-type", metavar="TYPE", help=f"x86 or ARM (default: {usual.instance_type})")
    add("--instance-count", type=int, metavar="N", help=f"primary included (default: {usual.instance_count})")
    add("--spot", action="store_true", help="spot instances for the core nodes")
    add("--subnet", metavar="ID", help="default: EMR's choice in the default VPC")
    add("--wheels", metavar="URI", help="a folder of packages, for nodes that cannot reach an index")
    add("--service-role", metavar="NAME", help=f"default: {usual.service_role}, or else EMR_DefaultRole")
    add("--instance-profile", metavar="NAME", help=f"default: {usual.instance_profile}")
    return group


def _add_cluster(parser: Parser) -> None:
    usual, add = EmrOptions(), add_launch(parser).add_argument
    add("--s3-dir", metavar="URI", help="for uploads and logs (default: s3://graphmr-ACCOUNT-REGION)")
    add("--cluster-id", metavar="ID", help="join this cluster, and leave it running")
    add("--engine", choices=ENGINES, help=f"what runs the jobs there (default: {usual.engine})")
    add("--release", metavar="LABEL", help=f"default: {usual.release}")
    add("--disk-size", type=int, metavar="GIB", help="EBS storage of each node (default: EMR's choice)")
    add("--tag", dest="tags", action="append", metavar="KEY=VALUE", help="a tag for the cluster")
    add("--idle-timeout", type=int, metavar="SECONDS", help=f"default: {usual.idle_timeout}")
    add("--dry-run", action="store_true", help="print the request, and change nothing")
    add("--detach", action="store_true", help="return once the step is submitted")
