"""Chains jobs: plans each, and runs or resumes it."""

import contextlib
import itertools
import json
import time
import weakref
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from types import TracebackType
from typing import Any, Self, TypeAlias, TypeVar

from hdfs_tools import storage
from hdfs_tools.columns import Batch, row
from hdfs_tools.errors import DoesNotFit, InputError, JobError, UsageError
from mr.core.feeding import MAIN
from mr.core.groups import KeyWasCut
from mr.core.job import GraphJob
from mr.core.meter import Watch
from mr.core.parts import Part, read_part
from mr.core.settings import JobSettings
from pipelines import interrupts
from pipelines.engine import plan as planning
from pipelines.engine import room
from pipelines.engine.data import Data, Files, Finished, Job, Output, Seeds, SideData, digest
from pipelines.engine.gathering import MixedAttempts, gather
from pipelines.engine.lineage import Diverged, Lineage
from pipelines.engine.one_machine import OneMachine
from pipelines.engine.parameters import for_key, for_tasks
from pipelines.engine.plan import Plan
from pipelines.engine.progress import Progress
from pipelines.engine.submission import Runner, Submission
from pipelines.engine.workspace import Workspace
from pipelines.options import Options
from pipelines.result import warn
from pipelines.version import VERSION

T = TypeVar("T")
Input: TypeAlias = Data | Files | Seeds

MOST_RUNS = 4  # of a job whose attempts keep getting mixed; Hadoop gives a task as many


