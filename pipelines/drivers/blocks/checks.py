"""Finds the program that the user named, and checks the options before any work."""

import importlib.util
import inspect
import json
import os
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from hdfs_tools.errors import UsageError
from hdfs_tools.ids import Vertex
from mr.blocks.program import BlockProgram
from mr.blocks.programs import PROGRAMS, BreadthFirst, LabelPropagation, PageRank, ShortestPaths
from pipelines.core.sources import named
from pipelines.options import one_of, pairs_of


def _from_file(path: str, name: str) -> list[object]:
    """What a user's file defines. It is imported under the name by which tasks will import it."""
    if not os.path.isfile(path):
        raise UsageError(f"{path}: no such file")
    stem = os.path.basename(path).removesuffix(".py")
    known = getattr(sys.modules.get(stem), "__graphmr_program__", stem not in sys.modules)
    if not stem.isidentifier() or not known or stem in sys.stdlib_module_names:
        raise UsageError(
            f"{path}: tasks import this file, so give it a name that is an identifier and no other module's"
        )
    spec = importlib.util.spec_from_file_location(stem, os.path.abspath(path))
    assert spec and spec.loader
    module = sys.modules[stem] = importlib.util.module_from_spec(spec)
    vars(module)["__graphmr_program__"] = True
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        raise UsageError(f"{path} fails to load: {type(error).__name__}: {error}") from error
    own = {key: value for key, value in vars(module).items() if getattr(value, "__module__", None) == stem}
    return [value for key, value in own.items() if name in ("", key)]


def program_named(given: str | type[BlockProgram]) -> type[BlockProgram]:
    found: list[object] = [given]
    if isinstance(given, str):
        path, _, name = given.rpartition(":") if ".py:" in given else (given, "", "")
        found = _from_file(path, name) if path.endswith(".py") else [PROGRAMS.get(given)]
    programs = [each for each in found if isinstance(each, type) and issubclass(each, BlockProgram)]
    if len(programs) != 1:
        raise UsageError(
            f"{given}: name one program: {', '.join(PROGRAMS)}, or FILE.py:CLASS for a BlockProgram"
        )
    one_of(f"{programs[0].__name__}.kind", programs[0].kind, ("id", "int", "float"))
    return programs[0]


def parameters_of(program: type[BlockProgram], given: Mapping[str, Any] | Sequence[str]) -> dict[str, Any]:
    """Checked against the attributes that the program adds to a `BlockProgram`'s."""
    names = {*dir(program), *(name for base in program.__mro__ for name in inspect.get_annotations(base))}
    names -= {*dir(BlockProgram), *BlockProgram.__annotations__}
    own = sorted(name for name in names if name[0] != "_" and not callable(getattr(program, name, None)))
    values: dict[str, Any] = pairs_of([given] if isinstance(given, str) else given, "--set")
    if values and program in PROGRAMS.values():
        raise UsageError("--set is for a program of your own; the built-in ones have options")
    for name, value in values.items():
        if name not in own:
            raise UsageError(
                f"{program.__name__} has no parameter {name!r}; it has {', '.join(own) or 'none'}"
            )
        if not isinstance(given, Mapping):
            values[name] = _typed(name, value, getattr(program, name, None))
        try:
            json.dumps(values[name])
        except TypeError:
            raise UsageError(
                f"the parameter {name} is a {type(value).__name__}, which cannot be sent to tasks"
            ) from None
    return values


def _typed(name: str, text: str, default: object) -> Any:
    """As JSON, or else as text. A default of text or a number says which it must be."""
    if isinstance(default, str):
        return text
    try:
        value = json.loads(
            {"True": "true", "False": "false", "None": "null", "inf": "Infinity"}.get(text, text)
        )
    except ValueError:
        value = text
    if isinstance(default, int | float) and not isinstance(value, int | float | None):
        raise UsageError(
            f"--set {name}={text}: it takes {'true or false' if isinstance(default, bool) else 'a number'}"
        )
    return value


def check_ranking(source: Vertex | list[Vertex] | None, damping: float | None, epsilon: float | None) -> None:
    if damping is not None and not 0 <= damping < 1:
        raise UsageError(f"--damping must be at least 0 and below 1, not {damping}")
    if epsilon is not None and not 0 < epsilon < float("inf"):
        raise UsageError(f"--epsilon must be above 0, not {epsilon}")
    if source == []:
        raise UsageError("source names no vertex")


def check_program(
    program: str | type[BlockProgram],
    source: Vertex | list[Vertex] | None,
    sources: object,
    max_depth: int | None,
    iterations: int | None,
    damping: float | None,
    epsilon: float | None,
    weighted: bool,
    parameters: Mapping[str, Any] | Sequence[str],
) -> None:
    chosen = program_named(program)
    parameters_of(chosen, parameters)
    if chosen.null_value is not None and chosen.kind != "int":
        raise UsageError(f"{chosen.__name__}.null_value is for a program of kind 'int'")
    check_ranking(source, damping, epsilon)
    if not issubclass(chosen, PageRank) and (damping is not None or epsilon is not None or weighted):
        raise UsageError("--damping, --epsilon and --weighted are for pagerank")
    if max_depth is not None and not issubclass(chosen, BreadthFirst):
        raise UsageError("--max-depth is for bfs")
    if chosen not in PROGRAMS.values():
        if not chosen.many_sources and (sources is not None or len({*named(source)}) > 1):
            raise UsageError(f"{chosen.__name__} takes one --source, unless it sets many_sources = True")
        return
    if chosen is not PageRank and (source is None and sources is None) == (
        chosen in (ShortestPaths, BreadthFirst)
    ):
        raise UsageError(
            "sssp and bfs need --source, pagerank may have one, and the other programs take none"
        )
    if iterations is not None and chosen not in (PageRank, LabelPropagation):
        raise UsageError("--iterations is for pagerank and label-propagation")


def check_seed(seed: int) -> None:
    if seed >= 2**63:
        raise UsageError(f"--seed must be below 2**63, not {seed}")
