"""All that a pipeline knows of its ids: what kind they are, their dictionary, and the way back.

Stages see integer codes in the order of the ids. A signed integer is its own code, an unsigned one has
its top bit flipped, and the code of any other id is its place in the dictionary.
"""

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from hdfs_tools import columns, id_forms, indexing
from hdfs_tools.columns import Batch
from hdfs_tools.id_forms import IdForm
from hdfs_tools.ids import SIGNED, UNSIGNED, integer_id, no_vertex, text_id
from hdfs_tools.inputs.options import BinaryIds, QuotedLineBreaks, TextIds
from mr.core.feeding import VERTICES
from mr.core.job import GraphJob
from mr.core.parts import SAMPLE_TEXT, read_part
from mr.core.sorting import position_after
from mr.ids.dictionary import ID_BYTES, Codes, Names, RankNames, rows_of
from mr.ids.naming import AppendNames, Dictionary, ShuffleNames
from pipelines.core import reading
from pipelines.core.tables import first_places, in_order
from pipelines.engine.data import Data, Files, Finished
from pipelines.engine.plan import Plan
from pipelines.engine.session import Input, Session

T = TypeVar("T")

# A task that names records holds its ids twice while it loads them, and sorts the records beside them.
DICTIONARY_SHARE = 3


class Ids:
    def __init__(self, session: Session) -> None:
        self._session = session
        self.text = False
        self.unsigned = session.options.read.ids == "unsigned"
        self._form: IdForm | None = None
        self._dictionary: Data | None = None
        self._stored = False  # they go into a format that has only signed integers and text
        self._foreign_values = self._line_breaks = False

    # Before any input is read

    def will_be_stored(self) -> None:
        """Stores and databases keep any id but a signed integer as its text."""
        self._stored = True
        self.text, self.unsigned = self.text or self.unsigned, False

    def expect_strangers(self) -> None:
        """A user's code will give ids, and perhaps values that are none."""
        self._foreign_values = True

    # The way in

    def reading(self, work: Callable[[], T]) -> T:
        """Do work that reads `self.typed(…)` files, and again if a task meets another kind of id."""
        while True:
            try:
                return work()
            except QuotedLineBreaks:
                self._line_breaks = True
                self._session.progress.say("a quoted value holds a line break, so each file is read whole")
            except TextIds as found:
                if isinstance(found, BinaryIds) and self._form and not self._form.hexed:
                    self._form = self._form.as_bytes()
                elif self.text:
                    raise
                self.text = True
                self._session.progress.say("not all ids are like the first, so they are read again")

    def typed(self, inputs: Mapping[str, T]) -> dict[str, T | Files]:
        """The inputs, with their files set to give the one kind of id that can hold all seen so far."""
        for name, each in inputs.items():
            if isinstance(each, Files) and (each.rows or each.text_ids):
                self.text |= each.text_ids
                self._learn(each.source.form, name == VERTICES)
        return {
            name: self._retyped(each) if isinstance(each, Files) else each for name, each in inputs.items()
        }

    def _retyped(self, files: Files) -> Files:
        source = files.source.with_line_breaks() if self._line_breaks else files.source
        return Files(dataclasses.replace(source, form=self._form or source.form), self.text)

    def _learn(self, form: IdForm, listed: bool) -> None:
        known = self._form or form
        if listed and known.names and not form.names:  # a list of ids as results spell them
            form = IdForm((id_forms.UNTYPED,) * len(known.names), known.names, known.nested, form.hexed)
        self._form = id_forms.common_form([known, form])
        if self._form.plain and not (known.plain and form.plain):
            self._session.warn("the inputs' ids are of different types, so they are compared as text")
        elif self._stored and (self._session.options.read.ids == "unsigned" or not self._form.plain):
            self._session.warn("such ids are stored as their text, and will come back as text")

    def run_on_ids(
        self, stage: type[GraphJob], files: Mapping[str, Files], plan: Plan | None = None, **parameters: Any
    ) -> Finished:
        """Run a stage that takes the ids as they are: text, or else integer codes."""
        self._dictionary = None
        done = self.reading(lambda: self._session.run(stage, self.typed(files), plan, **parameters))
        self.note_rows(done)
        return done

    def run_on_codes(
        self,
        stage: type[GraphJob],
        files: Mapping[str, Files],
        plan: Plan | None = None,
        coded: Callable[[], dict[str, Any]] = dict,
        **parameters: Any,
    ) -> Finished:
        """Run a `Door` stage, after making a dictionary if the ids need one. `coded` gives the parameters
        that hold codes, once those are known."""

        def on_integers() -> Finished | None:
            typed = self.typed(files)
            if self.text or (self.unsigned and self._foreign_values):
                return None
            return self._session.run(stage, typed, plan, **parameters, **coded())

        self._dictionary = None
        if done := self.reading(on_integers):
            self.note_rows(done)
            return done
        rows, codes = self.numbered(files)
        return self._session.run(stage, rows, plan, codes=codes, **parameters, **coded())

    def note_rows(self, first_job: Finished) -> None:
        self._session.facts.update(rows=first_job.counts["rows"], ids=self.kind)
        reading.account(self._session, first_job.counts)
        self._form = self._form and self._form.settled(first_job.counts)

    def fit_a_task(self, files: Iterable[Files], bytes_each: int) -> bool:
        """Whether one task is likely to hold all ids. Few graphs have more vertices than rows."""
        files = list(files)
        needed = sum(each.rows * (bytes_each + each.text_ids * each.source.id_bytes) for each in files)
        return needed <= self._session.options.memory and indexing.fits(2 * sum(each.rows for each in files))

    def numbered(self, inputs: Mapping[str, Input]) -> tuple[dict[str, Data], Data]:
        """Make the dictionary, of integers too. Returns the inputs and the `codes` for a `Door` stage."""
        session = self._session
        if files := {name: each for name, each in inputs.items() if isinstance(each, Files)}:
            named = self.run_on_ids(Names, files, Plan(one_mapper=self.fit_a_task(files.values(), ID_BYTES)))
        else:
            named = session.run(Names, inputs)
        rows = {name: named[rows_of(name)] for name in {**inputs, VERTICES: None}}
        if "codes" in named.outputs or not named.out.rows:
            self._dictionary = named.out
            return rows, named["codes"]
        chunks = Plan(buckets=named.maxima["last_chunk"] + 1)
        ranked = in_order(session, RankNames, named.out, 1)
        indexing.require(max(keys for _, keys in ranked.notes["keys"]), "ids")  # a place is NUMBER_BITS wide
        session.release(named.out)
        self._dictionary = ranked["names"]
        return rows, session.run(Codes, ranked.out, chunks, offsets=first_places(ranked)).out

    def code_of(self, vertex: object) -> int:
        """Raises InputError for an id that cannot be there."""
        if isinstance(vertex, bytes) and not (self._form and self._form.hexed):
            vertex = vertex.decode(errors="replace")
        number = integer_id(vertex, UNSIGNED if self.unsigned else SIGNED)
        wanted: Any = text_id(vertex) if self.text else number
        if self.unsigned and number is not None:
            wanted = number + SIGNED.start
        if wanted is not None and self._dictionary is not None:
            wanted = self._place_of(wanted, self._dictionary)
        if wanted is None:
            raise no_vertex(vertex)
        return wanted

    def _place_of(self, wanted: Any, dictionary: Data) -> int | None:
        """Reads only the parts that may hold it: a part's sample starts with its first id."""
        parts, place = self._session.parts(dictionary), 0
        sampled = wanted[:SAMPLE_TEXT] if isinstance(wanted, str) else wanted
        for part, following in zip(parts, [*parts[1:], None], strict=False):
            if following and following.sample[0][0] < sampled:
                place += part.rows
                continue
            for batch in read_part(part.uri, part.rows):
                before = position_after(batch, (wanted,))
                if before and columns.row(batch[:1], before - 1) == (wanted,):
                    return place + before - 1
                if before < len(batch[0]):
                    return None
                place += before
        return None

    # The way back

    @property
    def kind(self) -> str:
        return "text" if self.text else "unsigned" if self.unsigned else "integer"

    @property
    def column_kind(self) -> Any:
        """Of a table's column that holds ids; see `hdfs_tools.tables`."""
        if not self.text:
            return "unsigned" if self.unsigned else "int"
        return dataclasses.asdict(self._form or IdForm())

    @property
    def count(self) -> int:
        """Of the dictionary's ids."""
        return self._dictionary.rows if self._dictionary else 0

    def shown(self, values: Sequence[Any]) -> list[Any]:
        """A few codes, or ids from `run_on_ids`, as the user knows them."""
        if values and self._dictionary is not None:
            parts = [(part.uri, part.rows, part.label) for part in self._session.parts(self._dictionary)]
            values = columns.to_arrow(Dictionary(parts, 0).ids(np.array(values))).to_pylist()
        return [value - SIGNED.start for value in values] if self.unsigned else list(values)

    def all(self) -> Iterator[Batch]:
        """The dictionary as (code, id), streamed to the driver."""
        first = 0
        for ids, *_ in self._session.batches(self._dictionary or Data()):
            yield np.arange(first, first := first + len(ids)), ids

    def with_text(self, data: Data) -> Data:
        """The records, and after each the text of its first column's id; as they are for signed integers."""
        if not self.text and not self.unsigned:
            return data
        return self._appended(data, 0, self._naming | {"spell_unsigned": self.unsigned})

    def for_export(
        self, data: Data, width: int, places: Sequence[int]
    ) -> tuple[Data, list[int], dict[str, Any]]:
        """For records with codes at `places`: what `Export` is to read, the field that holds each column, and
        its other parameters. It takes no job if the dictionary fits a task. Otherwise only the first column
        is left to `Export`, which meets its codes in order."""
        fields = list(range(width))
        if self._dictionary is None:
            return data, fields, {}
        later = [place for place in places if place == 0 or self._held_ids >= self.count]
        for number, place in enumerate(place for place in places if place not in later):
            data, fields[place] = self._appended(data, place, self._naming), width + number
        return data, fields, self._naming | {"coded": later}

    def note_strangers(self, done: Finished) -> None:
        if strangers := done.counts["strangers"]:
            self._session.warn(f"{strangers:,} values in a column of ids are no vertex's id, and are null")

    @property
    def _held_ids(self) -> int:
        each = (self._dictionary.memory if self._dictionary else 0) / max(1, self.count)
        return int(self._session.options.memory / DICTIONARY_SHARE / max(1, each))

    @property
    def _naming(self) -> dict[str, Any]:
        spelled = self.unsigned and self._foreign_values  # so that a stranger can be empty
        return {
            "dictionary": self._dictionary or Data(),
            "held_ids": self._held_ids,
            "spell_unsigned": spelled,
        }

    def _appended(self, data: Data, place: int, naming: dict[str, Any]) -> Data:
        if self._dictionary is None or self._held_ids >= self.count:
            done = self._session.run(AppendNames, data, place=place, **naming)
        else:
            # A bucket has whole parts of the dictionary, as many as a task holds at once.
            starts, first = [0], 0
            for part in self._session.parts(self._dictionary):
                if first > starts[-1] and first + part.rows - starts[-1] > self._held_ids:
                    starts.append(first)
                first += part.rows
            plan = Plan(buckets=len(starts), shuffled_bytes=data.memory + self._dictionary.memory)
            done = self._session.run(ShuffleNames, data, plan, place=place, splitters=starts[1:], **naming)
        self.note_strangers(done)
        return done.out
