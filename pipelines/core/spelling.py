"""The way back from codes to the ids that the user knows."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Batch
from hdfs_tools.ids import SIGNED
from mr.ids.naming import AppendNames, Dictionary, ShuffleNames
from pipelines.core.id_kinds import IdKinds
from pipelines.engine.data import Data, Finished
from pipelines.engine.plan import Plan
from pipelines.engine.session import Session

# A task that names records holds its ids twice while it loads them, and sorts the records beside them.
DICTIONARY_SHARE = 3


class IdSpelling:
    def __init__(self, session: Session, kinds: IdKinds, dictionary: Data | None) -> None:
        self._session, self._kinds, self._dictionary = session, kinds, dictionary
        self._count = dictionary.rows if dictionary else 0

    def shown(self, values: Sequence[Any]) -> list[Any]:
        """A few codes, or ids from `run_on_ids`, as the user knows them."""
        if values and self._dictionary is not None:
            parts = [(part.uri, part.rows, part.label) for part in self._session.parts(self._dictionary)]
            values = columns.to_arrow(Dictionary(parts, 0).ids(np.array(values))).to_pylist()
        return [value - SIGNED.start for value in values] if self._kinds.unsigned else list(values)

    def all(self) -> Iterator[Batch]:
        """The dictionary as (code, id), streamed to the driver."""
        first = 0
        for ids, *_ in self._session.batches(self._dictionary or Data()):
            yield np.arange(first, first := first + len(ids)), ids

    def with_text(self, data: Data) -> Data:
        """The records, and after each the text of its first column's id; as they are for signed integers."""
        if not self._kinds.text and not self._kinds.unsigned:
            return data
        return self._appended(data, 0, self._naming | {"spell_unsigned": self._kinds.unsigned})

    def for_export(
        self, data: Data, width: int, places: Sequence[int]
    ) -> tuple[Data, list[int], dict[str, Any]]:
        """For records with codes at `places`: what `Export` is to read, the field that holds each column, and
        its other parameters. It takes no job if the dictionary fits a task. Otherwise only the first column
        is left to `Export`, which meets its codes in order."""
        if self._dictionary is None:
            return data, list(range(width)), {}
        later = [place for place in places if place == 0 or self._held_ids >= self._count]
        data, fields = self.as_read(data, width, [place for place in places if place not in later])
        return data, fields, self._naming | {"coded": later}

    def as_read(self, data: Data, width: int, places: Sequence[int]) -> tuple[Data, list[int]]:
        """Records with the ids themselves for the codes at `places`, and the field that holds each column."""
        fields = list(range(width))
        if self._dictionary is not None:
            for number, place in enumerate(places):
                data, fields[place] = self._appended(data, place, self._naming), width + number
        return data, fields

    def note_strangers(self, done: Finished) -> None:
        if strangers := done.counts["strangers"]:
            self._session.warn(f"{strangers:,} values in a column of ids are no vertex's id, and are null")

    @property
    def _held_ids(self) -> int:
        each = (self._dictionary.memory if self._dictionary else 0) / max(1, self._count)
        return int(self._session.options.memory / DICTIONARY_SHARE / max(1, each))

    @property
    def _naming(self) -> dict[str, Any]:
        spelled = self._kinds.unsigned and self._kinds.strangers  # so that a stranger can be empty
        return {
            "dictionary": self._dictionary or Data(),
            "held_ids": self._held_ids,
            "spell_unsigned": spelled,
        }

    def _appended(self, data: Data, place: int, naming: dict[str, Any]) -> Data:
        if self._dictionary is None or self._held_ids >= self._count:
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
