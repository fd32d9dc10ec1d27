"""Every stage runs alone on mrjob's stock runners, and emits what its paper says."""

import csv
import gzip
import importlib
import io
import itertools
import json
import pkgutil
import runpy
import subprocess
import sys
import zlib
from collections import Counter
from typing import NamedTuple

import networkx as nx
import numpy as np
import pytest

import mr
from hdfs_tools import columns
from hdfs_tools.compressed import coder
from hdfs_tools.compressed.file import IDS, ISOLATED
from mr.core import lines
from mr.core.job import GraphJob
from mr.kernels.wire import hash_to
from mr.slashburn.round import CORE, HUB, SPOKE
from tests.support import component_rows, simple_graph, triangle_rows, write_rows

GRAPH = nx.gnm_random_graph(24, 90, seed=1)
EDGES, TRIANGLES = sorted(GRAPH.edges), triangle_rows(GRAPH)
PATH = nx.path_graph(4)
FOREST = [(5, 3), (9, 5), (9, 1), (8, 7), (12, 9), (12, 3)]


def chunk(row, column, positions, data):
    return row, column, positions[0], positions[-1], len(positions), len(data), zlib.crc32(data)


class Side(NamedTuple):
    """A parameter that is a data set: the rows of its one part."""

    name: str
    rows: list
    label: int = 0

    def saved(self, folder):
        path = folder / f"{self.name}-{self.label}"
        path.write_bytes(b"".join([*lines.encode(columns.from_rows(self.rows)), b"\n"]))
        return f"{self.name}={json.dumps([[str(path), len(self.rows), self.label]])}"


COLOURS = Side("colours", [(0, 6, 3), (0, 9, 2), (0, 4, 2)])

