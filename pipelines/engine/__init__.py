"""Runs jobs one after another, on any runner, and keeps their data."""
