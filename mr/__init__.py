"""The mrjob classes, one for each stage of a paper, and their compiled kernels."""
