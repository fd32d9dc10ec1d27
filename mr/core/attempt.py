"""One run of one task: feeds a stage from standard input, and writes what it yields.

In a pipeline a mapper's input is one line of a manifest, which names its split; records rest in
parts, and standard output carries only the shuffle and the reports. A stage that runs alone reads
and prints records as plain lines, with the name of the input or output first where it has one.
"""

import contextlib
import itertools
import json
import threading
import traceback
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from mrjob.compat import jobconf_from_env

from hdfs_tools import columns, storage, tables
from hdfs_tools.columns import Batch
from hdfs_tools.errors import InputError, UsageError
from hdfs_tools.inputs.options import TextIds
from hdfs_tools.inputs.read import read_split
from mr.core import lines, sorting
from mr.core.groups import Groups
from mr.core.parts import Closer, Part, PartWriter, read_part
from mr.core.report import Report
from mr.core.shuffle import Shuffle
from mr.core.task import keep_freed_memory

if TYPE_CHECKING:
    from mr.core.job import GraphJob, Records

MAIN = "main"
# Faults of the input. A retry cannot mend them, so they are reported as data, and the task succeeds.
REFUSALS = {error.__name__: error for error in (InputError, UsageError, TextIds)}
HEARTBEAT_SECONDS = 10  # Hadoop kills a task that is silent for mapreduce.task.timeout
_REPORT = b"!"
_PRINTED = b"="  # a row that a mapper wrote while running alone, which the reducer only has to print


