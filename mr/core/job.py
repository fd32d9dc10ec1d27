"""The base class of every stage. docs/extending.md shows how to write one."""

import argparse
import contextlib
import inspect
import json
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
from mrjob.job import MRJob
from mrjob.step import MRStep

from hdfs_tools import columns, storage
from hdfs_tools.columns import Array, Batch
from hdfs_tools.errors import UsageError
from mr.core import sorting
from mr.core.attempt import Attempt
from mr.core.attempt import Records as Records
from mr.core.feeding import LONE, MAIN
from mr.core.footprint import Footprint
from mr.core.groups import Groups, grouped
from mr.core.parts import read_part
from mr.core.plain import ANYTHING, EDGE, VERTEX, LineLayout
from mr.core.settings import JobSettings
from mr.core.shuffle import buckets_of

SideData: TypeAlias = Sequence[Sequence[Any]]  # a data set given as a parameter: (uri, rows, label) a part


class GraphJob(MRJob):
    """One MapReduce job whose records are columns, many to a Streaming line.

    A stage overrides `map`, and `reduce` unless it is map-only. Both yield tuples of equally long
    columns; a mapper's first column is the key. A mapper may instead yield a bucket number first, and
    the columns go to that bucket. Parameters are class attributes, which the driver sets by name.
    """

    name: ClassVar[str]  # in summaries
    key_columns = 1
    sort_columns: int | None = None  # a reducer's records are ordered by this many columns, or by all
    distinct = False  # merge equal records before `reduce`
    whole_groups = False  # never cut a key's records in two, whatever memory that takes
    fan_out: ClassVar[float] = 1  # shuffled bytes for each byte of input, to plan the reducers
    any_order = False  # a mapper's batches may come in any order, so its threads can read side by side
    footprint: ClassVar = Footprint()  # of a task that holds a graph, or its vertices

    # For running alone, where no pipeline has prepared the input:
    needs_clean_edges: ClassVar[bool] = False  # a step of its own cleans the main input first
    plain_line_kinds: ClassVar[Mapping[str, str]] = {}  # as {"main": "int int"}, where no `map` shows them
    any_input: ClassVar[bool | None] = None  # whether it takes any name; by default, if it asks `input_name`

    fed_input = MAIN
    input_file: dict[str, Any] | None = None  # the latest batch's split, if it came from a user's file
    _asked_input_name = False

    @property
    def input_name(self) -> str:
        """The input that the latest batch came from, in mappers and in `reduce_bucket`."""
        self._asked_input_name = True
        return self.fed_input

    @input_name.setter
    def input_name(self, name: str) -> None:
        self.fed_input = name

    def map(self, *batch: Any, **_: Any) -> Records:
        """Called for each batch. An input named x goes to `map_x`, if there is one."""
        yield batch

    def map_split(self, batches: Iterator[Batch]) -> Records:
        """Override this to keep state across a split."""
        for batch in batches:
            yield from getattr(self, f"map_{self.fed_input}", self.map)(*batch)

    def combine(self, groups: Groups) -> Batch:
        """Override this to shrink a mapper's records before the shuffle."""
        raise NotImplementedError

    def partition(self, batch: Batch) -> Array:
        """The bucket of each record."""
        return buckets_of(batch[: min(2, self.key_columns)], self.job_settings.buckets)

    def reduce(self, groups: Groups) -> Records:
        """Called with many keys at once, and their records in order. Yield tuples of columns."""
        raise NotImplementedError

    def reduce_bucket(self, batches: Iterator[Batch]) -> Records:
        """Override this to take bucket `self.bucket_number` as it arrives, unsorted."""
        budget = math.inf if self.whole_groups else self.job_settings.sort_bytes
        for groups in grouped(self.in_order(batches), self.key_columns, budget):
            yield from self.reduce(groups)

    def in_order(self, batches: Iterable[Batch]) -> Iterator[Batch]:
        """Sort within the task's memory, by `sort_columns` and `distinct`."""
        return sorting.sorted_chunks(batches, self.job_settings.sort_bytes, self.sort_columns, self.distinct)

    def whole_input(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        """For a mapper that would be wrong on a share of the input."""
        for batch in batches:
            if self.split_number:
                raise UsageError(
                    f"{type(self).__name__} needs one mapper: give it a single .gz file, which is not split"
                )
            yield batch

    def must_fit(self, vertices: float, edges: float = 0, other: float = 0) -> None:
        """End the job with `DoesNotFit` if so many, and `other` bytes, exceed `--memory` by the stage's
        `footprint`. A stage that runs alone has no other route, and goes on."""
        if not self.job_settings.alone:
            self.footprint.check(self.job_settings.memory, vertices, edges, other)

    def write(self, output: str, *batch: Any) -> None:
        """Add records to a second, named output."""
        self.attempt.write(output, batch)

    def count(self, name: str, amount: Any) -> None:
        """Add to a total for the driver."""
        self.attempt.report.counts[name] += int(amount)

    def add_up(self, name: str, amounts: Array) -> None:
        """Add to a small array of totals, such as a histogram."""
        self.attempt.report.add_up(name, amounts)

    def keep_max(self, name: str, value: Any) -> None:
        self.attempt.report.raise_to(name, value.item() if hasattr(value, "item") else value)

    def note(self, name: str, value: Any) -> None:
        """Send the driver a small value that JSON can hold."""
        self.attempt.report.notes.setdefault(name, []).append(value)

    def read(self, data: SideData, label: int | None = None) -> Iterator[Batch]:
        """The batches of a data set that was given as a parameter, or of its parts with one label."""
        for uri, rows, part_label in data:
            if label in (None, part_label):
                yield from read_part(uri, rows)

    def load(self, data: SideData, label: int | None = None) -> Batch:
        """The same as one batch, which has no columns if there are no records."""
        return columns.concat(list(self.read(data, label)))

    @property
    def split_number(self) -> int:
        """Of the split that a mapper reads."""
        return self.attempt.split_number or 0

    @property
    def bucket_number(self) -> int:
        """Of the bucket that a reducer has in hand."""
        return self.attempt.bucket_number or 0

    # What follows ties the above to mrjob.

    @classmethod
    def overrides(cls, method: str) -> bool:
        return getattr(cls, method) is not getattr(GraphJob, method)

    @classmethod
    def reduces(cls) -> bool:
        return cls.overrides("reduce") or cls.overrides("reduce_bucket")

    def combiner_of_batches(self) -> Callable[[Batch], Batch] | None:
        if not self.overrides("combine"):
            return None
        return lambda batch: self.combine(Groups(sorting.sort(batch, self.sort_columns), self.key_columns))

    def plain_layout_of(self, name: str) -> LineLayout | None:
        """What a plain line of this input holds, or None if the stage has no such input."""
        if name in self.plain_line_kinds:
            return LineLayout.of_kinds(self.plain_line_kinds[name])
        if hasattr(self, method := f"map_{name}"):
            return None if hasattr(GraphJob, method) else LineLayout.of_method(getattr(self, method))
        if name != MAIN and (self.plain_line_kinds or self.any_input is False):
            return None
        layout = LineLayout.of_method(self.map) if self.overrides("map") else ANYTHING
        return layout._replace(on_trial=name != MAIN and self.any_input is None)

    def tells_inputs_apart(self) -> bool:
        """For a stage that does not say `any_input`, once its mapper has had records of an unknown name."""
        return self._asked_input_name or self.overrides("reduce_bucket")

    @classmethod
    def mr_job_script(cls) -> str:
        with contextlib.suppress(OSError):  # a class in a notebook has no file, and inline needs none
            return super().mr_job_script() or __file__
        return __file__

    def configure_args(self) -> None:
        super().configure_args()
        self.add_passthru_arg("--stage", help="which class to run, where a module has several")
        self.add_passthru_arg("--set", action="append", default=[], metavar="NAME=JSON", help="a parameter")
        self.add_passthru_arg(
            "--job-settings", help="the URI of the settings that a pipeline wrote for this job"
        )

    def steps(self) -> list[MRStep]:
        # The functions only tell mrjob which phases there are; run_mapper and run_reducer do the work.
        both = MRStep(mapper=self.map, reducer=self.reduce)
        return [both] * self._cleans_first() + [both if self.reduces() else MRStep(mapper=self.map)]

    def _cleans_first(self) -> bool:
        return self.needs_clean_edges and not self.options.job_settings

    def _attempt_at_step(self, step_num: int) -> Attempt:
        return _CleaningStep(self).attempt if step_num == 0 and self._cleans_first() else self.attempt

    @cached_property
    def job_settings(self) -> JobSettings:
        if self.options.job_settings:
            return JobSettings(**json.loads(storage.read_bytes(self.options.job_settings)))
        pairs = (text.partition("=") for text in self.options.set)
        return JobSettings(parameters={name: json.loads(value) for name, _, value in pairs})

    @cached_property
    def attempt(self) -> Attempt:
        for name, value in self.job_settings.parameters.items():
            if not hasattr(self, name) or inspect.ismethod(getattr(self, name)):
                raise UsageError(f"{type(self).__name__} has no parameter {name!r}")
            setattr(self, name, value)
        return Attempt(self, getattr(self, "name", type(self).__name__), self.job_settings)

    # Earlier names, which users' stages may read.

    @cached_property
    def task(self) -> JobSettings:
        return self.job_settings

    @property
    def label(self) -> int:
        return self.attempt.label

    def run_mapper(self, step_num: int = 0) -> None:
        self._attempt_at_step(step_num).run_mapper()

    def run_reducer(self, step_num: int = 0) -> None:
        self._attempt_at_step(step_num).run_reducer()

    @classmethod
    def main(cls, *others: type["GraphJob"]) -> None:
        """Run a module's stage alone on one of mrjob's own runners; `--stage` picks among `others`."""
        stages: dict[str, type[Self] | type[GraphJob]] = {stage.__name__: stage for stage in (cls, *others)}
        parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
        parser.add_argument("--stage", choices=stages, default=cls.__name__)
        stages[parser.parse_known_args(sys.argv[1:])[0].stage].run()


class _CleaningStep(GraphJob):
    """What `mr.clean` does, before a stage that runs alone. Only a shuffle finds the repeats that fall in
    different mappers. Other inputs pass through, and so do lone vertices if the stage takes them."""

    key_columns = 2
    distinct = True

    def __init__(self, stage: GraphJob) -> None:
        super().__init__([])
        self.sandbox(stage.stdin, stage.stdout, stage.stderr)
        self._stage = stage

    def plain_layout_of(self, name: str) -> LineLayout | None:
        return {MAIN: EDGE, LONE: VERTEX}.get(name) or self._stage.plain_layout_of(name)

    def map(self, *batch: Any, **_: Any) -> Records:
        if self.input_name != MAIN:
            self.write(self.input_name, *batch)
            return
        u, v = batch
        yield from self.map_lone(u[u == v])
        yield columns.take((np.minimum(u, v), np.maximum(u, v)), u != v)

    def map_lone(self, u: Array) -> Records:
        if (layout := self._stage.plain_layout_of(LONE)) and not layout.on_trial:
            self.write(LONE, u)
        return ()

    def reduce(self, groups: Groups) -> Records:
        yield groups.columns


class Sums(GraphJob):
    """A stage whose combiner and reducer add up each key's values."""

    whole_groups = True  # the combiner leaves a key only one record for each spill

    def combine(self, groups: Groups) -> Batch:
        return groups.totals()

    def reduce(self, groups: Groups) -> Records:
        yield groups.totals()
