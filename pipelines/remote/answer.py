"""What the node leaves in the run's folder: a summary or an error, under the user's own file names."""

import importlib
import json
import re
import traceback
from collections.abc import Mapping
from typing import Any

from emr.sources import PACKAGES
from hdfs_tools import storage
from hdfs_tools.errors import GraphmrError, JobError

CALL, ANSWER, TABLE = "call.json", "answer.json", "table.parquet"


def read(folder: str) -> dict[str, Any] | None:
    try:
        return json.loads(storage.read_bytes(storage.join(folder, ANSWER)))
    except FileNotFoundError:
        return None


def renamed(value: Any, names: Mapping[str, str]) -> Any:
    """A JSON value with each of `names` replaced, wherever it stands in a string."""
    if isinstance(value, dict):
        return {key: renamed(item, names) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [renamed(item, names) for item in value]
    if isinstance(value, str) and names:
        longest_first = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
        return re.sub(longest_first, lambda match: names[match[0]], value)
    return value


def describe(error: BaseException) -> dict[str, Any]:
    numbered = isinstance(error, OSError) and error.errno is not None
    return {
        "module": type(error).__module__,
        "class": type(error).__name__,
        "message": str(error),
        "os_error": [getattr(error, name) for name in ("errno", "strerror", "filename")]
        if numbered
        else None,
        "lines": list(map(str, error.args)) if isinstance(error, GraphmrError) else None,
        "notes": getattr(error, "__notes__", []),
        "details": "".join(traceback.format_exception(error)) + getattr(error, "details", ""),
    }


def rebuild(described: dict[str, Any]) -> Exception:
    """The same exception, if its class is ours or Python's; `details` holds the node's traceback."""
    module, name, message = described["module"], described["class"], described["message"]
    error: Any = JobError(f"{name} on the primary node: {message}".removesuffix(": "))
    if module == "builtins" or module.partition(".")[0] in PACKAGES:
        kind = getattr(importlib.import_module(module), name, None)
        if isinstance(kind, type) and issubclass(kind, Exception):
            try:
                same = kind(*(described["os_error"] or described.get("lines") or [message]))
            except TypeError:
                same = None
            error = same if same is not None and str(same) == message else error
    error.details = described["details"]
    for note in described["notes"]:
        error.add_note(note)
    return error