# module:class → its arguments, its input, and its output
STAGES = {
    "clean:Clean": ([], [(2, 1), (1, 2), (3, 3), (4, 1)], [(1, 2), (1, 4), ("lone", 3)]),
    "clean:AlreadyClean": ([], [(1, 2), (3, 3)], [(1, 2), ("lone", 3)]),
    "features.stage:Edges": ([], [(4, 2), (2, 9)], [(0, 1), (0, 2)]),
    "features.stage:Features": ([], [(4, 2), (2, 9)], [(2, 2), (4, 1), (9, 1)]),
    "tables.described:Described": ([], [(4, "a"), (4, "a")], [(4, "a")]),
    "components.one_task:LabelLists": ([], [(4, 2)], [(2, 2), (4, 2)]),
    "subgraph.walk:ScanStep": (["--set", "sources=[4]"], [(4, 2), (2, 9)], [(4, 0, 4), (2, 1, 4)]),
    "subgraph.walk:Walk": (["--set", "sources=[4]"], [(4, 2), (2, 9)], [(4, 0, 4), (2, 1, 4), (9, 2, 2)]),
    "subgraph.walk:ReachedRows": ([], [(4, 0, 4), (2, 1, 4)], [(4, 0, ""), (2, 1, 4)]),
    "tables.whole_rows:PickRows": ([], [(4, 2)], [(0, 4, 2)]),
    "clean:Picked": (["--set", "places=[1,0]"], [(4, 2)], [(2, 4)]),
    "components.review:Review": (
        [],
        [(4, 2, 2, 2), ("labels", 2, 2), ("labels", 4, 2)],
        [(2, 2, 1, 1, 1, 0)],
    ),
    "components.relabel:Relabel": ([], [(4, 4), ("previous", 4, 2)], [(4, 2)]),
    "components.relabel:WithoutLabels": ([], [(4, 2, 1), (5, 0, 0)], [(4, 2), (5, "")]),
    "similar.sets:CountWedges": ([], [(4, 2), (2, 9)], [(1, 0), (2, 2)]),
    "similar.sets:Similar": (
        ["--set", 'by="common"'],
        [(4, 2), (2, 9)],
        [(4, -4607182418800017408, 9, 1, 1), (9, -4607182418800017408, 4, 1, 1)],
    ),
    "similar.sets:IntegerSide": ([], [("main", "a", 7)], [("a", "a", 7)]),
    "cycles.search:Cycles": (["--set", "steps_wanted=false"], [(4, 2), (2, 4), (2, 9)], [(2, 1), (4, 1)]),
    "cycles.search:TimedCycles": (
        ["--set", "steps_wanted=false"],
        [(4, 2, 7, 0), (2, 4, 8, 1)],
        [(2, 1), (4, 1)],
    ),
    "cycles.search:WideVertices": (["--set", "max_degree=1"], [(4, 2), (2, 9)], [(2,)]),
    "cycles.search:NumberCycles": (["--set", "before=[5]"], [(1, 0, 7)], [(6, 0, 7)]),
    "cycles.search:CycleCounts": ([], [(4, 2), (4, 1)], [(4, 3)]),
    "cycles.timed_rows:TimedRows": ([], [(4, 2, 7)], [(4, 2, 7, 0)]),
    "tables.export:WriteRows": ([], [(7, 1)], [(7, 1)]),
    "degree:Degree": ([], [*EDGES, ("lone", 99), ("lone", 0)], [*GRAPH.degree, (99, 0)]),
    "degree:Branching": ([], [(1, 0), (2, 1), (3, 2)], [(3, 3)]),
    "components.large_star:LargeStar": (
        [],
        [(1, 5), (5, 9), (3, 5), (5, 7)],
        [(5, 1), (5, 3), (7, 1), (9, 1)],
    ),
    "components.small_star:SmallStar": (
        [],
        [(1, 5), (5, 9), (3, 5), (5, 4)],
        [(5, 1), (3, 1), (4, 1), (9, 5)],
    ),
    "components.labels:StarLabels": (
        [],
        [(5, 1), (3, 1), ("lone", 3), ("lone", 4)],
        [(1, 1), (3, 1), (4, 4), (5, 1)],
    ),
    "components.labels:Sizes": ([], [(1, 1), (3, 1), (4, 4)], [("sizes", 1, 2), ("sizes", 4, 1)]),
    "components.contraction:Sketch": ([], [(1, 2), (4, 4)], [(2, 1), ("lone", 4)]),
    "components.contraction:Contract": ([], [(9, 2), (9, 2)], [(9, 2)]),
    "components.contraction:Shortcut": ([], [(2, 1), (3, 2)], [(2, 1), (3, 1)]),
    "components.contraction:Finish": ([], [(2, 1), (3, 1), ("lone", 7)], [(1, 1), (2, 1), (3, 1), (7, 7)]),
    "triangles.cohen:Wedges": ([], [(1, 2, 3, 2), (2, 3, 2, 2), (1, 3, 3, 2), (1, 4, 3, 1)], [(1, 3, 2)]),
    "triangles.cohen:Close": ([], [(1, 3), ("wedges", 1, 3, 2), ("wedges", 1, 4, 2)], [(1, 2, 3)]),
    "triangles.gp:GP": (["--set", "partitions=5"], EDGES, TRIANGLES),
    "triangles.ttp:TTP": (["--set", "partitions=5"], EDGES, TRIANGLES),
    "triangles.ttp:WholeGraph": ([], EDGES, TRIANGLES),
    "triangles.cttp:CTTP": ([], EDGES, TRIANGLES),
    "triangles.pte:Colours": (["--set", "partitions=1"], [(4, 2), (5, 1), (6, 3)], [(0, 4, 2), (0, 6, 3)]),
    "triangles.pte:StoreBlocks": (
        ["--set", "partitions=1", "--set", COLOURS],
        [(6, 4), (4, 9), (9, 6), (6, 5)],
        [(0, 1, 0), (0, 2, 0), (0, 2, 1)],
    ),
    "triangles.pte:Search": (
        [
            "--set",
            "partitions=1",
            "--set",
            COLOURS,
            "--set",
            Side("blocks", [(0, 1, 0), (0, 2, 0), (0, 2, 1)]),
        ],
        [(0, 1)],
        [(4, 6, 9)],
    ),
    "triangles.clustering:Clustering": (
        [],
        [(1, 4), (2, 1), ("triangles", 1, 1), ("triangles", 1, 2)],
        [(1, 4, 3, 0.5), (2, 1, 0, 0)],
    ),
    "rmat:RMat": (["--set", "scale=3", "--set", "quadrants=[0,1,0,0]"], [(0, 2), (2, 3)], [(0, 7)] * 3),
    "components.labels:Duplicates": ([], [(1, 1, 2), (2, 1, 2)], [(2, 1, 2)]),
    "components.labels:SideDuplicates": (
        ["--set", "second_side=5"],
        [(1, 1), (2, 1), (5, 1), (6, 1), (3, 3), (7, 3)],
        [(2, 1), (6, 1)],
    ),
    "components.one_task:Label": (
        ["--set", "sizes=true"],
        [(9, -2), (5, 9), (9, 5), (4, 4), ("vertices", 7)],
        [(-2, -2, 3), (5, -2, 3), (9, -2, 3), (4, 4, 1), (7, 7, 1)],
    ),
    "components.one_task:LabelCodes": (
        ["--set", "vertices=4", "--set", "duplicates=true"],
        [(3, 1), (1, 2)],
        [(2, 1), (3, 1)],
    ),
    "ids.dictionary:Names": ([], [("main", "y", "x")], [("rows of main", 0, 1), ("x", 1), ("y", 0)]),
    "ids.dictionary:RankNames": (
        [],
        [("main", "x", 7), ("main", "y", 8), ("main", "x", 9)],
        [("names", "x"), ("names", "y"), (7, 0), (8, 1), (9, 0)],
    ),
    "ids.dictionary:Codes": (["--set", "offsets=[0,5]"], [(1, 2), (0, 2**31 + 1)], [(6,), (2,)]),
    "ids.naming:AppendNames": (["--set", "spell_unsigned=true"], [(-1, 3)], [(-1, 3, 2**63 - 1)]),
    "ids.naming:ShuffleNames": (["--set", "spell_unsigned=true"], [(0, 3)], [(0, 3, 2**63)]),
    "tables.export:Export": (["--set", "fields=[1]"], [(2, 20), (1, 10)], [(10,), (20,)]),
    "tables.ranges:Rank": (
        ["--set", "splitters=[[5]]"],
        [(9,), (5,), (2,), (5,)],
        [(2, 0, 0), (5, 0, 1), (5, 0, 1), (9, 1, 0)],
    ),
    "tables.ranges:Shift": (["--set", "offsets=[0,2]"], [(5, 0, 1), (9, 1, 0)], [(5, 1), (9, 2)]),
    "tables.lookup:ShuffleLookup": ([], [("table", 1, 10), (1, 7), (2, 8)], [(10, 7)]),
    "tables.lookup:MapLookup": (["--set", Side("table", [(1, 10)])], [(1, 7), (2, 8)], [(10, 7)]),
    "tables.select_rows:Top": (["--set", "limit=2"], [(3, 1), (1, 9), (2, 5), (2, 4)], [(1, 9), (2, 4)]),
    "tables.select_rows:Find": (["--set", "place=1", "--set", "wanted=[5]"], [(5, 1), (2, 5)], [(2, 5)]),
    "tables.select_rows:Tally": (["--set", "place=1"], [(1, 4), (2, 4), (3, 9)], [(4, 2), (9, 1)]),
    "triangles.clustering:HighestDegree": ([], [(1, 4, 3, 0.5)], [(-4, 1, 4, 3, 0.5)]),
    "triangles.applications:ByDegree": (
        [],
        [(1, 4, 3, 0.5), (2, 4, 0, 0.0), (3, 2, 1, 1.0)],
        [(4, 2, 3, 2 << 20), (2, 1, 1, 1 << 20)],
    ),
    "triangles.applications:Suspects": (
        [],
        [(1, 4, 0, 0.0), (2, 4, 6, 1.0), (3, 1, 0, 0.0)],
        [
            (
                -2,
                1,
                2,
                4,
                0,
                0,
                3,
                "4 neighbours with only 0 triangles (clustering 0.000), against 3 predicted",
            )
        ],
    ),
    "triangles.applications:UsersAndItems": (
        ["--set", "first_item=10"],
        [("subscriptions", 7, 7), (7, 2)],
        [(7, 17), (2, 7)],
    ),
    "triangles.applications:Quality": (
        ["--set", "first_item=10"],
        [(7, 5, 1, 0.1), (17, 4, 3, 0.5), (18, 1, 0, 0.0)],
        [
            (-0.5, -4, 7, 4, 3, 0.5, "3 of the 6 pairs of its 4 subscribers are friends"),
            ("worst first", 0.5, -4, 7, 4, 3, 0.5, "3 of the 6 pairs of its 4 subscribers are friends"),
            (1, -1, 8, 1, 0, 0, "too few subscribers to judge: 1"),
        ],
    ),
    "triangles.applications:Neighbours": (["--set", "vertex=2"], [(1, 2), (2, 3), (1, 3)], [(1, 1), (3, 3)]),
    "triangles.applications:Shared": (
        ["--set", "neighbours=4"],
        [(9, 2)],
        [(-2, 9, 2, "it is linked to 2 of the other 3 neighbours")],
    ),
    "slashburn.round:RoundDegree": ([], [(1, 2), (1, 3), ("lone", 4)], [(1, 2), (2, 1), (3, 1), (4, 0)]),
    "slashburn.round:Hubs": (
        ["--set", "k=2", "--set", "round=2"],
        [(1, 1), (7, 3), (5, 3), (9, 4)],
        [(9, 2, HUB, 2, 0), (5, 3, HUB, 2, 0)],
    ),
    "slashburn.round:Slash": (
        [],
        [(1, 2), ("degrees", 1, 1), ("degrees", 2, 1), ("degrees", 3, 0)],
        [("edges", 1, 2), (-1, -1, 3, 3)],
    ),
    "slashburn.round:Burn": (
        ["--set", "giant=1", "--set", "last=true"],
        [(1, 1), (2, 1), (5, 5), (6, 5), ("sizes", 1, 2), ("sizes", 5, 2)],
        [
            *(("core", -2, 0, 1, v) for v in (1, 2)),
            *(("leaving", v) for v in (5, 6)),
            *((-1, -2, 5, v) for v in (5, 6)),
        ],
    ),
    "slashburn.round:Place": (
        ["--set", "first=10"],
        [(-2, 0, 1, 1, 0), (-1, -2, 5, 6, 3)],
        [(1, 10, CORE, 1, 0), (6, 13, SPOKE, 1, 2)],
    ),
    "slashburn.remaining:RemainingRounds": (
        [],
        [(0, 1), (1, 2), (2, 3)],
        [(1, 0, HUB, 1, 0), (2, 1, HUB, 2, 0), (3, 2, SPOKE, 2, 1), (0, 3, SPOKE, 1, 1)],
    ),
    "slashburn.orders:Order": (["--set", "rank=2"], [(7, 3, 0)], [(7, 0)]),
    "slashburn.orders:HighestFirst": ([], [(7, 3)], [(-3, 7)]),
    "slashburn.orders:NameRoles": (
        [],
        [(7, 0, HUB, 1, 0), (8, 1, SPOKE, 1, 1)],
        [(7, 0, "hub", 1), (8, 1, "spoke", 1)],
    ),
    "slashburn.matrix:Grid": (["--set", "block_size=2"], [(0, 1), (3, 0), (1, 2)], [(0, 0, 1), (0, 1, 2)]),
    "slashburn.matrix:SmallerFirst": ([], [(2, 1), (3, 4)], [(1, 2), (3, 4)]),
    "slashburn.spoke_output:RunSizes": (
        [],
        [(7, 0, HUB, 1, 0), (8, 1, SPOKE, 1, 2), (9, 2, SPOKE, 1, 2)],
        [(HUB, 1, 0, 1), (SPOKE, 1, 2, 2)],
    ),
    "slashburn.spoke_output:RangeFiles": (
        ["--set", "runs=[[0,3,1,2,0,0],[3,1,1,1,0,0]]", "--set", "split_size=2"],
        [(9, 0), (8, 1), (7, 2), (6, 3)],
        [("0_2_0", 9), ("0_2_0", 8), ("0_2_1", 7), ("3_3", 6)],
    ),
    "compress.encode:Encode": (
        ["--set", "stripe=4"],
        [(1, 0), (2, 3), (6, 1)],
        [
            chunk(0, 0, [0, 2], coder.encode_cells([0, 2], [1, 3], True)),
            chunk(0, 1, [1], coder.encode_cells([1], [2], False)),
        ],
    ),
    "compress.encode:EncodeVertices": (
        [],
        [(70, 0, 1), (90, 2, 0)],
        [chunk(0, IDS, [0, 1], coder.encode_ids([90, 70])), chunk(0, ISOLATED, [1], coder.encode_ids([1]))],
    ),
    "history.timestamps:Timestamps": (
        ["--set", "dated=true"],
        [(1, 2, "1970-01-02", 7), (2, 3, "1970-01-01T00:01", 8)],
        [(1, 2, 7, 86_400_000_000), (2, 3, 8, 60_000_000)],
    ),
    "history.lifespans:Lifespans": (
        [],
        [("at0", 1, 2), ("at1", 1, 2), ("at1", 1, 2), ("at3", 1, 2), ("at1", 1, 3)],
        [
            (1, 2, 0, 1),
            (1, 2, 3, 3),
            (1, 3, 1, 1),
            ("spans", 0, 1, 1),
            ("spans", 1, 1, 1),
            ("spans", 3, 3, 1),
        ],
    ),
    "history.lifespans:SpanCounts": ([], [(0, 1, 2), (0, 2, 1), (0, 1, 3)], [(0, 1, 5), (0, 2, 1)]),
    "history.changes:Changes": (
        [],
        [("before", 1, 2), ("after", 1, 2), ("before", 1, 3), ("after", 1, 4)],
        [(1, 3, "removed"), (1, 4, "added")],
    ),
    "history.snapshots:Clip": (
        ["--set", "groups=[[0,1],[2,4]]"],
        [(1, 2, 1, 3), (1, 3, 4, 4)],
        [(0, 1, 2, 1, 1), (1, 1, 2, 0, 1), (1, 1, 3, 2, 2)],
    ),
    "paths.arcs:CleanArcs": (
        [],
        [(1, 2, 100), (2, 1, 10), (3, 3, 1)],
        [(1, 2, 10), (2, 1, 10), ("pairs", 1, 2), ("lone", 3)],
    ),
    "paths.hierarchy:BuildHierarchy": (
        ["--set", "directed=true"],
        [(1, 2, 1), (2, 3, 2), (3, 1, 4)],
        [
            (1, 2, 1, 1, 1),
            (1, 3, 2, 1, 4),
            (2, 3, 1, 2, 2),
            (2, 3, 2, 1, 5),
            *(("order", v, v - 1) for v in (1, 2, 3)),
        ],
    ),
    "paths.labels:HubLabels": (
        [],
        [arc for leaf in (1, 2, 3) for arc in [(9, leaf, leaf), (leaf, 9, leaf)]],
        [(9, 9, 9, 0), *(row for leaf in (1, 2, 3) for row in [(leaf, 9, 9, leaf), (leaf, leaf, leaf, 0)])],
    ),
    "paths.sizing:CoreSizes": (
        ["--set", "arcs=6", "--set", "most_rows=99"],
        [(u, v, 1, PATH.degree[u], PATH.degree[v]) for u, v in PATH.to_directed().edges],
        [(2, 6), (1, 12)],
    ),
    "paths.sizing:Reach": (
        ["--set", "most_rows=99"],
        [(1, 2, 1), (2, 3, 2)],
        [(0, 2), (1, 2), (2, 2), (3, 3)],
    ),
    "paths.segments:Trees": (
        ["--set", Side("arcs", [(1, 2, 1.0), (2, 3, 2.0), (1, 3, 9.0)])],
        [(0, 2), (1, 2)],
        [(1, 2, 1, 1), (1, 3, 2, 3), (2, 3, 2, 2)],
    ),
    "paths.segments:Select": (
        ["--set", "threshold=3"],
        [(1, 2, 9, 3, 4), (2, 5, 1, 4, 2)],
        [(1, 2, 9), ("rest", 2, 5, 1)],
    ),
    "paths.segments:Expand": (
        ["--set", "limit=8"],
        [(1, 2, 5, 1, 1), ("arcs", 2, 1, 1), ("arcs", 2, 3, 2), ("arcs", 2, 4, 4)],
        [(1, 3, 7, 2, 2)],
    ),
    "paths.segments:Merge": (
        [],
        [(1, 3, 7, 2, 2), (1, 4, 6, 2, 2), ("known", 1, 3, 9, 1, 1), ("known", 1, 4, 6, 2, 2)],
        [(1, 3, 7, 2, 2), ("frontier", 1, 3, 7, 2, 2), (1, 4, 6, 2, 2)],
    ),
    "paths.segments:Remaining": (
        ["--set", "core=true"],
        [(1, 3, 2, 7), ("arcs", 1, 3, 9), ("arcs", 3, 4, 1)],
        [(1, 1, 3, 2, 7), (3, 0, 4, 3, 1)],
    ),
    "blocks.placement:Lots": (
        ["--set", "seed=3"],
        [(5, 1), (6, 2)],
        [(hash_to(np.array([v]), 2**31, np.array([3]))[0], v) for v in (5, 6)],
    ),
    "blocks.placement:Deal": ([], [(10, 7, 0), (20, 5, 1), (30, 6, 2)], [(7, 0), (5, 1), (6, 0)]),
    "blocks.placement:GivenStart": (
        [],
        [(5, 1), (6, 0), (7, 1), ("graph", 5, 5), ("graph", 6, 6)],
        [(5, 1), (6, 0)],
    ),
    "blocks.multilevel:Clusters": ([], [(7, 3)], [(7, 1, 3)]),
    "blocks.multilevel:Attract": (
        [],
        [(1, 2, 1, 1, 2), (1, 3, 2, 4, 16), (2, 1, 1, 1, 3)],
        [(1, 2), (2, 1)],
    ),
    "blocks.multilevel:Pack": (
        [],
        [(1, 1, 1, 1, 9), (2, 1, 2, 1, 9), (3, 1, 4, 1, 9)],
        [(1, 1), (2, 1), (3, 3), ("clusters", 1, 2, 3), ("clusters", 3, 1, 4)],
    ),
    "blocks.multilevel:SumArcs": ([], [(1, 2, 3), (1, 2, 4), (2, 1, 7), (2, 2, 5)], [(1, 2, 7), (2, 1, 7)]),
    "blocks.multilevel:Metis": (
        [],
        [(4, 6, 1), (6, 4, 1), ("clusters", 4, 1, 1), ("clusters", 6, 1, 1)],
        [(4, 0), (6, 1)],
    ),
    "blocks.reassignment:Accept": (
        ["--set", "room=[[3,99],[1,99]]"],
        [
            (0, -9, 1, 2, 1, 4),
            (0, -9, 1, 2, 2, 4),
            (0, -5, 3, 2, 3, 1),
            (0, -5, 3, 2, 4, 1),
            (0, -1, 5, 1, 5, 1),
        ],
        [(1, 0), (2, 0), (5, 0)],
    ),
    "blocks.superstep:Load": (
        [],
        [(1, 2, 1, 0, 0), (2, 1, 1, 0, 0), (2, 3, 1, 0, 1), ("vertices", 1, 0), ("vertices", 2, 0)],
        [
            *(("vertices", v, 0, 0, 1) for v in (1, 2)),
            *(("slots", *slot) for slot in [(1, 0), (2, 0), (3, 1)]),
            *(("rows", *row) for row in [(1, 0, 0, 0), (2, 0, 0, 1)]),
            *(("arcs", slot) for slot in (1, 0, 2)),
            ("messages", 3, 1, 1),
        ],
    ),
    "blocks.running:Values": ([], [(7, 0, 5, 0.25, 9)], [(7, 0.25)]),
    "blocks.superstep:Superstep": (
        [
            *("--set", "superstep=1"),
            *("--set", Side("vertices", [(5, 0, 0, 5)])),
            *("--set", Side("slots", [(5, 0), (8, 1)])),
            *("--set", Side("rows", [(1, 0, 0, 1)])),
            *("--set", Side("arcs", [(1,)])),
            *("--set", Side("messages", [(5, 0, 2)])),
        ],
        [(0,)],
        [("vertices", 5, 0, 0, 2), ("messages", 8, 1, 2)],
    ),
    "blocks.superstep:Workers": (["--set", Side("vertices", [(5, 0, 0, 5)], 2)], [(1,), (2,)], [(5, 2)]),
    "blocks.one_task:AllSupersteps": (
        [],
        [(4, 2), (2, 9), ("vertices", 7)],
        [(2, 2), (4, 2), (9, 2), (7, 7)],
    ),
    "blocks.sequential:OneBlock": ([], [(4, 2), (2, 9), ("vertices", 7)], [(2, 2), (4, 2), (9, 2), (7, 7)]),
    "blocks.one_task:AllWorkers": ([], [(4, 2), (2, 9), ("vertices", 7)], [(2, 2), (4, 2), (9, 2), (7, 7)]),
    "communities.one_task:AllLevels": ([], [(4, 2), (7, 9)], [(2, 2), (4, 2), (7, 7), (9, 7)]),
    "components.scored:ScoredClusters": (
        ["--set", "max_size=2"],
        [(1, 2, 0.9), (2, 3, 0.8), ("vertices", 7)],
        [(1, 1), (2, 1), (3, 3), (7, 7)],
    ),
    "components.update:Update": (
        [],
        [(1, 5), ("previous", 5, 5), ("previous", 6, 5)],
        [(1, 5), (5, 5), (6, 5)],
    ),
    "components.strong:Strong": ([], [(5, 2), (2, 5), (2, 1)], [(1, 1), (2, 2), (5, 2)]),
}
# These print no row, and give only totals: their arguments, their input, and those totals.
COUNTING = {
    "slashburn.matrix:BlockCost": (["--set", "block_size=2"], [(0, 1), (0, 2)], {"blocks": 3}),
    "blocks.placement:Cut": ([], [(0, 1, 1), (1, 1, 1), (2, 0, 1)], {"cut_arcs": 2}),
}
ON_FILES = ("history.snapshots:WriteGroups", "history.snapshots:ReadSnapshots")  # have a test of their own
# These write or read a graph's lists at rest, and so run only in a pipeline.
ON_STORED = ("graph.prepare:Prepare", "graph.prepare:SortArcs", "blocks.grid:OneStep")
ALL_STAGES = [*STAGES, *COUNTING, *ON_FILES]


