"""Which two columns are the ends of the edges. Every pair is scored by the tables below."""

import itertools
import operator
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

from hdfs_tools.inputs.choosing import names, scoring
from hdfs_tools.inputs.choosing.names import NamedPair
from hdfs_tools.inputs.choosing.scoring import Evidence, Scored
from hdfs_tools.inputs.choosing.values import HANDFUL, ColumnSample
from hdfs_tools.inputs.glimpse import Glimpse

Ends: TypeAlias = tuple[int, int]

COUNTER_ROWS = 20  # so many rows in sequence are no coincidence
NARROW = 3  # columns. Such a table is never refused, as its first two are nearly always the ends.
_MOST_JUDGED = 100  # columns, beside those whose names pair up or are those of ids
_MOST_COLUMNS = 24  # that are compared each with each, beside those whose names pair up


def _stacked(table: Glimpse, places: Sequence[int]) -> ColumnSample:
    return ColumnSample([value for place in places for value in table.columns[place].values], "text")


@dataclass
class _Pair:
    table: Glimpse
    free: Sequence[int]
    places: Ends
    named: NamedPair | None
    finer: Sequence[NamedPair] = ()  # the others that pair up by the same words, and may be ids

    def __post_init__(self) -> None:
        self.one, self.other = (self.table.columns[place] for place in self.places)
        self.position = tuple(map(self.free.index, self.places))

    def come_first(self) -> float:
        return (self.position == (0, 1)) * (1 if len(self.free) <= NARROW else 0.75)

    def are_neighbours(self) -> bool:
        return self.position[1] == self.position[0] + 1

    def names_pair_up(self) -> bool:
        return self.named is not None

    def names_are_usual(self) -> float:
        if not self.named or self.named.sides not in names.USUAL_PAIRS:
            return 0
        return 0.5 if self.named.stem else 1

    def second_refers_to_first(self) -> bool:
        """As in id, name, manager_id."""
        refers = names.refers_to_a_row(self.table.name(self.places[1])) and not self.named
        return refers and self.one.is_unique and self.one.within(self.other) >= 0.5 and not self.position[0]

    def describe_one_thing(self) -> bool:
        one, other = (names.thing(self.table.name(place)) for place in self.places)
        return not self.named and one == other != ()

    def are_alike(self) -> float:
        return (self.one.kind == self.other.kind) * (1 + self.one.is_like(self.other)) / 2

    def differ_in_kind(self) -> bool:
        return len({self.one.kind, self.other.kind} - {"empty"}) > 1

    def hold_addresses(self) -> bool:
        return (
            self.one.shape == self.other.shape
            and self.are_alike() == 1
            and bool(re.search(r"#|@|://|9\.9\.9", self.one.shape or ""))
        )

    @cached_property
    def _shared(self) -> float:
        return self.one.shares_with(self.other)

    def share_values(self) -> float:
        return self._shared

    def never_agree(self) -> bool:
        return (
            bool(self._shared) and not self.one.loops(self.other) and self.one.chance_loops(self.other) >= 2
        )

    def mostly_agree(self) -> bool:
        return self.one.mirrors(self.other)

    def measure_alike(self) -> bool:
        return len(self.free) > NARROW and not self.mostly_agree() and self.one.tracks(self.other)

    def bound_a_span(self) -> bool:
        """As a start and an end do. In the first columns, so do the ends of a sorted graph."""
        numbers = self.one.numbers, self.other.numbers
        apart = self.position[0] > 1 and not self.named and not self._shared
        return apart and len(numbers[0]) == len(numbers[1]) > HANDFUL / 2 and all(map(operator.lt, *numbers))

    def group_others(self) -> bool:
        """As families do people: some of the others recur, and each is in one of these."""
        for pair in self.finer:
            assert self.named
            members, groups = _stacked(self.table, pair[:2]), _stacked(self.table, self.named[:2])
            if len(groups.distinct) < len(members.distinct) < len(members.present) and not members.straddles(
                groups
            ):
                return True
        return False

    def go_together(self) -> bool:
        return self.one.spells(self.other)

    def are_close(self) -> bool:
        return self.table.rows >= COUNTER_ROWS and self.one.is_near(self.other)

    def belong_elsewhere(self) -> bool:
        others = [
            self.table.columns[place] for place in self.free[:_MOST_COLUMNS] if place not in self.places
        ]
        best = max((end.shares_with(each) for end in (self.one, self.other) for each in others), default=0)
        return best > 0.5 and not self.one.within(self.other)

    def enclose_a_relation(self) -> bool:
        between = self.table.columns[self.free[1]]
        apart = between.kind == "text" and not (between.within(self.one) or between.within(self.other))
        few = len(between.distinct) <= len(self.other.distinct) or self._shared == 1
        alike = (
            self._shared == 1 and between.is_labels
            if self.one.numbers
            else self._shared or self.one.shape == self.other.shape != between.shape
        )
        return self.position == (0, 2) and self.table.rows > 2 and apart and few and bool(alike)

    def first_is_a_key(self) -> bool:
        name = self.table.name(self.places[0])
        keyed = bool(self.table.names) and names.numbers_the_row(name) and not self.named
        return (
            keyed
            and (not name or (self.one.is_unique and self._shared < 0.5))
            and not self.second_refers_to_first()
        )

    def first_counts_rows(self) -> float:
        """In a narrow table, so do the sources of a path or a tree. With a header, its name says more."""
        if self.position[0] or self.named or not self.one.rises or self.second_refers_to_first():
            return 0
        if len(self.free) <= NARROW:
            return self.one.counts_rows and self.table.rows >= COUNTER_ROWS and not self.are_close()
        return min(0.75 if self.table.names else 1.5, self.table.rows / 8)

    def are_odd_alike(self) -> bool:
        """As version numbers are, or ids of the size of epochs."""
        odd = all(each.kind == "fraction" or each.like_epochs for each in (self.one, self.other))
        return odd and self.come_first() == 1 and self.are_alike() == 1


