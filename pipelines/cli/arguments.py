"""The parser of the command line, made from the declarations of the commands."""

import argparse
import difflib
import re
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NoReturn

from pipelines.commands import COMMANDS
from pipelines.commands.declaration import Argument
from pipelines.summary import printable
from pipelines.version import VERSION

_PRINTING = [
    Argument(usage, meaning, heading="what is printed")
    for usage, meaning in [
        ("--json", "the summary as one JSON object"),
        ("-q --quiet", "no progress"),
        ("--debug", "tracebacks"),
    ]
]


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

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # so -3,0,5 and -1e-3 are values too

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


_PROGRAMS = ("bfs", "sssp", "k-core", "label-propagation", "min-value")


def _likely(word: str, known: Sequence[str]) -> str:
    """Only a slip of a letter or two. Dashes and an option's value make no two words alike."""
    if word in _PROGRAMS and "blocks" in known:
        return f" (did you mean blocks {word}?)"
    bare = {each.lstrip("-"): each for each in known}
    close = difflib.get_close_matches(word.partition("=")[0].lstrip("-"), bare, 1, 0.8)
    return "".join(f" (did you mean {bare[each]}?)" for each in close)


def build_parser(words: Sequence[str] | None = None, for_files: Any = None) -> Parser:
    """Given the `words` of a command line, only the command that they name gets its options. `for_files` is
    how the shell completes an argument that names one."""
    root = Parser(
        prog="graphmr",
        description="Mines graphs with MapReduce jobs, on this machine or on a cluster.",
        epilog="example: graphmr triangles edges.tsv.gz",
        allow_abbrev=False,
    )
    root.add_argument("--version", action="version", version=f"graphmr {VERSION}")
    groups = {"": root.add_subparsers(required=True, metavar="COMMAND")}
    for command in COMMANDS:
        group, _, name = command.words.rpartition(" ")
        sentence = textwrap.fill(f"{command.purpose[0].upper()}{command.purpose[1:]}.")
        parser = groups[group].add_parser(
            name,
            help=command.purpose,
            description=f"{sentence}\n\nexample:\n  graphmr {command.words} {command.example}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            argument_default=argparse.SUPPRESS,
            allow_abbrev=False,
        )
        if not command.arguments:
            groups[command.words] = parser.add_subparsers(required=True, metavar="ACTION")
        elif words is None or name in words:
            parser.set_defaults(command=command)
            _add_all(
                parser, [*_PRINTING, *command.arguments] if command.module else command.arguments, for_files
            )
    return root


def _add_all(parser: Parser, arguments: Sequence[Argument], for_files: Any) -> None:
    headed: dict[str, Any] = {"": parser}
    for argument in arguments:
        if argument.usage:
            if argument.heading not in headed:
                headed[argument.heading] = parser.add_argument_group(argument.heading)
            action = headed[argument.heading].add_argument(*argument.flags, **_settings(argument))
            if argument.role and for_files:
                action.complete = for_files


def _settings(argument: Argument) -> dict[str, Any]:
    settings: dict[str, Any] = {"dest": argument.parameter, "help": argument.meaning.replace("%", "%%")}
    value, usage = argument.value, argument.usage
    if not value and not argument.choices:
        flag = "store_false" if usage.startswith("--no-") else "store_true"
        return settings | {"action": argparse.BooleanOptionalAction if "[no-]" in usage else flag}
    settings |= {"choices": argument.choices or None}
    if argument.flags:
        settings |= {"type": argument.type, "metavar": value or None, "required": argument.required}
        return settings | ({"action": "append"} if argument.repeats else {})
    optional, several = usage.startswith("["), "..." in usage
    nargs = ("*" if optional else "+") if several else "?" if optional else None
    return settings | {"metavar": value.strip("[].") if not argument.choices else None, "nargs": nargs}
