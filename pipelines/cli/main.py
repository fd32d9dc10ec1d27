"""`graphmr`: exit status 0 when done, 2 for bad usage or bad input, 1 for anything else."""

import errno
import inspect
import json
import signal
import sys
import traceback
import warnings
from collections.abc import Sequence
from typing import Any, TextIO

import pipelines
from hdfs_tools.standard_output import silence
from pipelines import interrupts, processor
from pipelines.cli import blocks, emr, history, mining, ordering, paths, questions, setup
from pipelines.cli.arguments import Parser
from pipelines.summary import printable, readable

_OUTPUTS = ("output", "vertices_out", "edges_out", "report")  # the options for which - is standard output


def build_parser() -> Parser:
    parser = Parser(
        prog="graphmr",
        description="Mines graphs with MapReduce jobs, on this machine or on a cluster.",
        epilog="example: graphmr triangles edges.tsv.gz",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"graphmr {pipelines.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    mining.register(commands)
    questions.register(commands)
    ordering.register(commands)
    history.register(commands)
    paths.register(commands)
    blocks.register(commands)
    emr.register(commands)
    setup.register(commands)
    return parser


def _call(arguments: dict[str, Any]) -> dict[str, Any]:
    function = getattr(pipelines, arguments.pop("function"))
    parameters = inspect.signature(function).parameters
    quiet, of_parsing = arguments.pop("quiet", False), arguments.pop("warnings", [])
    for sentence in of_parsing:
        _show_warning(sentence)
    if "options" in parameters:
        arguments["progress"] = not quiet
    if "table" in parameters and parameters["table"].annotation in (bool, bool | None):
        arguments["table"] = False
    with warnings.catch_warnings():
        warnings.simplefilter("always", pipelines.GraphmrWarning)
        warnings.filterwarnings("ignore", "PySpark .* pandas")  # the jobs use none
        warnings.showwarning = _show_warning
        summary = function(**arguments).summary
    return summary | {"warnings": [*of_parsing, *summary["warnings"]]}


def _show_warning(message: Warning | str, *where: Any, **more: Any) -> None:
    _say(f"graphmr: warning: {printable(str(message))}", sys.stderr)


def _say(text: str, stream: TextIO) -> None:
    try:
        print(text, file=stream, flush=True)
    except BrokenPipeError:
        silence(stream)


def _describe(error: BaseException) -> str:
    if isinstance(error, KeyboardInterrupt):
        return "interrupted"
    if isinstance(error, pipelines.GraphmrError):
        return str(error)
    if isinstance(error, OSError):
        full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        return f"the disk is full ({error}); no output was written" if full else str(error)
    return f"unexpected {type(error).__name__}: {error} (--debug shows where)"


def main(argv: Sequence[str] | None = None) -> int:
    before, debug = signal.signal(signal.SIGTERM, signal.default_int_handler), False
    try:
        with interrupts.guarded():
            arguments = vars(build_parser().parse_args(argv))
            debug = arguments.pop("debug", False)
            _run(arguments)
        return 0
    except (Exception, KeyboardInterrupt) as error:
        if debug:
            traceback.print_exc()
            print(getattr(error, "details", ""), file=sys.stderr)
        print(f"graphmr: {_describe(error)}", *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
        return 2 if isinstance(error, pipelines.InputError | pipelines.UsageError) else 1
    finally:
        signal.signal(signal.SIGTERM, before)


def _run(arguments: dict[str, Any]) -> None:
    if "shell" in arguments:
        print(setup.completion(build_parser(), arguments["shell"]))
        return
    as_json, function = arguments.pop("json", False), arguments["function"]
    stream = sys.stderr if "-" in map(arguments.get, _OUTPUTS) else sys.stdout
    processor.prepare()
    may_write = "output" not in arguments and not (as_json or arguments.get("quiet")) and stream.isatty()
    summary = _call(arguments)
    if not summary.get("pipe_closed"):
        _say(json.dumps(summary) if as_json else readable(summary), stream)
    if (
        may_write
        and "path" not in summary
        and "output" in inspect.signature(getattr(pipelines, function)).parameters
    ):
        _say("\nTo get the whole table, add -o FILE, or -o - to print it.", sys.stderr)
