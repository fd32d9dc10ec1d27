"""Graphs as people have them: `scanning.scan` in the driver, then `read.read_split` in each task."""
