"""The relational databases that can hold a path index: SQLite, and PostgreSQL."""

import contextlib
import os

from hdfs_tools import storage
from hdfs_tools.database.common import Database
from hdfs_tools.database.sqlite import open_sqlite
from hdfs_tools.errors import UsageError


def is_server(db: str | os.PathLike[str]) -> bool:
    return storage.scheme(os.fspath(db)) in ("postgresql", "postgres")


def connect(db: str | os.PathLike[str], writing: bool = False) -> contextlib.AbstractContextManager[Database]:
    """A connection for a `with` block, whose errors are ours and never show a password."""
    name = os.fspath(db)
    if is_server(name):
        from hdfs_tools.database.postgresql import open_postgresql

        return open_postgresql(name, writing)
    if storage.scheme(name) not in ("", "file") or "password=" in name or not name:
        raise UsageError("--db takes the path of a local SQLite file, or a postgresql:// URL")
    return open_sqlite(name, writing)
