"""Finds the user's Hadoop and reads its configuration, without starting a JVM."""

import getpass
import os
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

from hdfs_tools.errors import UsageError

_SITE_FILES = ("core-site.xml", "hdfs-site.xml", "mapred-site.xml", "yarn-site.xml")


def homes() -> list[Path]:
    """Folders that may hold a Hadoop distribution, likeliest first."""
    found = [Path(os.environ[name]) for name in ("HADOOP_HOME", "HADOOP_MAPRED_HOME") if os.environ.get(name)]
    if on_path := shutil.which("hadoop"):
        found.append(Path(on_path).resolve().parents[1])
    return found


def program(name: str) -> str | None:
    """The `hadoop` or `yarn` command."""
    home = os.environ.get("HADOOP_HOME")
    return (home and shutil.which(name, path=os.path.join(home, "bin"))) or shutil.which(name)


def folder() -> Path | None:
    if given := os.environ.get("HADOOP_CONF_DIR"):
        return Path(given)
    usual = [*(home / "etc" / "hadoop" for home in homes()), Path("/etc/hadoop/conf")]
    return next((path for path in usual if (path / "core-site.xml").exists()), None)


def settings() -> dict[str, str]:
    """What the site files set. Hadoop's own defaults are not included."""
    found: dict[str, str] = {}
    for path in [home / name for home in [folder()] if home for name in _SITE_FILES]:
        try:
            properties = ElementTree.parse(path).iter("property") if path.exists() else ()
        except ElementTree.ParseError as error:
            raise UsageError(f"{path} is not valid XML: {error}") from None
        found |= {
            item.findtext("name", "").strip(): item.findtext("value", "").strip() for item in properties
        }

    def expand(match: re.Match[str]) -> str:
        return found.get(match[1]) or os.environ.get(match[1].removeprefix("env."), match[0])

    return {name: re.sub(r"\$\{([^}]+)\}", expand, value) for name, value in found.items()}


def default_file_system() -> str:
    """Such as `hdfs://namenode:8020`. Streaming gives a task its job's settings as variables."""
    site = settings()
    default = os.environ.get("fs_defaultFS") or site.get("fs.defaultFS") or site.get("fs.default.name")  # noqa: SIM112
    return re.sub(r"(?<!/)/$", "", default or "file:///")


def user() -> str:
    return os.environ.get("HADOOP_USER_NAME") or getpass.getuser()
