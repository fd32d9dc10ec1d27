"""Makes a driver's function the command that was declared."""

import functools
import inspect
from collections.abc import Callable, Iterable
from typing import Any, ParamSpec, TypeVar, cast

from hdfs_tools import storage
from pipelines.commands.declaration import Argument, Command
from pipelines.commands.files import check_outputs
from pipelines.options import at_least, one_of
from pipelines.plain import plain_arguments
from pipelines.result import PreparedGraph, Result

P = ParamSpec("P")
R = TypeVar("R", bound=Result)


def implements(
    command: Command, *checks: Callable[..., object]
) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Each of `checks` is first called with the arguments that it names, so that a wrong one costs no work
    and no cluster."""

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        signature = inspect.signature(function)
        own = [each for each in command.arguments if each.parameter in signature.parameters]

        @functools.wraps(function)
        def call(*args: P.args, **kwargs: P.kwargs) -> R:
            bound = signature.bind(*args, **kwargs)
            given = dict(bound.arguments)
            bound.apply_defaults()
            for argument in own:
                name = argument.parameter
                _check(argument, bound.arguments[name], signature.parameters[name].default)
            for check in checks:
                named = inspect.signature(check).parameters
                check(**{name: value for name, value in bound.arguments.items() if name in named})
            check_outputs(command.arguments, {**bound.arguments, **kwargs})
            if not command.on_emr or kwargs.get("runner") != "emr":
                return function(*args, **kwargs)
            from pipelines.remote.caller import send  # only this runner pays for importing boto3

            result = send(command, function, given.pop("options") | given)
            if signature.return_annotation is PreparedGraph and "graph" in result.summary:
                result = PreparedGraph(result.summary | {"graph": storage.absolute(given["output"])})
            return cast(R, result)

        shared = dict.fromkeys(each.parameter for each in command.arguments if each not in own)
        call.__doc__ = f"{inspect.getdoc(function) or ''}\n\n{parameter_docs(own)}"
        if shared:
            call.__doc__ += f"\n:param options: {', '.join(shared)}. :class:`Pipeline` describes each."
        return plain_arguments(call)

    return decorate


def _check(argument: Argument, value: Any, default: Any) -> None:
    switched = isinstance(default, bool) and not isinstance(value, str)  # as by --no-rebalance
    if argument.choices and value is not default and not switched:
        one_of(argument.flags[-1], value, argument.choices)
    if argument.least is not None:
        at_least(argument.flags[-1], value, argument.least)


def parameter_docs(arguments: Iterable[Argument]) -> str:
    meanings: dict[str, list[str]] = {}
    for each in arguments:
        choices = f": {', '.join(f'``{choice!r}``' for choice in each.choices)}" * bool(each.choices)
        negated = "``False``: " * each.usage.startswith("--no-")
        meanings.setdefault(each.parameter, []).append(f"{negated}{each.meaning}{choices}")
    return "\n".join(f":param {name}: {'; '.join(said)}" for name, said in meanings.items())
