"""Every use of mrjob's private methods. mrjob is pinned for the sake of this file."""

import contextlib
import copy
import functools
import io
import logging
import os
import pkgutil
import subprocess
import tempfile
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import mr
from hdfs_tools import storage
from mr.core import mrjob_import
from mr.core.job import GraphJob
from pipelines.engine.failures import explain
from pipelines.engine.forks import Forks
from pipelines.engine.spill import MapOutput, Spill
from pipelines.engine.submission import Submission, is_own

mrjob_import.load("bin")
from mrjob.inline import InlineMRJobRunner  # noqa: E402
from mrjob.local import LocalMRJobRunner  # noqa: E402

Invoker: TypeAlias = Callable[[Any, Iterable[bytes], Any], None]  # (a user's stage, input, output)


def _quietly(runner_class: Any, **settings: Any) -> Any:
    """Having no mrjob.conf is normal here, and not worth mrjob's warning before every job."""
    log, quiet = logging.getLogger("mrjob.conf"), lambda record: not record.msg.startswith("No configs")
    log.addFilter(quiet)
    try:
        return runner_class(**settings)
    finally:
        log.removeFilter(quiet)


@functools.cache
def _parsed(alias: str) -> tuple[GraphJob, dict[str, Any]]:
    job = GraphJob(["-r", alias]).sandbox()
    return job, job._runner_kwargs()


def _job(stage: type[GraphJob], arguments: list[str], alias: str) -> GraphJob:
    """mrjob takes longer to build a job's parser than a small job takes to run. Our own stages add no
    option, so they share one."""
    if not is_own(stage):
        return stage([*arguments, "-r", alias]).sandbox()
    job, (parsed, _) = object.__new__(stage), _parsed(alias)
    job.__dict__ = vars(parsed) | {"options": copy.copy(parsed.options)}
    job.options.job_settings = arguments[-1]
    return job


def make_runner(runner_class: Any, submission: Submission, **extra: Any) -> Any:
    """What `MRJob.make_runner` does, for a runner class of ours and whatever is in `sys.argv`."""
    job = _job(submission.stage, submission.arguments(), runner_class.alias)
    own = {"steps": job._steps_desc(), "extra_args": submission.arguments()}
    settings = _parsed(runner_class.alias)[1] | own if is_own(submission.stage) else job._runner_kwargs()
    script = os.path.join(*mr.__path__, "__main__.py")
    runner = _quietly(
        runner_class, **settings | {"mr_job_script": script, "check_input_paths": False} | extra
    )
    runner.submission = submission
    return runner


class _OnAllCores:
    """mrjob's simulated step, with tasks in forked processes and a shuffle that stays on disk."""

    forks: Forks
    submission: Submission
    _num_cores: Callable[[], int]
    _get_local_tmp_dir: Callable[[], str]

    def _invoker(self, phase: str) -> Invoker:
        raise NotImplementedError

    def _run(self) -> None:
        submission, scratch = self.submission, self._get_local_tmp_dir()
        mappers, reducers = len(submission.manifest), submission.reducers
        spill = Spill(scratch, mappers, reducers, self._num_cores())
        mapper, reducer = (
            functools.partial(_task, self._invoker(each), spill) for each in ("mapper", "reducer")
        )
        self.forks.run_all(
            (functools.partial(mapper, *each) for each in enumerate(submission.manifest)), submission.tick
        )
        self.forks.run_all(
            (functools.partial(reducer, number, None) for number in range(reducers)),
            submission.tick,
            spill.reduced,
        )
        outputs = [*map(spill.output, range(reducers))] or map(spill.path, range(mappers))
        with storage.open_write(submission.path("out/part-00000")) as out:
            out.writelines(map(storage.read_bytes, outputs))


def _task(invoke: Invoker, spill: Spill, number: int, split: bytes | None, stage: Any) -> None:
    tempfile.tempdir = os.environ["TMPDIR"] = spill.folder
    output: Any = MapOutput(spill, number) if split else open(spill.output(number), "wb")  # noqa: SIM115
    invoke(stage, [split] if split else spill.reducer_input(number), output)
    output.close()


class InlineRunner(_OnAllCores, InlineMRJobRunner):
    def _invoker(self, phase: str) -> Invoker:
        return functools.partial(_call, self.submission.arguments(), phase)


def _call(arguments: list[str], phase: str, stage: Any, stdin: Iterable[bytes], stdout: Any) -> None:
    """A user's `stage` came with the fork, as it may have no file. Our own are found by name."""
    job = _job(stage or pkgutil.resolve_name(arguments[1]), arguments, "inline")
    getattr(job.sandbox(stdin=stdin, stdout=stdout, stderr=io.BytesIO()), f"run_{phase}")()


class LocalRunner(_OnAllCores, LocalMRJobRunner):
    def _invoker(self, phase: str) -> Invoker:
        command = [*self._task_python_bin(), "-m", "mr", *self._args_for_task(0, phase)]
        return functools.partial(_spawn, command, os.environ | self._cmdenv())


def _spawn(
    command: list[str], variables: dict[str, str], _: Any, stdin: Iterable[bytes], stdout: Any
) -> None:
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        folder = tempfile.gettempdir()
        process: Any = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=errors,
            env=variables | {"TMPDIR": folder},
            cwd=folder,
        )
        with contextlib.suppress(BrokenPipeError), process.stdin:
            process.stdin.writelines(stdin)
        if process.wait():
            errors.seek(0)
            raise explain(
                errors.read().decode(errors="replace") or f"it ended with status {process.returncode}"
            )
        output.seek(0)
        for line in storage.read_lines(output):
            stdout.write(line)


def hadoop_options(conf_paths: list[str] | None) -> dict[str, Any]:
    """mrjob's options for its Hadoop runner, from the user's mrjob.conf and its defaults."""
    from mrjob.hadoop import HadoopJobRunner

    return _quietly(HadoopJobRunner, conf_paths=conf_paths, stdin=io.BytesIO())._opts


def streaming_command(submission: Submission, archives: list[str], **settings: Any) -> list[str]:
    """mrjob's `hadoop jar` command for a job, without the calls that it would make before that."""
    from mrjob.hadoop import HadoopJobRunner

    class Streaming(HadoopJobRunner):
        def get_hadoop_version(self) -> str:
            return "3"  # asking costs a JVM, and only decides between names that 2 and 3 share

        def _upload_args(self) -> list[str]:
            return ["-archives", ",".join(archives)] if archives else []

        def _script_args_for_step(self, step_num: int, mrc: str, input_manifest: bool = False) -> list[str]:
            return [*self._task_python_bin(), *self._args_for_task(step_num, mrc)]

    return make_runner(Streaming, submission, **settings)._args_for_streaming_step(0)
