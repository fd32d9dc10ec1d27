"""Turns the values that users hold into Python's own, once, as they enter a public function.

What an argument becomes follows from its annotation, so a new one needs nothing here.
"""

import functools
import inspect
import numbers
import os
import types
from collections.abc import Callable, Collection
from datetime import date, timedelta
from decimal import Decimal
from typing import Any, ParamSpec, TypeVar, get_args, get_origin

import numpy as np

from hdfs_tools.ids import EXACT_FLOATS
from pipelines import interrupts
from pipelines.options import OptionArgs, VertexList

P = ParamSpec("P")
R = TypeVar("R")

_CALENDAR_UNITS = {"M": "mo", "Y": "y"}  # NumPy's names for the spans that have no fixed length, and ours


def plain_arguments(function: Callable[P, R]) -> Callable[P, R]:
    """For every public function. `implements` includes it."""
    parameters = inspect.signature(function).parameters
    hints = dict(OptionArgs.__annotations__) if "options" in parameters else {}
    hints |= {name: each.annotation for name, each in parameters.items()}
    places = [name for name, each in parameters.items() if each.kind is each.POSITIONAL_OR_KEYWORD]

    def taken(name: str, value: Any) -> Any:
        if name not in hints:
            return value
        if hints[name] in (Any, VertexList):  # a graph or ids, which the readers take in any form
            return _files(value, os.PathLike if hints[name] == VertexList else str | os.PathLike)
        return plain(value, _kinds(hints[name]))

    @functools.wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        given: Any = [*map(taken, places, args), *args[len(places) :]]
        named: Any = {name: taken(name, value) for name, value in kwargs.items()}
        with interrupts.guarded():
            return function(*given, **named)

    return call


def plain(value: Any, kinds: Collection[Any] = ()) -> Any:
    """`kinds` are the types that are wanted. A value that cannot be converted is left for the checks.

    >>> plain(np.float32(0.1)), plain(np.float64(3), [int]), plain(np.array([7, 8]), [int, tuple])
    (0.1, 3, (7, 8))
    """
    if value is None or type(value) in (bool, int, str):
        return value
    if isinstance(value, np.generic):
        value = _item(value)
    elif hasattr(type(value), "as_py"):
        value = value.as_py()
    elif hasattr(type(value), "__array__"):
        array = np.asarray(value)
        if not kinds and (array.dtype.kind in "iub" or array.dtype == np.float64):
            return array.tolist()  # a stage's parameter may be long
        return plain(list(array) if array.ndim else array[()], kinds)
    if type(value) in (list, tuple, range) or (type(value) in (set, frozenset) and list in kinds):
        items = [plain(each, kinds) for each in value]
        # A tuple may be an id of several parts, and so stays one.
        return tuple(items) if (tuple in kinds and list not in kinds) or type(value) is tuple else items
    if type(value) is dict:
        return {plain(key): plain(each, kinds) for key, each in value.items()}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, date) and date in kinds:
        return value.isoformat()
    if isinstance(value, timedelta) and str in kinds:
        return f"{value.total_seconds()}".removesuffix(".0") + "s"
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, int):
        exact = EXACT_FLOATS if isinstance(value, float) else np.inf
        if int in kinds and abs(float(value)) < exact and value == (whole := int(value)):  # type: ignore[arg-type]
            return whole
        return float(value) if float in kinds else value
    return value


def _item(value: np.generic) -> Any:
    if isinstance(value, np.floating):
        # A float32 means what it prints as: widened, 0.1 would be above the 0.1 of a text file.
        return float(value) if float(value).is_integer() else float(np.format_float_scientific(value))
    if isinstance(value, np.datetime64 | np.timedelta64):
        unit = np.datetime_data(value.dtype)[0]
        if np.isnat(value):
            return value  # its item is None, which would mean that nothing was given
        if isinstance(value, np.timedelta64) and unit in _CALENDAR_UNITS:
            return f"{value.astype(int)}{_CALENDAR_UNITS[unit]}"
        if unit == "ns":  # whose item is a bare integer
            return value.astype(f"{value.dtype.kind}8[us]").item()
    return value.item()


def _kinds(hint: Any) -> set[Any]:
    """Every type that an annotation mentions."""
    return {get_origin(hint) or hint}.union(*map(_kinds, get_args(hint)))


def _files(given: Any, path: Any) -> Any:
    """Paths in an array, a Series, a set or a generator, as a list. Anything else stays what it is."""
    if isinstance(given, types.GeneratorType | map | filter):
        held = list(given)
        return held if held and all(isinstance(each, path) for each in held) else (each for each in held)
    flat = hasattr(type(given), "__array__") and len(getattr(given, "shape", ())) == 1
    if (
        not (flat or isinstance(given, set | frozenset))
        or getattr(getattr(given, "index", 0), "nlevels", 1) > 1
    ):
        return given
    if len(given) and all(isinstance(each, path) for each in given):
        return list(given) if flat else sorted(given, key=os.fspath)
    return given
