"""Made-up tables like those that users have, in Parquet."""

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.harness import DATA

DAY = 86_400
FIRST_SECOND = 1_704_067_200  # of 2024


def drawn(chance: np.random.Generator, activity: Any, rows: int) -> Any:
    """Ids in proportion to their activity."""
    return chance.permutation(
        np.repeat(np.arange(len(activity)), chance.multinomial(rows, activity / activity.sum()))
    )


def payments(rows: int, accounts: int) -> Path:
    """Over 90 days and in their order, among accounts of log-normal activity."""
    if not (path := DATA / f"payments-{rows}.parquet").exists():
        chance = np.random.default_rng(1)
        activity = chance.lognormal(0, 1, accounts)
        seconds = FIRST_SECOND + np.sort(chance.integers(0, 90 * DAY, rows))
        columns = {
            "payer": drawn(chance, activity, rows),
            "payee": drawn(chance, activity, rows),
            "amount": chance.lognormal(4, 1.2, rows).round(2),
            "time": pa.array(seconds * 10**6, pa.timestamp("us")),
        }
        pq.write_table(pa.table(columns), path)
    return path


def clicks() -> Path:
    """500,000 users of log-normal activity, and 200,000 items whose popularity falls as rank^-0.8."""
    if not (path := DATA / "clicks.parquet").exists():
        chance, rows = np.random.default_rng(1), 10_000_000
        popularity = chance.permutation(np.arange(1, 200_001) ** -0.8)
        pq.write_table(
            pa.table(
                {
                    "user": drawn(chance, chance.lognormal(0, 1, 500_000), rows),
                    "item": drawn(chance, popularity, rows),
                }
            ),
            path,
        )
    return path
