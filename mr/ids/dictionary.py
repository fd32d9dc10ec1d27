"""Makes the dictionary: the distinct ids in order. An id's code is its place there, so the smallest code
is the smallest id, and two ids can never share one.

Names      Input   rows (u, v, …) under any names; `vertices` and `lone`: (u, …)
           Map     only. Numbers ids as they come, in chunks that fit the task; a reference is a chunk and
                   a number in it. `rows of X` gets the rows of input X with references for ids. Yields
                   each chunk's (id, reference), in order.
RankNames  Map     each (id, reference) to the bucket of its range
           Reduce  (reference, the bucket and the id's place in it); `names` gets each id once
Codes      Map     ⟨chunk; (reference, code)⟩, from the buckets' sizes
           Reduce  the code of each of a chunk's numbers, in parts that have the chunk for their label

If there is only one chunk, Names has done it all: it yields the dictionary, and `codes` has the codes.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import ClassVar

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch, Column
from mr.core import sorting
from mr.core.feeding import LONE, MAIN, VERTICES
from mr.core.footprint import Footprint
from mr.core.job import GraphJob, Records
from mr.kernels.numbering import numbering_for
from mr.tables.ranges import Ranged

NUMBER_BITS = 31  # of a reference, below its chunk; and of a place, below its bucket
NUMBER_MASK = (1 << NUMBER_BITS) - 1


def ends_of(input_name: str) -> int:
    """How many of an input's columns are ids."""
    return 1 if input_name in (VERTICES, LONE) else 2


def rows_of(input_name: str) -> str:
    return f"rows of {input_name}"


class Names(GraphJob):
    name = "names"
    any_order = True
    # Beside an id's text: its start or value, and its slot in a hash table while that grows. Putting the
    # ids in order comes after that table is freed, and takes less.
    footprint = Footprint(vertex=36)
    plain_line_kinds: ClassVar = {MAIN: "text text", VERTICES: "text"}

    def map_split(self, batches: Iterator[Batch]) -> Records:
        settings = self.job_settings
        chunks = itertools.count(self.split_number, settings.mappers)
        for first in batches:
            chunk = next(chunks)
            known = numbering_for(first[0], settings.direct_ids, settings.memory)
            last = True
            for batch in itertools.chain([first], batches):
                ends = ends_of(self.input_name)
                references = (known.add(ids) + np.int64(chunk << NUMBER_BITS) for ids in batch[:ends])
                self.write(rows_of(self.input_name), *references, *batch[ends:])
                if not self.footprint.fits(settings.memory, len(known), other=known.text_bytes):
                    last = False
                    break
            known.finish()
            yield from self._in_order(known.ids, chunk, only=last and chunk == 0 and settings.mappers == 1)

    def _in_order(self, ids: Column, chunk: int, only: bool) -> Records:
        order = sorting.order((ids,))
        for (numbers,) in columns.slices((order,), self.job_settings.batch_rows):
            yield sorting.gather(ids, numbers), numbers + (chunk << NUMBER_BITS)
        self.keep_max("last_chunk", chunk)
        if only:
            codes = np.empty_like(order)
            codes[order] = np.arange(len(order))
            self.write("codes", codes)


class RankNames(Ranged):
    name = "rank-names"
    sort_columns = 1
    presorted = True

    def reduce_bucket(self, batches: Iterator[Batch]) -> Records:
        for (ids, references), places, new in self.with_places(batches):
            self.write("names", columns.pick(ids, new))
            yield references, places + (self.bucket_number << NUMBER_BITS)


class Codes(GraphJob):
    name = "codes"
    offsets: Sequence[int] = (0,)  # the first code of each bucket of RankNames

    def map(self, references: Array, places: Array) -> Records:
        yield references, np.array(self.offsets)[places >> NUMBER_BITS] + (places & NUMBER_MASK)

    def partition(self, batch: Batch) -> Array:
        return batch[0] >> NUMBER_BITS

    def reduce_bucket(self, batches: Iterator[Batch]) -> Records:
        held = list(batches)
        codes = np.empty(sum(len(references) for references, _ in held), np.int64)
        for references, some in held:
            codes[references & NUMBER_MASK] = some
        yield (codes,)


if __name__ == "__main__":
    Names.main(RankNames, Codes)
