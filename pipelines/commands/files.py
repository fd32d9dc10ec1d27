"""The files that a call names, found by the roles of its arguments."""

import inspect
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from hdfs_tools import own_folders, storage
from hdfs_tools.destination import Destination
from pipelines.commands.declaration import Argument, Role

PROGRAM_FILE = re.compile(r"(.*\.py)(:\w+)?", re.S)


def _paths(value: Any, role: Role) -> Iterator[str]:
    if isinstance(value, type):
        value = getattr(inspect.getmodule(value), "__file__", None)
    for each in value if isinstance(value, list | tuple) else [value]:
        if not isinstance(each, str | os.PathLike):
            return
        if Role.PROGRAM not in role:
            yield os.fspath(each)
        elif program := PROGRAM_FILE.fullmatch(os.fspath(each)):
            yield program[1]


def read_by(arguments: Sequence[Argument], values: Mapping[str, Any]) -> list[str]:
    """As they were given. What a folder or a glob holds is known only once it is listed."""
    named = (
        path for each in arguments if each.is_read for path in _paths(values.get(each.parameter), each.role)
    )
    uris = ("/dev/stdin" if path == "-" else storage.absolute(path) for path in named)
    return [uri for uri in uris if not storage.is_local(uri) or os.path.lexists(uri)]


def check_outputs(arguments: Sequence[Argument], values: Mapping[str, Any]) -> None:
    """No output replaces what the same call reads, or lands inside a stored format. `Destination.check`
    looks around a remote one later, which a dry run must not."""
    for argument in arguments:
        path = values.get(argument.parameter)
        if Role.OUTPUT in argument.role and isinstance(path, str | os.PathLike) and path != "-":
            output = Destination.named(path, False, "")
            if values.get("overwrite"):  # without it, nothing that exists is replaced
                output.check_spares(read_by(arguments, values))
            if storage.is_local(output.uri):
                own_folders.refuse_inside_stored(output.uri)
