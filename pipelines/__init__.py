"""The drivers, the runners and the command line. The package `graphmr` has the same public names.

Names are imported on first use, so that `graphmr --help` starts without NumPy and pyarrow.
"""

import importlib
from typing import TYPE_CHECKING, Any

from hdfs_tools.errors import DoesNotFit as DoesNotFit
from hdfs_tools.errors import GraphmrError as GraphmrError
from hdfs_tools.errors import GraphmrWarning as GraphmrWarning
from hdfs_tools.errors import InputError as InputError
from hdfs_tools.errors import JobError as JobError
from hdfs_tools.errors import UsageError as UsageError
from pipelines.commands import COMMANDS
from pipelines.result import PreparedGraph as PreparedGraph
from pipelines.result import Result as Result
from pipelines.version import VERSION

if TYPE_CHECKING:
    from pipelines.core.pipeline import Pipeline as Pipeline
    from pipelines.drivers.applications import content_quality as content_quality
    from pipelines.drivers.applications import suspects as suspects
    from pipelines.drivers.applications import themes as themes
    from pipelines.drivers.blocks.pagerank import pagerank as pagerank
    from pipelines.drivers.blocks.partition import partition as partition
    from pipelines.drivers.blocks.programs import blocks as blocks
    from pipelines.drivers.communities import communities as communities
    from pipelines.drivers.components import components as components
    from pipelines.drivers.compress import compress as compress
    from pipelines.drivers.cycles import cycles as cycles
    from pipelines.drivers.decompress import decompress as decompress
    from pipelines.drivers.degrees import degrees as degrees
    from pipelines.drivers.features import features as features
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
    from pipelines.drivers.prepare import prepare as prepare
    from pipelines.drivers.similar import similar as similar
    from pipelines.drivers.slashburn import slashburn as slashburn
    from pipelines.drivers.stats import stats as stats
    from pipelines.drivers.subgraph import subgraph as subgraph
    from pipelines.drivers.triangles import clustering as clustering
    from pipelines.drivers.triangles import triangles as triangles
    from pipelines.engine.doctor import doctor as doctor
    from pipelines.engine.plan import Plan as Plan
    from pipelines.remote.commands import emr_fetch as emr_fetch
    from pipelines.remote.commands import emr_logs as emr_logs
    from pipelines.remote.commands import emr_status as emr_status
    from pipelines.remote.commands import emr_terminate as emr_terminate

__version__ = VERSION
_MODULES = {"Pipeline": "core.pipeline", "Plan": "engine.plan"} | {
    each.function: each.module for each in COMMANDS if each.module
}
if not TYPE_CHECKING:  # type checkers take what is imported "as" itself
    __all__ = [
        "DoesNotFit",
        "GraphmrError",
        "GraphmrWarning",
        "InputError",
        "JobError",
        "PreparedGraph",
        "Result",
        "UsageError",
        "__version__",
    ]
    __all__ += list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"pipelines.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(globals()["__all__"])
