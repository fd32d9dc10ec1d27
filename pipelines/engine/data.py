"""What a driver holds in place of records: handles with small summaries."""

import hashlib
import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, cast

from hdfs_tools.columns import Array
from hdfs_tools.inputs.inspection import InputFile
from hdfs_tools.inputs.source import Source
from mr.core.feeding import MAIN
from mr.core.job import GraphJob
from mr.core.parts import Part
from mr.core.report import Report


def digest(*values: Any) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Files:
    """Users' files as a job's input."""

    source: Source
    text_ids: bool = False

    @property
    def rows(self) -> int:
        return self.source.rows

    @property
    def memory(self) -> int:
        return self.rows * (64 if self.text_ids else 16)

    @property
    def identity(self) -> str:
        return digest(self.source.fingerprint, self.text_ids, self.source.form.types)


def prepared_file(inputs: Mapping[str, Any]) -> InputFile | None:
    """If a job's inputs are a prepared graph's edges and vertices, and nothing else."""
    if inputs and all(isinstance(each, Files) and each.source.prepared for each in inputs.values()):
        return cast(Files, inputs[MAIN]).source.files[0]
    return None


@dataclass(frozen=True)
class Seeds:
    """A few records from the driver. Each gets a mapper; without `each`, they share as many mappers
    as the job has reducers."""

    records: Sequence[Sequence[Any]]
    each: bool = True
    memory = 0

    @property
    def rows(self) -> int:
        return len(self.records)

    @property
    def identity(self) -> str:
        return digest(self.records)


@dataclass(frozen=True)
class Output:
    """One named output of a job. Jobs refer to each other by these, which keep no files alive."""

    job: "Job"
    name: str

    @property
    def parts(self) -> list[Part]:
        return sorted(self.job.report.outputs.get(self.name, ()), key=lambda part: part.label)

    @property
    def rows(self) -> int:
        return sum(part.rows for part in self.parts)

    @property
    def memory(self) -> int:
        return sum(part.memory for part in self.parts)

    @property
    def identity(self) -> str:
        return f"{self.job.key}/{self.name}"


@dataclass(frozen=True)
class SideData:
    """Outputs that a job takes as a parameter."""

    outputs: list[Output]


@dataclass(eq=False)
class Job:
    """All that is needed to run a job, or to run it again if its files were deleted."""

    stage: type[GraphJob]
    inputs: list[tuple[str, Output | Files | Seeds]]
    parameters: dict[str, Any]
    buckets: int
    reducers: int
    split_rows: int | None  # None: one mapper reads everything
    summary: dict[str, Any]
    shuffled_bytes: float = 0  # an estimate, as in memory
    number: int = 0  # of the jobs that finished before it
    key: str = ""
    report: Report = field(default_factory=Report)
    deleted: set[str] = field(default_factory=set)  # outputs whose files are gone
    read_by_driver: set[str] = field(default_factory=set)
    released: set[str] = field(default_factory=set)  # outputs that the driver has let go of

    @property
    def reads(self) -> list[Output]:
        side = (value.outputs for value in self.parameters.values() if isinstance(value, SideData))
        return [data for _, data in self.inputs if isinstance(data, Output)] + list(chain(*side))


class Data:
    """Records that jobs wrote. Their files are deleted once the driver lets go of this handle."""

    def __init__(self, *sources: "Data", output: Output | None = None) -> None:
        # Flat, so that a sum built up over thousands of rounds is not a chain that deep.
        self._sources: list[Data] = [leaf for data in sources for leaf in data._sources or [data]]
        self.outputs: list[Output] = [output] if output else [o for data in sources for o in data.outputs]

    def __add__(self, other: "Data") -> "Data":
        """The records of both."""
        return Data(self, other)

    @property
    def rows(self) -> int:
        return sum(output.rows for output in self.outputs)

    @property
    def memory(self) -> int:
        """Bytes, once loaded."""
        return sum(output.memory for output in self.outputs)


@dataclass(frozen=True)
class Finished:
    """A job's outputs, and what its tasks reported."""

    outputs: dict[str, Data]
    counts: Counter[str]
    arrays: dict[str, Array]
    maxima: dict[str, Any]
    notes: dict[str, list[Any]]
    files: frozenset[str] = frozenset()  # the user's, that it read

    def __getitem__(self, name: str) -> Data:
        return self.outputs.get(name) or Data()

    @property
    def out(self) -> Data:
        """What the stage yielded."""
        return self[MAIN]