def command_line(stage, *arguments):
    module, name = stage.split(":")
    return [f"mr.{module}", "--no-conf", "--stage", name, *map(str, arguments)]


def fields(text):
    return sorted(map(tuple, csv.reader(text.decode().splitlines(), delimiter="\t")))


def as_fields(rows):
    return sorted(tuple(map(str, row)) for row in rows)


@pytest.fixture
def alone(tmp_path, scratch, monkeypatch):
    """What `python -m` does, without the cost of starting Python."""

    def run(stage, rows, *arguments, one_mapper=False):
        path = write_rows(tmp_path / "input.txt", rows)
        arguments = [each.saved(tmp_path) if isinstance(each, Side) else each for each in arguments]
        if one_mapper:  # mrjob does not split a compressed file
            (tmp_path / "input.gz").write_bytes(gzip.compress(path.read_bytes()))
            path = tmp_path / "input.gz"
        argv, stdout = (
            command_line(stage, "-r", "inline", "-q", "--num-cores", 2, *arguments, path),
            io.BytesIO(),
        )
        with monkeypatch.context() as patch:
            patch.setattr(sys, "argv", argv)
            patch.setattr(sys, "stdout", io.TextIOWrapper(stdout))
            patch.delitem(sys.modules, argv[0], raising=False)
            runpy.run_module(argv[0], run_name="__main__", alter_sys=True)
            return fields(stdout.getvalue())

    return run


