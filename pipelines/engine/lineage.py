"""Deletes the data that a driver has let go of, and makes it again if a resumed run needs it."""

from collections.abc import Callable, Iterable, Iterator

from hdfs_tools import storage
from hdfs_tools.errors import JobError, UsageError
from pipelines.engine.data import Job, Output
from pipelines.engine.workspace import Workspace


class Diverged(JobError):
    """A job that ran again gave another result than the one that the driver has acted on."""


class Lineage:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._released: list[Output] = []

    def release(self, outputs: Iterable[Output]) -> None:
        """This only takes note, since the garbage collector may call it at any moment."""
        self._released.extend(outputs)

    def delete_released(self, finished_jobs: int) -> None:
        while self._released:
            output = self._released.pop()
            # A resumed driver will read again what this one has read, which is little.
            if not (self._workspace.kept and output.name in output.job.read_by_driver):
                output.job.released.add(output.name)
                self._delete(output, finished_jobs)

    def restore(
        self, outputs: list[Output], execute: Callable[[Job], None], finished_jobs: int
    ) -> Iterator[Job]:
        """Make deleted data again, and yield each job that ran for it. A resumed run needs that only where
        it departs from the first, as when an option has changed."""
        jobs, journal = _makers_of_deleted(outputs), self._workspace.journal
        last_reader = {output: job for job in jobs for output in job.reads}
        for job in jobs:
            if journal is None:
                raise UsageError(f"the output of {job.summary['name']} is used after its release")
            first = job.report
            execute(job)
            if not job.report.repeats(first):
                journal.forget_from(0)
                raise Diverged(
                    "this run differs from the one that it resumes, and needs data that "
                    f"{job.summary['name']} cannot make the same again. The next run starts afresh."
                )
            for part in (part for parts in first.outputs.values() for part in parts):
                storage.delete(part.uri)
            job.deleted.clear()
            journal.record(job)
            yield job
            for output in (*job.reads, *(Output(job, name) for name in job.released)):
                if output.name in output.job.released and last_reader.get(output, job) is job:
                    self._delete(output, finished_jobs)

    def _delete(self, output: Output, finished_jobs: int) -> None:
        job, workspace = output.job, self._workspace
        if output.name in job.deleted:
            return
        if workspace.journal:
            workspace.journal.release(output, finished_jobs)
        job.deleted.add(output.name)
        for part in output.parts:
            storage.delete(part.uri)
        if not workspace.kept and job.deleted >= job.report.outputs.keys():
            workspace.forget(job)


def _makers_of_deleted(outputs: list[Output]) -> list[Job]:
    """The jobs that must run again, oldest first."""
    needed: dict[int, Job] = {}
    pending = list(outputs)
    while pending:
        output = pending.pop()
        if output.name in output.job.deleted and output.job.number not in needed:
            needed[output.job.number] = output.job
            pending += output.job.reads
    return [needed[number] for number in sorted(needed)]
