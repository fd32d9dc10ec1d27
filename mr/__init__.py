"""The mrjob classes, one for each stage of a paper, and their compiled kernels."""

from mr.blocks.program import BlockProgram, Blocks
from mr.core.groups import Groups
from mr.core.job import GraphJob

__all__ = ["BlockProgram", "Blocks", "GraphJob", "Groups"]
