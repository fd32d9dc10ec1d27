"""What the session hands to a runner."""

import hashlib
import inspect
import os
import socket
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from hdfs_tools import storage
from hdfs_tools.errors import UsageError
from mr.core.job import GraphJob
from pipelines.engine.data import digest
from pipelines.engine.plan import Budget

_OWN_PACKAGES = ("mr", "pipelines")


@dataclass(frozen=True)
class Submission:
    """The folder holds `settings.json`. The runner leaves the job's output in `out`."""

    stage: type[GraphJob]
    name: str
    folder: str
    manifest: list[bytes]
    reducers: int
    remote: set[str]  # the `scheme://host` of its files that are not on the local disk
    classes: tuple[type, ...]  # those that tasks must import: the stage, and any among its parameters
    tick: Callable[[], None]  # for the runner to call often while it waits

    def path(self, name: str) -> str:
        return storage.join(self.folder, name)

    def output(self) -> Iterator[bytes]:
        """The lines that the job printed: its tasks' reports."""
        for entry in storage.listing(self.path("out")):
            if entry.name.startswith("part-") and entry.size:
                yield from storage.read_bytes(entry.uri).splitlines()

    def arguments(self) -> list[str]:
        return ["--stage", reference(self.stage), "--job-settings", self.path("settings.json")]

    def user_code(self) -> list[str]:
        """The files or package folders of classes that are not graphmr's own."""
        paths = set()
        for cls in self.classes:
            if is_own(cls):
                continue
            top = sys.modules[cls.__module__.partition(".")[0]]
            if "<locals>" in cls.__qualname__ or not getattr(top, "__file__", None):
                raise UsageError(f"{cls.__name__} must be defined at the top of a .py file for this runner")
            path = os.path.abspath(inspect.getfile(top))
            paths.add(os.path.dirname(path) if hasattr(top, "__path__") else path)
        return sorted(paths)


def is_own(cls: type) -> bool:
    """Whether a class is graphmr's, and not a user's."""
    ours = cls.__module__.partition(".")[0] in _OWN_PACKAGES
    return ours and getattr(sys.modules[cls.__module__], cls.__qualname__, None) is cls


def reference(cls: type) -> str:
    """`module:Class`. A script's classes go by the name under which tasks import its file."""
    module = cls.__module__
    if module == "__main__" and (path := getattr(sys.modules[module], "__file__", None)):
        module = inspect.getmodulename(path) or module
    return f"{module}:{cls.__qualname__}"


def revision(cls: type) -> str:
    """A hash of the files that define a user's class and its bases. graphmr's own go by its version."""
    hashes = []
    for base in cls.__mro__:
        path = getattr(sys.modules.get(base.__module__), "__file__", None) or ""
        if base.__module__.partition(".")[0] not in (*_OWN_PACKAGES, "mrjob") and os.path.isfile(path):
            hashes.append(hashlib.sha256(storage.read_bytes(path)).hexdigest())
    return "".join(hashes)


class Runner:
    """Where jobs run. The defaults are for a cluster, whose tasks have one core and disks of their own."""

    cores: int  # that the driver may use itself

    def budget(self, root: str, remembered: Callable[[str, Callable[[], int]], int]) -> Budget:
        """For a run whose folder is `root`. `remembered(name, find)` is what `find()` first gave there."""
        raise NotImplementedError

    def scratch(self) -> str:
        """Where a run without `--work-dir` makes its folder."""
        raise NotImplementedError

    def reaches(self, uri: str) -> bool:
        """Whether tasks can open this."""
        raise NotImplementedError

    def run(self, submission: Submission) -> None:
        raise NotImplementedError

    def stand_in(self, path: str) -> str:
        """A folder that tasks reach, always the same, for a `--work-dir` that they do not."""
        return storage.join(self.scratch(), f"graphmr-work-{digest(socket.gethostname(), path)}")

    def threads(self, tasks: int) -> int:
        return 1

    def shuffle_folder(self, folder: str) -> str | None:
        """The place on this machine's disks where a job in `folder` keeps its shuffle, if it does."""
        return None

    def close(self) -> None:
        """At the end of the run, end whatever outlasts a job."""

    def abandon(self, folder: str) -> None:
        """End a job that a killed driver left running in this folder, if jobs can outlive their driver."""
