"""A stage's parameters as JSON: for its tasks, and for the key by which a resumed run knows the job."""

from typing import Any

import numpy as np

from pipelines.engine.data import SideData
from pipelines.engine.submission import reference, revision
from pipelines.plain import plain


def for_key(value: Any) -> Any:
    if isinstance(value, type):
        return reference(value) + revision(value)
    return [output.identity for output in value.outputs] if isinstance(value, SideData) else for_tasks(value)


def for_tasks(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, type):
        return reference(value)
    if isinstance(value, SideData):
        return [(part.uri, part.rows, part.label) for output in value.outputs for part in output.parts]
    if (converted := plain(value)) is value:
        raise TypeError(f"a parameter of type {type(value).__name__} cannot be sent to tasks")
    return converted
