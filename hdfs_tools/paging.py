"""Arrays that may exceed a task's memory.

An array stays in memory while there is room. Any other rests in a temporary file that is mapped, so a kernel
sees one plain array either way, and only the pages that it touches are read. A thread gives those pages back
whenever they exceed the room. This is how MMap (Lin and others, 2014) runs on graphs larger than memory.
"""

import contextlib
import ctypes
import itertools
import mmap
import os
import tempfile
import threading
import weakref
from collections.abc import Iterable, Iterator
from typing import IO, Any

import numpy as np

from hdfs_tools import pages
from hdfs_tools.columns import Array

LEAST_MAPPED = 24 << 20  # with fewer bytes of pages, they would be given back before they were used
MAPPED_PIECES = 384  # that fill the room
SLAB_BYTES = 32 << 20  # NumPy asks for huge pages for such, which are ten times quicker to touch first
TRIMMED_BYTES = 4 << 20  # a smaller array is not worth a walk over the heap
_USAGE = "/proc/self/statm"  # where it is missing, the system alone decides when to drop a page


@contextlib.contextmanager
def file_of_zeros(size: int) -> Iterator[IO[bytes]]:
    with tempfile.TemporaryFile() as file:
        if hasattr(os, "posix_fallocate"):  # or a full disk would end the task with a signal
            os.posix_fallocate(file.fileno(), 0, size)
        file.truncate(size)
        yield file


