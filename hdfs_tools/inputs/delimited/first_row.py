"""Whether a row is a header. It is scored by the table below, as columns are in `choosing`."""

import re
from collections.abc import Sequence
from functools import cache

from hdfs_tools.ids import MISSING
from hdfs_tools.inputs.choosing import names, scoring
from hdfs_tools.inputs.choosing.scoring import Evidence
from hdfs_tools.inputs.choosing.values import CELLS, ColumnSample, shape
from hdfs_tools.inputs.delimited.rows import Row, is_number, usual_width

_ALSO_IDS = {("white", "black"), ("old", "new")}
_MOST_COLUMNS = 60  # that are looked at, beside the ids
MANY_ROWS = 20  # of one shape, which is then the column's own

COLUMN_WORD = re.compile(
    r"((first|second|start|end|left|right)[\W_]*)?"
    r"(id|node|vertex|name|user|person|friend|follower|followee|followed|following|sender|receiver|recipient"
    r"|parent|child|head|tail|start|end|author|actor|character|gene|protein|item|product|customer|page|url"
    r"|site|account|member|city|airport|caller|callee|citing|cited|subject|object|word|column|col|source"
    r"|target|src|dst|origin|destination|employee|manager|movie|entity|host|player|team|component|cluster)"
    r"([\W_]*(id|name))?([\W_]*[012]|[\W_]+[ab]|(?-i:[AB]))?"
    r"|component_[-+.\de]+",  # as `components --thresholds` writes
    re.I,
)


def _stem(value: str) -> str:
    return shape(value) + re.sub(r"\d", "", value)[:3]


def _names_a_column(value: str) -> bool:
    worded = len(value) > 1 and not any(map(str.isdigit, value))
    usual = names.is_measure(value) or names.is_time(value) or "id" in names.words(value)
    return worded and (usual or bool(COLUMN_WORD.fullmatch(value)))


