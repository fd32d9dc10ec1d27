"""Packs code from what is installed, and keeps each archive on the cluster under its content's hash."""

import hashlib
import importlib.util
import re
import tarfile
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement

import pipelines
from hdfs_tools import storage
from pipelines.engine.hadoop import launch

# What tasks import.
_TASK_PACKAGES = ("graphmr", *launch.PACKAGES)
TASK_DISTRIBUTIONS = ("mrjob", "numpy", "pyarrow", "hdfs-native", "boto3")
_IF_INSTALLED = ("pymetis",)  # only `partition` needs it, and EMR's nodes may go without
_FOR_MRJOB = ("setuptools", "standard-pipes")  # where graphmr requires them; see setup.cfg
_UNUSED = re.compile(
    r"^\.\.|(^|/)(tests|include)/|_flight|\.(pyx|pxd|pxi|pyi|h|cc|a)$"
    r"|^botocore/data/(?!(s3|sts|sso|sso-oidc)/)[^/]+/"  # every other service's model
)


@dataclass(frozen=True)
class Member:
    name: str
    path: Path
    digest: str  # empty for compiled bytecode, which follows its source


def _required(names: Iterable[str]) -> dict[str, metadata.Distribution]:
    found: dict[str, metadata.Distribution] = {}
    pending = list(names)
    while pending:
        distribution = metadata.distribution(pending.pop())
        if distribution.name not in found:
            found[distribution.name] = distribution
            pending += _requirements(distribution)
    return found


def _requirements(distribution: metadata.Distribution) -> list[str]:
    needs = map(Requirement, distribution.requires or ())
    return [need.name for need in needs if not need.marker or need.marker.evaluate({"extra": ""})]


def _member(name: str, path: Path, digest: str | None = None) -> Member:
    if path.suffix == ".pyc":
        return Member(name, path, "")
    return Member(name, path, digest or hashlib.sha256(path.read_bytes()).hexdigest())


def _tree(path: Path) -> Iterator[Member]:
    for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
        if file.is_file():
            yield _member(str(file.relative_to(path.parent)), file)


def environment() -> list[Member]:
    """graphmr and what its tasks import."""
    beside = Path(*pipelines.__path__).parent
    members = [member for package in _TASK_PACKAGES for member in _tree(beside / package)]
    extra = set(_FOR_MRJOB).intersection(_requirements(metadata.distribution("graphmr")))
    extra.update(name for name in _IF_INSTALLED if importlib.util.find_spec(name))
    for distribution in _required([*TASK_DISTRIBUTIONS, *extra]).values():
        for file in distribution.files or ():
            if not _UNUSED.search(str(file)) and (path := Path(str(file.locate()))).is_file():
                members.append(_member(str(file), path, file.hash.value if file.hash else None))
    return [member for member in members if not _UNUSED.search(member.name)]


def code(user_code: Iterable[str]) -> list[Member]:
    """The launcher, and the user's own stages."""
    return [member for path in (launch.__file__, *user_code) for member in _tree(Path(path))]


def cached(members: list[Member], cache: str) -> str:
    """The URI of an archive of these files, which is made and uploaded unless it is there."""
    content = sorted((member.name, member.digest) for member in members if member.digest)
    uri = storage.join(cache, hashlib.sha256(repr(content).encode()).hexdigest()[:24] + ".tar.gz")
    if storage.stat(uri) is None:
        draft = f"{uri}.{uuid.uuid4().hex}"
        try:
            with tempfile.NamedTemporaryFile() as local:
                with tarfile.open(fileobj=local, mode="w:gz", compresslevel=1, dereference=True) as archive:
                    for member in members:
                        archive.add(member.path, member.name)
                local.flush()
                storage.copy(local.name, draft)
            if storage.stat(uri) is None:  # YARN fails a job whose archive changes under it
                storage.rename(draft, uri)
        finally:
            storage.delete(draft)
    return uri
