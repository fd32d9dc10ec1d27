"""What the nodes install. graphmr goes as its sources: what is compiled here may be for another system."""

import configparser
import gzip
import io
import os
import shlex
import tarfile
import tomllib
from collections.abc import Collection, Iterator
from pathlib import Path

from hdfs_tools import storage
from hdfs_tools.errors import UsageError

PACKAGES = ("emr", "graphmr", "hdfs_tools", "mr", "pipelines")
SOURCE_ENDINGS = (".py", ".pyi", ".pyx", ".pxd", ".sh", ".typed")
BUILD_FILES = ("setup.py", "setup.cfg", "pyproject.toml", "README.md")
UPLOADS = SCRIPT, ARCHIVE, REQUIREMENTS, WHEELS = (
    "node.sh",
    "sources.tar.gz",
    "requirements.txt",
    "wheels.tar",
)
EXTRAS = ("hadoop", "delta", "formats", "plot")
# Few runs need them, and on ARM pymetis has to be compiled. pandas is for EMR's own pyspark.
ON_REQUEST = ("matplotlib", "pandas", "pymetis")
_HERE = Path(__file__).parent
_RECIPE = _HERE / "recipe"  # setup.py fills it in a wheel; a checkout has none
NODE_GLIBC = 34  # Amazon Linux 2023 has 2.34. pip takes only the tags that it is given.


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
    return gzip.compress(packed.getvalue(), compresslevel=6, mtime=0)


def requirements(needs: Collection[str]) -> list[str]:
    """What a node installs beside graphmr. Of ON_REQUEST, only those in `needs`."""
    setup = configparser.ConfigParser()
    setup.read(_build_file("setup.cfg"), encoding="utf-8")
    lists = [
        setup["options"]["install_requires"],
        *(setup["options.extras_require"][name] for name in EXTRAS),
        "pandas",
    ]
    unwanted = tuple(set(ON_REQUEST).difference(needs))
    return [line for text in lists for line in text.splitlines() if line and not line.startswith(unwanted)]


def download_command(processor: str) -> str:
    """The command that fills a folder for --wheels, on any machine. Markers are for later Pythons."""
    build = tomllib.loads(_build_file("pyproject.toml").read_text("utf-8"))["build-system"]["requires"]
    needed = [
        line
        for line in requirements(ON_REQUEST if processor == "x86_64" else ["matplotlib", "pandas"])
        if ";" not in line
    ]
    platforms = [
        f"--platform=manylinux{glibc}_{processor}"
        for glibc in ("2014", *(f"_2_{minor}" for minor in range(18, NODE_GLIBC + 1)))
    ]
    target = ["--only-binary=:all:", "--python-version=3.11", *platforms]
    return shlex.join(["pip", "download", "-d", "wheels", *target, *build, *needed])


def wheels_in(folder: str | os.PathLike[str]) -> list[storage.Entry]:
    entries = storage.listing(storage.absolute(folder))
    if found := [entry for entry in entries if entry.name.endswith((".whl", ".tar.gz"))]:
        return found
    raise UsageError(f"--wheels {os.fspath(folder)}: give a folder of .whl files")


def pack_wheels(wheels: list[storage.Entry], uri: str) -> None:
    with storage.open_write(uri) as file, tarfile.open(fileobj=file, mode="w") as tar:
        for wheel in wheels:
            member = tarfile.TarInfo(wheel.name)
            member.size = wheel.size
            with storage.open_read(wheel.uri) as reader:
                tar.addfile(member, reader)


def _build_file(name: str) -> Path:
    return (_RECIPE if _RECIPE.is_dir() else _HERE.parent) / name


def _files() -> Iterator[tuple[str, Path]]:
    root = _HERE.parent
    for name in BUILD_FILES:
        yield name, _build_file(name)
    for package in PACKAGES:
        for path in (root / package).rglob("*"):
            if path.suffix in SOURCE_ENDINGS and path.parent != _RECIPE:
                yield path.relative_to(root).as_posix(), path