def _trim_heap() -> None:
    """glibc keeps freed memory for reuse, so the pages that take its room would come on top of it."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)


class Pager:
    """Shares `room` bytes among arrays."""

    def __init__(self, room: float) -> None:
        self.room = room
        self.mapped_bytes = 0  # in all, so far
        self._held, self._most_pages = 0, np.zeros(1, np.int64)  # which the watcher reads
        self._count(0)
        self._maps: dict[int, mmap.mmap] = {}  # by address
        self._changed, self._watched = np.zeros(1, np.uint8), False
        self._starting, self._look = threading.Lock(), threading.RLock()

    @property
    def spare(self) -> float:
        """For more arrays in memory. Those that are mapped keep their least share."""
        return self.room - self._held - (LEAST_MAPPED if self._maps else 0)

    def hold(self, array: Array) -> Array:
        """Count an array against the room, for as long as it lives."""
        owner = array.base if isinstance(array.base, np.ndarray) else array
        self._count(array.nbytes)
        weakref.finalize(owner, self._freed, array.nbytes)
        return array

    def _freed(self, size: int) -> None:
        if self.mapped_bytes and size >= TRIMMED_BYTES:
            _trim_heap()
        self._count(-size)

    def _count(self, size: int) -> None:
        self._held += size
        self._most_pages[0] = min(max(LEAST_MAPPED, self.room - self._held), 2**62) // mmap.PAGESIZE

    def zeros(self, count: int, kind: Any) -> Array:
        if not count or (size := count * np.dtype(kind).itemsize) <= self.spare:
            return self.hold(np.zeros(count, kind))
        with file_of_zeros(size) as file:
            return self.mapped(file, kind)

    def joined(self, chunks: Iterable[Array], kind: Any, most: int | None = None) -> Array:
        growing = Growing(self, kind, most)
        for chunk in chunks:
            growing.add(chunk)
        return growing.whole()

    def running_totals(self, lengths: Iterable[Array], count: int) -> Array:
        """From 0, so there is one more."""
        totals, total = Growing(self, np.int64, count + 1), 0
        totals.add(np.zeros(1, np.int64))
        for chunk in lengths:
            totals.add(ends := total + np.cumsum(chunk, dtype=np.int64))
            total = int(ends[-1])
        return totals.whole()

    def mapped(self, file: IO[bytes], kind: Any) -> Array:
        file.flush()
        _trim_heap()
        mapping = mmap.mmap(file.fileno(), 0)
        array, self.mapped_bytes = np.frombuffer(mapping, kind), self.mapped_bytes + len(mapping)
        if os.path.exists(_USAGE):
            with contextlib.suppress(OSError):
                mapping.madvise(mmap.MADV_NOHUGEPAGE)
            self._count(0)  # `room` may have been changed
            self._maps[array.ctypes.data], self._changed[0] = mapping, 1
            weakref.finalize(array, self._forget, array.ctypes.data)
            with self._starting:
                if not self._watched:
                    self._watched, usage = True, os.open(_USAGE, os.O_RDONLY)
                    threading.Thread(
                        target=self._watch, args=(usage, pages.file_pages(usage)), daemon=True
                    ).start()
        return array

    def _forget(self, address: int) -> None:
        """Deleting a large file is slow, so it must not fall to the watcher, which would miss other pages."""
        del self._maps[address]
        self._changed[0] = 1
        with self._look:
            pass

    def _watch(self, usage: int, others: int) -> None:
        pages.hurry()
        while self._watched_still():
            self._look, self._changed[0] = threading.RLock(), 0
            with self._look:
                held = self._maps.copy()  # so that no address can come to mean other memory
                places = np.array([(address, len(held[address])) for address in held], np.int64).reshape(
                    -1, 2
                )
                others = pages.watch(usage, places, self._most_pages, others, self._changed)
                del held
        os.close(usage)

    def _watched_still(self) -> bool:
        with self._starting:
            self._watched = bool(self._maps)
            return self._watched


class Growing:
    """An array that is made a chunk at a time. To know the `most` items that it will have spares a copy.

    >>> growing = Growing(Pager(room=16), np.int64)
    >>> for chunk in [1, 2], [3, 4, 5]:
    ...     growing.add(np.array(chunk))
    >>> growing.whole().tolist()
    [1, 2, 3, 4, 5]
    """

    def __init__(self, pager: Pager, kind: Any, most: int | None = None) -> None:
        self._pager, self._kind, self.length = pager, np.dtype(kind), 0
        self._reserved: Array | None = None
        self._held: list[Array] = []
        self._slab = np.empty(0, kind)  # what is still free of the latest
        self._written: list[int] = []  # the lengths of the chunks that follow those
        self._file: IO[bytes] | None = None
        self._too_large = most is not None and most * self._kind.itemsize > pager.spare
        if most is not None and not self._too_large:
            self._reserved = pager.hold(np.empty(most, kind))

    def add(self, chunk: Array) -> None:
        chunk = np.ascontiguousarray(chunk, self._kind)
        if self._reserved is not None:
            self._reserved[self.length : self.length + len(chunk)] = chunk
        elif not self._file and (len(chunk) <= len(self._slab) or self._has_room(chunk)):
            self._held.append(self._in_slab(chunk))
        else:
            if not self._file:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115 - closed once it is mapped
                self._file.seek(self.length * self._kind.itemsize)
            self._write(self._file, chunk)
            self._written.append(len(chunk))
        self.length += len(chunk)

    def _has_room(self, chunk: Array) -> bool:
        return not self._too_large and chunk.nbytes <= self._pager.spare

    def _in_slab(self, chunk: Array) -> Array:
        if len(chunk) > len(self._slab):
            size = min(self.length * self._kind.itemsize, SLAB_BYTES, int(self._pager.spare))
            self._slab = self._pager.hold(np.empty(max(len(chunk), size // self._kind.itemsize), self._kind))
        place, self._slab = self._slab[: len(chunk)], self._slab[len(chunk) :]
        place[:] = chunk
        return place

    def _write(self, file: IO[bytes], chunk: Array) -> None:
        """Linux keeps what is written at once in one piece, and maps all of that when any of it is
        touched."""
        step = max(LEAST_MAPPED, int(self._pager.room)) // MAPPED_PIECES // chunk.itemsize
        file.writelines(chunk[first : first + step].data for first in range(0, len(chunk), step))

    def chunks(self) -> list[Array]:
        """As they were added, for an array without a `most`. This or `whole` may be asked for once."""
        chunks, self._held, self._slab = self._held, [], self._slab[:0].copy()
        if self._file:
            with self._file:
                bounds = itertools.accumulate(self._written, initial=sum(map(len, chunks)))
                whole = self._pager.mapped(self._file, self._kind)
                chunks += [whole[first:stop] for first, stop in itertools.pairwise(bounds)]
        return chunks

    def whole(self) -> Array:
        self._slab = self._slab[:0].copy()
        if (reserved := self._reserved) is not None:
            self._reserved = None
            return reserved[: self.length]
        if self._file:
            with self._file:
                self._file.seek(0)
                for chunk in self._held:
                    self._write(self._file, chunk)
                self._held = []
                return self._pager.mapped(self._file, self._kind)
        whole, stop = np.empty(self.length, self._kind), self.length
        while self._held:  # each is freed as soon as it is copied
            chunk = self._held.pop()
            whole[stop - len(chunk) : stop], stop = chunk, stop - len(chunk)
        return self._pager.hold(whole)
