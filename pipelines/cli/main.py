"""`graphmr`: exit status 0 when done, 2 for bad usage or bad input, 1 for anything else."""

import errno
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
from pipelines.cli.arguments import build_parser
from pipelines.commands.declaration import Command, Role
from pipelines.commands.setup import COMPLETION
from pipelines.commands.shared import PROGRESS, TABLE
from pipelines.summary import printable, readable


def _call(command: Command, arguments: dict[str, Any]) -> dict[str, Any]:
    quiet, of_parsing = arguments.pop("quiet", False), arguments.pop("warnings", [])
    for sentence in of_parsing:
        _show_warning(sentence)
    if PROGRESS in command.arguments:
        arguments["progress"] = not quiet
    if TABLE in command.arguments:
        arguments["table"] = False
    with warnings.catch_warnings():
        warnings.simplefilter("always", pipelines.GraphmrWarning)
        warnings.filterwarnings("ignore", "PySpark .* pandas")  # the jobs use none
        warnings.showwarning = _show_warning
        summary = getattr(pipelines, command.function)(**arguments).summary
    return summary | {"warnings": [*of_parsing, *summary["warnings"]]}


def _show_warning(message: Warning | str, *where: Any, **more: Any) -> None:
    _say(f"graphmr: warning: {printable(str(message))}", sys.stderr)


def _say(text: str, stream: TextIO) -> None:
    try:
        print(text, file=stream, flush=True)
    except BrokenPipeError:
        silence(stream)


def _lines(error: BaseException) -> list[str]:
    """A line break in a file's or a column's name is not one of the message's."""
    notes = "\n".join(getattr(error, "__notes__", ())).splitlines()
    if isinstance(error, pipelines.InputError | pipelines.UsageError):
        return [*map(str, error.args), *notes]
    return [*_describe(error).expandtabs().split("\n"), *notes]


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
    words = sys.argv[1:] if argv is None else argv
    before, debug = signal.signal(signal.SIGTERM, signal.default_int_handler), False
    try:
        with interrupts.guarded():
            arguments = vars(build_parser(words).parse_args(words))
            debug = arguments.pop("debug", False)
            _run(arguments.pop("command"), arguments)
        return 0
    except (Exception, KeyboardInterrupt) as error:
        if debug:
            traceback.print_exc()
            print(getattr(error, "details", ""), file=sys.stderr)
        print("graphmr:", "\n".join(map(printable, _lines(error))), file=sys.stderr)
        return 2 if isinstance(error, pipelines.InputError | pipelines.UsageError) else 1
    finally:
        signal.signal(signal.SIGTERM, before)


def _run(command: Command, arguments: dict[str, Any]) -> None:
    if command is COMPLETION:
        import shtab

        print(shtab.complete(build_parser(for_files=shtab.FILE), arguments["shell"]))
        return
    as_json, outputs = arguments.pop("json", False), command.with_role(Role.OUTPUT)
    stream = sys.stderr if "-" in map(arguments.get, outputs) else sys.stdout
    processor.prepare()
    could_write = "output" in outputs and "output" not in arguments
    advise = could_write and not (as_json or arguments.get("quiet")) and stream.isatty()
    summary = _call(command, arguments)
    if not summary.get("pipe_closed"):
        _say(json.dumps(summary) if as_json else readable(summary), stream)
    if advise and "path" not in summary:  # one path is the whole answer
        _say("\nTo get the whole table, add -o FILE, or -o - to print it.", sys.stderr)
