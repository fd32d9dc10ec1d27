"""The vertices that a walk from some sources reaches."""
