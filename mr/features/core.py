"""The largest k for which a vertex is in a subgraph where all have k neighbours."""

from mr.features.feature import Feature
from mr.graph.searches import core_numbers

FEATURE = Feature({"core": "int"}, lambda given: [core_numbers(given.graph)], "edges")
