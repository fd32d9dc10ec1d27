"""The folder of a run: one subfolder for each job, and with `--work-dir`, their journal."""

import contextlib
import functools
import uuid
from collections.abc import Callable

from hdfs_tools import storage
from hdfs_tools.errors import UsageError
from hdfs_tools.storage.lock import Held, lock
from pipelines.engine.data import Job, digest
from pipelines.engine.journal import Journal
from pipelines.engine.submission import Runner
from pipelines.options import Path


class Workspace:
    """With `work_dir` it survives a failure. Nothing else in that folder is touched."""

    def __init__(self, work_dir: Path | None, runner: Runner) -> None:
        self.kept = work_dir is not None
        self.resuming = False
        self._runner = runner
        self._lock = contextlib.ExitStack()
        self._uploads: dict[str, str] = {}
        if work_dir is None:
            self.root = storage.join(runner.scratch(), f"graphmr-{uuid.uuid4().hex[:12]}")
            storage.makedirs(self.root, private=True)
            return
        parent = storage.absolute(work_dir)
        if (entry := storage.stat(parent)) and not entry.is_dir:
            raise UsageError(f"--work-dir {work_dir} is a file")
        self.root = (
            storage.join(parent, "graphmr-work") if runner.reaches(parent) else runner.stand_in(parent)
        )
        try:
            self._lock.enter_context(lock(storage.join(parent, "graphmr-work.lock")))
        except Held as holder:
            raise UsageError(f"--work-dir {work_dir} is in use by {holder}; wait, or give another") from None
        self.resuming = bool(storage.listing(self.path("jobs")))

    @functools.cached_property
    def journal(self) -> Journal | None:
        return Journal(self.path("jobs"), self._runner.abandon) if self.kept else None

    def path(self, *names: str) -> str:
        return storage.join(self.root, *names)

    def remembered(self, name: str, find: Callable[[], int]) -> int:
        """A figure that shapes the jobs, and so must be the same when they are resumed."""
        with contextlib.suppress(FileNotFoundError):
            return int(storage.read_bytes(self.path(name)))
        value = find()
        if self.kept:
            storage.create(self.path(name), str(value).encode())
        return value

    def new_folder(self, job: Job) -> str:
        """Each run of a job has its own, which tasks left over from an earlier run cannot touch."""
        return self.path("jobs", job.key, uuid.uuid4().hex[:8])

    def upload(self, path: str) -> str:
        """A copy of a local file that tasks can read. A resumed run finds it there."""
        if path not in self._uploads:
            entry = storage.stat(path)
            copy = self._uploads[path] = self.path(
                "inputs", digest(path, entry and (entry.size, entry.modified))
            )
            if not storage.stat(copy):
                storage.copy(path, f"{copy}.draft")
                storage.rename(f"{copy}.draft", copy)
        return self._uploads[path]

    def forget(self, job: Job) -> None:
        storage.delete(self.path("jobs", job.key))

    def close(self, succeeded: bool) -> None:
        with self._lock:
            if succeeded or not self.kept:
                storage.delete(self.root)
