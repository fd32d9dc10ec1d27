"""The caller's side: upload, wait for the step, and bring back what it made."""

import dataclasses
import inspect
import json
import os
import sys
from collections.abc import Callable, Mapping
from typing import Any, cast

import numpy as np
import pyarrow as pa
import pyarrow.csv

from emr import logs
from emr.options import EmrOptions
from emr.run import Run
from hdfs_tools import storage, tables
from hdfs_tools.destination import Destination, Printed
from hdfs_tools.errors import UsageError
from hdfs_tools.inputs import compression
from pipelines.commands.declaration import Command
from pipelines.engine.progress import Progress
from pipelines.options import OptionArgs, Options
from pipelines.remote import answer, delivery
from pipelines.remote.staging import Staging
from pipelines.result import Result, warn


def send(command: Command, function: Callable[..., Result], given: dict[str, Any]) -> Result:
    """`given` has the arguments by name, options too."""
    shared = {name: value for name, value in given.items() if name in OptionArgs.__annotations__}
    signature, options = inspect.signature(function), Options.of(cast(OptionArgs, shared))
    cluster = options.emr
    for field in dataclasses.fields(EmrOptions):
        given.pop(field.name, None)
    run = Run(command.function, ["-m", "pipelines.remote.node"], cluster, _needs(command, given, cluster))
    if not cluster.dry_run:
        run.check()
    for sentence in run.warnings:
        warn(sentence)
    staging = Staging(run.folder, options)
    staging.place(given, command)
    downloads = list(staging.downloads.values())
    for number, destination in enumerate(downloads):
        destination.check_apart(downloads[:number])
    table = _Table(signature, given)
    call = {
        "module": function.__module__,
        "function": command.function,
        "arguments": {**staging.arguments, "runner": cluster.engine, "progress": True},
        "on_disk": staging.on_disk,
        "names": staging.names,
        "inputs": staging.inputs,
        # For `emr_fetch`. What was to be printed has no path.
        "downloads": {
            uri: None if isinstance(each, Printed) else each.uri for uri, each in staging.downloads.items()
        },
        "cores": run.cores,
        "send_table": table.travels and not cluster.detach,
        # A joined cluster ran no bootstrap of ours, so there the Hadoop runner ships its environment.
        "bootstrapped": cluster.cluster_id is None,
    }
    encoded = json.dumps(call, default=_plain).encode()
    if cluster.dry_run:
        request = {"region": run.region, "operation": run.operation, "request": run.request}
        return Result({"dry_run": True, **request, "uploads": list(staging.uploads)})

    progress = Progress(options.progress)
    try:
        progress.say(f"uploading to {run.folder}")
        staging.upload()
        storage.write_bytes(storage.join(run.folder, answer.CALL), encoded)
        known = len(run.warnings)
        run.submit()
        for sentence in run.warnings[known:]:
            warn(sentence)
    except BaseException as error:
        _give_up(run, error)
        raise
    try:
        if cluster.detach:
            step = run.look()[1]
            return Result({**_whereabouts(run, step.id if step else None), "warnings": run.warnings})
        ended, step = run.wait(lambda line: progress.say(answer.renamed(line, staging.names)))
        reply = answer.read(run.folder)
    except Exception as error:  # such as credentials that expired: the run itself may be well
        error.add_note(f"The run was left to go on. When it is over: {_fetch_command(run)}")
        raise
    except BaseException as error:
        _give_up(run, error)
        raise
    if step is None or reply is None or "error" in reply:
        failure = answer.rebuild(reply["error"]) if reply and "error" in reply else logs.failure(ended, step)
        _give_up(run, failure)
        raise failure
    run.stop(lambda warning: print(warning, file=sys.stderr))
    try:
        downloads = list(map(table.keeping, downloads))
        delivery.download(dict(zip(staging.downloads, downloads, strict=True)))
        load = delivery.sent_table(run.folder, reply) or table.loader()
    except BaseException as error:
        error.add_note(f"The run succeeded, and what it made is kept in {run.folder}: {_fetch_command(run)}")
        raise
    delivery.tidy(run.folder)
    for sentence in reply["summary"]["warnings"]:
        warn(sentence)
    summary = {**reply["summary"], "warnings": [*run.warnings, *reply["summary"]["warnings"]]}
    closed = {"pipe_closed": True} if any(destination.pipe_closed for destination in downloads) else {}
    return Result({**summary, **closed, "emr": _whereabouts(run, step.id)}, load)


def _needs(command: Command, given: Mapping[str, Any], cluster: EmrOptions) -> list[str]:
    used = [each for each in command.arguments if given.get(each.parameter) is not None]
    for_spark = ["pandas"] * (cluster.engine == "spark")
    return [*command.needs, *(name for each in used for name in each.needs), *for_spark]


def _give_up(run: Run, error: BaseException) -> None:
    run.stop(error.add_note)
    delivery.tidy(run.folder)


def _fetch_command(run: Run) -> str:
    step = f" --step-id {run.step_id}" if run.step_id else ""
    return f"graphmr emr fetch {run.cluster_id}{step} --region {run.region}"


def _whereabouts(run: Run, step_id: str | None) -> dict[str, Any]:
    return {"cluster_id": run.cluster_id, "step_id": step_id, "region": run.region, "folder": run.folder}


def _plain(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    raise UsageError(f"an argument of type {type(value).__name__} cannot be sent to EMR")


class _Table:
    """How `Result.table` comes back: read from the output if that can be done, or else sent by the node."""

    def __init__(self, signature: inspect.Signature, given: Mapping[str, Any]) -> None:
        path, parameter = given.get("output"), signature.parameters.get("table")
        self._output = None if path is None else Destination.named(path, False, "", kept=parameter is None)
        self._optional = parameter is not None
        self._wanted = given.get("table", parameter.default) if parameter else None
        if self._output is None:
            self.travels = bool(self._wanted) or not self._optional
        else:
            # Text has lost its types, and the cluster's HDFS is out of reach.
            lost = self._output.form in tables.DELIMITERS or self._on_hdfs
            self.travels = (
                self._output.form == "xlsx" or bool(self._output.graph_form) or (lost and self._optional)
            ) and self._wanted is not False

    def keeping(self, download: Destination) -> Destination:
        """Standard output is kept where the table is to be read from it."""
        return (
            self._output if isinstance(self._output, Printed) and isinstance(download, Printed) else download
        )

    @property
    def _on_hdfs(self) -> bool:
        return self._output is not None and storage.is_hdfs(self._output.uri)

    def loader(self) -> Callable[[], pa.Table] | None:
        """For a table that the node has not sent."""
        if self._output is None:
            return _ask_for_it if self._optional and self._wanted is None else None
        output, form = self._output, self._output.form
        if self._on_hdfs or form == "xlsx" or (form in tables.DELIMITERS and self._optional):
            return None
        if form in tables.DELIMITERS:
            return lambda: _read_text(output.rows_uri, tables.DELIMITERS[form])
        parts = output.parquet_files()
        return (lambda: pa.concat_tables(map(delivery.read_parquet, parts))) if parts else None


def _ask_for_it() -> pa.Table:
    raise UsageError('with runner="emr", give table=True: making the table now would take another run')


def _read_text(uri: str, delimiter: str) -> pa.Table:
    with storage.open_read(uri) as file:
        parsing = pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True)
        return pyarrow.csv.read_csv(compression.reading(file, uri), parse_options=parsing)
