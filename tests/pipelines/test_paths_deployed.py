"""PostgreSQL as it is deployed: behind a pooler, on a replica, and rebuilt while it is in use."""

import time
import uuid
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pyarrow as pa
import pytest

import pipelines
from pipelines.engine.session import Session
from tests import postgres_server
from tests.pipelines.test_paths import INDEXES, check, every_index, grid
from tests.pipelines.test_routing import one_way_grid

pytestmark = pytest.mark.postgres
PAIRS = [(source, 48 - 2 * source) for source in range(20)]


@every_index
def test_behind_pgbouncer_in_transaction_mode(graphmr, server, postgres, index):
    with postgres_server.pooled(server) as pooler:
        db = postgres.replace(server, pooler)
        for _ in range(2):
            pipelines.paths_index(graphmr.edges(grid(7)), db=db, index=index, **INDEXES[index])
        check(db, grid(7), False, PAIRS)
        with psycopg.connect(db) as connection:
            for left in ("pg_prepared_statements", "pg_class WHERE relpersistence = 't'"):
                assert connection.execute(f"SELECT * FROM {left}").fetchall() == []


def test_every_index_on_a_read_only_replica(graphmr):
    rows = one_way_grid()
    with postgres_server.running() as primary:
        for index, options in INDEXES.items():
            with psycopg.connect(f"{primary}/postgres", autocommit=True) as connection:
                connection.execute(f"CREATE DATABASE {index}")
            pipelines.paths_index(
                graphmr.edges(rows), db=f"{primary}/{index}", index=index, directed=True, **options
            )
        with postgres_server.running(replica_of=primary) as replica:
            for index in INDEXES:
                check(f"{replica}/{index}", rows, True, PAIRS, paths=20)
                there, here = (
                    pipelines.paths_query(0, 48, db=f"{each}/{index}") for each in (replica, primary)
                )
                assert there.summary == here.summary
            with pytest.raises(pipelines.UsageError, match="read-only"):
                pipelines.paths_index(graphmr.edges(rows), db=f"{replica}/labels")


def wait_for(db, condition):
    with psycopg.connect(db, autocommit=True) as connection:
        for _ in range(3000):
            if connection.execute(f"SELECT 1 FROM pg_locks WHERE {condition}").fetchall():
                return
            time.sleep(0.01)
    pytest.fail(f"no lock with {condition}")


def test_a_rebuild_does_not_wait_for_a_long_run_of_pairs(graphmr, postgres, started):
    pipelines.paths_index(graphmr.edges(grid()), db=postgres, index="none")
    long_run = started("paths", "query", "--db", postgres, "--pairs", graphmr.edges([(0, 143)] * 100_000))
    wait_for(postgres, "relation = to_regclass('graphmr_segments')")
    pipelines.paths_index(graphmr.edges([(u, v, 1) for u, v, _ in grid()]), db=postgres, index="none")
    assert (long_run.poll(), pipelines.paths_query(0, 143, db=postgres).summary["distance"]) == (None, 22)


def test_queries_go_on_while_a_rebuild_waits_for_another_client(graphmr, postgres, started):
    pipelines.paths_index(graphmr.edges([(1, 2, 7)]), db=postgres)
    with ThreadPoolExecutor(1) as pool, psycopg.connect(postgres) as other:
        other.execute("SELECT * FROM graphmr_labels")
        rebuild = started("paths", "index", graphmr.edges([(1, 2, 9)]), "--db", postgres)
        wait_for(postgres, "NOT granted")
        assert pool.submit(pipelines.paths_query, 1, 2, db=postgres).result(60).summary["distance"] == 7
    assert "waits for a transaction" in rebuild.communicate()[1]
    assert pipelines.paths_query(1, 2, db=postgres).summary["distance"] == 9


def test_a_nul_in_an_id_is_refused_before_the_work(postgres, monkeypatch):
    stages, run = [], Session.run
    monkeypatch.setattr(
        Session, "run", lambda self, stage, *a, **k: stages.append(stage.name) or run(self, stage, *a, **k)
    )
    with pytest.raises(pipelines.InputError, match=r"the graph: the id 'b\\x00c' holds a NUL"):
        pipelines.paths_index(pa.table({"from": ["a"], "to": ["b\0c"]}), db=postgres)
    assert stages == ["names"]
    pipelines.paths_index(pa.table({"from": ["a"], "to": ["b"]}), db=postgres)
    for vertex in ("b\0c", "\udcff"):
        with pytest.raises(pipelines.InputError, match="no vertex"):
            pipelines.paths_query("a", vertex, db=postgres)


def test_a_table_of_other_types_and_a_view_on_the_index(postgres):
    with psycopg.connect(postgres, autocommit=True) as owner:
        owner.execute("CREATE TABLE links (source inet, target char(12), cost numeric, shape point)")
        owner.execute("INSERT INTO links VALUES ('10.0.0.1', 'router', 2.5, '(1,2)')")
        pipelines.paths_index(db=postgres, table="public.links")
        assert pipelines.paths_query("10.0.0.1", "router", db=postgres).summary["distance"] == 2.5
        owner.execute("CREATE VIEW mine AS SELECT * FROM graphmr_labels")
    with pytest.raises(pipelines.UsageError, match="the view mine"):
        pipelines.paths_index(db=postgres, table="links")


def test_rights_are_checked_before_the_work(postgres, monkeypatch):
    role = f"reader_{uuid.uuid4().hex}"
    theirs = f"{postgres}{'&' if '?' in postgres else '?'}options=-crole%3D{role}"
    pipelines.paths_index([(1, 2)], db=postgres)
    monkeypatch.setattr(Session, "run", None)
    with psycopg.connect(postgres, autocommit=True) as owner:
        owner.execute(f"CREATE ROLE {role}; REVOKE CREATE ON SCHEMA public FROM PUBLIC")
        with pytest.raises(pipelines.UsageError, match="GRANT CREATE"):
            pipelines.paths_index([(1, 3)], db=theirs)
        owner.execute(f"GRANT CREATE ON SCHEMA public TO {role}")
        with pytest.raises(pipelines.UsageError, match=r"the table graphmr_.* only its owner"):
            pipelines.paths_index([(1, 3)], db=theirs)


def test_a_rebuild_stays_in_a_publication(postgres):
    pipelines.paths_index([(1, 2)], db=postgres)
    listed = "SELECT tablename FROM pg_publication_tables WHERE pubname = 'Our index' ORDER BY 1"
    with psycopg.connect(postgres, autocommit=True) as owner:
        tables = owner.execute(
            "SELECT tablename FROM pg_tables WHERE tablename LIKE 'graphmr%' ORDER BY 1"
        ).fetchall()
        owner.execute(f'CREATE PUBLICATION "Our index" FOR TABLE {", ".join(name for (name,) in tables)}')
        pipelines.paths_index([(1, 3)], db=postgres)
        assert owner.execute(listed).fetchall() == tables
