"""Runs the job that reads users' ids, and keeps the dictionary if they need one.

Stages see integer codes in the order of the ids. A signed integer is its own code, an unsigned one has
its top bit flipped, and the code of any other id is its place in the dictionary.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from hdfs_tools.id_forms import SIDES
from hdfs_tools.ids import SIGNED, UNSIGNED, integer_id, no_vertex, text_id
from mr.clean import Picked
from mr.core.feeding import MAIN, VERTICES
from mr.core.job import GraphJob
from mr.ids.dictionary import Names, rows_of
from pipelines.core import reading
from pipelines.core.dictionary import ids_before, merge_chunks, places_of
from pipelines.core.id_kinds import IdKinds
from pipelines.core.spelling import IdSpelling
from pipelines.engine.data import Data, Files, Finished, prepared_file
from pipelines.engine.plan import Plan
from pipelines.engine.session import Input


def likely_ids(files: Iterable[Files]) -> dict[str, int]:
    """For a `Footprint`, before any job has counted them. Few graphs have more vertices than rows."""
    sizes = [(each.rows, each.rows * each.text_ids * each.source.id_bytes) for each in files]
    return {"vertices": sum(rows for rows, _ in sizes), "other": sum(text for _, text in sizes)}


@dataclass(frozen=True)
class Positioned:
    """A graph's rows, in which a `Door` stage finds each id's place in their order."""

    rows: Data | Files
    codes: Data  # for the door
    ids: Data  # the code at each place, if that is not the place itself
    vertices: int


class Ids(IdKinds):
    _dictionary: Data | None = None

    @property
    def spelling(self) -> IdSpelling:
        return IdSpelling(self._session, self, self._dictionary)

    @property
    def dictionary(self) -> Data:
        return self._dictionary or Data()

    @property
    def count(self) -> int:
        """Of the dictionary's ids."""
        return self.dictionary.rows

    @property
    def second_side(self) -> int | str | None:
        """In a bipartite graph, the ids from this on are targets. It is a code once they have codes."""
        if not self.bipartite:
            return None
        return SIDES[1] if self._dictionary is None else ids_before(self._session, self._dictionary, SIDES[1])

    @property
    def _needs_dictionary(self) -> bool:
        return self.text or (self.unsigned and self.strangers)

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
            return (
                None
                if self._needs_dictionary
                else self._session.run(stage, typed, plan, **parameters, **coded())
            )

        self._dictionary = None
        if done := self.reading(on_integers):
            self.note_rows(done)
            return done
        rows, codes = self.numbered(files)
        return self._session.run(stage, rows, plan, codes=codes, **parameters, **coded())

    def note_rows(self, first_job: Finished) -> None:
        self._session.facts.update(rows=first_job.counts["rows"], ids=self.kind)
        reading.account(self._session, first_job.files, first_job.counts)
        self.settle(first_job.counts)

    def adopt(self, files: Mapping[str, Files], always_numbered: bool = False) -> bool:
        """Take over a prepared graph's ids, so that its positions can be used as they are. False if they
        cannot, or this is no prepared graph."""
        if not prepared_file(files) or not self.keep_their_order:
            return False
        typed, self._dictionary = self.typed(files), None
        if always_numbered or self._needs_dictionary:
            listed = {MAIN: typed[VERTICES]} if VERTICES in typed else {}
            self._dictionary = self._session.run(Picked, listed, Plan("stored-ids")).out  # they are in order
        self._session.facts.update(rows=files[MAIN].rows, ids=self.kind)
        return True

    def numbered(
        self, given: Mapping[str, Input] | Callable[[], Mapping[str, Input]]
    ) -> tuple[dict[str, Data | Files], Data]:
        """Make the dictionary, of integers too. Returns the inputs and the `codes` for a `Door` stage.
        Records among them must have the ids' kind, so a function may give the inputs anew if that changes."""
        session, current = self._session, given if callable(given) else lambda: given
        inputs = current()
        files = {name: each for name, each in inputs.items() if isinstance(each, Files)}
        if len(files) == len(inputs) and self.adopt(files, always_numbered=True):
            return {name: Files(each.source.as_positions()) for name, each in files.items()}, Data()
        if files:
            alone = session.fits(Names, **likely_ids(files.values()))
            alone &= len(files) == len(inputs)
            named = self.reading(lambda: session.run(Names, self.typed(current()), Plan(one_mapper=alone)))
            self.note_rows(named)
        else:
            named = session.run(Names, inputs)
        self._dictionary, codes = merge_chunks(session, named)
        return {name: named[rows_of(name)] for name in {**inputs, VERTICES: None}}, codes

    def positioned(self, inputs: Mapping[str, Input]) -> Positioned:
        """For stages that index arrays by vertex. Codes, and integers that are their own, stay the codes."""
        before, coded = self._dictionary, not isinstance(inputs[MAIN], Files)
        (rows, codes), vertices, ids = self.numbered(inputs), self.count, Data()
        if coded or not self._needs_dictionary:
            ids, self._dictionary = self.dictionary, before if coded else None
        return Positioned(rows[MAIN], codes, ids, vertices)

    def forget_codes(self) -> None:
        """From here on, records hold the ids as they are read."""
        self._dictionary = None

    def code_of(self, vertex: object) -> int:
        """Raises InputError for an id that cannot be there."""
        if (code := self.codes_of([vertex])[0]) is None:
            raise no_vertex(vertex, self.bipartite)
        return code

    def codes_of(self, vertices: Iterable[object]) -> list[int | None]:
        """With None for an id that cannot be there."""
        wanted = list(map(self._as_read, vertices))
        if self._dictionary is None or not (possible := [each for each in wanted if each is not None]):
            return wanted
        return list(map(places_of(self._session, self._dictionary, possible).get, wanted))

    def _as_read(self, vertex: object) -> Any:
        if isinstance(vertex, bytes) and not (self.form and self.form.hexed):
            vertex = vertex.decode(errors="replace")
        number = integer_id(vertex, UNSIGNED if self.unsigned else SIGNED)
        if self.unsigned and number is not None:
            return number + SIGNED.start
        return text_id(vertex) if self.text else number
