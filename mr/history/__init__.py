"""Graph history as intersection and delta snapshots (section III of its paper)."""
