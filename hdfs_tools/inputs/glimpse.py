"""The start of a table, as every format shows it to `choosing`, and how messages speak of it."""

import itertools
import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field

from hdfs_tools.errors import InputError
from hdfs_tools.inputs.choosing.values import ColumnSample

_SHOWN_COLUMNS = 30


@dataclass
class Glimpse:
    """The start of a table. `names` is empty without a header."""

    file: str
    names: Sequence[str]
    columns: Sequence[ColumnSample]
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of_rows(cls, file: str, names: Sequence[str], width: int, rows: Sequence[Sequence[str]]) -> "Glimpse":
        padded = (itertools.islice(itertools.chain(row, itertools.repeat("")), width) for row in rows)
        return cls(file, names, list(map(ColumnSample, zip(*padded, strict=True) if rows else [()] * width)))

    @property
    def rows(self) -> int:
        return len(self.columns[0].values)

    def name(self, place: int) -> str:
        return self.names[place] if place < len(self.names) else ""

    def called(self, *places: int) -> str:
        """For a sentence: 'src' and 'dst', or 1 and 2."""
        return " and ".join(
            repr(self.name(place)) if self.name(place) else str(place + 1) for place in places
        )

    def option(self, *items: Sequence[int]) -> str:
        """`--columns` for these, ready to paste. An item has the parts of an end, or a weight."""
        names = [self.name(place) for parts in items for place in parts]
        plain = all(re.fullmatch(r"[^\W\d][^,+]*", name) and self.names.count(name) == 1 for name in names)
        spelled = (
            "+".join(self.name(place) if plain else str(place + 1) for place in parts) for parts in items
        )
        return f"--columns {shlex.quote(','.join(spelled))}"

    def warn(self, sentence: str) -> None:
        self.warnings.append(f"{self.file}: {sentence}")

    def ask(self, doubt: str, *options: str) -> InputError:
        """Shows the columns with a sample of each, and the option for each choice, the likeliest first."""
        titles = [f"{place + 1:>3}  {self.name(place)[:40]}" for place in range(len(self.columns))][
            :_SHOWN_COLUMNS
        ]
        samples = (", ".join(repr(value[:24]) for value in column.values[:3]) for column in self.columns)
        lines = [
            f"{title.ljust(max(map(len, titles)))}  {some}"
            for title, some in zip(titles, samples, strict=False)
        ]
        return InputError(f"{self.file}: {doubt}", *lines, f"Say which, as in {' or '.join(options)}")
