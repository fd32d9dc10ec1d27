"""The record of a run's finished jobs, from which the same command resumes.

A stage need not give the same records twice: `Names` numbers ids in the order that its threads read them.
So a result is valid only beside the very runs of the jobs before it, and the journal is one unbroken line
of them. A run resumes from the last point on that line whose data is all there, and forgets what followed.
"""

import contextlib
import json
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from hdfs_tools import storage
from mr.core.parts import Part
from mr.core.report import Report
from pipelines.engine.data import Job, Output, digest

RECORD = "done.json"
RELEASED = "released"  # an empty file `released-OUTPUT-N`: it was deleted once N jobs had finished


@dataclass(frozen=True)
class _Entry:
    key: str
    summary: dict[str, Any]
    report: Report
    released: dict[str, int]  # an output's name, and the number of jobs that had finished by then

    def whole_from(self) -> float:
        """The number of finished jobs from which on nothing that is missing here is needed."""
        kept = (parts for name, parts in self.report.outputs.items() if name not in self.released)
        whole = all(_is_whole(part) for parts in kept for part in parts)
        return max(self.released.values(), default=0) if whole else math.inf


class Journal:
    """`folder` has a subfolder for each job. `abandon` ends a job that a killed driver left running."""

    def __init__(self, folder: str, abandon: Callable[[str], None]) -> None:
        self._folder, self._entries = folder, list[_Entry]()
        jobs = (job for job in storage.listing(folder) if job.name.partition("-")[0].isdecimal())
        for job in sorted(jobs, key=lambda job: int(job.name.partition("-")[0])):
            entry = _read(job)
            if entry and job.name.startswith(f"{len(self._entries):04}-"):
                self._entries.append(entry)
                continue
            for run in storage.listing(job.uri):
                if run.is_dir:
                    abandon(run.uri)
            storage.delete(job.uri)
        for number in reversed(range(len(self._entries))):
            if self._entries[number].whole_from() > len(self._entries):
                self.forget_from(number)

    def recall(self, job: Job) -> bool:
        """Fill in a job from its record, if it is the next on the line."""
        if job.number >= len(self._entries) or (entry := self._entries[job.number]).key != job.key:
            return False
        job.report, job.deleted = entry.report, set(entry.released)
        job.summary.update(entry.summary, resumed=True)
        return True

    def record(self, job: Job) -> None:
        """A job that has just run ends the line, unless it only made deleted data again."""
        if [entry.key for entry in self._entries[job.number :][:1]] != [job.key]:
            self.forget_from(job.number)
        folder = storage.join(self._folder, job.key)
        for stale in storage.listing(folder):
            if not stale.is_dir:
                storage.delete(stale.uri)
        record: dict[str, Any] = {"summary": job.summary, "report": job.report.to_json().decode()}
        record["checksum"] = digest(job.key, record)
        storage.create(storage.join(folder, RECORD), json.dumps(record).encode())
        self._entries[job.number : job.number + 1] = [_Entry(job.key, job.summary, job.report, {})]

    def release(self, output: Output, finished_jobs: int) -> None:
        """Call this before the output's files are deleted."""
        mark = f"{RELEASED}-{digest(output.name)}-{finished_jobs}"
        storage.write_bytes(storage.join(self._folder, output.job.key, mark), b"")

    def forget_from(self, number: int) -> None:
        while len(self._entries) > number:  # the last first, so that a kill leaves no gap
            storage.delete(storage.join(self._folder, self._entries.pop().key))


def _read(job: storage.Entry) -> _Entry | None:
    with contextlib.suppress(FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
        record = json.loads(storage.read_bytes(storage.join(job.uri, RECORD)))
        if record.pop("checksum") != digest(job.name, record):
            return None
        report = Report.from_json(record["report"])
        marks = (file.name.split("-") for file in storage.listing(job.uri) if file.name.startswith(RELEASED))
        names = {digest(name): name for name in report.outputs}
        return _Entry(job.name, record["summary"], report, {names[name]: int(at) for _, name, at in marks})
    return None


def _is_whole(part: Part) -> bool:
    if (entry := storage.stat(part.uri)) is None or entry.size != part.size:
        return False
    # HDFS and S3 keep checksums of their own, and their data must not pass through the driver.
    return not storage.is_local(part.uri) or storage.checksum(part.uri) == part.checksum
