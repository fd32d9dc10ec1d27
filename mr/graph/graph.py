"""A prepared graph as a task has it: plain arrays, whether they are in memory or are paged in from disk."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hdfs_tools.columns import Array
from hdfs_tools.paging import Growing, Pager
from hdfs_tools.prepared.arrays import BOTH, IN, OUT, TWICE, Arrays, Chunk, kind_of
from mr.graph.build import Recipe, Rows, arcs_of
from mr.graph.lists import Lists

_SPAN_ROWS = 1 << 16


@dataclass
class Graph:
    """Vertices are positions, in the order of their ids. It may be a share of a graph, from `first` on."""

    vertices: int
    lists: Mapping[str, Lists]  # by way
    pager: Pager  # of the lists, and of whatever else is read in order
    threads: int = 1
    codes: Array | None = None  # of the vertices, unless they are the positions
    loops: Array = field(default_factory=lambda: np.empty(0, np.int32))  # the vertices that have a self-loop
    loop_weights: Array | None = None
    first: int = 0
    values: Pager = field(default_factory=lambda: Pager(math.inf))  # of the columns
    worked: Callable[[float], None] = lambda share: None  # reports progress
    rounds: Counter[str] = field(default_factory=Counter)  # over its arcs, by their kind

    @property
    def out(self) -> Lists:
        """A graph that has only the arcs that lead in is the reverse of the one that it was made from."""
        return next(self.lists[way] for way in (TWICE, OUT, BOTH, IN) if way in self.lists)

    @property
    def into(self) -> Lists | None:
        """The arcs that lead to each vertex, if they are at hand."""
        if OUT in self.lists:
            return self.lists.get(IN)
        return None if IN in self.lists else self.out

    @property
    def both(self) -> Lists:
        return self.lists[BOTH]

    def out_with_loops(self) -> Lists:
        """A copy in which each self-loop is an arc, at the end of its list."""
        lists, loops = self.out, self.loops
        if not len(loops):
            return lists

        def merged(values: Array, own: Array) -> Array:
            places, step = lists.start[loops + 1], _SPAN_ROWS << 2

            def chunk(first: int) -> Array:
                some = slice(*np.searchsorted(places, [first, first + step]))
                return np.insert(values[first : first + step], places[some] - first, own[some])

            return self.pager.joined(
                map(chunk, range(0, len(values) + 1, step)), values.dtype, len(values) + len(own)
            )

        ends = (
            lists.start[span] + np.searchsorted(loops, np.arange(span.start, span.stop))
            for span in self.spans()
        )
        start = self.pager.joined(
            itertools.chain(ends, [lists.start[-1:] + len(loops)]), np.int64, self.vertices + 1
        )
        weight = (
            None
            if lists.weight is None or self.loop_weights is None
            else merged(lists.weight, self.loop_weights)
        )
        return Lists(start, merged(lists.head, loops), weight)

    def ids(self, positions: Array) -> Array:
        """The codes of their ids."""
        return positions.astype(np.int64) if self.codes is None else self.codes[positions - self.first]

    def ids_in(self, span: slice) -> Array:
        return np.arange(span.start, span.stop) + self.first if self.codes is None else self.codes[span]

    def positions(self, ids: Array) -> Array:
        """Of those that the graph has."""
        if self.codes is None:
            return ids[(ids >= self.first) & (ids < self.first + self.vertices)]
        places = np.searchsorted(self.codes, ids)
        places, ids = places[places < self.vertices], ids[places < self.vertices]
        return self.first + places[self.codes[places] == ids]

    def spans(self, rows: int | None = None) -> Iterator[slice]:
        """Of all vertices, few enough at a time for their temporary arrays not to count."""
        rows = rows or _SPAN_ROWS
        return (slice(start, min(start + rows, self.vertices)) for start in range(0, self.vertices, rows))

    def column(self, kind: Any, width: int = 1) -> Array:
        """Zeros for each vertex. They go to disk once the vertices' values exceed the task's memory."""
        return self.values.zeros(self.vertices * width, kind)

    def singletons(self) -> Array:
        """Each vertex's own position."""
        positions = self.column(np.int32)
        for span in self.spans():
            positions[span] = np.arange(span.start, span.stop, dtype=np.int32)
        return positions

    @classmethod
    def of_rows(cls, rows: Rows, pager: Pager, threads: int = 1) -> "Graph":
        most = {way: rows.count * len(arcs_of(way, 0, 0)) for way in rows.recipe.ways}
        most["vertices"] = len(rows.positions)
        return cls._of_chunks(rows.chunks(), rows.recipe, most, pager, threads)

    @classmethod
    def _of_chunks(
        cls, chunks: Iterable[Chunk], recipe: Recipe, most: Mapping[str, int], pager: Pager, threads: int
    ) -> "Graph":
        """`most` has the vertices, and for each way, the most arcs that it can have."""
        vertices, totals = most["vertices"], defaultdict[str, int](int)
        # The first to ask get the room. The ids are read least.
        made = {f"{way} length": Growing(pager, np.int64, vertices + 1) for way in recipe.ways}
        for starts in made.values():
            starts.add(np.zeros(1, np.int64))
        for part in ("head", "weight")[: 1 + recipe.weights]:
            made |= {f"{way} {part}": Growing(pager, kind_of(part), most[way]) for way in recipe.ways}
        made |= {"id": Growing(pager, np.int64, vertices), "loop vertex": Growing(pager, np.int32)}
        made |= {"loop weight": Growing(pager, np.float64)} if recipe.weights else {}
        for name, chunk in chunks:
            if name.endswith("length") and len(chunk):
                chunk = totals[name] + np.cumsum(chunk, dtype=np.int64)
                totals[name] = int(chunk[-1])
            if name in made:
                made[name].add(chunk)
        whole = {name: growing.whole() for name, growing in made.items()}
        lists = {
            way: Lists(whole[f"{way} length"], whole[f"{way} head"], whole.get(f"{way} weight"))
            for way in recipe.ways
        }
        return cls(
            vertices,
            lists,
            pager,
            threads,
            whole["id"] if len(whole["id"]) else None,
            whole["loop vertex"],
            whole.get("loop weight"),
        )

    @classmethod
    def of_arrays(
        cls, arrays: Arrays, recipe: Recipe, span: range, with_ids: bool, pager: Pager, threads: int
    ) -> "Graph":
        """Each byte is checked as it is copied, so no later change to the files can alter an answer."""
        most = {"vertices": len(span)}
        wanted = [
            (name, 0, arrays.length(name)) for name in ("loop vertex", "loop weight")[: 1 + recipe.weights]
        ]
        if with_ids and arrays.length("id"):
            wanted.append(("id", span.start, span.stop))
        for way in recipe.ways:
            start, stop = (arrays.total_before(f"{way} length", vertex) for vertex in (span.start, span.stop))
            most[way] = stop - start
            wanted.append((f"{way} length", span.start, span.stop))
            wanted += [(f"{way} {part}", start, stop) for part in ("head", "weight")[: 1 + recipe.weights]]
        chunks = ((name, chunk) for name, a, b in wanted for chunk in arrays.chunks(name, a, b, threads))
        graph = cls._of_chunks(chunks, recipe, most, pager, threads)
        graph.first = span.start
        return graph

    def chunks(self) -> Iterator[Chunk]:
        """The way back, for a later job."""
        whole = {"id": self.codes, "loop vertex": self.loops, "loop weight": self.loop_weights}
        for way, lists in self.lists.items():
            whole |= {f"{way} head": lists.head, f"{way} weight": lists.weight}
            for span in self.spans():
                yield f"{way} length", np.diff(lists.start[span.start : span.stop + 1])
        yield from ((name, array) for name, array in whole.items() if array is not None)
