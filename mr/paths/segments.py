"""The degree and distance indexes: Algorithm 1 of the paper, and its baseline (section 2).

A row (fid, tid, pid, cost) is a shortest path from fid to tid, on which pid comes just before tid.

Select     map-only: arcs → those to search within (both ends of degree ≥ k, or a weight within the
           distance), and `rest`
Expand     Algorithm 1, line 4. Map: ⟨tid; a new path⟩ and ⟨u; the arc (u, v)⟩. Reduce: every path
           longer by one arc
Merge      lines 5 and 3. Map: ⟨(fid, tid); path⟩. Reduce: the best; `frontier` gets it if it is new
Trees      map-only: the same rows by one search from each vertex, where the subgraph fits a task
Remaining  line 7. Map: ⟨(fid, tid); row or arc⟩. Reduce: (fid, core, tid, pid, cost) for the row, or
           else the arc

While Expand and Merge repeat, a path is (fid, tid, cost, hops, pid).
"""

import math
from collections import Counter
from typing import ClassVar

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Column
from hdfs_tools.paging import Pager
from hdfs_tools.prepared.arrays import OUT
from mr.core.groups import Groups
from mr.core.job import GraphJob, Records, SideData
from mr.graph.build import Recipe, Rows
from mr.graph.graph import Graph
from mr.paths.arcs import require_clean
from mr.paths.network import search, with_ids


class Select(GraphJob):
    name = "select-arcs"
    threshold = 1.0

    def map(self, u: Array, v: Array, weight: Array, *degrees: Array) -> Records:
        inside = np.minimum(*degrees) >= self.threshold if degrees else weight <= self.threshold
        self.write("rest", *columns.take((u, v, weight), ~inside))
        yield columns.take((u, v, weight), inside)


class Expand(GraphJob):
    name = "expand"
    sort_columns = 2
    whole_groups = True  # a vertex's arcs, and the paths that end at it
    fan_out = 2
    limit = math.inf

    def map(self, fid: Array, tid: Array, cost: Array, hops: Array, pid: Array) -> Records:
        yield tid, np.ones_like(tid), fid, cost.astype(float), hops

    def map_arcs(self, u: Array, v: Array, weight: Array) -> Records:
        yield u, np.zeros_like(u), v, weight.astype(float), np.ones_like(u)

    def reduce(self, groups: Groups) -> Records:
        via, is_path, end, cost, hops = groups.columns
        first_arc = np.repeat(groups.starts, groups.sizes)
        arcs = np.repeat(groups.sizes - np.add.reduceat(is_path, groups.starts), groups.sizes)
        path = np.flatnonzero(is_path)
        for number in range(arcs.max()):  # each path with its vertex's next arc, so batches stay small
            path = path[arcs[path] > number]
            arc = first_arc[path] + number
            longer = (end[path], end[arc], cost[path] + cost[arc], hops[path] + 1, via[path])
            yield columns.take(longer, (longer[0] != longer[1]) & (longer[2] <= self.limit))


class Merge(GraphJob):
    name = "merge"
    plain_line_kinds: ClassVar = {"known": "int int float int int"}
    key_columns = 2

    def map(self, fid: Array, tid: Array, cost: Array, hops: Array, pid: Array) -> Records:
        yield fid, tid, cost.astype(float), hops, pid, np.full_like(fid, self.input_name != "known")

    def map_arcs(self, u: Array, v: Array, weight: Array) -> Records:
        if self.job_settings.alone:  # a repeat in another mapper does no harm, since the best path wins
            require_clean(u, v, weight)
        return self.map(u, v, weight, np.ones_like(u), u)

    def reduce(self, groups: Groups) -> Records:
        *best, new = columns.take(groups.columns, groups.position() == 0)
        self.write("frontier", *columns.take(tuple(best), new == 1))
        yield tuple(best)


class Trees(GraphJob):
    """A record (i, n) asks for the sources i, i + n, …"""

    name = "trees"
    arcs: SideData = ()
    limit = math.inf

    def map(self, first: Array, step: Array) -> Records:
        settings = self.job_settings
        arcs = Rows(Recipe([OUT], weights=True), settings, Counter())
        for batch in self.read(self.arcs):
            arcs.add(*batch)
        graph = Graph.of_rows(arcs, Pager(settings.memory))
        asked = [np.arange(i, graph.vertices, n, dtype=np.int32) for i, n in zip(first, step, strict=True)]
        sources = np.concatenate(asked)
        for rows in search(graph.out).trees(sources, self.limit, graph.vertices, settings.batch_rows):
            yield with_ids(graph, *rows)


class Remaining(GraphJob):
    name = "remaining-arcs"
    key_columns = 2
    sort_columns = 3
    fan_out = 1.3
    core = False  # the rows are all paths within a subgraph, so a search never needs two in a row

    def map(self, fid: Array, tid: Array, *rest: Column) -> Records:
        pid, cost = rest if len(rest) == 2 else (rest[2], rest[0])
        yield fid, tid, np.zeros_like(fid), pid, cost.astype(float)

    def map_arcs(self, u: Array, v: Array, weight: Array) -> Records:
        yield u, v, np.ones_like(u), u, weight.astype(float)

    def reduce(self, groups: Groups) -> Records:
        if self.job_settings.alone:
            u, v, _, _, weight = columns.take(groups.columns, groups.values == 1)
            require_clean(u, v, weight)
        fid, tid, is_arc, pid, cost = columns.take(groups.columns, groups.position() == 0)
        yield fid, (is_arc == 0) & self.core, tid, pid, cost


if __name__ == "__main__":
    Select.main(Expand, Merge, Trees, Remaining)
