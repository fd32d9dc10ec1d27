"""Block-centric programs with dynamic block reassignment (sections 2.2 and 4 of its paper)."""
