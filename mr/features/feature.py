"""What a feature is, and what it is given."""

import importlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, cast

import numpy as np

from hdfs_tools.columns import Array, Batch, Column
from mr.graph.graph import Graph


@dataclass(frozen=True)
class FeatureOptions:
    directed: bool = False
    weighted: bool = False
    samples: int = 256
    seed: int = 0
    dimensions: int = 128


@dataclass(frozen=True)
class Given:
    graph: Graph
    options: FeatureOptions
    names: Callable[[slice], Column]  # the ids of some vertices, as text
    found_triangles: Callable[[], Iterator[Batch]]  # (position, some of its triangles)

    @cached_property
    def triangles(self) -> Array:
        total = self.graph.column(np.int64)
        for positions, some in self.found_triangles():
            np.add.at(total, positions, some)
        return total


@dataclass(frozen=True)
class Feature:
    """`compute` gives a column for each of `columns`: an array, or anything else that a slice of the
    positions can be taken of. One of kind `id` holds positions."""

    columns: Mapping[str, str] | Callable[[FeatureOptions], Mapping[str, str]]  # each one's kind
    compute: Callable[[Given], Sequence[Any]]
    # It follows the arcs in `graph.out` and `graph.into`, takes either as edges, or needs `graph.both`.
    reads: Literal["arcs", "either", "edges"]
    weights: bool = False  # it uses them
    triangles: bool = False  # it needs `Given.triangles`
    sampled: bool = False
    vertex_bytes: float = 0  # that it holds in memory, even past `--memory`

    def kinds(self, options: FeatureOptions) -> Mapping[str, str]:
        return self.columns(options) if callable(self.columns) else self.columns


def feature_named(name: str) -> Feature:
    return cast(Feature, importlib.import_module(f"mr.features.{name}").FEATURE)