@pytest.mark.parametrize("stage", STAGES)
def test_on_the_inline_runner(alone, stage):
    arguments, rows, expected = STAGES[stage]
    one_mapper = stage.endswith(
        (
            "WholeGraph",
            "RemainingRounds",
            "HubLabels",
            "BuildHierarchy",
            "Reach",
            "Metis",
            ":Label",
            "LabelCodes",
            ":Names",
            "AllSupersteps",
            "AllWorkers",
            ":Walk",
            ":Cycles",
            "search:WideVertices",
            ":TimedRows",
            "sets:CountWedges",
            ":Similar",
            ":Relabel",
            ":LabelLists",
            ":Edges",
            ":Features",
            "OneBlock",
            "AllLevels",
            "ScoredClusters",
            "Update",
            ":Strong",
        )
    )
    assert alone(stage, rows, *arguments, one_mapper=one_mapper) == as_fields(expected) != []


@pytest.mark.parametrize("stage", COUNTING)
def test_a_stage_that_only_counts(alone, stage, monkeypatch):
    (arguments, rows, expected), totals = COUNTING[stage], Counter()
    monkeypatch.setattr(GraphJob, "count", lambda _, name, amount: totals.update({name: int(amount)}))
    assert alone(stage, rows, *arguments) == []
    assert {name: totals[name] for name in expected} == expected


