"""`runner="emr"`: a call is sent through S3 and made again on the primary node, with `runner="hadoop"`."""

import functools
from collections.abc import Callable, Sequence
from typing import ParamSpec

from pipelines.options import RunsOnEmr
from pipelines.remote.roles import Roles
from pipelines.result import Result

P = ParamSpec("P")


def portable(
    *,
    inputs: Sequence[str] = (),
    outputs: Sequence[str] = (),
    stores: Sequence[str] = (),
    programs: Sequence[str] = (),
    on_disk: Sequence[str] = (),
) -> Callable[[Callable[P, Result]], Callable[P, Result]]:
    """Let a command run on EMR, by naming the arguments that stand for files; `Roles` describes them.

    The function first runs here as far as its `Command`, so that a wrong argument costs no cluster.
    It must change nothing before that. Its other arguments must be JSON values.
    """
    roles = Roles(
        inputs=(*inputs, "vertices", "conf_path"),
        outputs=outputs,
        stores=stores,
        programs=programs,
        on_disk=(*on_disk, *programs, "conf_path"),
    )

    def decorate(function: Callable[P, Result]) -> Callable[P, Result]:
        @functools.wraps(function)
        def call(*args: P.args, **kwargs: P.kwargs) -> Result:
            try:
                return function(*args, **kwargs)
            except RunsOnEmr as checked:
                options, cluster = checked.options, checked.cluster
            from pipelines.remote.caller import send  # only this runner pays for importing boto3

            return send(function, args, kwargs, roles, options, cluster)

        return call

    return decorate
