"""What the values in a table's first rows say."""

import itertools
import operator
import re
from collections import Counter
from collections.abc import Sequence
from functools import cache, cached_property
from typing import Any

from hdfs_tools.ids import MISSING, whole_id
from hdfs_tools.inputs.weights import Notation

ROWS = 2000  # enough for the ends of a graph of thousands of vertices to meet again
CELLS, FEWEST_ROWS = 16_000, 25  # so a wide table gets fewer
MOST = 0.9  # of a column's values, so that a few bad lines do not change its kind
HANDFUL = 12  # of distinct values

_TIME = re.compile(
    r"(\d{4}[-/]\d\d?([-/]\d\d?)?|\d{4}\.\d\d\.\d\d|\d\d?[-/]\d\d?[-/]\d\d(\d\d)?|\d\d?\.\d\d?\.\d{4})"
    r"([T ,]+\d\d?:\d\d.*)?|\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[AP]M)?|\d\d?[- ][A-Z][a-z]{2}[- ]\d\d(\d\d)?"
)
_SECONDS = range(500_000_000, 2_200_000_000)  # since 1970: the years 1985 to 2039
_YEARS = range(1900, 2041)
_NUMBERS = Notation(",", "", signed=True), Notation(signed=True, infinite=True)


def shape(value: str) -> str:
    """Runs of digits and of letters as one sign each: a.a@a.a, a_9. A long hash is # whatever its digits."""
    hashed = re.sub(r"\b(0x)?(?=[0-9a-f-]*\d)[0-9a-f]{8}[0-9a-f-]{4,}\b", "#", value, flags=re.I)
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d_]+", "a", hashed))


def is_number(value: str) -> bool:
    return any(not notation.problem(value) for notation in _NUMBERS)


