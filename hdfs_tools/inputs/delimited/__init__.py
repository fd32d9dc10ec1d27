"""Delimited text: CSV, TSV and edge lists."""
