"""The dictionary: the distinct ids in order, so that an id's place there is its code."""

import bisect
from collections.abc import Sequence
from typing import Any

import pyarrow.compute as pc

from hdfs_tools import columns, indexing
from mr.core.parts import SAMPLE_TEXT, read_part
from mr.ids.dictionary import Codes, RankNames
from pipelines.core.tables import first_places, in_order
from pipelines.engine.data import Data, Finished
from pipelines.engine.plan import Plan
from pipelines.engine.session import Session


def merge_chunks(session: Session, named: Finished) -> tuple[Data, Data]:
    """From what `Names` made: the dictionary, and the `codes` for a `Door` stage."""
    if "codes" in named.outputs or not named.out.rows:
        return named.out, named["codes"]
    ranked = in_order(session, RankNames, named.out, 1)
    indexing.require(max(keys for _, keys in ranked.notes["keys"]), "ids")  # a place is NUMBER_BITS wide
    session.release(named.out)
    chunks = Plan(buckets=named.maxima["last_chunk"] + 1)
    return ranked["names"], session.run(Codes, ranked.out, chunks, offsets=first_places(ranked)).out


def places_of(session: Session, dictionary: Data, wanted: Sequence[Any]) -> dict[Any, int]:
    """Of those that it has. Reads only the parts that may hold one: a part's sample starts with its first
    id."""
    parts, place, found = session.parts(dictionary), 0, dict[Any, int]()
    sampled = sorted(each[:SAMPLE_TEXT] if isinstance(each, str) else each for each in wanted)
    column = columns.to_arrow(columns.from_rows([(each,) for each in wanted])[0])
    for part, following in zip(parts, [*parts[1:], None], strict=False):
        first = bisect.bisect_left(sampled, part.sample[0][0])
        if first < len(sampled) and not (following and following.sample[0][0] < sampled[first]):
            at = place
            for ids, *_ in read_part(part.uri, part.rows):
                places = pc.index_in(column, columns.to_arrow(ids)).to_pylist()
                found |= {each: at + row for each, row in zip(wanted, places, strict=True) if row is not None}
                at += len(ids)
        place += part.rows
    return found


def ids_before(session: Session, dictionary: Data, text: str) -> int:
    """How many of its ids come before a short text. Reads one part."""
    earlier = [part for part in session.parts(dictionary) if part.sample[0][0] < text]
    return sum(part.rows for part in earlier[:-1]) + sum(
        pc.sum(pc.less(columns.to_arrow(ids), text)).as_py()
        for part in earlier[-1:]
        for ids, *_ in read_part(part.uri, part.rows)
    )
