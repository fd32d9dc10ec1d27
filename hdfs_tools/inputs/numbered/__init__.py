"""Formats that number their vertices from 1, and declare how many vertices and edges they hold."""
