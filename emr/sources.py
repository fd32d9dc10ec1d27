"""graphmr's own sources, for the nodes to build: what is compiled here may be for another system."""

import gzip
import io
import tarfile
from collections.abc import Iterator
from pathlib import Path

PACKAGES = ("emr", "hdfs_tools", "mr", "pipelines")
SOURCE_ENDINGS = (".py", ".pyi", ".pyx", ".pxd", ".sh", ".typed")
BUILD_FILES = ("setup.py", "setup.cfg", "pyproject.toml", "README.md")
_HERE = Path(__file__).parent


def node_script() -> bytes:
    return (_HERE / "node.sh").read_bytes()


def archive() -> bytes:
    """A .tar.gz that pip can install. The same sources give the same bytes."""
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as tar:
        for name, path in sorted(_files()):
            data, member = path.read_bytes(), tarfile.TarInfo(name)
            member.size = len(data)
            member.mtime = 10**9  # fixed, and after 1980, before which a wheel can hold no file
            tar.addfile(member, io.BytesIO(data))
    return gzip.compress(packed.getvalue(), mtime=0)


def _files() -> Iterator[tuple[str, Path]]:
    root, recipe = _HERE.parent, _HERE / "recipe"  # setup.py fills `recipe` in a wheel; a checkout has none
    for name in BUILD_FILES:
        yield name, (recipe if recipe.is_dir() else root) / name
    for package in PACKAGES:
        for path in (root / package).rglob("*"):
            if path.suffix in SOURCE_ENDINGS and path.parent != recipe:
                yield path.relative_to(root).as_posix(), path
