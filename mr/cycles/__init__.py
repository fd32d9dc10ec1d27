"""Short directed cycles, also in time."""
