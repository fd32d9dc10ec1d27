"""Mines graphs that outgrow one machine. Each function is the command of the same name.

This package only gathers the public names of `pipelines` and `mr`. Each is imported on first use.
"""

from typing import TYPE_CHECKING, Any

from graphmr import _hiding

_hiding.check()

import mr  # noqa: E402 - only now are they sure to be ours
import pipelines  # noqa: E402

if TYPE_CHECKING:
    from mr import *  # noqa: F403
    from pipelines import *  # noqa: F403

__version__ = pipelines.__version__

if not TYPE_CHECKING:  # type checkers follow the imports above
    __all__ = [*pipelines.__all__, *mr.__all__]

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(mr if name in mr.__all__ else pipelines, name)

    def __dir__() -> list[str]:
        return sorted(__all__)
