"""PostgreSQL, through psycopg."""

import contextlib
import itertools
import re
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from hdfs_tools import tables as text
from hdfs_tools.database.common import TABLES, SqlTable, is_unicode
from hdfs_tools.errors import InputError, JobError, UsageError

try:
    import psycopg
    from psycopg import conninfo, sql
except ImportError:
    raise UsageError(
        'PostgreSQL needs the postgres extra: pip install ".[postgres]" in a clone of graphmr'
    ) from None

# Temporary tables have no statistics, and without those the planner would scan the whole index.
_FOR_SEARCHING = ("enable_seqscan", "enable_hashjoin", "enable_mergejoin", "enable_bitmapscan", "jit")
_READERS = """
    SELECT DISTINCT CASE WHEN grantee = 0 THEN 'PUBLIC' ELSE CAST(CAST(grantee AS regrole) AS text) END
    FROM pg_class, aclexplode(relacl) WHERE oid = to_regclass('graphmr_meta') AND privilege_type = 'SELECT'
"""
_COLUMNS = """
    SELECT attname, typcategory NOT IN ('A', 'C', 'G', 'U') OR typname IN ('uuid', 'macaddr'),
           typcategory = 'S'
    FROM pg_attribute JOIN pg_type ON pg_type.oid = atttypid
    WHERE attrelid = to_regclass(:table) AND attnum > 0 AND NOT attisdropped ORDER BY attnum
"""
_VIEWS = """
    SELECT CAST(CAST(ev_class AS regclass) AS text)
    FROM pg_depend JOIN pg_rewrite AS r ON r.oid = objid JOIN pg_class AS t ON t.oid = refobjid
    WHERE relname = ANY (:tables) AND relnamespace = to_regnamespace(quote_ident(current_schema()))
"""
_NOT_OURS = """
    SELECT 'the table ' || relname FROM pg_class
    WHERE relname = ANY (:tables) AND relnamespace = to_regnamespace(quote_ident(current_schema()))
          AND NOT pg_has_role(relowner, 'USAGE')
"""
_PUBLISHED = """
    SELECT quote_ident(pubname), pg_has_role(pubowner, 'USAGE')
    FROM pg_publication AS p JOIN pg_publication_rel ON prpubid = p.oid JOIN pg_class AS t ON t.oid = prrelid
    WHERE relname = ANY (:tables) AND relnamespace = to_regnamespace(quote_ident(current_schema()))
"""
# New queries queue behind a swap that waits for its locks. So it waits only as long as one of our own
# transactions lasts, or as autovacuum takes to give way, and then stands back for ever longer.
LOCK_MILLISECONDS = 1500
LONGEST_PAUSE_SECONDS = 15