@pytest.mark.parametrize("stage", ALL_STAGES)
def test_with_no_input(alone, stage):
    assert alone(stage, []) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    "stage",
    [
        "triangles.cohen:Close",
        pytest.param("degree:Degree", marks=pytest.mark.slow),
        pytest.param("triangles.ttp:TTP", marks=pytest.mark.slow),
    ],
)
def test_on_the_local_runner(stage, tmp_path, scratch):
    arguments, rows, expected = STAGES[stage]
    path = write_rows(tmp_path / "input.txt", rows)
    argv = command_line(stage, "-r", "local", "--num-cores", 1, "--no-bootstrap-mrjob", *arguments, path)
    done = subprocess.run([sys.executable, "-m", *argv], capture_output=True, cwd=tmp_path)
    assert done.returncode == 0, done.stderr.decode()
    assert fields(done.stdout) == as_fields(expected)


def test_no_stage_is_left_out():
    found = set()
    for module in pkgutil.walk_packages(mr.__path__, "mr."):
        for name, value in vars(importlib.import_module(module.name)).items():
            stage = isinstance(value, type) and issubclass(value, GraphJob) and hasattr(value, "name")
            if stage and value.__module__ == module.name:
                found.add(f"{module.name.removeprefix('mr.')}:{name}")
    assert found - {"tables.lookup:Lookup", *ON_STORED} == set(ALL_STAGES)


