"""What kind the ids are. Files are first read as their samples suggest, and again if a task meets another."""

import dataclasses
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from hdfs_tools import id_forms
from hdfs_tools.id_forms import IdForm
from hdfs_tools.inputs.options import BinaryIds, QuotedLineBreaks, TextIds
from mr.core.feeding import VERTICES
from pipelines.engine.data import Files
from pipelines.engine.session import Session

T = TypeVar("T")


class IdKinds:
    def __init__(self, session: Session) -> None:
        self._session = session
        self.text = False
        self.unsigned = self._given_unsigned = session.options.read.ids == "unsigned"
        self.form: IdForm | None = None
        self.bipartite = False
        self._stored = False  # they go into a format that has only signed integers and text
        self.strangers = False  # a user's code fills an id column, perhaps with values that are not ids
        self._line_breaks = False
        self._typed_text: set[str] = set()  # the files that declare their ids to be text

    def will_be_stored(self) -> None:
        """Stores and databases keep any id but a signed integer as its text."""
        self._stored = True
        self.text, self.unsigned = self.text or self.unsigned, False

    def are_unsigned(self) -> None:
        """As a prepared graph says."""
        self.unsigned = self._given_unsigned = True
        if self._stored:
            self.will_be_stored()

    @property
    def keep_their_order(self) -> bool:
        """Whether the ids are in the order that they have when they are not to be stored."""
        return self.unsigned == self._given_unsigned

    def reading(self, work: Callable[[], T]) -> T:
        """Do work that reads `self.typed(…)` files, and again if a task meets another kind of id."""
        while True:
            try:
                return work()
            except QuotedLineBreaks:
                self._line_breaks = True
                self._session.progress.say("a quoted value holds a line break, so each file is read whole")
            except TextIds as found:
                if isinstance(found, BinaryIds) and self.form and not self.form.hexed:
                    self.form = self.form.as_bytes()
                elif self.text:
                    raise
                self.text = True
                self._session.progress.say(
                    "the ids are not all of the kind that was tried, so they are read again"
                )

    def typed(self, inputs: Mapping[str, T]) -> dict[str, T | Files]:
        """The inputs, with their files set to give the one kind of id that can hold all seen so far."""
        for name, each in inputs.items():
            if isinstance(each, Files) and (each.rows or each.text_ids):
                self.text |= each.text_ids
                self._typed_text |= {file.name for file in each.source.files[:1] if file.layout.typed_text}
                self.bipartite |= each.source.bipartite
                self._learn(each.source.form, name == VERTICES)
        return {
            name: self._retyped(each) if isinstance(each, Files) else each for name, each in inputs.items()
        }

    def _retyped(self, files: Files) -> Files:
        source = files.source.with_line_breaks() if self._line_breaks else files.source
        return Files(dataclasses.replace(source, form=self.form or source.form), self.text)

    def _learn(self, form: IdForm, listed: bool) -> None:
        known = self.form or form
        if listed and known.names and not form.names:  # a list of ids as results spell them
            form = IdForm((id_forms.UNTYPED,) * len(known.names), known.names, known.nested, form.hexed)
        self.form = id_forms.common_form([known, form])
        if self.form.plain and not (known.plain and form.plain):
            self._session.warn("the inputs' ids are of different types, so they are compared as text")
        elif self._stored and (self._given_unsigned or not self.form.plain):
            self._session.warn("such ids are stored as their text, and will come back as text")

    def settle(self, counts: Counter[str]) -> None:
        """Once a job has read every id."""
        self.form = self.form and self.form.settled(counts)
        if self._typed_text and self.kind == "integer":
            self._session.warn(
                f"{min(self._typed_text)}: the ids are declared as text, but all are whole numbers, so they "
                "come back as integers; --ids text keeps them as text"
            )

    @property
    def kind(self) -> str:
        return "text" if self.text else "unsigned" if self.unsigned else "integer"

    @property
    def column_kind(self) -> Any:
        """Of a table's column that holds ids; see `hdfs_tools.tables`."""
        if not self.text:
            return "unsigned" if self.unsigned else "int"
        return dataclasses.asdict(self.form or IdForm())
