"""What is known of a graph's ids. A list of vertices shows little itself, and is read by them."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field

from hdfs_tools.id_forms import IdForm


@dataclass(frozen=True)
class KnownIds:
    has: Callable[[str], bool]  # whether this is surely one of the graph's text ids
    sampled: Collection[str] = ()  # if only some are known, those
    form: IdForm = field(default_factory=IdForm)

    @classmethod
    def of(cls, sampled: Collection[str], form: IdForm | None = None) -> "KnownIds":
        return cls(sampled.__contains__, sampled, form or IdForm())
