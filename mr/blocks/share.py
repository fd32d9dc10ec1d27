"""A task's share of the graph: consecutive shards, each a worker, that take turns."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Batch
from mr.arcs.shards import Shard
from mr.blocks.in_hand import Said
from mr.blocks.messages import Mail, merged, one_by_one
from mr.blocks.post import Post
from mr.blocks.program import BlockProgram
from mr.blocks.worker import IdsOf, Moment, Worker
from mr.kernels.carrying import FOLDS, PLAIN

# What is said along fewer arcs than this share of a shard's vertices goes as letters. A superstep that has
# only letters takes no time for the vertices that get none.
FEW = 1 / 8


class Share:
    def __init__(
        self, program: BlockProgram, shards: Sequence[Shard], workers: Sequence[Worker], ids_of: IdsOf
    ) -> None:
        self.shards, self.workers, self.combine = shards, workers, type(program).combine
        self._program, self._ids_of = program, ids_of
        self._awake = [bool(worker.awake.any()) for worker in workers]
        # Of the latest superstep:
        self.speech: list[tuple[Shard, Said]] = []
        self.totals: Counter[str] = Counter()
        self.efforts: list[tuple[float, ...]] = []  # (worker, work, seconds, messages)

    @property
    def awake(self) -> bool:
        return any(self._awake)

    def compute(self, post: Post, moment: Moment) -> Iterator[Batch]:
        """One superstep. Yields its letters, as (position, value)."""
        self.speech, self.totals, self.efforts = [], Counter(), []
        for place, (shard, worker, mail) in enumerate(
            zip(self.shards, self.workers, post.mails(), strict=True)
        ):
            if mail or self._awake[place]:
                mail = mail or Mail(np.zeros(len(shard), bool), np.empty(0, np.int64), True)
                turn = worker.take_turn(self._program, mail, mail.counts, moment, self._ids_of)
                messages = sum(len(slots) for slots, _ in turn.letters)
                messages += sum(int(shard["cut"][said.rows].sum()) for said in turn.said if shard.note.cut)
                self.efforts.append((worker.number, turn.effort.work, turn.effort.seconds, messages))
                self.totals.update(turn.effort.totals)
                self._awake[place] = bool(worker.awake.any())
                letters = list(turn.letters)
                for number, said in enumerate(turn.said):
                    if self._streams(shard, said, number):
                        self.speech.append((shard, said._replace(rows=said.rows.astype(np.int32))))
                    else:
                        letters.append(one_by_one(shard, said))
                if letters := [batch for batch in letters if len(batch[0])]:
                    to, values = columns.concat(letters)
                    yield (
                        merged(to, values, shard.grid.vertices, self.combine)
                        if self.combine
                        else (to, values)
                    )
            shard.put_down()

    def _streams(self, shard: Shard, said: Said, number: int) -> bool:
        """Whether the `number`th thing that a worker said is left for the arcs to carry."""
        if said.news is None and len(said.rows) < FEW * len(shard) > shard["degree"][said.rows].sum():
            return False
        # Neighbours can read only one value of a vertex, and only as it is.
        readable = number == 0 and said.carry == PLAIN and bool((said.rows[1:] > said.rows[:-1]).all())
        return self.combine in FOLDS or readable
