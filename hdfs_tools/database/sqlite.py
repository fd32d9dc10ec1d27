"""SQLite."""

import contextlib
import csv
import io
import os
import sqlite3
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from hdfs_tools import columns, storage
from hdfs_tools.database.common import TABLES, SqlTable, is_unicode
from hdfs_tools.errors import InputError, JobError

WAIT_SECONDS = 600  # for a rebuild, which locks the file while it loads
# Python sees Ctrl-C only when SQLite hands back control: after so long a wait, or so many steps.
DEAF_SECONDS = 0.5
DEAF_STEPS = 1_000_000
CACHE_KIB = 64 << 10
COPIED_ROWS = 10_000
_BAD_FILE = ("SQLITE_NOTADB", "SQLITE_CORRUPT", "SQLITE_CANTOPEN", "SQLITE_READONLY")


class Sqlite:
    is_server = False

    def __init__(self, connection: sqlite3.Connection, name: str) -> None:
        self._connection, self.name = connection, name

    def run(self, statement: str, **parameters: Any) -> list[tuple[Any, ...]]:
        deadline = time.monotonic() + WAIT_SECONDS
        while True:
            try:
                return self._connection.execute(statement, parameters).fetchall()
            except sqlite3.OperationalError as error:
                if error.sqlite_errorname != "SQLITE_BUSY" or time.monotonic() > deadline:
                    raise

    def has(self, table: str) -> bool:
        return bool(self.run("SELECT 1 FROM sqlite_master WHERE name = :table", table=table))

    def can_hold(self, text: str) -> bool:
        return is_unicode(text)

    def begin(self) -> None:
        self.run("BEGIN")

    def end(self) -> None:
        self._connection.rollback()

    def allows_temporary_tables(self) -> bool:
        return True

    def as_csv(self, table: str) -> Iterator[bytes]:
        listed = (
            "SELECT name FROM sqlite_master WHERE type IN ('table', 'view') AND name = :name COLLATE NOCASE"
        )
        if not is_unicode(table) or not self.run(listed, name=table):
            raise InputError(f"{self.name} has no table {table!r}")
        cursor = self._connection.execute('SELECT * FROM "{}"'.format(table.replace('"', '""')))
        rows: list[Any] = [[column[0] for column in cursor.description]]
        while rows:
            plain = ([None if isinstance(value, bytes) else value for value in row] for row in rows)
            csv.writer(text := io.StringIO(), quoting=csv.QUOTE_NONNUMERIC).writerows(plain)
            yield text.getvalue().encode()
            rows = cursor.fetchmany(COPIED_ROWS)

    def check_writable(self) -> None:
        self.has("graphmr_meta")

    def empty(self, temporary_table: str) -> None:
        self.run(f"DELETE FROM {temporary_table}")

    def replace(self, tables: Sequence[SqlTable], say: Callable[[str], None]) -> None:
        self.run("BEGIN IMMEDIATE")
        for name in TABLES:
            self.run(f"DROP TABLE IF EXISTS {name}")
        for table in tables:
            self.run(
                f"CREATE TABLE {table.name} ({table.definition}, PRIMARY KEY ({table.key})) WITHOUT ROWID"
            )
            insert = f"INSERT INTO {table.name} VALUES ({', '.join('?' * len(table.columns))})"
            for batch in table.rows:
                values = (
                    column.to_pylist() if columns.is_text(column) else column.tolist() for column in batch
                )
                self._connection.executemany(insert, zip(*values, strict=True))
            for number, index in enumerate(table.indexes):
                self.run(f"CREATE INDEX {table.name}_{number} ON {table.name} ({index})")
        self.run("COMMIT")


@contextlib.contextmanager
def open_sqlite(name: str, writing: bool) -> Iterator[Sqlite]:
    path = Path(storage.absolute(name))
    new = not path.exists()
    if new and not writing:
        raise InputError(f"{name}: no such file; paths index makes one")
    # Not read-only even for a query, which may have to roll back what a killed rebuild left. SQLite
    # itself opens a protected file read-only.
    uri = f"{path.as_uri()}?mode={'rwc' if writing else 'rw'}"
    try:
        with contextlib.closing(
            sqlite3.connect(uri, timeout=DEAF_SECONDS, isolation_level=None, uri=True)
        ) as connection:
            connection.set_progress_handler(lambda: None, DEAF_STEPS)
            database = Sqlite(connection, name)
            database.run(f"PRAGMA cache_size = -{CACHE_KIB}")
            if not writing:  # a search's temporary tables are small, unlike the sort for a new index
                connection.executescript("PRAGMA temp_store = MEMORY; BEGIN")
            yield database
    except sqlite3.Error as error:
        bad_file = getattr(error, "sqlite_errorname", "").startswith(_BAD_FILE)
        raise (InputError if bad_file else JobError)(f"{name}: {error}") from error
    finally:
        if new and path.exists() and not path.stat().st_size:
            os.unlink(path)
