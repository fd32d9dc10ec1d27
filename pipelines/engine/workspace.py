"""The folder of a run: one subfolder for each job, and with `--work-dir`, their journal."""

import contextlib
import functools
import itertools
import uuid
from collections.abc import Callable

from hdfs_tools import storage
from hdfs_tools.errors import UsageError
from hdfs_tools.own_folders import WORK_LOCK, WORK_MARK
from hdfs_tools.storage.lock import Held, lock
from pipelines.engine.data import Job, digest
from pipelines.engine.journal import Journal
from pipelines.engine.submission import Runner
from pipelines.options import Path

_CONTENTS = ("jobs", "spool", "inputs", "drafts", "figures", WORK_MARK)  # in the order of their removal


def _unless_the_users(name: str) -> str:
    """A folder that has our mark, or else a new one. Its name gets a number if another's folder has it."""
    numbered = (f"{name}-{number}" for number in itertools.count(2))
    return next(
        folder
        for folder in itertools.chain([name], numbered)
        if not storage.stat(folder) or storage.stat(storage.join(folder, WORK_MARK))
    )


class Workspace:
    """With `work_dir` it survives a failure. It removes what it made, `own`, and nothing else."""

    def __init__(self, work_dir: Path | None, runner: Runner) -> None:
        self.kept = work_dir is not None
        self.resuming = False
        self._runner = runner
        self._lock = contextlib.ExitStack()
        self._uploads: dict[str, str] = {}
        if work_dir is None:
            self.root = storage.join(runner.scratch(), f"graphmr-{uuid.uuid4().hex[:12]}")
            self.own = [self.root]
            storage.makedirs(self.root, private=True)
            return
        parent = storage.absolute(work_dir)
        if (entry := storage.stat(parent)) and not entry.is_dir:
            raise UsageError(f"--work-dir {work_dir} is a file")
        with contextlib.ExitStack() as stack:
            try:
                stack.enter_context(lock(held := storage.join(parent, WORK_LOCK)))
            except Held as holder:
                raise UsageError(
                    f"--work-dir {work_dir} is in use by {holder}; wait, or give another"
                ) from None
            self.root = _unless_the_users(
                storage.join(parent, "graphmr-work") if runner.reaches(parent) else runner.stand_in(parent)
            )
            self.own = [held, *map(self.path, _CONTENTS)]
            storage.write_bytes(self.path(WORK_MARK), b"")
            self.resuming = bool(storage.listing(self.path("jobs")))
            self._lock = stack.pop_all()

    @functools.cached_property
    def journal(self) -> Journal | None:
        return Journal(self.path("jobs"), self._runner.abandon) if self.kept else None

    def path(self, kind: str, *names: str) -> str:
        assert kind in _CONTENTS, "or it would never be removed"
        return storage.join(self.root, kind, *names)

    def remembered(self, name: str, find: Callable[[], int]) -> int:
        """A figure that shapes the jobs, and so must be the same when they are resumed."""
        with contextlib.suppress(FileNotFoundError):
            return int(storage.read_bytes(self.path("figures", name)))
        value = find()
        if self.kept:
            storage.create(self.path("figures", name), str(value).encode())
        return value

    def new_folder(self, job: Job) -> str:
        """Each run of a job has its own, which tasks left over from an earlier run cannot touch."""
        return self.path("jobs", job.key, uuid.uuid4().hex[:8])

    def upload(self, path: str) -> str:
        """A copy of a local file that tasks can read. A resumed run finds it there."""
        if path not in self._uploads:
            entry = storage.stat(path)
            copy = self._uploads[path] = self.path("inputs", digest(path, entry and entry.identity))
            if not storage.stat(copy):
                storage.copy(path, f"{copy}.draft")
                storage.rename(f"{copy}.draft", copy)
        return self._uploads[path]

    def forget(self, job: Job) -> None:
        storage.delete(self.path("jobs", job.key))

    def close(self, succeeded: bool) -> None:
        with self._lock:
            if not self.kept:
                storage.delete(self.root)
            elif succeeded:
                for kind in _CONTENTS:
                    storage.delete(self.path(kind))
                if not storage.listing(self.root):
                    storage.delete(self.root)
