"""Which column is the weight, if any is. Each is scored by the table below, against taking none."""

from collections.abc import Sequence
from dataclasses import dataclass

from hdfs_tools.inputs.choosing import names, scoring
from hdfs_tools.inputs.choosing.scoring import Evidence, Scored
from hdfs_tools.inputs.choosing.values import is_number
from hdfs_tools.inputs.glimpse import Glimpse
from hdfs_tools.inputs.road_columns import reverses


@dataclass
class _Column:
    table: Glimpse
    place: int
    needed: bool  # as by --min-weight
    alone: bool = False  # no other could be the weight

    def __post_init__(self) -> None:
        self.name, self.values = self.table.name(self.place), self.table.columns[self.place]

    def is_called_weight(self) -> bool:
        return names.words(self.name) == ("weight",)

    def is_named(self) -> bool:
        return names.is_weight(self.name) or (self.needed and names.is_score(self.name))

    def has_a_reverse(self) -> bool:
        return names.is_measure(self.name) and bool(reverses(self.table, self.place))

    def is_a_measure(self) -> bool:
        return names.is_measure(self.name)

    def is_third(self) -> bool:
        return self.place == 2 == len(self.table.columns) - 1

    def is_left_over(self) -> bool:
        return (
            self.alone
            and not self.is_third()
            and (self.needed or not self.table.names or self.is_a_measure())
        )

    def lacks_numbers(self) -> bool:
        """A few bad weights must be reported as such, and not hide the column."""
        some = self.values.present[:50]
        numbers = self.values.kind not in ("time", "flag") and 2 * sum(map(is_number, some)) >= len(some) > 0
        return not (numbers or self.is_named() or (self.is_a_measure() and any(map(is_number, some))))

    def is_named_otherwise(self) -> float:
        measured = self.values.kind == "fraction" and not names.is_time(self.name)  # as a Jaccard index is
        if self.is_a_measure() or measured or not self.table.names:
            return 0
        return names.denies_a_measure(self.name)

    def holds_times(self) -> float:
        """In a wide table, a name that is no time's leaves enough doubt for a warning."""
        values = self.values
        clock = (
            self.place == 0 and len(values.distinct) > 2 and values.numbers == sorted(values.numbers) != []
        )
        strength = 1 if values.like_epochs or values.like_days or clock else 0.4 * values.like_years
        doubted = self.name and not names.is_time(self.name) and not self.is_third()
        return 0 if self.is_a_measure() else min(strength, 0.3 if doubted else 1)


EVIDENCE = (
    Evidence(-1, lambda _: True, "a column is no weight without a reason"),
    Evidence(9, _Column.is_named, "its name is a weight's"),
    Evidence(4, _Column.is_called_weight, "it is called weight"),
    Evidence(9, _Column.has_a_reverse, "it has a reverse cost"),
    Evidence(5, _Column.is_third, "it is the third of three"),
    Evidence(2, _Column.is_left_over, "no other could be"),
    Evidence(0.5, _Column.is_a_measure, "it is named as a measure"),
    Evidence(-12, _Column.lacks_numbers, "it holds no numbers"),
    Evidence(-9, _Column.is_named_otherwise, "it is named as a time or a label"),
    Evidence(-5.5, _Column.holds_times, "it may hold times"),
)
_NONE_WHEN_NEEDED = {"a weight is needed": -1.5}


def rank(table: Glimpse, ids: Sequence[int], needed: bool, guess: bool) -> list[Scored[int | None]]:
    """The columns, and None for no weight. Without `guess`, only one that is named as a weight will do."""
    others = [_Column(table, place, needed) for place in range(len(table.columns)) if place not in ids]
    others = [each for each in others if guess or needed or each.is_named() or each.has_a_reverse()]
    faults = [each for each in EVIDENCE if each.weight < 0]
    possible = [each for each in others if sum(scoring.weigh(faults, each).values()) > -1 - scoring.FAR_AHEAD]
    for each in possible:
        each.alone = len(possible) == 1
    none = Scored[int | None](None, _NONE_WHEN_NEEDED if needed else {})
    return scoring.ranked(
        [none, *(Scored[int | None](each.place, scoring.weigh(EVIDENCE, each)) for each in others)]
    )
