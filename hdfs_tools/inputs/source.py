"""The driver's side: find the files, settle how to read each from a sample, and cut them into splits."""

import dataclasses
import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from hdfs_tools.inputs import files, formats, sample
from hdfs_tools.inputs.layout import Layout, Split
from hdfs_tools.inputs.options import ReadOptions


@dataclass(frozen=True)
class InputFile:
    uri: str
    name: str  # to show in messages
    size: int
    modified: int
    format: str
    layout: Layout

    @property
    def dialect(self) -> dict[str, Any]:
        return self.layout.dialect


@dataclass(frozen=True)
class Source:
    """All the inputs of one command."""

    files: tuple[InputFile, ...]
    rows: int  # an estimate
    text_ids: bool  # the samples already showed an id that is not an integer
    detected: list[dict[str, Any]]  # one for each distinct dialect
    fingerprint: str  # changes with any file's size or time, and with any option
    options: ReadOptions

    def splits(self, rows_per_split: int) -> list[Split]:
        """JSON-able pieces for `read_split`, in file order. A file without rows has none.

        "uri" may be replaced by that of a copy. A piece that cannot be cut exceeds `rows_per_split`.
        """
        return [
            {
                "uri": file.uri,
                "name": file.name,
                "format": file.format,
                "dialect": file.dialect,
                "skip_bad_lines": self.options.skip_bad_lines,
                **piece,
            }
            for file in self.files
            if file.layout.rows
            for piece in formats.reader(file.format).cut(file.layout, file.size, max(1, rows_per_split))
        ]


def scan(inputs: Sequence[str], options: ReadOptions) -> Source:
    """Look at the start of every file. Raises InputError or UsageError for one that cannot be read."""
    found = []
    detected: list[dict[str, Any]] = []
    for name, entry in files.expand(inputs):
        start = sample.take(name, entry, options)
        kind = formats.identify(start)
        layout = formats.reader(kind).inspect(start, options)
        found.append(InputFile(entry.uri, name, entry.size, entry.modified, kind, layout))
        if layout.rows and (summary := {"format": kind, **layout.detected}) not in detected:
            detected.append(summary)
    identity = [dataclasses.asdict(options), [(file.uri, file.size, file.modified) for file in found]]
    return Source(
        files=tuple(found),
        rows=sum(file.layout.rows for file in found),
        text_ids=any(file.layout.text_ids for file in found),
        detected=detected,
        fingerprint=hashlib.sha256(json.dumps(identity).encode()).hexdigest(),
        options=options,
    )
