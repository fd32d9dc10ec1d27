"""`runner="emr"`: a call is sent through S3 and made again on the primary node, on Hadoop or Spark."""

import functools
import inspect
from collections.abc import Callable, Sequence
from typing import Any, ParamSpec, cast

from pipelines.options import OptionArgs, Options
from pipelines.plain import plain_arguments
from pipelines.remote.roles import Roles
from pipelines.result import Result

P = ParamSpec("P")


def portable(
    *checks: Callable[..., object],
    inputs: Sequence[str] = (),
    outputs: Sequence[str] = (),
    stores: Sequence[str] = (),
    programs: Sequence[str] = (),
    on_disk: Sequence[str] = (),
) -> Callable[[Callable[P, Result]], Callable[P, Result]]:
    """Let a command run on EMR, by naming the arguments that stand for files; `Roles` describes them.

    Its other arguments must be JSON values. On every runner, each of `checks` is first called with the
    arguments that it names, so that a wrong one costs no cluster.
    """
    roles = Roles(
        inputs=(*inputs, "vertices", "conf_path"),
        outputs=outputs,
        stores=stores,
        programs=programs,
        on_disk=(*on_disk, *programs, "conf_path"),
    )

    def decorate(function: Callable[P, Result]) -> Callable[P, Result]:
        signature = inspect.signature(function)

        @functools.wraps(function)
        def call(*args: P.args, **kwargs: P.kwargs) -> Result:
            bound = signature.bind(*args, **kwargs)
            bound.apply_defaults()
            for check in checks:
                check(**_named_by(check, bound.arguments))
            if kwargs.get("runner") != "emr":
                return function(*args, **kwargs)
            from pipelines.remote.caller import send  # only this runner pays for importing boto3

            return send(
                function, args, kwargs, roles, Options.of(cast(OptionArgs, bound.arguments["options"]))
            )

        return plain_arguments(call)

    return decorate


def _named_by(check: Callable[..., object], arguments: dict[str, Any]) -> dict[str, Any]:
    return {name: arguments[name] for name in inspect.signature(check).parameters if name in arguments}
