"""Vertices that share neighbours."""
