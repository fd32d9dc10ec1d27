"""What a worker has said, as messages: one for each arc, or with a combiner, one for each recipient."""

from typing import Any, NamedTuple

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch
from mr.arcs.lists import Lists
from mr.blocks.in_hand import Holding, Said, chosen_arcs
from mr.core import sorting
from mr.core.groups import Groups
from mr.kernels import carrying
from mr.kernels.carrying import FOLDS, PLAIN, PLUS, SHARE


class Mail(NamedTuple):
    """A worker's messages, by recipient."""

    counts: Array  # for each of its vertices
    values: Array
    ordered: bool  # each recipient's are in order

    @classmethod
    def of(cls, recipients: Array, values: Array, vertices: int, combine: Any) -> "Mail":
        recipients, values = merged(recipients, values, vertices, combine)
        return cls(np.bincount(recipients, minlength=vertices), values, True)

    def recipients(self) -> Array:
        counts = self.counts
        return np.flatnonzero(counts) if counts.dtype == bool else np.repeat(np.arange(len(counts)), counts)


def folds_exactly(combine: Any, dtype: Any) -> bool:
    """Whether values can be combined as they come, in any order."""
    return combine in FOLDS and not (combine is np.add and dtype.kind == "f")


class Folded:
    """One value for each slot of a span, which is the combination of all that have reached it."""

    def __init__(self, combine: Any, span: range, dtype: Any) -> None:
        low, high = (-np.inf, np.inf) if dtype.kind == "f" else (-(2**63), 2**63 - 1)
        self._neutral = {np.add: -0.0, np.minimum: high, np.maximum: low}[combine]
        self._combine, self.span = combine, span
        self.values, self._marks = np.full(len(span), self._neutral, dtype), np.zeros(len(span), np.uint8)

    def add(self, slots: Array, values: Array) -> None:
        self._combine.at(self.values, places := slots - self.span.start, values)
        self._marks[places] = 1

    def absorb(self, other: "Folded") -> None:
        self._combine(self.values, other.values, out=self.values)
        self._marks |= other._marks

    def scatter(self, layout: Holding, cell: Lists, said: Said) -> None:
        """The heads of the cell must be within the span."""
        where, rows = (self.span.start, *said.skipped(layout)), columns.as_column(said.rows)
        whole = layout.share_divisors if said.carry == SHARE else None
        carrying.scatter(
            *cell, rows, said.values, FOLDS[self._combine], self.values, *where, said.carry, whole
        )
        if not self._shows(said):
            carrying.mark(cell.start, cell.head, rows, self._marks, *where)

    def _shows(self, said: Said) -> bool:
        """Whether each value is sure to change a slot that is still neutral, which then needs no mark."""
        if said.carry != PLAIN:
            return False
        if self._combine is np.add:
            return bool(said.values.min() > 0 and said.values.sum(dtype=float) < 2**62)
        return not (said.values == self._neutral).any()

    def reached(self, start: int = 0, stop: int | None = None) -> Array:
        return self._marks[start:stop].view(bool) | (
            self.values[start:stop] != self.values.dtype.type(self._neutral)
        )

    def messages(self, start: int = 0, stop: int | None = None) -> Batch:
        places = start + np.flatnonzero(self.reached(start, stop))
        return places + self.span.start, self.values[places]


def merged(slots: Array, values: Array, size: int, combine: Any) -> Batch:
    """Messages by slot and value, whatever order they came in. With `combine`, one for each slot."""
    if (slots[1:] > slots[:-1]).all():
        return slots, values
    if folds_exactly(combine, values.dtype) and size <= 16 * len(slots):
        (folded := Folded(combine, range(size), values.dtype)).add(slots, values)
        return folded.messages()
    groups = Groups(sorting.sort((slots, values)))
    if combine is None:
        return groups.columns
    return groups.keys[groups.starts], combine.reduceat(groups.values, groups.starts)


def one_by_one(layout: Holding, said: Said) -> Batch:
    """(slot, value) for each arc."""
    tail, slots, weight = chosen_arcs(layout, said.rows, *said.skipped(layout), False)
    values = said.values[tail]
    if said.carry == SHARE:
        whole = layout.share_divisors[said.rows][tail]
        shares = weight * np.where(whole < 0, carrying.SCALED_DOWN, 1) / np.where(whole, np.abs(whole), 1)
        return slots, (values * shares).astype(values.dtype)
    return slots, values + weight if said.carry == PLUS else values
