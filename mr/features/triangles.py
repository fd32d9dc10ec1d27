"""The triangles that a vertex is in."""

from mr.features.feature import Feature

FEATURE = Feature({"triangles": "int"}, lambda given: [given.triangles], "edges", triangles=True)