POSITION = (
    Evidence(4, _Pair.come_first, "they come first"),
    Evidence(1, _Pair.are_neighbours, "they stand side by side"),
)
NAMES = (
    Evidence(5, _Pair.names_pair_up, "their names pair up"),
    Evidence(3, _Pair.names_are_usual, "their names are usual for ends"),
    Evidence(5, _Pair.second_refers_to_first, "the second refers to the first"),
    Evidence(-4, _Pair.describe_one_thing, "the others are named after one thing"),
    Evidence(-5, _Pair.first_is_a_key, "the others include the row's own id"),
)
VALUES = (
    Evidence(2, _Pair.are_alike, "their values look alike"),
    Evidence(5, _Pair.are_odd_alike, "they hold ids of one odd kind"),
    Evidence(2, _Pair.hold_addresses, "they hold addresses or hashes"),
    Evidence(3, _Pair.share_values, "they share values"),
    Evidence(2, _Pair.never_agree, "they never agree in a row"),
    Evidence(2, _Pair.are_close, "their numbers are close in each row"),
    Evidence(5, _Pair.enclose_a_relation, "the column between them holds labels"),
    Evidence(-1, _Pair.differ_in_kind, "the others are of different kinds"),
    Evidence(-4, _Pair.mostly_agree, "the others are equal in most rows"),
    Evidence(-4, _Pair.measure_alike, "the others measure one thing"),
    Evidence(-4, _Pair.bound_a_span, "the others may be a start and an end"),
    Evidence(-7, _Pair.group_others, "the others are only their groups"),
    Evidence(-4, _Pair.go_together, "the others are two spellings of one thing"),
    Evidence(-3.5, _Pair.belong_elsewhere, "the others share no value with each other"),
    Evidence(-4, _Pair.first_counts_rows, "the first column counts the rows"),
)
# For each of the two columns.
OWN_NAME = (
    Evidence(1, lambda name, _: names.is_id(name), "is named as an id"),
    Evidence(-5, lambda name, _: names.is_time(name), "is named as a time"),
    Evidence(-5, lambda name, column: names.is_measure(name) and column.is_numeric, "is named as a measure"),
    Evidence(-4, lambda name, _: names.is_attribute(name), "is named as an attribute"),
)
OWN_VALUES = (
    Evidence(-10, lambda column: column.kind == "time", "holds times"),
    Evidence(-10, lambda column: column.kind == "flag", "holds yes or no"),
    Evidence(-10, lambda column: column.kind == "sign", "holds only signs"),
    Evidence(-6, lambda column: column.kind == "empty" and len(column.values) > 0, "is empty"),
    Evidence(-4, lambda column: column.kind == "fraction", "holds fractions"),
    Evidence(-4, lambda column: column.is_a_tag, "holds one letter"),
    Evidence(-4, lambda column: column.is_binary, "holds only 0 and 1"),
    Evidence(
        -3, lambda column: column.like_epochs or column.like_days or column.like_years, "may hold times"
    ),
    Evidence(-1, lambda column: column.is_labels, "holds few values"),
    Evidence(-2, lambda column: column.gaps, "has gaps"),
)


