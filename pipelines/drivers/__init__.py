"""One driver for each system: the outer loop of its paper, and its public functions."""
