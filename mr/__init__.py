"""The mrjob classes, one for each stage of a paper, and their compiled kernels."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mr.blocks.program import BlockProgram, Blocks
    from mr.core.footprint import Footprint
    from mr.core.groups import Groups
    from mr.core.job import GraphJob

__all__ = ["BlockProgram", "Blocks", "Footprint", "GraphJob", "Groups"]
_MODULES = {
    "BlockProgram": "blocks.program",
    "Blocks": "blocks.program",
    "Footprint": "core.footprint",
    "GraphJob": "core.job",
    "Groups": "core.groups",
}


def __getattr__(name: str) -> Any:
    """Each is imported on first use, so that a task loads only its own stage."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"mr.{_MODULES[name]}"), name)
