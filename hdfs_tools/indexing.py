"""The one limit on what a task indexes with 32 bits: the kernels' vertices and edges, and the bytes of an
Arrow `string` array. Codes, ranks, counts and the stored formats have no such limit.

A choice of route asks `fits` or `tasks_for` beside its question about memory, so no `--memory` is too large.
Whatever then builds such an index calls `require`, so a wrong plan stops and never wraps. Tests set `MOST`
to a small stand-in.
"""

import math

from hdfs_tools.errors import UsageError

MOST = 2**31 - 2**20  # a kernel may take one more step before it looks
PLANNED_SHARE = 0.9  # plans rest on estimates, and a task sees that it is full only after a batch


def tasks_for(count: float) -> int:
    """The fewest tasks that can share so many.

    >>> tasks_for(0), tasks_for(10**9), tasks_for(2**31)
    (1, 1, 2)
    """
    return max(1, math.ceil(count / (MOST * PLANNED_SHARE)))


def fits(count: float) -> bool:
    """Whether a plan may give one task so many."""
    return tasks_for(count) == 1


def require(count: int, what: str, error: type[UsageError] = UsageError) -> None:
    if count > MOST:
        raise error(
            f"one task can index at most {MOST:,} {what}, and was given more. "
            "Lower --memory, or raise the --partitions, --workers or --threshold that you gave"
        )
