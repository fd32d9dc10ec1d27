"""Which arguments of a command stand for files."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Roles:
    inputs: Sequence[str]  # a path, several, or a frame in memory; uploaded if they are here
    outputs: Sequence[str]  # a file or folder; downloaded if it is to be here
    stores: Sequence[str]  # read and changed in place, so they must be where the cluster can reach them
    programs: Sequence[str]  # FILE.py, FILE.py:NAME or a class; any other text is a built-in's name
    on_disk: Sequence[str]  # those inputs and outputs that the function needs as one local file
