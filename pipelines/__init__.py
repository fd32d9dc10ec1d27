"""graphmr's Python API. Each function is the command of the same name; see docs/python.md.

Names are imported on first use, so that `graphmr --help` starts without NumPy and pyarrow.
"""

import importlib
from typing import TYPE_CHECKING, Any

from hdfs_tools.errors import GraphmrError, InputError, JobError, UsageError
from pipelines.result import Result
from pipelines.version import VERSION as __version__

if TYPE_CHECKING:
    from pipelines.drivers.applications import content_quality as content_quality
    from pipelines.drivers.applications import suspects as suspects
    from pipelines.drivers.applications import themes as themes
    from pipelines.drivers.blocks.partition import partition as partition
    from pipelines.drivers.blocks.programs import blocks as blocks
    from pipelines.drivers.components import components as components
    from pipelines.drivers.compress import compress as compress
    from pipelines.drivers.decompress import decompress as decompress
    from pipelines.drivers.degrees import degrees as degrees
    from pipelines.drivers.doctor import doctor as doctor
    from pipelines.drivers.emr import emr_logs as emr_logs
    from pipelines.drivers.emr import emr_status as emr_status
    from pipelines.drivers.emr import emr_terminate as emr_terminate
    from pipelines.drivers.generate import generate_rmat as generate_rmat
    from pipelines.drivers.history.build import history_add as history_add
    from pipelines.drivers.history.build import history_build as history_build
    from pipelines.drivers.history.comparing import history_diff as history_diff
    from pipelines.drivers.history.comparing import history_trend as history_trend
    from pipelines.drivers.history.listing import history_edge as history_edge
    from pipelines.drivers.history.listing import history_list as history_list
    from pipelines.drivers.history.listing import history_verify as history_verify
    from pipelines.drivers.history.reading import history_get as history_get
    from pipelines.drivers.paths.index import paths_index as paths_index
    from pipelines.drivers.paths.query import paths_query as paths_query
    from pipelines.drivers.pipeline import Pipeline as Pipeline
    from pipelines.drivers.slashburn import slashburn as slashburn
    from pipelines.drivers.stats import stats as stats
    from pipelines.drivers.triangles import clustering as clustering
    from pipelines.drivers.triangles import triangles as triangles

_DRIVERS = {
    "Pipeline": "pipeline",
    "blocks": "blocks.programs",
    "clustering": "triangles",
    "components": "components",
    "compress": "compress",
    "content_quality": "applications",
    "decompress": "decompress",
    "degrees": "degrees",
    "doctor": "doctor",
    "emr_logs": "emr",
    "emr_status": "emr",
    "emr_terminate": "emr",
    "generate_rmat": "generate",
    "history_add": "history.build",
    "history_build": "history.build",
    "history_diff": "history.comparing",
    "history_edge": "history.listing",
    "history_get": "history.reading",
    "history_list": "history.listing",
    "history_trend": "history.comparing",
    "history_verify": "history.listing",
    "partition": "blocks.partition",
    "paths_index": "paths.index",
    "paths_query": "paths.query",
    "slashburn": "slashburn",
    "stats": "stats",
    "suspects": "applications",
    "themes": "applications",
    "triangles": "triangles",
}
__all__ = ["GraphmrError", "InputError", "JobError", "Result", "UsageError", "__version__"]
__all__ += list(_DRIVERS)


def __getattr__(name: str) -> Any:
    if name not in _DRIVERS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"pipelines.drivers.{_DRIVERS[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
