"""Map-only: the rows of `mr.tables.whole_rows` → (u, v, time, the number that it gives the row). Lone
vertices go to `vertices`. Times are read as in `mr.history.timestamps`."""

from collections.abc import Iterator

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Batch
from hdfs_tools.history.time_column import NO_TIME
from mr.core.feeding import MAIN, VERTICES
from mr.core.job import Records
from mr.history.timestamps import Timestamps
from mr.tables.whole_rows import ROW_BITS


class TimedRows(Timestamps):
    name = "timed-rows"
    any_input = False

    def map_split(self, batches: Iterator[Batch]) -> Records:
        done = self.split_number << ROW_BITS
        for batch in batches:
            if self.input_name != MAIN:
                self.write(VERTICES, batch[0])
                continue
            time, numbers = self.times(batch[self.place]), np.arange(done, done := done + len(batch[0]))
            rows = *batch[:2], time, numbers
            yield rows if time.min() > NO_TIME else columns.take(rows, time != NO_TIME)


if __name__ == "__main__":
    TimedRows.run()
