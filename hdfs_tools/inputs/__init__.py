"""Graphs as people have them: `source.scan` in the driver, then `read.read_split` in each task."""
