"""Every kind of column that graphmr writes, for the tests that read those with other programs."""

import datetime as dt
import decimal

import pyarrow as pa
import pyarrow.parquet as pq

import graphmr as api

NOON = dt.datetime(2024, 5, 1, 12, tzinfo=dt.UTC)
ROWS = pa.table(
    {
        "source": ["a", "b"],
        "target": ["b", "a"],
        "time": pa.array([NOON, NOON], pa.timestamp("ns", "UTC")),
        "amount": [decimal.Decimal("1.50"), None],
    }
)


def written(folder):
    """The path of each, with the values that it should have."""
    results = {
        "rows.parquet": lambda **to: api.subgraph(ROWS, source="a", **to),
        "rings": lambda **to: api.cycles(ROWS, max_length=2, time_column="time", **to),
        "unsigned.parquet": lambda **to: api.degrees(
            pa.table(
                dict(zip("uv", ([2**63 + 1], [5]), strict=True)), pa.schema(dict.fromkeys("uv", pa.uint64()))
            ),
            ids="unsigned",
            **to,
        ),
        "sides.parquet": lambda **to: api.components([(1, 1, 0.9)], bipartite=True, thresholds=0.5, **to),
        "features.parquet": lambda **to: api.features(ROWS, with_="pagerank,embedding", dimensions=2, **to),
        "groups.parquet": lambda output: api.components([(1, 2), (3, 3)], groups_out=output),
        "edges.parquet": lambda output: api.components([(1, 2)], edges_out=output),
        "snapshot.parquet": lambda **to: api.history_get(folder / "store", time=1, **to),
    }
    api.history_add(folder / "store", ROWS, time=1)
    for name, write in results.items():
        write(output=folder / name)
    return {
        folder / name: [list(row.values()) for row in pq.read_table(folder / name).to_pylist()]
        for name in results
    }