class _Top:
    """A row, the rows below it, and the fields that are likely to hold ids."""

    def __init__(self, first: Row, body: Sequence[Row], ids: Sequence[int]) -> None:
        self.values, self.body = first.values, body
        self._places = [place for place in range(len(self.values)) if place < _MOST_COLUMNS or place in ids]
        some = body[: max(MANY_ROWS + 1, CELLS // 4 // max(1, len(self._places)))]
        self.below = cache(
            lambda place: ColumnSample(["".join(row.values[place : place + 1]) for row in some])
        )
        self.ids = [self.values[place] for place in ids if 0 <= place < len(self.values)]
        self.id_columns = [self.below(place) for place in ids]
        self.seen = {value for column in self.id_columns for value in column.present}
        self.words = [
            place
            for place in self._places
            if any(map(str.isalpha, value := self.values[place]))
            and value not in MISSING
            and value.lower() not in ("inf", "n/a", "na")
            and ColumnSample([value]).kind == "text"
        ]
        self._ids = ids

    def tops_numbers(self) -> float:
        """One id above numbers may be the only id that is text."""
        topped = [
            place for place in self.words if self.below(place).kind in ("integer", "fraction", "time", "flag")
        ]
        measured = any(names.is_measure(self.values[place]) for place in topped)
        if len(topped) > 1 or {*topped} - {*self._ids} or measured:
            return 1
        return 0.25 if topped and not self.has_numbers() else 0

    def is_numbered_by_pandas(self) -> bool:
        """Columns without names are saved with 0, 1, … for a header, after any nameless index."""
        numbers = self.values[1:] if self.values[:1] == [""] else self.values
        counted = len(numbers) > 1 and numbers == [str(place) for place in range(len(numbers))]
        return counted and bool(self.body) and (not self.values[0] or not any(map(is_number, self.seen)))

    def has_a_nameless_index(self) -> bool:
        return (
            self.values[:1] == [""]
            and len(self.values) > 2
            and len(self.below(0).distinct) == len(self.below(0).values)
        )

    def names_pair_up(self) -> float:
        for pair in names.pairs(self.values):
            one, other = self.values[pair.source], self.values[pair.target]
            below = {value for place in pair[:2] for value in self.below(place).present}
            if len(one) == 1 and (not below or any(len(value) == 1 for value in below)):
                continue  # vertices named a, b, c
            like_ids = {_stem(name) for name in (one, other) if not name.isalpha()} & set(map(_stem, below))
            if like_ids or any(map(is_number, self.values)) or not (self.body or len(self.values) > 2):
                continue
            # SMAD1 and SMAD2 pair up too, as do black and white, and two spellings of one name.
            numbered = pair.sides[1] in ("", "1", "2") and one != other
            if pair.sides in _ALSO_IDS or (numbered and shape(one) in map(shape, below)):
                return 0.1
            like_a_code = numbered and not re.fullmatch(r"[a-z_0-9]+", one)
            two_letters = len(self.values) < 3 and len(one) == 1
            return 0.6 if like_a_code or two_letters else 1
        return 0

    def has_column_words(self) -> float:
        stems = {value.rstrip("0123456789") for value in self.seen}
        count = sum(
            bool(COLUMN_WORD.fullmatch(each)) and each.rstrip("0123456789") not in stems for each in self.ids
        )
        if count == 2 and self.body and not any(map(COLUMN_WORD.fullmatch, self.seen)):
            return 1
        return 0.4 if count else 0

    def names_columns_alone(self) -> float:
        """In a file that has no other row, as a night's export may be. Vertices too are named a and b, or
        A1 and A2."""
        if self.body or len(self.words) < len(self._places) or len(self.values) < 2:
            return 0
        pairs = names.pairs(self.values)
        if any(_names_a_column("_".join(pair.stem)) for pair in pairs):
            return 1
        worded = any(len(side) > 1 for pair in pairs for side in pair.sides)
        return 0.5 * (worded or sum(map(_names_a_column, self.values)) > 1)

    def tops_codes(self) -> float:
        """Below plain words, ids of other shapes: hashes, addresses or codes."""
        others = {shape(each) for each in self.seen}
        coded = bool(others) and all(re.search(r"[9#@/._:]", each) for each in others)
        coded &= not others.intersection(map(shape, self.ids))
        coded |= all(re.search(r"[9#@/]", column.shape or "") for column in self.id_columns)
        plain = len(self.ids) == 2 and all(
            re.fullmatch(r"[a_ .-]*a[a_ .-]*", shape(each)) for each in self.ids
        )
        return (coded and plain and len(self.body) > 2) * (1 if len(self.body) > MANY_ROWS else 0.7)

    def tops_capitals(self) -> bool:
        return (
            len(self.body) > 4
            and all(value[0].isupper() for value in self.seen)
            and all(map(str.islower, self.values))
        )

    def has_numbers(self) -> float:
        if self.is_numbered_by_pandas():
            return 0
        if any(map(is_number, self.ids)):
            return 1
        return 0.2 * any(is_number(each) and not ColumnSample([each]).like_years for each in self.values)

    def comes_again(self) -> bool:
        again = self.seen.intersection(each for each in self.ids if any(map(str.isalnum, each)))
        again |= {self.values[place] for place in self.words} & {
            value for column in map(self.below, self._places) if column.is_labels for value in column.distinct
        }
        return bool(again) and not self.is_numbered_by_pandas()

    def is_formed_as_the_ids(self) -> bool:
        shapes, lengths = set(map(shape, self.seen)), set(map(len, self.seen))
        alike = all(
            shape(each) in shapes and (shape(each) != "a" or lengths == {len(each)}) for each in self.ids
        )
        return alike if self.seen else all(len(each) < 3 or not each.isalpha() for each in self.ids)

    def is_a_loop_like_others(self) -> bool:
        return len({*self.ids}) == 1 < len(self.ids) and bool(self.id_columns[0].loops(self.id_columns[1]))

    def has_another_width(self) -> bool:
        width = len(self.values)
        return width < 2 or abs(width - (usual_width(self.body) or width)) > max(1, width // 3)


EVIDENCE = (
    Evidence(-2, lambda _: True, "most rows are edges"),
    Evidence(8, _Top.tops_numbers, "it has words above numbers or times"),
    Evidence(8, _Top.is_numbered_by_pandas, "it numbers the columns"),
    Evidence(8, _Top.has_a_nameless_index, "its first column is an index without a name"),
    Evidence(6, _Top.names_pair_up, "its words pair up"),
    Evidence(6, _Top.has_column_words, "its words are usual for columns"),
    Evidence(8, _Top.names_columns_alone, "it names columns, and nothing follows it"),
    Evidence(5, _Top.tops_codes, "it has plain words above codes"),
    Evidence(4, _Top.tops_capitals, "it alone is in lower case"),
    Evidence(-1, _Top.is_formed_as_the_ids, "it is formed as the other rows are"),
    Evidence(-3, _Top.has_another_width, "it has another number of fields"),
    Evidence(-8, _Top.is_a_loop_like_others, "it has one id twice, as other rows do"),
    Evidence(-10, _Top.has_numbers, "it holds numbers"),
    Evidence(-15, _Top.comes_again, "its values come again"),
)


def as_header(first: Row, body: Sequence[Row], ids: Sequence[int]) -> list[scoring.Scored[bool]]:
    """True for a header and False for an edge, the likelier first."""
    points = scoring.weigh(EVIDENCE, _Top(first, body, ids))
    for_edge = {words: -amount for words, amount in points.items() if amount < 0}
    for_header = {words: amount for words, amount in points.items() if amount > 0}
    return scoring.ranked([scoring.Scored(False, for_edge), scoring.Scored(True, for_header)])
