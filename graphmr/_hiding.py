"""A user's own `pipelines`, `mr`, `emr` or `hdfs_tools` may come before ours on Python's path.

Tasks on a cluster are kept from that by `pipelines/engine/hadoop/launch.py`.
"""

import importlib.util
import os
import sys

_PACKAGES = ("pipelines", "mr", "emr", "hdfs_tools")
_ROOT = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))


def _hider(name: str) -> str | None:
    """The folder or file that `import name` gives in place of ours."""
    ours = os.path.join(_ROOT, name, "__init__.py")
    spec = (
        getattr(sys.modules[name], "__spec__", None)
        if name in sys.modules
        else importlib.util.find_spec(name)
    )
    if spec is None or not os.path.isfile(ours):  # tasks are shipped no `emr`
        return None
    if spec.origin and os.path.realpath(spec.origin) == os.path.realpath(ours):
        return None
    return os.path.abspath(next(iter(spec.submodule_search_locations or ()), spec.origin or name))


def _is_the_command() -> bool:
    program = sys.argv[0] if sys.argv else ""
    if program == "-m":  # until Python has imported the package whose `__main__` it will run
        return sys.orig_argv[-len(sys.argv)].rpartition("-m")[2] == "graphmr"
    return os.path.basename(program) == "graphmr"


def check() -> None:
    """The command has its process to itself, and takes the names. A user's program may need its own."""
    hiders = {name: path for name in _PACKAGES if (path := _hider(name))}
    if hiders and _is_the_command():
        sys.path.insert(0, _ROOT)
    elif hiders:
        hidden = "; ".join(f"{path} hides graphmr's own package {name!r}" for name, path in hiders.items())
        raise ImportError(
            f"{hidden}. One program cannot import both. Rename yours, or keep it off Python's path "
            "(`python -P` leaves out the script's folder and the current one), or use the graphmr command, "
            "which works here.",
            name="graphmr",
        )