class PostgreSql:
    """It leaves nothing on a connection that outlasts a transaction, as a pooler such as PgBouncer needs."""

    is_server = True

    def __init__(self, connection: Any, name: str) -> None:
        self._connection, self.name = connection, name

    def run(self, statement: str, **parameters: Any) -> list[tuple[Any, ...]]:
        cursor = self._connection.execute(re.sub(r":(\w+)", r"%(\1)s", statement), parameters)
        return cursor.fetchall() if cursor.description else []

    def has(self, table: str) -> bool:
        return self.run("SELECT to_regclass(:table)", table=table) != [(None,)]

    def can_hold(self, text: str) -> bool:
        return is_unicode(text) and "\0" not in text

    def begin(self) -> None:
        # A snapshot that is older than a swap, as under a stricter default, would find the new tables empty.
        settings = "; ".join(f"SET LOCAL {setting} = off" for setting in _FOR_SEARCHING)
        self._connection.execute(f"SET TRANSACTION ISOLATION LEVEL READ COMMITTED; {settings}")

    def end(self) -> None:
        self._connection.rollback()

    def _is_read_only(self) -> bool:
        return self.run("SHOW transaction_read_only") == [("on",)]

    def allows_temporary_tables(self) -> bool:
        granted = self.run("SELECT has_database_privilege(current_database(), 'TEMPORARY')") == [(True,)]
        return granted and not self._is_read_only()

    def empty(self, temporary_table: str) -> None:
        self.run(f"TRUNCATE {temporary_table}")

    def as_csv(self, table: str) -> Iterator[bytes]:
        name = self._quoted(table)
        found = self.run(_COLUMNS, table=name)
        values = (
            sql.SQL("CAST({0} AS text) AS {0}" if is_text else "{0}" if plain else "NULL AS {0}").format(
                sql.Identifier(column)
            )
            for column, plain, is_text in found
        )
        # Quotes keep the spaces around a name, and the cast drops those that pad a char(n).
        texts = [sql.Identifier(column) for column, _, is_text in found if is_text]
        quoting = sql.SQL(", FORCE_QUOTE ({})" if texts else "").format(sql.SQL(", ").join(texts))
        statement = sql.SQL("COPY (SELECT {} FROM {}) TO STDOUT (FORMAT csv, HEADER{})")
        self.end()  # a view needs the planner's usual settings
        self.run("SET LOCAL extra_float_digits = 3")
        with self._connection.cursor().copy(
            statement.format(sql.SQL(", ").join(values), sql.SQL(name), quoting)
        ) as copy:
            while rows := list(itertools.islice(iter(copy.read, b""), 10_000)):
                yield b"".join(rows)

    def _quoted(self, table: str) -> str:
        """As the server spells it, safe in a statement. It is looked for as typed, and as SQL reads it."""
        for spelling in ("quote_ident(:table)", ":table") if self.can_hold(table) else ():
            with contextlib.suppress(psycopg.ProgrammingError, psycopg.NotSupportedError):
                if name := self.run(f"SELECT CAST(to_regclass({spelling}) AS text)", table=table)[0][0]:
                    return str(name)
        raise InputError(f"{self.name} has no table {table!r}")

    def check_writable(self) -> None:
        if self._is_read_only():
            raise UsageError(f"{self.name} is read-only; build the index on the primary")
        for (view,) in self.run(_VIEWS, tables=list(TABLES)):
            raise UsageError(
                f"{self.name}: the view {view} reads the index, which a rebuild replaces; drop it first"
            )
        if self.run("SELECT has_schema_privilege(current_schema(), 'CREATE')") != [(True,)]:
            raise UsageError(
                f"{self.name}: you may not create tables in your schema; ask for GRANT CREATE ON SCHEMA"
            )
        foreign = [
            f"the publication {name}" for name, ours in self.run(_PUBLISHED, tables=list(TABLES)) if not ours
        ]
        for what in [*(table for (table,) in self.run(_NOT_OURS, tables=list(TABLES))), *foreign]:
            raise UsageError(f"{self.name}: a rebuild changes {what}, which only its owner may do")

    def replace(self, tables: Sequence[SqlTable], say: Callable[[str], None]) -> None:
        """New tables are filled beside the old, so queries wait only for the swap."""
        with self._connection.transaction():
            # A later schema on the path may hold another's index, which DROP would find.
            self.run("SELECT set_config('search_path', coalesce(quote_ident(current_schema()), ''), true)")
            self.run("SELECT pg_advisory_xact_lock(hashtext('graphmr_meta'))")  # one rebuild at a time
            for table in tables:
                self._fill(f"{table.name}_new", table)
            readers = [role for (role,) in self.run(_READERS)]
            publications = sorted({name for name, _ in self.run(_PUBLISHED, tables=list(TABLES))})
            self._drop_the_old(say)
            for table in tables:
                self.run(f"ALTER TABLE {table.name}_new RENAME TO {table.name}")
                for role in readers:  # already quoted by regrole
                    self._connection.execute(sql.SQL(f"GRANT SELECT ON {table.name} TO {role}"))
            for name in publications:  # already quoted
                names = ", ".join(table.name for table in tables)
                self._connection.execute(sql.SQL(f"ALTER PUBLICATION {name} ADD TABLE {names}"))
                say(
                    f"the publication {name} has the new tables; its subscribers must empty theirs, and "
                    "refresh"
                )

    def _drop_the_old(self, say: Callable[[str], None]) -> None:
        self.run(f"SET LOCAL lock_timeout = {LOCK_MILLISECONDS}")
        for attempt in itertools.count(1):
            with contextlib.suppress(psycopg.errors.LockNotAvailable, psycopg.errors.DeadlockDetected):
                with self._connection.transaction():  # a savepoint, which gives up the locks that it got
                    self.run(f"DROP TABLE IF EXISTS {', '.join(TABLES)}")
                return
            if attempt == 1:
                say("the new index is loaded, and waits for a transaction that reads the old one")
            time.sleep(min(attempt, LONGEST_PAUSE_SECONDS))

    def _fill(self, name: str, table: SqlTable) -> None:
        self.run(f"CREATE TABLE {name} ({table.definition})")
        with self._connection.cursor().copy(f"COPY {name} FROM STDIN (FORMAT csv, FREEZE)") as copy:
            for batch in table.rows:
                copy.write(text.delimited(batch, "csv"))
        self.run(f"ALTER TABLE {name} ADD PRIMARY KEY ({table.key})")
        for index in table.indexes:  # a B-tree cannot hold a long name
            self.run(f"CREATE INDEX ON {name} USING {'hash' if index == 'name' else 'btree'} ({index})")
        self.run(f"ANALYZE {name}")


@contextlib.contextmanager
def open_postgresql(url: str, writing: bool) -> Iterator[PostgreSql]:
    try:
        given = conninfo.conninfo_to_dict(url)
    except psycopg.Error:
        given = {"host": "@"}
    # libpq reads the rest of a password with a bare @ or / as the host, port or database, and prints those.
    if any("@" in str(given.get(key, "")) for key in ("host", "port", "dbname")):
        raise UsageError(
            "--db is not a valid postgresql:// URL; write @, / and % in a password as %40, %2F and %25"
        )
    name = f"database {given.get('dbname', '')} on {given.get('host', 'this machine')}"
    try:
        with psycopg.connect(
            url, autocommit=writing, prepare_threshold=None, client_encoding="utf8"
        ) as connection:
            opened = PostgreSql(connection, name)
            if not writing:
                opened.begin()
            yield opened
            opened.end()
    except psycopg.Error as error:
        message = " ".join(str(error).split())
        if given.get("password"):
            message = message.replace(str(given["password"]), "***")
        raise JobError(f"{name}: {message}") from None
