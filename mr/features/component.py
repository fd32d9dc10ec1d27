"""The smallest id that a vertex is connected to."""

from mr.features.feature import Feature
from mr.graph.searches import components

FEATURE = Feature({"component": "id"}, lambda given: [components(given.graph)], "either")