def test_the_rounds_of_cttp_share_out_the_triangles(alone):
    settings = ["--set", "partitions=6", "--set", "rounds=3", "--set"]
    rounds = [alone("triangles.cttp:CTTP", EDGES, *settings, f"round={r}") for r in range(3)]
    assert all(rounds)
    assert sorted(itertools.chain(*rounds)) == as_fields(TRIANGLES)


def test_triangles_at_vertices_add_up(alone):
    totals = Counter()
    for vertex, triangles in alone("triangles.gp:GP", EDGES, "--set", 'emit="vertices"'):
        totals[int(vertex)] += int(triangles)
    assert totals == Counter(nx.triangles(GRAPH))


@pytest.mark.parametrize("stage", ["Sketch", "Contract", "Shortcut"])
def test_contraction_keeps_the_components_and_adds_no_edge(alone, stage):
    edges = [(int(v), int(parent)) for v, parent in alone(f"components.contraction:{stage}", FOREST)]
    assert component_rows(simple_graph(edges)) == component_rows(simple_graph(FOREST))
    assert len(edges) <= len(FOREST)
    assert all(v > parent for v, parent in edges)


def test_mappers_never_give_two_names_one_reference(alone):
    edges = [(f"u{number}", f"v{number}") for number in range(20)]
    rows = alone("ids.dictionary:Names", [("main", *edge) for edge in edges])
    names = {row[1]: row[0] for row in rows if row[0] != "rows of main"}
    assert sorted((names[row[1]], names[row[2]]) for row in rows if row[0] == "rows of main") == sorted(edges)


