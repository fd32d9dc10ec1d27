"""One run of one task: feeds a stage from standard input, and writes what it yields.

In a pipeline a mapper's input is one line of a manifest, which names its split; records rest in
parts, and standard output carries only the shuffle and the reports. A stage that runs alone reads
and prints records as plain lines, with the name of the input or output first where it has one.
"""

import contextlib
import itertools
import json
import traceback
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, TypeAlias

from mrjob.compat import jobconf_from_env

from hdfs_tools import columns, storage, tables
from hdfs_tools.columns import Batch
from hdfs_tools.errors import DoesNotFit, InputError, UsageError
from hdfs_tools.inputs.options import BinaryIds, MissingId, QuotedLineBreaks, TextIds
from mr.core import feeding, lines
from mr.core.feeding import MAIN, Fed
from mr.core.groups import KeyWasCut
from mr.core.heartbeat import heartbeat
from mr.core.meter import Meter
from mr.core.parts import Closer, Part, PartWriter
from mr.core.plain import plain_lines
from mr.core.report import Report
from mr.core.settings import JobSettings, keep_freed_memory
from mr.core.shuffle import Shuffle

if TYPE_CHECKING:
    from mr.core.job import GraphJob

# Another attempt would meet these again, so they are reported as data, and the task succeeds.
REFUSALS = {
    error.__name__: error
    for error in (
        MissingId,
        InputError,
        DoesNotFit,
        UsageError,
        QuotedLineBreaks,
        BinaryIds,
        TextIds,
        KeyWasCut,
    )
}
_REPORT = b"!"
_STAMP = b"#"  # from each mapper to each reducer: a checksum of all that this attempt sent
_PRINTED = b"="  # a row that a mapper wrote while running alone, which the reducer only has to print

Records: TypeAlias = Iterable[tuple[Any, ...]]


