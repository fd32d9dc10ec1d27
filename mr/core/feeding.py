"""What a mapper reads: the pieces of its split."""

import queue
import threading
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, TypeAlias

from hdfs_tools import columns
from hdfs_tools.columns import Batch
from hdfs_tools.inputs.options import MissingId
from hdfs_tools.inputs.read import read_split
from mr.core.parts import read_part
from mr.core.settings import JobSettings

MAIN = "main"
VERTICES = "vertices"
LONE = "lone"

Piece: TypeAlias = dict[str, Any]


class Fed(NamedTuple):
    """A batch, the input that it belongs to, and its split if it came from a user's file."""

    batch: Batch
    input: str
    file: dict[str, Any] | None = None


def in_turn(pieces: Iterable[Piece], settings: JobSettings, tally: Counter[str]) -> Iterator[Fed]:
    missing = None
    for piece in pieces:
        try:
            yield from _fed(piece, settings, tally)
        except MissingId as error:  # it stands only if no later id is text
            missing = missing or error
    if missing:
        raise missing


def _fed(piece: Piece, settings: JobSettings, tally: Counter[str]) -> Iterator[Fed]:
    if "part" in piece:
        yield from (Fed(batch, piece["input"]) for batch in read_part(piece["part"], piece["rows"]))
    elif "seed" in piece:
        yield Fed(columns.from_rows([piece["seed"]]), piece["input"])
    else:
        file = piece["file"]
        for batch in read_split(
            file | {"memory": settings.memory},
            text_ids=settings.text_ids,
            batch_rows=settings.batch_rows,
            tally=tally,
        ):
            # Among edges, single ids are the ends of those that --min-weight left out.
            name = VERTICES if len(batch) < file["ids"] else piece["input"]
            if len(batch[0]):
                yield Fed(batch, name, file)


def side_by_side(pieces: Sequence[Piece], settings: JobSettings, tally: Counter[str]) -> Iterator[Fed]:
    """The same batches in no order, read by the task's threads. Of several faults, the first is raised."""
    ready: queue.Queue[Fed | None] = queue.Queue(settings.threads)
    waiting, tallies = enumerate(pieces), [Counter[str]() for _ in range(settings.threads)]
    faults: dict[int, BaseException] = {}
    missing: dict[int, BaseException] = {}

    def read(own: Counter[str]) -> None:
        for number, piece in waiting:
            try:
                for fed in _fed(piece, settings, own):
                    if min([*faults], default=number) < number:
                        break
                    ready.put(fed)
            except MissingId as error:
                missing[number] = error
            except BaseException as error:
                faults[number] = error
            if faults:
                break
        ready.put(None)

    for own in tallies:
        threading.Thread(target=read, args=(own,), daemon=True).start()
    running = len(tallies)
    try:
        while running:
            if (fed := ready.get()) is None:
                running -= 1
            else:
                yield fed
    finally:
        if running:  # the stage stopped early; a fault at piece -1 ends every reading thread
            faults[-1] = GeneratorExit()
        while running:
            running -= ready.get() is None
    for own in tallies:
        tally.update(own)
    if faults := faults or missing:
        raise faults[min(faults)]


def ahead(pieces: Iterable[Piece], settings: JobSettings, tally: Counter[str]) -> Iterator[Fed]:
    """As `in_turn`, with a second thread that reads the next batch while the stage has the last."""
    feed = in_turn(pieces, settings, tally)
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, feed, None)
        while (fed := coming.result()) is not None:
            coming = pool.submit(next, feed, None)
            yield fed