def test_the_whole_graph_is_never_searched_in_pieces(alone):
    with pytest.raises(ValueError, match="one mapper"):
        alone("triangles.ttp:WholeGraph", EDGES)


def test_hub_labels_are_never_made_in_pieces(alone):
    with pytest.raises(ValueError, match="one mapper"):
        alone("paths.labels:HubLabels", [(u, v, 1) for u, v in EDGES])


def test_a_written_group_is_read_back_as_its_snapshots(alone, tmp_path):
    (folder := tmp_path / "group").mkdir()
    lifespans = [(0, 1, 2, 0, 1), (0, 1, 3, 1, 1), (0, 4, 5, 0, 0)]
    settings = ["--set", "sizes=[2]", "--set", f"folder={json.dumps(str(folder))}"]
    alone("history.snapshots:WriteGroups", lifespans, *settings)
    files = {
        path.name.split(".")[1]: [str(path), path.stat().st_size, zlib.crc32(path.read_bytes())]
        for path in folder.iterdir()
    }
    request = json.dumps([files, [[0, 0, 10], [1, 1, 20]], []], separators=(",", ":"))
    rows = alone("history.snapshots:ReadSnapshots", [("main", request)])
    assert rows == as_fields([(0, 1, 2, 10), (0, 4, 5, 10), (1, 1, 2, 20), (1, 1, 3, 20)])


