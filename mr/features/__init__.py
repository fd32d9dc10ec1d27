"""Columns with a value for every vertex. Each is the module of its name, which defines a `FEATURE`.

This imports nothing, so that `--help` is quick.
"""

NAMES = (
    *("degree", "pagerank", "core", "triangles", "clustering", "component", "community"),
    *("strong", "level", "harmonic", "betweenness", "embedding"),
)
CHEAP = ("degree", "pagerank", "core", "component")