class Attempt:
    def __init__(self, stage: "GraphJob", name: str, settings: JobSettings) -> None:
        self._stage, self._name, self._settings = stage, name, settings
        self.report = Report()
        self.meter = Meter(settings)
        self.split_number: int | None = None  # in a mapper
        self.bucket_number: int | None = None  # in a reducer
        if not settings.alone:
            keep_freed_memory()
        self._closer = Closer()
        self._sent = 0  # a checksum
        self._stamps: Counter[int] = Counter()  # by reducer, the sum of those that arrived
        self._writers: dict[tuple[str, int], PartWriter] = {}

    @property
    def label(self) -> int:
        """What parts are filed under: the number of the bucket or split that writes them."""
        return self.bucket_number or self.split_number or 0

    def run_mapper(self) -> None:
        stage, settings = self._stage, self._settings
        with self._supervised():
            if settings.alone:
                self.split_number = int(jobconf_from_env("mapreduce.task.partition", 0))
                self._map(plain_lines(stage.stdin, settings, stage.plain_layout_of, stage.tells_inputs_apart))
                return
            # NLineInputFormat puts the line's offset and a tab before it.
            split = json.loads(b"".join(stage.stdin).rpartition(b"\t")[2])
            self.split_number = split["number"]
            rows = sum(1 if "seed" in piece else piece["rows"] for piece in split["pieces"])
            self.meter.begin(f"map-{self.split_number}", rows)
            if not any(refused < split["number"] for refused in self._refused()):
                threaded = feeding.side_by_side if stage.any_order else feeding.ahead
                read = threaded if settings.threads > 1 and rows > settings.batch_rows else feeding.in_turn
                self._map(read(split["pieces"], settings, self.report.counts))
        for reducer in range(settings.reducers if stage.reduces() else 0):
            stage.stdout.write(b"%s\t%s%d\n" % (lines.key_of(reducer, settings.reducers), _STAMP, self._sent))
        self.report.tasks.append(("map", self.split_number, self._sent))
        key = lines.key_of(self.label % settings.buckets, settings.reducers)
        stage.stdout.write(b"%s\t%s%s\n" % (key, _REPORT, self.report.to_json()))

    def run_reducer(self) -> None:
        stage, settings = self._stage, self._settings
        self.report.counts["shuffled_records"] = 0
        arriving = self._without_reports(stage.stdin)
        with self._supervised():
            if not self._refused():
                for self.bucket_number, bucket in itertools.groupby(arriving, lines.bucket_of):
                    turn, reducer = divmod(self.bucket_number, settings.reducers)
                    turns = len(range(reducer, settings.buckets, settings.reducers)) or 1
                    self.meter.begin(f"reduce-{reducer}", settings.bucket_rows, turn, turns)
                    self._keep(stage.reduce_bucket(self._shuffled_records(bucket)))
                    self.close_parts()
        if not settings.alone:
            for _ in arriving:
                pass
            self.report.raise_to("largest_reducer_records", self.report.counts["shuffled_records"])
            self.report.tasks += [("reduce", *each) for each in self._stamps.items()]
            stage.stdout.write(b"report\t%s%s\n" % (_REPORT, self.report.to_json()))

    def write(self, output: str, batch: Batch, label: int | None = None) -> None:
        batch = _checked(batch)
        if not len(batch[0]):
            return
        if self._settings.alone:
            self._print(output, batch)
            return
        label = self.label if label is None else label
        if (output, label) not in self._writers:
            self._writers[output, label] = PartWriter(self._settings, label, self._closer.close)
        self._writers[output, label].write(batch)

    def add_file(self, output: str, part: Part) -> None:
        """Report a file that the stage wrote in a format of its own."""
        entry = storage.stat(part.uri)
        part.size = entry.size if entry else 0
        if self._settings.checksums and storage.is_local(part.uri):
            part.checksum = storage.checksum(part.uri)
        self.report.outputs.setdefault(output, []).append(part)

    def close_parts(self) -> None:
        for (output, _), writer in self._writers.items():
            writer.close()
            self.report.outputs.setdefault(output, []).extend(writer.parts)
        self._writers.clear()

    def _print(self, output: str, batch: Batch) -> None:
        names = () if output == MAIN else (columns.text_column([output] * len(batch[0])),)
        text = bytes(tables.delimited((*names, *batch), "tsv"))
        if self.bucket_number is None and self._stage.reduces():
            start = b"%s\t%s" % (lines.key_of(0, self._settings.reducers), _PRINTED)
            text = b"".join(start + line for line in text.splitlines(keepends=True))
        self._stage.stdout.write(text)

    def _keep(self, records: Records) -> None:
        for batch in records:
            self.write(MAIN, batch)

    def _batches(self, feed: Iterator[Fed]) -> Iterator[Batch]:
        for batch, self._stage.fed_input, self._stage.input_file in feed:
            yield batch
            self.meter.read(len(batch[0]))

    def _map(self, feed: Iterator[Fed]) -> None:
        stage, origin = self._stage, MAIN
        records = stage.map_split(self._batches(feed))
        if not stage.reduces():
            self._keep(records)
            return

        def send(bucket: int, batch: Batch) -> None:
            key = lines.key_of(bucket, self._settings.reducers)
            line = b"".join([key, b"\t", origin.encode(), b" ", *lines.encode(batch), b"\n"])
            self._sent = zlib.crc32(line, self._sent)
            stage.stdout.write(line)

        combine = stage.combiner_of_batches()
        checked = None if combine is None else lambda batch: _checked(combine(batch))
        shuffle = Shuffle(self._settings, send, stage.partition, checked)
        for record in records:
            if stage.fed_input != origin:
                shuffle.flush()
                origin = stage.fed_input
            bucket, batch = (record[0], record[1:]) if isinstance(record[0], int) else (None, record)
            if len(batch[0]):
                shuffle.add(bucket, _checked(batch))
        shuffle.flush()

    def _without_reports(self, text: Iterable[bytes]) -> Iterator[bytes]:
        """Mappers' reports, stamps and printed rows ride the shuffle, and leave it here."""
        for line in text:
            value = line.index(b"\t") + 1
            if line.startswith(_REPORT, value):
                self._stage.stdout.write(line)
            elif line.startswith(_STAMP, value):
                self._stamps[lines.bucket_of(line)] += int(line[value + len(_STAMP) :])
            elif line.startswith(_PRINTED, value):
                self._stage.stdout.write(line[value + len(_PRINTED) :])
            else:
                yield line

    def _shuffled_records(self, text: Iterable[bytes]) -> Iterator[Batch]:
        for line in text:
            tab = line.index(b"\t")
            space = line.index(b" ", tab)
            self._stage.fed_input = line[tab + 1 : space].decode()
            batch = lines.decode(line, space + 1)
            self.report.counts["shuffled_records"] += len(batch[0])
            self.report.counts["shuffled_bytes"] += len(line)
            yield batch
            self.meter.read(len(batch[0]))

    def _refused(self) -> list[int]:
        """The splits whose input was refused so far. Work that cannot change the message is skipped."""
        if (folder := self._settings.folder) is None:
            return []
        return [int(entry.name) for entry in storage.listing(storage.join(folder, "refused"))]

    @contextlib.contextmanager
    def _supervised(self) -> Iterator[None]:
        folder = self._settings.folder
        try:
            with heartbeat(f"{self._name}: working on {self.label}"):
                yield
                self.close_parts()
                self._closer.wait()
                self.meter.finish()
        except Exception as error:
            if folder is None:
                raise
            kind = next((name for name, refusal in REFUSALS.items() if isinstance(error, refusal)), None)
            if kind is None:
                # Not every cluster keeps logs, so the driver looks for the cause here.
                with contextlib.suppress(OSError):
                    uri = self._settings.new_file(storage.join(folder, "errors"))
                    storage.write_bytes(uri, traceback.format_exc().encode())
                raise
            if isinstance(error, DoesNotFit):  # the run goes on, so the driver must know what to delete
                self.close_parts()
                self._closer.wait()
            self.report.refusals.append((self.label, kind, str(error)))
            if not isinstance(error, MissingId):  # a later split may overturn that one
                with contextlib.suppress(OSError):
                    storage.write_bytes(storage.join(folder, "refused", str(self.label)), b"")
        if folder is None:
            for name, amount in self.report.counts.items():
                self._stage.increment_counter(self._name, name, amount)


def read_report(line: bytes) -> Report:
    """The report in a line of a job's output."""
    return Report.from_json(line.partition(b"\t" + _REPORT)[2])


def _checked(batch: Batch) -> Batch:
    if any(len(column) != len(batch[0]) for column in batch):
        raise ValueError(f"the columns of a batch differ in length: {[len(column) for column in batch]}")
    return tuple(map(columns.as_column, batch))
