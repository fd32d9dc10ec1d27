"""The folder of a run: one subfolder for each job, and a record of each that finished."""

import contextlib
import json
import uuid
from typing import Any

from hdfs_tools import storage
from hdfs_tools.errors import UsageError
from hdfs_tools.storage.lock import Held, Lock
from mr.core.parts import Part
from mr.core.report import Report
from pipelines.engine.data import Job
from pipelines.options import Path


class Workspace:
    """With `work_dir` it survives a failure. Nothing else in that folder is touched."""

    def __init__(self, work_dir: Path | None, scratch: str) -> None:
        self.kept = work_dir is not None
        self._lock: Lock | None = None
        self._made_parent = None
        if work_dir is None:
            self.root = storage.join(scratch, f"graphmr-{uuid.uuid4().hex[:12]}")
            storage.makedirs(self.root, private=True)
            return
        parent = storage.absolute(work_dir)
        entry = storage.stat(parent)
        if entry and not entry.is_dir:
            raise UsageError(f"--work-dir {work_dir} is a file")
        self._made_parent = None if entry else parent
        self.root = storage.join(parent, "graphmr-work")
        try:
            self._lock = Lock(storage.join(parent, "graphmr-work.lock"))
        except Held as holder:
            raise UsageError(f"--work-dir {work_dir} is in use by {holder}; wait, or give another") from None

    def path(self, *names: str) -> str:
        return storage.join(self.root, *names)

    def new_folder(self, job: Job) -> str:
        """Each run of a job has its own, which tasks left over from an earlier run cannot touch."""
        return self.path("jobs", job.key, uuid.uuid4().hex[:8])

    def unfinished(self) -> list[str]:
        """The folders of jobs that an earlier run started and did not record."""
        jobs = storage.listing(self.path("jobs")) if self.kept else []
        started = [job for job in jobs if not storage.stat(storage.join(job.uri, "done.json"))]
        return [folder.uri for job in started for folder in storage.listing(job.uri)]

    def record(self, job: Job) -> None:
        if self.kept:
            record = {"summary": job.summary, "report": job.report.to_json().decode()}
            storage.create(self.path("jobs", job.key, "done.json"), json.dumps(record).encode())

    def recall(self, job: Job) -> bool:
        """Fill in a job from its record, unless there is none or a part is damaged."""
        if not self.kept:
            return False
        try:
            record = json.loads(storage.read_bytes(self.path("jobs", job.key, "done.json")))
            report = Report.from_json(record["report"])
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            return False
        states = {name: {_state(part) for part in parts} for name, parts in report.outputs.items()}
        if any("damaged" in state for state in states.values()):
            return False
        job.report, job.lost = report, {name for name, state in states.items() if "gone" in state}
        job.summary.update(record["summary"], resumed=True)
        return True

    def forget(self, job: Job) -> None:
        storage.delete(self.path("jobs", job.key))

    def close(self, succeeded: bool) -> None:
        try:
            if succeeded or not self.kept:
                storage.delete(self.root)
        finally:
            if self._lock:
                self._lock.release()
        if succeeded and self._made_parent and not storage.listing(self._made_parent):
            with contextlib.suppress(OSError):
                storage.delete(self._made_parent)


def _state(part: Part) -> Any:
    entry = storage.stat(part.uri)
    if entry is None:
        return "gone"
    # HDFS and S3 keep checksums of their own, and their data must not pass through the driver.
    if entry.size != part.size or (part.checksum is not None and storage.checksum(part.uri) != part.checksum):
        return "damaged"
    return "whole"
