"""What a command is, and what its arguments are."""

import enum
import re
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any


class Role(enum.Flag):
    """What an argument stands for. It decides which files no output may replace, what is uploaded to EMR,
    and what the shell completes."""

    VALUE = 0
    INPUT = enum.auto()  # a path, several, or a frame in memory
    OUTPUT = enum.auto()  # a file or folder to write
    SHARED = enum.auto()  # read and changed in place, so it must be where a cluster can reach it
    PROGRAM = enum.auto()  # FILE.py, FILE.py:NAME or a class; any other text is a built-in's name
    ON_DISK = enum.auto()  # beside another role: the function needs it as one local file
    IN_PLACE = enum.auto()  # read where it is, and never uploaded


_READ = Role.INPUT | Role.SHARED | Role.PROGRAM | Role.IN_PLACE
_PATH = re.compile(r"\[?(FILE|INPUT|OUT|URI|PATH|STORE|DB)\b.*")


@dataclass(frozen=True)
class Argument:
    """`usage` is as `--help` shows it: `--top N`, `-o --output OUT`, the flags `--sizes`, `--no-rebalance`
    and `--[no-]header`, or without a dash, `STORE`, `[SOURCE]` and `INPUT...`. One that only Python takes
    has none. An argument that is not given is left to the function's default."""

    usage: str
    meaning: str
    type: Callable[[str], Any] = str
    _: KW_ONLY
    name: str = ""  # of the function's parameter, if the usage does not give it
    role: Role = Role.VALUE
    choices: Sequence[str] = ()
    least: float | None = None  # an int if the value must be whole
    required: bool = False  # on the command line
    repeats: bool = False  # each use adds to a list
    needs: Sequence[str] = ()  # packages that a cluster installs only when this is given
    heading: str = ""  # in `--help`

    def __post_init__(self) -> None:
        if _PATH.fullmatch(self.value) and not self.role:
            raise TypeError(f"{self.usage} names a file, so it needs a role")

    @property
    def is_read(self) -> bool:
        return bool(self.role & _READ)

    @property
    def flags(self) -> list[str]:
        return [word.replace("[no-]", "") for word in self.usage.split() if word.startswith("-")]

    @property
    def value(self) -> str:
        """The word that stands for its value, if it takes one."""
        return "".join(word for word in self.usage.split() if not word.startswith("-"))

    @property
    def parameter(self) -> str:
        word = self.flags[-1].removeprefix("--no-") if self.flags else self.value
        return self.name or word.strip("-[].").lower().replace("-", "_")


@dataclass(frozen=True)
class Command:
    """`graphmr history get` is `graphmr.history_get`, which `module` defines. Without a module it only
    gathers the commands whose words begin with its own."""

    words: str
    module: str
    purpose: str
    example: str  # what follows the words
    arguments: Sequence[Argument] = ()
    needs: Sequence[str] = ()  # packages that a cluster installs only for this command
    on_emr: bool = True  # with `-r emr`, the call is made again on the cluster

    @property
    def function(self) -> str:
        return self.words.replace(" ", "_").replace("-", "_")

    def with_role(self, role: Role) -> list[str]:
        return [argument.parameter for argument in self.arguments if role in argument.role]