class ChosenEnds:
    """`ranking` has the likeliest pair first, then those that would give another graph."""

    def __init__(self, table: Glimpse, reserved: Collection[int] = ()) -> None:
        """`reserved` are known to be something else."""
        self._table = table
        self._free = [place for place in range(len(table.columns)) if place not in reserved]
        if len(self._free) < 2:
            raise table.ask(
                "an edge needs two columns beside those that the options name.", table.option([0], [1])
            )
        self._first = self._free[0], self._free[1]
        self._named = {(min(pair[:2]), max(pair[:2])): pair for pair in names.pairs(table.names)}
        if usual := names.usual_pair(table.names):
            self._named[min(usual), max(usual)] = NamedPair(*usual, (), names.USUAL_PAIRS[0])
        self._leanings: dict[Ends, list[float]] = {}  # what the names say, and what the values do
        best, *others = scoring.ranked(self._scored())

        def is_rival(other: Scored[Ends]) -> bool:
            return not self._same_graph(best.candidate, other.candidate)

        self.ranking = [best, *itertools.islice(filter(is_rival, others), 2)]
        named = (
            each for each in others if each.candidate in self._like_ids and not self._mirrors(each.candidate)
        )
        self._named_rival = next(filter(is_rival, named), None)
        texts = (
            each for each in others if all(table.columns[place].may_be_names for place in each.candidate)
        )
        for each in (self._named_rival, next(texts, None) if len(self._free) > NARROW else None):
            if each and each not in self.ranking and is_rival(each):
                self.ranking.append(each)

    def _mirrors(self, places: Ends) -> bool:
        return self._table.columns[places[0]].mirrors(self._table.columns[places[1]])

    @cached_property
    def _own(self) -> dict[int, list[dict[str, float]]]:
        paired = {place for places in self._named for place in places}
        judged = (
            place
            for number, place in enumerate(self._free)
            if number < _MOST_JUDGED or place in paired or names.is_id(self._table.name(place))
        )
        return {place: self._of_column(place) for place in itertools.islice(judged, 2 * _MOST_JUDGED)}

    @cached_property
    def _like_ids(self) -> dict[Ends, NamedPair]:
        """The pairs by name that nothing much speaks against."""
        fit = {place for place, own in self._own.items() if min((0, *own[0].values(), *own[1].values())) > -3}
        return dict(
            itertools.islice(
                ((places, pair) for places, pair in self._named.items() if {*places} <= fit), _MOST_COLUMNS
            )
        )

    @property
    def is_sure(self) -> bool:
        best = self.ranking[0].candidate
        by_names, by_values = self._leanings[best]
        first = best == self._first
        agree = best in self._named and by_names > 0 and by_values > 0
        narrow = len(self._free) <= NARROW
        ruled_out = self._leanings[self._first][0] < 0  # by their names
        plain = first or ruled_out if narrow else first and min(by_names, by_values) >= 0
        columns = self._table.columns
        third = (
            columns[place] for place in self._free if narrow and place not in best and best not in self._named
        )
        if any(
            each.kind == "text" and not each.is_labels and each.within(columns[end]) >= 0.5
            for each in third
            for end in best
        ):
            return False  # it holds ids too, as of a second parent
        bare = best in self._named and not self._named[best].stem
        return (
            (bare or not self._named_rival or best not in self._named)
            and scoring.margin(self.ranking) >= scoring.FAR_AHEAD
            and self.ranking[0].score > 0
            and (agree or plain)
        )

    @property
    def is_close(self) -> bool:
        """A table that may well be read in the usual way is not refused."""
        best = self.ranking[0].candidate
        usual = best == self._first or (best in self._named and self._named[best].sides in names.USUAL_PAIRS)
        return scoring.margin(self.ranking) < scoring.AHEAD and len(self._free) > NARROW and not usual

    def directed(self, places: Ends) -> Ends:
        """Names give the direction. In the first two columns, only usual names overrule the order."""
        pair, first = self._named.get(places), places == self._first
        if not pair or pair.sides in names.PARTNERS or (first and pair.sides not in names.USUAL_PAIRS):
            return places
        return pair.source, pair.target

    def against_names(self, places: Ends) -> bool:
        pair = self._named.get(places)
        return pair is not None and pair.sides not in names.PARTNERS and self.directed(places) != pair[:2]

    def sets(self, ends: Ends) -> tuple[Ends, bool] | None:
        """Columns that may be a first part of the ids, as source_dataset_l is of unique_id_l; and whether
        they surely are, as they are named so and an id occurs in two of them."""
        own, ids = self._named.get((min(ends), max(ends))), _stacked(self._table, ends)
        for pair in self._named.values():
            if not own or pair == own or pair.sides != own.sides:
                continue
            places = (pair.source, pair.target) if ends[0] == own.source else (pair.target, pair.source)
            sets = _stacked(self._table, places)
            nests = (
                all(a + 1 == b for a, b in zip(places, ends, strict=True))
                and 1 < len(sets.distinct) < len(ids.distinct)
                and ids.straddles(sets)
            )
            if (pair.of_sets and len(sets.distinct) > 1) or (
                nests and (min(places), max(places)) in self._like_ids
            ):
                return places, pair.of_sets and not sets.gaps and ids.straddles(sets)
        return None

    def _scored(self) -> Iterator[Scored[Ends]]:
        table, free, own = self._table, self._free, self._own
        likeliest = sorted(own, key=lambda place: -sum(sum(each.values()) for each in own[place]))
        compared = itertools.combinations(sorted({*free[:2], *likeliest[:_MOST_COLUMNS]}), 2)
        for places in dict.fromkeys([*compared, *(each for each in self._named if {*each} <= own.keys())]):
            named = self._named.get(places)
            finer = [
                each
                for each in self._like_ids.values()
                if named and named.stem and each != named and each.sides == named.sides
            ]
            pair = _Pair(table, free, places, named, finer if places in self._like_ids else ())
            by_names, by_values = (
                scoring.weigh(evidence, pair) | own[places[0]][kind] | own[places[1]][kind]
                for kind, evidence in enumerate((NAMES, VALUES))
            )
            self._leanings[places] = [sum(by_names.values()), sum(by_values.values())]
            yield Scored(places, scoring.weigh(POSITION, pair) | by_names | by_values)

    def _of_column(self, place: int) -> list[dict[str, float]]:
        column = self._table.columns[place]
        subject = f"column {self._table.called(place)} "
        by_name = scoring.weigh(OWN_NAME, self._table.name(place), column, subject=subject)
        return [by_name, scoring.weigh(OWN_VALUES, column, subject=subject)]

    def _same_graph(self, ends: Ends, others: Ends) -> bool:
        """Whether they name the same vertices in two ways, as a gene's number and its symbol do."""
        return not {*ends} & {*others} and _stacked(self._table, ends).spells(_stacked(self._table, others))
