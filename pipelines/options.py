"""The options that every command takes. This module imports nothing heavy, for `--help`."""

import dataclasses
import numbers
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, TypeAlias, TypedDict

from emr.options import EmrOptions
from hdfs_tools.errors import UsageError
from hdfs_tools.inputs.options import ReadOptions

Path: TypeAlias = str | os.PathLike[str]
VertexList: TypeAlias = Annotated[Any, "ids, or files of them"]

RUNNERS = ("inline", "local", "hadoop", "spark", "emr")
_FOR_RUNNERS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("jobconf", "queue", "python"), ("hadoop", "spark", "emr")),
    "conf_path": ("hadoop", "emr"),
    "spark_master": ("spark",),
}
SMALLEST_MEMORY = 16 << 10  # far below anything useful, so that tiny graphs can be run in many pieces


class OptionArgs(TypedDict, total=False):
    """The `options` of every function. Each is the command line's option of that name, and the manual's
    pages on commands, input, Hadoop, Spark and EMR describe them."""

    runner: str
    memory: int | str
    cores: int | None
    work_dir: Path | None
    overwrite: bool
    progress: bool | None
    columns: str | Sequence[str | int] | None
    delimiter: str | None
    header: bool | None
    encoding: str | None
    skip_bad_lines: bool
    ids: str | None
    bipartite: bool | None
    comments: str | None
    min_weight: float | None
    repeated: str | None
    one_way: str | None
    vertices: VertexList
    where: str | Sequence[str] | None
    exclude: VertexList
    split: str | None
    null: str | Sequence[str] | None
    jobconf: Mapping[str, str] | Sequence[str]
    queue: str | None
    python: str | None
    conf_path: Path | None
    spark_master: str | None
    engine: str
    region: str | None
    s3_dir: str | None
    cluster_id: str | None
    release: str
    instance_type: str
    instance_count: int
    spot: bool
    subnet: str | None
    service_role: str
    instance_profile: str
    tags: Mapping[str, str] | Sequence[str]
    idle_timeout: int
    dry_run: bool
    detach: bool
    disk_size: int | None
    wheels: Path | None


@dataclass(frozen=True)
class Options:
    runner: str = "inline"
    memory: int = 1 << 30
    cores: int | None = None
    work_dir: Path | None = None
    overwrite: bool = False
    progress: bool | None = None
    read: ReadOptions = dataclasses.field(default_factory=ReadOptions)
    vertices: Any = None
    exclude: Any = None
    jobconf: Mapping[str, str] = dataclasses.field(default_factory=dict)
    queue: str | None = None
    python: str | None = None
    conf_path: Path | None = None
    emr: EmrOptions = dataclasses.field(default_factory=EmrOptions)
    spark_master: str | None = None

    @classmethod
    def of(cls, arguments: OptionArgs) -> "Options":
        given: dict[str, Any] = dict(arguments)
        if unknown := given.keys() - OptionArgs.__annotations__:
            raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
        if (names := given.get("columns")) is not None:
            given["columns"] = tuple(map(str, names.split(",") if isinstance(names, str) else names))
        for name in {"where", "null"} & given.keys():
            value = () if given[name] is None else given[name]
            given[name] = tuple(map(str, value if isinstance(value, list | tuple) else [value]))
        if "memory" in given:
            given["memory"] = byte_size(given["memory"], "--memory")
        for name in ("jobconf", "tags"):
            given[name] = pairs_of(given.get(name, {}), _flag(name))
        cluster, read = EmrOptions(**_take(given, EmrOptions)), ReadOptions(**_take(given, ReadOptions))
        return cls(read=read, emr=cluster, **given)

    def unused(self) -> list[str]:
        """A sentence for each option that was given and is for another runner."""
        runners = dict.fromkeys(_changed(self.emr), ("emr",)) | {
            name: wanted for name, wanted in _FOR_RUNNERS.items() if getattr(self, name)
        }
        return [
            f"{_flag(name)} has no effect without -r {' or -r '.join(wanted)}"
            for name, wanted in runners.items()
            if self.runner not in wanted
        ]

    def unread(self) -> list[str]:
        """The same for the options that say how to read an input, in a command that reads none."""
        given = _changed(self.read) + [
            name for name in ("vertices", "exclude") if getattr(self, name) is not None
        ]
        return [f"{_flag(name)} has no effect, as no input is read" for name in given]

    def __post_init__(self) -> None:
        one_of("--runner", self.runner, RUNNERS)
        at_least("--cores", self.cores, 1)
        if self.runner != "emr" and (self.emr.dry_run or self.emr.detach or self.emr.cluster_id):
            raise UsageError("--dry-run, --detach and --cluster-id need -r emr")
        if self.memory < SMALLEST_MEMORY:
            raise UsageError(f"--memory is {self.memory} bytes; give a unit, as in 64M or 2G")


def _changed(group: Any) -> list[str]:
    """The fields of a group of options that are not at their defaults."""
    usual = type(group)()
    return [
        each.name
        for each in dataclasses.fields(group)
        if getattr(group, each.name) != getattr(usual, each.name)
    ]


def _flag(name: str) -> str:
    return {"jobconf": "-D", "tags": "--tag"}.get(name, f"--{name.replace('_', '-')}")


def pairs_of(pairs: Mapping[str, str] | Sequence[str], option: str) -> dict[str, str]:
    if isinstance(pairs, Mapping):
        return dict(pairs)
    if wrong := [pair for pair in pairs if "=" not in pair]:
        raise UsageError(f"{option} {wrong[0]}: give KEY=VALUE")
    return dict(pair.split("=", 1) for pair in pairs)


def _take(given: dict[str, Any], group: type) -> dict[str, Any]:
    return {field.name: given.pop(field.name) for field in dataclasses.fields(group) if field.name in given}


def byte_size(size: int | str, option: str) -> int:
    """Bytes in `64M`, `1.5G` or `2GiB`; a K is 1024."""
    match = re.fullmatch(r"(\d+\.?\d*) ?(?:([kmgt])i?)?b?", str(size).strip().lower())
    if not match:
        raise UsageError(f"{option} {size}: give a size such as 64M or 2G")
    return int(float(match[1]) * 1024 ** " kmgt".index(match[2] or " "))


def one_of(option: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise UsageError(f"{option} must be one of {', '.join(choices)}, not {value!r}")


def at_least(option: str, value: float | None, least: float) -> None:
    """The value must be whole if `least` is an int."""
    if isinstance(least, int) and not (value is None or isinstance(value, numbers.Integral)):
        raise UsageError(f"{option} must be a whole number, not {value!r}")
    if value is not None and not value >= least:
        raise UsageError(f"{option} must be at least {least}, not {value}")