def test_a_message_follows_a_block_that_moves(alone, tmp_path):
    def part(name, worker, rows):
        path = tmp_path / f"{name}{worker}"
        path.write_bytes(b"".join([*lines.encode(columns.from_rows(rows)), b"\n"]))
        return [str(path), len(rows), worker]

    # On the path 1 - 2 - 3, vertex 1 has written to 2, which joins 3 at worker 1.
    files = {
        "vertices": [part("vertices", w, [(v, 0, 0, v)]) for w, v in enumerate((1, 3, 2))],
        "slots": [
            part("slots", w, rows)
            for w, rows in enumerate([[(1, 0), (2, 2)], [(3, 1), (2, 2)], [(2, 2), (1, 0), (3, 1)]])
        ],
        "rows": [part("rows", w, [(arcs, 0, 0, arcs)]) for w, arcs in enumerate((1, 1, 2))],
        "arcs": [part("arcs", w, rows) for w, rows in enumerate([[(1,)], [(1,)], [(1,), (2,)]])],
        "messages": [part("messages", 0, [(2, 2, 1)])],
        "moves": [part("moves", 1, [(2, 1)])],
    }
    settings = [word for name, parts in files.items() for word in ("--set", f"{name}={json.dumps(parts)}")]
    rows = alone("blocks.superstep:Superstep", [(0,), (1,), (2,)], "--set", "superstep=1", *settings)
    assert rows == as_fields(
        [
            *(("vertices", v, 0, 0, 1) for v in (1, 2, 3)),
            *(("slots", *slot) for slot in [(1, 0), (2, 1), (2, 1), (3, 1), (1, 0)]),
            *(("rows", *row) for row in [(1, 0, 0, 1), (2, 0, 0, 1), (1, 0, 0, 0)]),
            *(("arcs", slot) for slot in (1, 2, 1, 0)),
            ("messages", 1, 0, 1),
        ]
    )
