"""From what the user gave to the files that a job reads."""

import os
from typing import Any

from hdfs_tools.inputs.source import scan
from mr.core.attempt import MAIN
from pipelines.drivers.command import Command
from pipelines.engine.data import Files

GraphInput = Any


def files_of(command: Command, graph: GraphInput) -> dict[str, Files]:
    paths = [graph] if isinstance(graph, str | os.PathLike) else graph
    source = scan([os.fspath(path) for path in paths], command.options.read)
    command.protect([file.uri for file in source.files])
    command.facts["detected"] = source.detected
    return {MAIN: Files(source, source.text_ids)}
