"""What a time column's numbers and dates mean, from how all its values look."""

import json
import re
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from typing import Any

from hdfs_tools.errors import InputError
from hdfs_tools.history.steps import TimeStep
from hdfs_tools.history.time_column import (
    COMPACT,
    DAY_FIRST,
    EITHER,
    EPOCHS,
    MONTH_FIRST,
    SERIAL,
    SMALL,
    YEAR,
    TimeSpelling,
)
from hdfs_tools.history.times import DAY, SECOND
from hdfs_tools.inputs.find_line import where
from mr.history.timestamps import Timestamps
from pipelines.core.pipeline import Pipeline
from pipelines.engine.data import Files, Finished

_WORDS = {
    "s": "seconds since 1970",
    "ms": "milliseconds since 1970",
    "us": "microseconds since 1970",
    "ns": "nanoseconds since 1970",
    "d": "days since 1970",
    SERIAL: "a spreadsheet's serial dates",
    YEAR: "years",
}
# This many times the smallest number of a unit's range is about the year 2100. A larger number may as well
# be in a finer unit.
_FAR = 41


def read_times(
    pipeline: Pipeline,
    stage: type[Timestamps],
    files: Mapping[str, Files],
    given: TimeSpelling,
    span: TimeStep | None,
    **settings: Any,
) -> Finished:
    """The rows with their times: in one job, or in two if a value's meaning depends on the others."""
    ids = pipeline.ids

    def run(spelling: TimeSpelling, settled: bool) -> Finished:
        return ids.reading(
            lambda: pipeline.run(stage, ids.typed(files), settled=settled, **asdict(spelling), **settings)
        )

    timed = run(given, settled=False)
    if not given.is_complete:
        spelling = TimeEvidence(timed, pipeline.warn).settle(given, span)
        if timed.counts["undecided"]:
            pipeline.release(timed.out)
            timed = run(spelling, settled=True)
    ids.note_rows(timed)
    return timed


class TimeEvidence:
    """The counts of a `Timestamps` job whose spelling was not settled."""

    def __init__(self, job: Finished, warn: Callable[[str], None]) -> None:
        self._job, self._warn = job, warn

    def settle(self, given: TimeSpelling, every: TimeStep | None) -> TimeSpelling:
        if given.unit and not any(map(self._rows, (SMALL, *EPOCHS))):
            self._warn("--time-unit has no effect, as no time is a number")
        if given.form and not self._rows("year last"):
            self._warn(f"--time-format {given.form} has no effect, as no date has its year last")
        if (
            every is None
            and not (given.unit or given.form)
            and self._rows(SMALL)
            and not self._rows("fraction")
        ):
            return replace(given, dated=False)  # only their order matters
        unit = given.unit or self._unit(every or TimeStep(1, True), given.span_option)
        return replace(given, unit=unit, form=given.form or self._order())

    def _rows(self, look: str) -> int:
        return self._job.counts[f"like {look}"]

    def _example(self, look: str) -> str:
        return self._job.maxima[f"like {look}"][0]

    def _ask(self, look: str, doubt: str) -> InputError:
        value, split = self._job.maxima[f"like {look}"]
        return InputError(f"{where(json.loads(split), value)}: {doubt}")

    def _unit(self, every: TimeStep, option: str) -> str | None:
        numbers = sum(map(self._rows, (SMALL, *EPOCHS)))
        if not numbers:
            return None
        if 2 * self._rows(COMPACT) > numbers:
            if len(example := self._example(COMPACT)) > len("19980131"):
                self._warn(
                    f"times such as {example} were read as the digits of a date and a time; "
                    "--time-format iso confirms that, and --time-unit reads them as a count since 1970"
                )
            return COMPACT
        for unit in (YEAR, SERIAL):
            if 2 * self._rows(unit) > numbers:
                # Seconds since midnight look like serials, and are cut more finely than by days.
                if self._rows(unit) < numbers or (every.length < DAY and not self._rows("fraction")):
                    raise self._which_unit(option, unit, unit, "s")
                return self._likely(unit, unit)
        if epochs := [unit for unit in EPOCHS if self._rows(unit)]:
            return self._epoch(epochs)
        span = self._job.maxima["highest"] + self._job.maxima["lowest_negated"]
        if span * SECOND < every.length:  # as seconds, they would make one snapshot or two
            raise self._which_unit(option, SMALL, "s", "d", SERIAL, YEAR)
        return self._likely("s", SMALL)

    def _epoch(self, units: list[str]) -> str:
        if len(units) > 1:
            coarse, fine = units[0], units[-1]
            raise self._ask(
                coarse,
                f"the time {self._example(coarse)} looks like {_WORDS[coarse]}, and {self._example(fine)} "
                f"like {_WORDS[fine]}; convert them to one unit, or name their one unit with --time-unit",
            )
        if self._rows(SMALL):
            return self._likely(units[0], SMALL)
        far = self._job.maxima["highest"] > _FAR * EPOCHS[units[0]][0]
        return self._likely(units[0], units[0]) if far else units[0]

    def _likely(self, unit: str, look: str) -> str:
        self._warn(
            f"times such as {self._example(look)} were read as {_WORDS[unit]}; "
            f"--time-unit {unit} confirms that, and another unit changes it"
        )
        return unit

    def _which_unit(self, option: str, look: str, *units: str) -> InputError:
        choices = ", ".join(f"--time-unit {unit} for {_WORDS[unit]}" for unit in units)
        return self._ask(
            look,
            f"cannot tell what the time {self._example(look)} counts; give {choices}, "
            f"or {option} without a unit to keep the times as integers",
        )

    def _order(self) -> str | None:
        shown = [order for order in (DAY_FIRST, MONTH_FIRST) if self._rows(order)]
        options = f"--time-format {DAY_FIRST} or --time-format {MONTH_FIRST}"
        if len(shown) > 1:
            raise self._ask(
                min(shown, key=self._rows),
                f"the day comes first in {self._example(DAY_FIRST)!r}, and the month in "
                f"{self._example(MONTH_FIRST)!r}; mend the dates, or give {options} with --skip-bad-lines",
            )
        short = self._example("short year") if self._rows("short year") else ""
        if re.match(r"\d\d-", short) and shown != [MONTH_FIRST]:
            raise self._ask(
                "short year",
                f"the date {short!r} is ambiguous: the year may come first or last; "
                f"give {options}, or a pattern such as --time-format %y-%m-%d",
            )
        if not shown and self._rows(EITHER):
            raise self._ask(
                EITHER,
                f"the date {self._example(EITHER)!r} is ambiguous: day or month may come first, "
                f"and no other date shows which; give {options}",
            )
        order = shown[0] if shown else DAY_FIRST  # or else each date is the same both ways
        if short:
            self._warn(
                f"dates such as {short!r} were read as {order}, with a year from 1969 to 2068 last; "
                f"--time-format {order} confirms that, and a pattern such as %y/%m/%d changes it"
            )
        return order
