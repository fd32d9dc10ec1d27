"""The dictionary: the distinct ids in order, so that an id's place there is its code."""

from typing import Any

from hdfs_tools import columns, indexing
from mr.core.parts import SAMPLE_TEXT, read_part
from mr.core.sorting import position_after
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


def place_of(session: Session, dictionary: Data, wanted: Any) -> int | None:
    """Reads only the parts that may hold it: a part's sample starts with its first id."""
    parts, place = session.parts(dictionary), 0
    sampled = wanted[:SAMPLE_TEXT] if isinstance(wanted, str) else wanted
    for part, following in zip(parts, [*parts[1:], None], strict=False):
        if following and following.sample[0][0] < sampled:
            place += part.rows
            continue
        for batch in read_part(part.uri, part.rows):
            before = position_after(batch, (wanted,))
            if before and columns.row(batch[:1], before - 1) == (wanted,):
                return place + before - 1
            if before < len(batch[0]):
                return None
            place += before
    return None
