"""`--every` and `--window`: a fixed length of time, or a number of calendar months."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hdfs_tools.errors import UsageError
from hdfs_tools.history.times import DAY, INTEGERS, SECOND

_SECONDS = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400, "w": 604_800}
_MONTHS = {"mo": 1, "y": 12}
_LONGEST_MONTH = 31 * DAY


class TimeStep(NamedTuple):
    length: int  # in microseconds if it is dated; for months, the most that they can be
    dated: bool
    months: int = 0

    @classmethod
    def of(cls, text: int | str, option: str, least: int = 1) -> "TimeStep":
        match = re.fullmatch(r"(0|[1-9]\d*) ?([a-z]*)", str(text).strip())
        if not match or int(match[1]) < least or match[2] not in ("", *_SECONDS, *_MONTHS):
            raise UsageError(f"{option} {text}: give a number, or one with a unit: s, min, h, d, w, mo or y")
        count, unit = int(match[1]), match[2]
        months = count * _MONTHS.get(unit, 0)
        length = months * _LONGEST_MONTH or count * (_SECONDS[unit] * SECOND if unit else 1)
        if length not in INTEGERS:
            raise UsageError(f"{option} {text} is too long")
        return cls(length, bool(unit), months)

    def multiple(self, number: int) -> int:
        """The time that is so many steps from 1970, or from 0."""
        if not self.months:
            return number * self.length
        return int(np.datetime64(number * self.months, "M").astype("M8[us]").astype(np.int64))

    def reaching(self, time: int) -> int:
        """The number of the first multiple at or after a time."""
        if not self.months:
            return -(-time // self.length)
        month_before = int(np.datetime64(time - 1, "us").astype("M8[M]").astype(np.int64))
        return month_before // self.months + 1

    def before(self, times: Sequence[int]) -> list[int]:
        """One step before each of some rising times. A month before 31 March is the last of February."""
        if not self.months:
            return [time - self.length for time in times]
        days, clock = np.divmod(np.array(times, np.int64), DAY)
        month = days.astype("M8[D]").astype("M8[M]")
        own, earlier, next_after = (
            (month - np.timedelta64(back, "M")).astype("M8[D]").astype(np.int64)
            for back in (0, self.months, self.months - 1)
        )
        day = np.minimum(earlier + days - own, next_after - 1)
        return np.maximum.accumulate(day * DAY + clock).tolist()
