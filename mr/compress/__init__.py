"""Encodes and decodes the chunks of a compressed graph."""
