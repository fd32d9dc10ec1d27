"""Starts a task on a node: `python launch.py EXPECTED FOLDER... -- TASK ARGUMENTS`.

This file is shipped and run alone, by whatever Python the node has, so it uses only old syntax and the
standard library. If the task cannot run here, it says why as the task's report, which reaches the
driver on any cluster and without four failed attempts.
"""

import importlib.machinery
import importlib.util
import json
import os
import platform
import runpy
import shutil
import site
import sys

ENVIRONMENT = "graphmr-env"  # the link under which the archive of packages is unpacked
NOT_INSTALLED = "graphmr is not installed"
PACKAGES = ("emr", "hdfs_tools", "mr", "pipelines")  # ours, beside `graphmr`


class _OursFirst:
    """Finds graphmr's top-level packages beside `graphmr` itself, whatever else has their names."""

    def __init__(self, root: str) -> None:
        self._root = root

    def find_spec(
        self, name: str, path: object, target: object = None
    ) -> "importlib.machinery.ModuleSpec | None":
        return importlib.machinery.PathFinder.find_spec(name, [self._root]) if name in PACKAGES else None


def keep_our_names() -> None:
    """The folder of a user's stage comes first on a task's path, and may hold a `pipelines` of its own."""
    spec = importlib.util.find_spec("graphmr")
    if spec and spec.origin:
        sys.meta_path.insert(0, _OursFirst(os.path.dirname(os.path.dirname(spec.origin))))


def this_python() -> str:
    """What compiled modules depend on."""
    version = ".".join(map(str, sys.version_info[:2]))
    return " ".join([platform.python_implementation(), version, platform.system(), platform.machine()])


def problem(expected: str, folders: "list[str]") -> str:
    python, _, release = expected.replace("+", " ").partition("/")
    if ENVIRONMENT in folders and this_python() != python:
        better = shutil.which("python" + python.split()[1])
        if better and not os.environ.get("GRAPHMR_RELAUNCHED"):
            os.execve(better, [better, "-S", *sys.argv], dict(os.environ, GRAPHMR_RELAUNCHED="1"))
        return f"it is {this_python()}, which does not match the {python} that packed graphmr"
    sys.path[0:1] = [os.path.abspath(folder) for folder in folders]
    if ENVIRONMENT in folders:
        site.addsitedir(ENVIRONMENT)  # setuptools provides distutils through a .pth file
    keep_our_names()
    try:
        from pipelines.version import VERSION
    except (ImportError, SyntaxError) as error:
        return f"it cannot load graphmr's archive: {error}" if ENVIRONMENT in folders else NOT_INSTALLED
    if release != VERSION:
        return f"it has graphmr {VERSION}, and the driver has {release}"
    from pipelines import processor

    processor.prepare()
    try:
        import hdfs_native  # noqa: F401

        import mr.core.job  # noqa: F401
    except ImportError as error:
        return f"it cannot load graphmr's packages: {error}"
    return ""


def main() -> None:
    end = sys.argv.index("--")
    cause = problem(sys.argv[1], sys.argv[2:end])
    if not cause:
        sys.argv[1:] = sys.argv[end + 1 :]
        runpy.run_module("mr", run_name="__main__", alter_sys=True)
        return
    for _ in sys.stdin.buffer:
        pass
    message = f"{sys.executable} on node {platform.node()}: {cause}"
    print("00000000\t!" + json.dumps({"refusals": [[-1, "NodeError", message]]}))


if __name__ == "__main__":
    main()
