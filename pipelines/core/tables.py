"""Steps that several drivers take on tables: looking up, ranking and ordering."""

import itertools
from collections.abc import Sequence
from typing import Any

from hdfs_tools import indexing
from mr.tables.lookup import MapLookup, ShuffleLookup
from mr.tables.ranges import Ranged, Rank, Shift
from pipelines.engine.data import Data, Finished
from pipelines.engine.plan import Plan
from pipelines.engine.session import Session


def _fewest_buckets(data: Data) -> int:
    """With which a bucket's rows can be numbered, even if it has twice the mean."""
    return indexing.tasks_for(2 * data.rows)


def lookup(
    session: Session,
    records: Data,
    table: Data,
    places: Sequence[int],
    append: bool = False,
    absent: bool = False,
    blanks: int = 0,
    keeping: bool = False,
) -> Data:
    """Replace some columns by their values in `table`, or append those; drop records that have none.

    With `absent`, keep only the records that have none. With `blanks`, those get so many empty texts. With
    `keeping`, those that have one stay as they are.
    """
    how: dict[str, Any] = {"append": append, "absent": absent, "blanks": blanks, "keeping": keeping}
    if not records.rows or (absent and not table.rows):
        return records
    if session.fits(MapLookup, table.rows, other=table.memory):
        return session.run(MapLookup, records, table=table, places=places, **how).out
    needed = ShuffleLookup.footprint.of(table.rows, other=table.memory)
    for place in places:
        plan = Plan(shuffled_bytes=records.memory + needed)
        if session.budget.buckets(records.memory + needed) < (fewest := _fewest_buckets(table)):
            plan = Plan(buckets=fewest, shuffled_bytes=plan.shuffled_bytes)
        inputs = {"table": table, "records": records}
        records = session.run(ShuffleLookup, inputs, plan, places=[place], **how).out
    return records


def splitters(data: Data, buckets: int, sort_columns: int | None, first: int = 0) -> list[list[Any]]:
    """Records that cut the data into about equal ranges, from the samples that its parts keep. The columns
    before the `first` do not count."""
    parts = [part for output in data.outputs for part in output.parts]
    samples = sorted(
        (row[first:][:sort_columns], part.rows / len(part.sample)) for part in parts for row in part.sample
    )
    chosen: list[list[Any]] = []
    seen, share = 0.0, data.rows / buckets
    for row, weight in samples[:-1]:
        passed = (seen + weight) // share > seen // share
        seen += weight
        if passed and chosen[-1:] != [row]:
            chosen.append(row)
    return chosen


def in_order(
    session: Session, stage: type[Ranged], data: Data, sort_columns: int | None, **parameters: Any
) -> Finished:
    """Run a stage whose buckets are consecutive ranges of the first `sort_columns` columns."""
    cuts = splitters(data, max(session.budget.buckets(data.memory), _fewest_buckets(data)), sort_columns)
    plan = Plan(buckets=len(cuts) + 1)
    return session.run(stage, data, plan, splitters=cuts, sort_columns=sort_columns, **parameters)


def first_places(ranked: Finished, note: str = "keys") -> list[int]:
    """The items before each bucket, from notes of (bucket, its items), as `Ranged.with_places` leaves."""
    sizes = dict(ranked.notes.get(note, ()))
    return [0, *itertools.accumulate(sizes.get(bucket, 0) for bucket in range(max(sizes, default=0)))]


def rank(session: Session, data: Data) -> Finished:
    """Append to each record the number of distinct records before it."""
    ranked = in_order(session, Rank, data, None)
    return session.run(Shift, ranked.out, offsets=first_places(ranked))
