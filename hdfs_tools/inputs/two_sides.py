"""Whether the two ends of a table look like different kinds of thing, whose ids may meet by accident."""

import itertools

from hdfs_tools.inputs.choosing.names import pairs, refers_to_a_row, words
from hdfs_tools.inputs.glimpse import Glimpse

_AGENTS = "user customer person people author actor member student patient player viewer reader account"
_THINGS = (
    "item product movie film book song track artist album game paper article post page group tag course "
    "business venue repo repository project video anime recipe event team drug"
)
_RELATIVES = (
    "friend parent child manager follower followee followed following neighbor neighbour partner other"
)


def are_two_sides(table: Glimpse, source: int, target: int) -> bool:
    one, other = table.columns[source], table.columns[target]
    ranges = [one.numbers, other.numbers]
    may_meet = one.within(other) or (all(ranges) and max(map(min, ranges)) <= 2 * min(map(max, ranges)))
    return bool(table.names and may_meet) and _are_of_two_kinds(
        table.name(source), table.name(target), len(table.columns) > 3
    )


def _are_of_two_kinds(one: str, other: str, wide: bool) -> bool:
    """As userId and movieId are. In a `wide` table, any two different things with ids will do."""
    if words(one)[:1] == ("ltable",):  # record linkage between two tables
        return True
    things = [
        {word.removesuffix("id").removesuffix("s") for word in words(name)} - {""} for name in (one, other)
    ]
    for first, second in itertools.permutations(things):
        if first & {*_AGENTS.split()} and second & {*_THINGS.split()} and not first & second:
            return True
    with_ids = all(words(name)[-1:] == ("id",) and not refers_to_a_row(name) for name in (one, other))
    related = things[0] & things[1] or (things[0] | things[1]) & {*_RELATIVES.split()}
    return wide and with_ids and not related and not pairs([one, other])