class Session:
    """One run of a pipeline. Use it in a `with` block."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self.runner: Runner = _runner(options)
        self.progress = Progress(options.progress)
        self.jobs: list[dict[str, Any]] = []
        self.facts: dict[str, Any] = {}  # about the input, for the summary
        self.tallies: dict[frozenset[str], Counter[str]] = {}  # of the lines that were read, by their files
        self.routes: dict[str, dict[str, Any]] = {}
        self.warnings: list[str] = []
        self._attempted = 0

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as stack:
            stack.enter_context(interrupts.guarded())
            with interrupts.held():
                self.workspace = Workspace(self.options.work_dir, self.runner)
                stack.push(self._close)
            self._lineage = Lineage(self.workspace)
            self.budget = self.runner.budget(self.workspace.root, self.workspace.remembered)
            self._open = stack.pop_all()
        return self

    def __exit__(self, kind: Any, error: BaseException | None, traceback: TracebackType | None) -> None:
        self._open.__exit__(None if error is None else type(error), error, traceback)

    def _close(self, kind: object, error: BaseException | None, traceback: object) -> None:
        with interrupts.held():
            self.progress.clear()
            self.runner.close()
            self.workspace.close(succeeded=error is None or not (self._attempted or self.workspace.resuming))
        if error is not None and self._attempted and not isinstance(error, InputError | UsageError):
            error.add_note(
                f"To resume, run the same command again: finished jobs are kept in {self.options.work_dir}"
                if self.workspace.kept
                else "With --work-dir DIR finished jobs are kept, and the same command resumes after them."
            )

    def run(
        self,
        stage: type[GraphJob],
        inputs: Input | Mapping[str, Input],
        plan: Plan | None = None,
        **parameters: Any,
    ) -> Finished:
        """Run one job. `parameters` set the stage's attributes: JSON values, classes, or `Data`."""
        given = inputs if isinstance(inputs, Mapping) else {MAIN: inputs}
        with interrupts.guarded():
            self._lineage.delete_released(len(self.jobs))
            job, journal = self._planned(stage, given, plan or Plan(), parameters), self.workspace.journal
            if not (journal and journal.recall(job)):
                self._restore(job.reads)
                self._execute(job)
                if journal:
                    journal.record(job)
            self.progress.finished(job.summary)
        self.jobs.append(job.summary)
        for _, _, reason in job.report.refusals[:1]:
            self._lineage.release(Output(job, name) for name in job.report.outputs)
            raise DoesNotFit(reason)
        outputs = {name: Data(output=Output(job, name)) for name in job.report.outputs}
        for data in outputs.values():
            weakref.finalize(data, self._lineage.release, data.outputs)
        report = job.report
        files = frozenset[str]().union(
            *(data.source.uris for data in given.values() if isinstance(data, Files))
        )
        return Finished(outputs, report.counts, report.arrays, report.maxima, report.notes, files)

    def fits(self, stage: type[GraphJob], vertices: float, edges: float = 0, other: float = 0) -> bool:
        return stage.footprint.fits(self.options.memory, vertices, edges, other)

    def must_fit(self, stage: type[GraphJob], vertices: float, edges: float = 0, other: float = 0) -> None:
        """Raise `DoesNotFit` if so many, and `other` bytes, exceed `--memory` by the stage's `footprint`."""
        stage.footprint.check(self.options.memory, vertices, edges, other)

    def first_that_fits(self, step: str, routes: Mapping[str, Callable[[], T]]) -> T:
        """Call the routes in turn, cheapest first, until one ends without `DoesNotFit`. The summary's
        `routes` then says which that was for this `step`, and why the others were passed over."""
        passed_over: dict[str, str] = {}
        for name, route in routes.items():
            self.routes[step] = {"step": step, "route": name, "passed_over": passed_over}
            try:
                return route()
            except DoesNotFit as reason:
                passed_over[name] = str(reason)
        raise DoesNotFit(f"{step}: " + "; ".join(f"{name}: {why}" for name, why in passed_over.items()))

    def parts(self, data: Data) -> list[Part]:
        """The files of a data set, in the order of their labels."""
        self._restore(data.outputs)
        for output in data.outputs:
            output.job.read_by_driver.add(output.name)
        return [part for output in data.outputs for part in output.parts]

    def batches(self, data: Data) -> Iterator[Batch]:
        """Stream records to the driver, which is meant for small summaries and final results."""
        for part in self.parts(data):
            yield from read_part(part.uri, part.rows)

    def rows(self, data: Data) -> list[tuple[Any, ...]]:
        """A small data set as sorted rows of Python values."""
        return sorted(row(batch, index) for batch in self.batches(data) for index in range(len(batch[0])))

    def release(self, *data: Input) -> None:
        """Free the disk space of data that is no longer needed, although a handle to it is still about."""
        self._lineage.release(output for each in data if isinstance(each, Data) for output in each.outputs)

    def warn(self, sentence: str) -> None:
        if sentence not in self.warnings:
            self.warnings.append(sentence)
            self.progress.clear()
            warn(sentence)

    def reachable(self, uri: str) -> str:
        """A file's URI for tasks, which is that of a copy if they cannot open the file itself."""
        return uri if self.runner.reaches(uri) else self.workspace.upload(uri)

    def _planned(
        self, stage: type[GraphJob], given: Mapping[str, Input], plan: Plan, parameters: dict[str, Any]
    ) -> Job:
        if unknown := [name for name in parameters if not hasattr(stage, name)]:
            raise TypeError(f"{stage.__name__} has no parameter {unknown[0]!r}")
        inputs: list[tuple[str, Output | Files | Seeds]] = []
        for name, data in given.items():
            inputs += [(name, each) for each in (data.outputs if isinstance(data, Data) else [data])]
        shuffled = plan.shuffled_bytes or stage.fan_out * sum(data.memory for _, data in inputs)
        buckets = plan.buckets or self.budget.buckets(shuffled)
        rows = sum(data.rows for _, data in inputs)
        name = plan.name or getattr(stage, "name", stage.__name__)
        job = Job(
            stage,
            inputs,
            {
                key: SideData(value.outputs) if isinstance(value, Data) else value
                for key, value in parameters.items()
            },
            buckets,
            min(buckets, self.budget.reducers(shuffled)) if stage.reduces() else 0,
            None if plan.one_mapper else self.budget.split_rows(rows, plan.long_splits),
            {"name": name},
            shuffled,
            number=len(self.jobs),
        )
        settings = json.dumps(job.parameters, default=for_key, sort_keys=True)
        sources = [(key, data.identity) for key, data in inputs]
        shape = (job.buckets, job.reducers, job.split_rows, self.options.memory)
        job.key = f"{job.number:04}-{digest(VERSION, for_key(stage), sources, settings, shape)}"
        return job

    def _restore(self, outputs: list[Output]) -> None:
        try:
            for job in self._lineage.restore(outputs, self._execute, len(self.jobs)):
                self.progress.finished(job.summary)
        except Diverged:
            self._attempted = 0  # so there is nothing to resume
            raise

    def _execute(self, job: Job) -> None:
        self._attempted += 1
        began, name = time.monotonic(), job.summary["name"]
        for runs in itertools.count(1):
            submission = self._submission(job)
            if sentence := room.shortage(job, self.runner.shuffle_folder(submission.folder)):
                self.warn(sentence)
            self.progress.begin(name)
            try:
                self.runner.run(submission)
            except JobError:
                _check_inputs(job)  # which may be why it failed
                raise
            _check_inputs(job)
            try:
                job.report = gather(submission)
                break
            except KeyWasCut:
                if job.parameters.get("whole_groups"):
                    raise
                job.parameters["whole_groups"] = True
                self.warn(
                    f"{name}: a key exceeded --memory, so its task may too. Running again with "
                    "whole_groups=True; a `combine` method avoids that."
                )
            except MixedAttempts as error:
                if runs >= MOST_RUNS:
                    raise
                self.progress.say(f"{error}, so it runs again")
            storage.delete(submission.folder)
        job.summary.update(
            seconds=round(time.monotonic() - began, 3),
            mappers=len(submission.manifest),
            reducers=job.reducers,
            shuffled_records=job.report.counts["shuffled_records"],
            shuffled_bytes=job.report.counts["shuffled_bytes"],
            largest_reducer_records=job.report.maxima.get("largest_reducer_records", 0),
            resumed=False,
        )

    def _tick(self, watch: Watch) -> None:
        interrupts.check()
        self.progress.tick(watch.share)

    def _submission(self, job: Job) -> Submission:
        folder, splits = self.workspace.new_folder(job), planning.splits(job)
        for file in (piece["file"] for pieces in splits for piece in pieces if "file" in piece):
            file.update(uri=self.reachable(file["uri"]), uris=list(map(self.reachable, file.get("uris", ()))))
            file["excluded"] = file["excluded"] and self.reachable(file["excluded"])
        manifest = [
            json.dumps({"number": number, "pieces": pieces}).encode() + b"\n"
            for number, pieces in enumerate(splits)
        ]
        watch = Watch(folder, len(splits), job.reducers, self.progress.seconds)
        shared = JobSettings(
            folder,
            self.options.memory,
            self.runner.threads(job.reducers or len(splits)),
            len(splits),
            job.buckets,
            job.reducers or 1,
            checksums=self.workspace.kept,
            text_ids=any(isinstance(data, Files) and data.text_ids for _, data in job.inputs),
            mark_seconds=watch.mark_seconds,
            bucket_rows=job.shuffled_bytes / 16 / job.buckets,
            parameters=job.parameters,
        )
        settings = json.dumps(vars(shared), default=for_tasks).encode()
        storage.write_bytes(storage.join(folder, "settings.json"), settings)
        return Submission(
            job.stage,
            job.summary["name"],
            folder,
            manifest,
            job.reducers,
            remote=storage.remote_roots(b"".join([settings, *manifest])),
            classes=(job.stage, *(value for value in job.parameters.values() if isinstance(value, type))),
            tick=lambda: self._tick(watch),
        )


def _check_inputs(job: Job) -> None:
    for _, data in job.inputs:
        if isinstance(data, Files):
            data.source.check_unchanged()


def _runner(options: Options) -> Runner:
    if options.runner == "emr":
        raise UsageError("this does not run with -r emr; run it on the primary node, with -r hadoop")
    if options.runner == "spark":
        from pipelines.engine.spark.runner import Spark

        return Spark(options)
    if options.runner != "hadoop":
        return OneMachine(options)
    from pipelines.engine.hadoop.runner import Hadoop

    return Hadoop(options)
