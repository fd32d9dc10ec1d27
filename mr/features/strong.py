"""The smallest id among the vertices that both reach a vertex and are reached from it."""

from mr.components.strong import strong_components
from mr.features.feature import Feature

FEATURE = Feature({"strong": "id"}, lambda given: [strong_components(given.graph)], "arcs", vertex_bytes=4)
