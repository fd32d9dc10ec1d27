"""Columns that lie outside a table's own: the keys of Hive's `key=value` folders, and a pandas index.

Most are only a way to file the rows, such as `day=…` or a row number. So `choosing` sees one only if an
option names it, if its name says that it is an end or a weight, or if the table has no two ends without it.
"""

import dataclasses
import re
from collections.abc import Sequence

from hdfs_tools.errors import InputError
from hdfs_tools.ids import integer_id
from hdfs_tools.inputs.choosing import names as naming
from hdfs_tools.inputs.choosing.values import ColumnSample
from hdfs_tools.inputs.files import Keys
from hdfs_tools.inputs.glimpse import Glimpse
from hdfs_tools.inputs.layout import Fields
from hdfs_tools.inputs.options import ReadOptions, find, is_position

_UNNAMED_LEVEL = re.compile(r"__index_level_\d+__")


class OuterColumns:
    """Columns are given by their place in `names`: those that were `given`, then any other keys."""

    def __init__(
        self,
        file: str,
        given: Sequence[str],
        keys: Keys,
        index: Sequence[str],
        options: ReadOptions,
        first_rows: Sequence[ColumnSample] = (),
    ) -> None:
        names = [*given, *(key for key in keys.values if key not in given)]
        self.file, self.options, self.names, self._keys = file, options, names, keys
        self.asked = [*options.named_columns, *(options.columns or ()), *filter(None, [options.time_column])]
        self._index = [names.index(level) for level in index]
        self._outer = [place for place in range(len(names)) if place in self._index or place >= len(given)]
        self._own = [place for place in range(len(names)) if place not in self._outer]
        self._guessed, self._first_rows = False, first_rows
        self._shown = Glimpse(file, names, ())  # for messages

    @property
    def listed(self) -> list[int]:
        """All but the keys of the path that the user typed, which say where the table is."""
        typed = [place for place in self._outer if self.names[place] in self._keys.typed]
        return [place for place in range(len(self.names)) if place not in typed or self._is_asked(place)]

    def to_choose_from(self) -> list[int]:
        """Ends that are outer columns come first, where a table usually has them."""
        if self.options.columns:
            beyond = any(is_position(each) and int(each) > len(self._own) for each in self.asked)
            return [
                place
                for place in range(len(self.names))
                if beyond or place in self._own or self._is_asked(place)
            ]
        ends = self._ends() if self._outer else []
        weights = [place for place in self.listed if place in self._outer and self._is_weight(place)]
        return list(dict.fromkeys([*ends, *self._own, *weights]))

    def placed(self, fields: Fields, order: Sequence[int]) -> Fields:
        """What was chosen from the columns in `order`, with the other outer ones as attributes."""
        others = [place for place in self.listed if place not in order and self.options.want == "rows"]
        return dataclasses.replace(
            fields,
            ids=[order[place] for place in fields.ids],
            weight=None if fields.weight is None else order[fields.weight],
            attributes=[*(order[place] for place in fields.attributes), *others],
            attribute_names=[*fields.attribute_names, *(self.names[place] for place in others)],
        )

    def doubts(self, fields: Fields, text_ids: bool) -> list[str]:
        if self.options.columns or fields.ends != 2 or not self._outer:
            return []
        source, target = fields.ids
        taken = f"{self.file}: columns {self._shown.called(source, target)} were taken for the ends"
        confirms = f"{self._shown.option([source], [target])} confirms that"
        if self._guessed:
            return [f"{taken}, in that order; {confirms}"]
        if self._pairs(fields.ids):
            return []
        for place in self._likely([place for place in self._outer if place in self.listed]):
            value = self._keys.values.get(self.names[place])
            if place not in fields.ids and value and (integer_id(value) is None) == text_ids:
                return [f"{taken}, and not the folders' key {self._shown.called(place)}; {confirms}"]
        return []

    def _ends(self) -> list[int]:
        own, outer = self._likely(self._own), self._likely(self._outer)
        if naming.usual_pair([self.names[place] for place in self._own]):
            return []
        named = [place for place in outer if not _UNNAMED_LEVEL.fullmatch(self.names[place])]
        listed = [place for place in named if place in self.listed]
        for pair in self._pairs([*own, *named]):
            if len(own) < 2 or {*pair} <= {*self._index} or len({*pair} & {*own}) == 1:
                return pair
            if {*pair} <= {*listed} and not self._pairs(own):
                raise InputError(
                    f"{self.file}: the ends may be the folders' keys or the file's columns; say which, as in "
                    f"{self._shown.option(pair[:1], pair[1:])} or {self._shown.option(own[:1], own[1:2])}"
                )
        levels = [place for place in outer if place in self._index]
        if len(levels) > 1 and self._first_rows:  # as in a comparison of pairs of records
            own = [
                place
                for place in own
                if self._first_rows[place].kind in ("integer", "text")
                and not self._first_rows[place].distinct <= {"0", "1"}
            ]
        if len(own) >= 2:
            ends = [] if self._pairs(own) or len({*levels} & {*named}) < 2 else levels[:2]
        else:
            ends = [*(levels if len(levels) > 1 else listed if len(self._own) > 1 else named), *own][:2]
        if len(ends) < 2:
            return []
        self._guessed = len(own) >= 2 or ends != levels
        return ends

    def _likely(self, places: Sequence[int]) -> list[int]:
        """Those that may be ends, by their names and a key's value."""

        def is_likely(name: str) -> bool:
            is_time = naming.is_time(name) or ColumnSample([self._keys.values.get(name) or ""]).kind == "time"
            return not (is_time or naming.is_measure(name))

        return [place for place in places if is_likely(self.names[place]) and not self._is_asked(place)]

    def _pairs(self, places: Sequence[int]) -> list[list[int]]:
        names = [self.names[place] for place in places]
        found = [naming.usual_pair(names), *((pair.source, pair.target) for pair in naming.pairs(names))]
        return [[places[end] for end in pair] for pair in found if pair]

    def _is_weight(self, place: int) -> bool:
        name = self.names[place]
        needed = self.options.min_weight is not None
        return self.options.want == "weighted" and (
            naming.is_weight(name) or (needed and naming.is_score(name))
        )

    def _is_asked(self, place: int) -> bool:
        return str(place + 1) in self.asked or find(self.names[place], self.asked) is not None