class ColumnSample:
    def __init__(self, values: Sequence[str], kind: str | None = None) -> None:
        """`values` has "" for a missing one. `kind` is for a column whose type settles it."""
        self.values, self._kind = values, kind
        self.loops, self.shares_with = cache(self._loops), cache(self._shares_with)

    @cached_property
    def present(self) -> list[str]:
        return [value for value in self.values if value and value not in MISSING]

    @cached_property
    def _counts(self) -> Counter[str]:
        return Counter(self.present)

    @cached_property
    def kind(self) -> str:
        """integer, fraction, time, flag, sign, text or empty."""

        def mostly(test: Any) -> bool:
            return sum(count for value, count in counts.items() if test(value)) >= MOST * len(self.present)

        counts = self._counts
        if self._kind or not counts:
            return self._kind or "empty"
        if mostly(lambda value: value.isdigit() or whole_id(value) is not None):
            inexact = any("." in value and whole_id(value) is None and is_number(value) for value in counts)
            return "fraction" if inexact else "integer"
        if mostly(_TIME.fullmatch):
            return "time"
        if mostly(is_number):
            return "fraction"
        if not any(map(str.isalnum, "".join(counts))):
            return "sign"
        return "flag" if {value.lower() for value in counts} <= {"true", "false", "yes", "no"} else "text"

    @cached_property
    def numbers(self) -> list[int]:
        known = {value: whole_id(value) for value in self._counts} if self.kind == "integer" else {}
        wholes = map(known.get, self.present)
        return [number for number in wholes if number is not None]

    @cached_property
    def distinct(self) -> set[Any]:
        return set(map(str, set(self.numbers))) or set(self.present)

    @cached_property
    def shape(self) -> str | None:
        """That of most values, if they have one."""
        shapes = Counter(map(shape, self.present[:200])).most_common(1)
        return shapes[0][0] if shapes and shapes[0][1] >= MOST * len(self.present[:200]) else None

    @cached_property
    def counts_rows(self) -> bool:
        first = self.numbers[0] if self.numbers else -1
        return first in (0, 1) and self.numbers == list(range(first, first + len(self.values)))

    @cached_property
    def rises(self) -> bool:
        return len(self.numbers) > 2 and all(a < b for a, b in itertools.pairwise(self.numbers))

    @cached_property
    def like_epochs(self) -> bool:
        """Seconds since 1970, or a finer unit. Large ids can look the same."""
        long = self.is_numeric and len(self.present[0]) > 8
        wholes = [whole_id(value.partition(".")[0]) for value in self._counts] if long else []
        return bool(wholes) and any(
            all(whole is not None and whole // unit in _SECONDS for whole in wholes)
            for unit in (1, 10**3, 10**6, 10**9)
        )

    @cached_property
    def like_years(self) -> bool:
        return bool(self.numbers) and all(number in _YEARS for number in self.numbers)

    @cached_property
    def like_days(self) -> bool:
        """As 20240131 is."""
        parts = ((number // 10_000, number // 100 % 100, number % 100) for number in self.numbers)
        return bool(self.numbers) and all(y in _YEARS and 1 <= m <= 12 and 1 <= d <= 31 for y, m, d in parts)

    @property
    def is_numeric(self) -> bool:
        return self.kind in ("integer", "fraction")

    @property
    def may_be_names(self) -> bool:
        return self.kind == "text" and len(self.distinct) > 1 and self.gaps < 0.5

    @property
    def is_binary(self) -> bool:
        return self.distinct == {"0", "1"} and len(self.present) > 2

    @property
    def is_a_tag(self) -> bool:
        return (
            len(self.present) > 2
            and len(self.distinct) == 1
            and len(self.present[0]) == 1
            and self.kind == "text"
        )

    @property
    def is_unique(self) -> bool:
        return len(self.distinct) == len(self.present)

    @property
    def gaps(self) -> float:
        return (len(self.values) - len(self.present)) / max(1, len(self.values))

    @property
    def is_labels(self) -> bool:
        hubs = len(self.distinct) > 1 and self.numbers == sorted(self.numbers) != []  # in a sorted list
        return len(self.distinct) <= min(HANDFUL, len(self.present) / 2) and not hubs

    def is_like(self, other: "ColumnSample") -> bool:
        """Of one shape or length, or if they are integers, of about one size."""
        if self.numbers and other.numbers:
            sizes = [1 + abs(sorted(each)[len(each) * 3 // 4]) for each in (self.numbers, other.numbers)]
            return max(sizes) <= 10 * min(sizes)
        return len({*map(len, self.distinct | other.distinct)}) == 1 or self.shape == other.shape != "#"

    def _shares_with(self, other: "ColumnSample") -> float:
        """From 0 to 1: how far they seem to hold the same things. Small weights and small ids share values
        too, but then they also agree within rows, as often as chance has it."""
        if not (common := len(self.distinct & other.distinct)):
            return 0
        if not self.numbers:
            return min(1, 2 * self.within(other))
        least = max(self.chance_loops(other) / 3, 1 + (len(self.values) >= HANDFUL))
        by_chance = least <= self.loops(other) <= len(self.values) / 2
        small = min(map(max, (self.numbers, other.numbers or [0]))) <= HANDFUL
        share = min(1, 2.5 * common / max(len(self.distinct), len(other.distinct)))
        return share * (0 if by_chance else 0.5 if small or self.counts_rows or other.counts_rows else 1)

    def within(self, other: "ColumnSample") -> float:
        """The share of the smaller set of values that both have. It is high even where one end is a hub."""
        return len(self.distinct & other.distinct) / max(1, min(len(self.distinct), len(other.distinct)))

    def _loops(self, other: "ColumnSample") -> int:
        """The rows in which the two agree."""
        return sum(map(bool, itertools.compress(self.values, map(operator.eq, self.values, other.values))))

    def chance_loops(self, other: "ColumnSample") -> float:
        ours, theirs = self._counts, other._counts
        return sum(ours[value] * theirs[value] for value in ours.keys() & theirs.keys()) / max(
            1, len(self.values)
        )

    def is_near(self, other: "ColumnSample") -> bool:
        """Whether their numbers are close in most rows, as in a mesh or on roads."""
        if not 0 < len(self.numbers) == len(other.numbers):
            return False
        span = max(self.numbers) - min(self.numbers)
        return 2 * sum(
            0 < 50 * abs(a - b) <= span for a, b in zip(self.numbers, other.numbers, strict=True)
        ) > len(self.numbers)

    def spells(self, other: "ColumnSample") -> bool:
        """Whether values recur, and always with the same one of the other, as a name does with its code."""
        recur = 1 < len(self.distinct) == len(other.distinct) <= 0.7 * len(self.present)
        return recur and len({*zip(self.values, other.values, strict=True)}) == len(self.distinct)

    def tracks(self, other: "ColumnSample") -> bool:
        """Whether their numbers are often equal, and else mostly differ one way, as a part and its whole
        do."""
        if not 0 < len(self.numbers) == len(other.numbers) or self.loops(other) < max(
            2, len(self.values) / 5
        ):
            return False
        above, below = (sum(map(test, self.numbers, other.numbers)) for test in (operator.gt, operator.lt))
        return min(above, below) <= max(above, below) / 10

    def straddles(self, groups: "ColumnSample") -> bool:
        """Whether some value stands beside two of the other's."""
        both = {pair for pair in zip(self.values, groups.values, strict=True) if all(pair)}
        return len(both) > len({value for value, _ in both})

    def mirrors(self, other: "ColumnSample") -> bool:
        """Whether most rows would be self-loops, as with the attributes of two records that match."""
        return bool(self.within(other)) and 2 * self.loops(other) > len(self.values)