class Attempt:
    def __init__(self, job: "GraphJob") -> None:
        self.job, self.task = job, job.task
        self.report = Report()
        if self.task.folder is not None:
            keep_freed_memory()
        self._closer = Closer()
        self._writers: dict[tuple[str, int], PartWriter] = {}

    def run_mapper(self) -> None:
        job = self.job
        with self._supervised():
            if self.task.folder is None:
                job.label = int(jobconf_from_env("mapreduce.task.partition", 0))
                self._map(self._plain_records(job.stdin))
                return
            # NLineInputFormat puts the line's offset and a tab before it.
            split = json.loads(b"".join(job.stdin).rpartition(b"\t")[2])
            job.label = split["number"]
            if not any(refused < job.label for refused in self._refused()):
                self._map(self._split_records(split["pieces"]))
        key = lines.key_of(job.label % self.task.buckets, self.task.reducers)
        job.stdout.write(b"%s\t%s%s\n" % (key, _REPORT, self.report.to_json()))

    def run_reducer(self) -> None:
        job = self.job
        self.report.counts["shuffled_records"] = 0
        arriving = self._without_reports(job.stdin)
        with self._supervised():
            if not self._refused():
                for job.label, bucket in itertools.groupby(arriving, lines.bucket_of):
                    batches = self._shuffled_records(bucket)
                    self._keep(job.reduce_bucket(batches))
                    self._close_parts()
        if self.task.folder is not None:
            for _ in arriving:
                pass
            self.report.raise_to("largest_reducer_records", self.report.counts["shuffled_records"])
            job.stdout.write(b"report\t%s%s\n" % (_REPORT, self.report.to_json()))

    def write(self, output: str, batch: Batch, label: int | None = None) -> None:
        batch = _checked(batch)
        if not len(batch[0]):
            return
        if self.task.folder is None:
            names = () if output == MAIN else (columns.text_column([output] * len(batch[0])),)
            text = bytes(tables.delimited((*names, *batch), "tsv"))
            if self.job.options.run_mapper and self.job.reduces():
                start = b"%s\t%s" % (lines.key_of(0, self.task.reducers), _PRINTED)
                text = b"".join(start + line for line in text.splitlines(keepends=True))
            self.job.stdout.write(text)
            return
        label = self.job.label if label is None else label
        if (output, label) not in self._writers:
            self._writers[output, label] = PartWriter(self.task, label, self._closer.close)
        self._writers[output, label].write(batch)

    def add_file(self, output: str, part: Part) -> None:
        """Report a file that the stage wrote in a format of its own."""
        entry = storage.stat(part.uri)
        part.size = entry.size if entry else 0
        if self.task.checksums:
            part.checksum = storage.checksum(part.uri)
        self.report.outputs.setdefault(output, []).append(part)

    def _keep(self, records: "Records") -> None:
        for batch in records:
            self.write(MAIN, batch)

    def _map(self, batches: Iterator[Batch]) -> None:
        job = self.job
        if not job.reduces():
            self._keep(job.map_split(batches))
            return
        origin = MAIN

        def send(bucket: int, batch: Batch) -> None:
            key = lines.key_of(bucket, self.task.reducers)
            job.stdout.write(b"".join([key, b"\t", origin.encode(), b" ", *lines.encode(batch), b"\n"]))

        def combine(batch: Batch) -> Batch:
            return _checked(job.combine(Groups(sorting.sort(batch, job.sort_columns), job.key_columns)))

        shuffle = Shuffle(self.task, send, job.partition, combine if job.overrides("combine") else None)
        for record in job.map_split(batches):
            if job.input_name != origin:
                shuffle.flush()
                origin = job.input_name
            bucket, batch = (record[0], record[1:]) if isinstance(record[0], int) else (None, record)
            if len(batch[0]):
                shuffle.add(bucket, _checked(batch))
        shuffle.flush()

    def _split_records(self, pieces: list[dict[str, Any]]) -> Iterator[Batch]:
        for piece in pieces:
            for batch in self._piece_records(piece):
                self.job.input_name, self.job.input_file = piece["input"], piece.get("file")
                yield batch

    def _piece_records(self, piece: dict[str, Any]) -> Iterator[Batch]:
        if "part" in piece:
            yield from read_part(piece["part"], piece["rows"])
        elif "seed" in piece:
            yield columns.from_rows([piece["seed"]])
        else:
            batches = read_split(
                piece["file"],
                text_ids=self.task.text_ids,
                batch_rows=self.task.batch_rows,
                tally=self.report.counts,
            )
            yield from (batch for batch in batches if len(batch[0]))

    def _plain_records(self, text: Iterable[bytes]) -> Iterator[Batch]:
        rows = ([*map(_plain_value, line.split())] for line in text if line.strip()[:1] not in b"#%")
        for name, named in itertools.groupby(rows, lambda row: row[0] if isinstance(row[0], str) else ""):
            while chunk := [row[bool(name) :] for row in itertools.islice(named, self.task.batch_rows)]:
                self.job.input_name = name or MAIN
                yield columns.from_rows(chunk)

    def _without_reports(self, text: Iterable[bytes]) -> Iterator[bytes]:
        """Mappers' reports and printed rows ride the shuffle, and leave it here."""
        for line in text:
            value = line.index(b"\t") + 1
            if line.startswith(_REPORT, value):
                self.job.stdout.write(line)
            elif line.startswith(_PRINTED, value):
                self.job.stdout.write(line[value + len(_PRINTED) :])
            else:
                yield line

    def _shuffled_records(self, text: Iterable[bytes]) -> Iterator[Batch]:
        for line in text:
            tab = line.index(b"\t")
            space = line.index(b" ", tab)
            self.job.input_name = line[tab + 1 : space].decode()
            batch = lines.decode(line, space + 1)
            self.report.counts["shuffled_records"] += len(batch[0])
            self.report.counts["shuffled_bytes"] += len(line)
            yield batch

    def _refused(self) -> list[int]:
        """The splits whose input was refused so far. Work that cannot change the message is skipped."""
        if self.task.folder is None:
            return []
        return [int(entry.name) for entry in storage.listing(storage.join(self.task.folder, "refused"))]

    def _close_parts(self) -> None:
        for (output, _), writer in self._writers.items():
            writer.close()
            self.report.outputs.setdefault(output, []).extend(writer.parts)
        self._writers.clear()

    @contextlib.contextmanager
    def _supervised(self) -> Iterator[None]:
        job, folder, done = self.job, self.task.folder, threading.Event()

        def heartbeat() -> None:
            while not done.wait(HEARTBEAT_SECONDS):
                job.set_status(f"{job.name}: working on {job.label}")

        threading.Thread(target=heartbeat, daemon=True).start()
        try:
            yield
            self._close_parts()
            self._closer.wait()
        except Exception as error:
            if folder is None:
                raise
            kind = next((name for name, refusal in REFUSALS.items() if isinstance(error, refusal)), None)
            if kind is None:
                # Not every cluster keeps logs, so the driver looks for the cause here.
                with contextlib.suppress(OSError):
                    uri = self.task.new_file(storage.join(folder, "errors"))
                    storage.write_bytes(uri, traceback.format_exc().encode())
                raise
            self.report.refusals.append((job.label, kind, str(error)))
            with contextlib.suppress(OSError):
                storage.write_bytes(storage.join(folder, "refused", str(job.label)), b"")
        finally:
            done.set()
        if folder is None:
            for name, amount in self.report.counts.items():
                job.increment_counter(job.name, name, amount)


def read_report(line: bytes) -> Report:
    """The report in a line of a job's output."""
    return Report.from_json(line.partition(b"\t" + _REPORT)[2])


def _checked(batch: Batch) -> Batch:
    if any(len(column) != len(batch[0]) for column in batch):
        raise ValueError(f"the columns of a batch differ in length: {[len(column) for column in batch]}")
    return tuple(map(columns.as_column, batch))


def _plain_value(field: bytes) -> int | float | str:
    for number in (int, float):
        with contextlib.suppress(ValueError):
            return number(field)
    return field.decode()
