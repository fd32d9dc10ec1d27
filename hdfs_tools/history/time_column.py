"""The values of a time column: what each could mean, and its time once the whole column has settled that."""

import contextlib
import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdfs_tools.columns import Array, from_arrow, pick
from hdfs_tools.errors import UsageError
from hdfs_tools.history import times
from hdfs_tools.history.times import DAY, SECOND, Time

NO_TIME = np.iinfo(np.int64).min
DAY_FIRST, MONTH_FIRST, ISO = "day-first", "month-first", "iso"
EITHER, COMPACT, SERIAL, YEAR, SMALL = "either", "compact", "serial", "year", "small"

# Each unit since 1970 has the three powers of ten that begin in 1973.
EPOCHS = {"s": (1e8, 1e11), "ms": (1e11, 1e14), "us": (1e14, 1e17), "ns": (1e17, math.inf)}
UNITS = (*EPOCHS, "d", SERIAL, YEAR)
NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 1000, "ns": 1, "d": 1000 * DAY, SERIAL: 1000 * DAY}
_YEARS = (1500, 2200)
_SERIALS = (18_264, 73_051)  # 1950 to 2100
_SERIAL_OF_1970 = 25_569
_CENTURY_TURNS = 69  # as in strptime, 68 is 2068 and 69 is 1969

_NUMBER = r"^-?\d+(\.\d*)?([eE][-+]?\d\d?)?$"
_COMPACT = rf"^{times.COMPACT_DATE}(([01]\d|2[0-3])([0-5]\d){{0,2}})?$"
_YEAR_LAST = r"^(?P<one>\d\d?)[-/.](?P<other>\d\d?)[-/.](?P<year>\d{4}|\d\d)(?P<clock>[ T,].*|)$"


def _matching(texts: pa.Array, pattern: str) -> Array:
    return from_arrow(pc.match_substring_regex(texts, pattern))


def _within(values: Array, bounds: tuple[float, float]) -> Array:
    return (bounds[0] <= values) & (values < bounds[1])


def are_iso(texts: pa.Array) -> bool:
    """Whether all begin as ISO dates do, in years that no time zone can take out of range."""
    return bool(_matching(texts, r"^[1-8]\d{3}-\d\d-\d\d").all())


def looks(texts: pa.Array) -> tuple[dict[str, Array], Array]:
    """For each way in which a value can look, the mask of those that do; and their numbers, or nan.

    A number is of one of the `EPOCHS`, or `SMALL`. A date whose year comes last is `DAY_FIRST`,
    `MONTH_FIRST`, or `EITHER`. The other looks come on top of those.
    """
    numeric, numbers = _matching(texts, _NUMBER), np.full(len(texts), np.nan)
    numbers[numeric] = from_arrow(pick(texts, numeric).cast(pa.float64()))
    found = {unit: _within(np.abs(numbers), bounds) for unit, bounds in EPOCHS.items()}
    found[SMALL] = np.abs(numbers) < EPOCHS["s"][0]
    found["fraction"] = numeric & (numbers != np.floor(numbers))
    found[YEAR] = _within(numbers, _YEARS) & ~found["fraction"]
    found[SERIAL] = _within(numbers, _SERIALS)
    found[COMPACT] = _matching(texts, _COMPACT)

    year_last = found["year last"] = _matching(texts, _YEAR_LAST)
    one, other = np.zeros((2, len(texts)), np.int64)
    fields = pc.extract_regex(pick(texts, year_last), _YEAR_LAST)
    one[year_last], other[year_last] = (from_arrow(fields.field(n).cast(pa.int64())) for n in (0, 1))
    days, months = (1, 32), (1, 13)
    day_first = _within(one, days) & _within(other, months)
    month_first = _within(one, months) & _within(other, days)
    found[DAY_FIRST], found[MONTH_FIRST] = day_first & ~month_first, month_first & ~day_first
    found[EITHER] = day_first & month_first & (one != other)
    found["short year"] = year_last & _matching(texts, r"^\d+\D\d+\D\d\d\b")
    return found, numbers


@dataclass(frozen=True)
class TimeSpelling:
    """`unit` is one of `UNITS` or `COMPACT`. `form` is `DAY_FIRST`, `MONTH_FIRST`, `ISO` or a pattern."""

    dated: bool
    unit: str | None = None
    form: str | None = None
    span_option: str = "--every"  # whose unit says that they are `dated`

    def check(self) -> None:
        if self.unit not in (None, *UNITS):
            raise UsageError(f"--time-unit must be one of {', '.join(UNITS)}, not {self.unit!r}")
        if self.form in (None, DAY_FIRST, MONTH_FIRST, ISO):
            return
        form = str(self.form)
        try:
            datetime.strptime(datetime(2001, 2, 3, tzinfo=UTC).strftime(form), form)
            usable = re.search(r"%[YyGcx]", form) is not None
        except (ValueError, re.error):
            usable = False
        if not usable:
            raise UsageError(
                f"--time-format {form}: give day-first, month-first, iso, "
                "or a strptime pattern with a year, such as '%d %b %Y %H:%M'"
            )
        if self.unit:
            raise UsageError("a pattern in --time-format reads every time, so leave out --time-unit")

    @property
    def is_complete(self) -> bool:
        """Whether it leaves nothing for the column to settle."""
        return not self.dated or self._is_pattern or self.form == ISO

    @property
    def _is_pattern(self) -> bool:
        return "%" in (self.form or "")

    def read_all(self, texts: pa.Array) -> Array:
        """With `NO_TIME` for each that is none. Arrow takes a column of one plain form; Python the rest."""
        with contextlib.suppress(pa.ArrowInvalid):
            if len(texts) and not self._is_pattern and (values := self._read_plain(texts)) is not None:
                return values
        return np.array([self._read_or_not(text) for text in texts.to_pylist()], np.int64)

    def _read_plain(self, texts: pa.Array) -> Array | None:
        if not self.dated:
            return from_arrow(texts.cast(pa.int64())) if _matching(texts, r"^-?\d{1,18}$").all() else None
        if self.unit in EPOCHS and _matching(texts, r"^-?\d+$").all():
            numbers, each = from_arrow(texts.cast(pa.int64())), NANOSECONDS[self.unit]
            if not _within(numbers * (each / 1000), (times.DATES.start, times.DATES.stop)).all():
                return None
            return numbers * (each // 1000) if each > 1 else -(-numbers // 1000)
        if not are_iso(texts):
            return None
        if pc.all(pc.ends_with(texts, " UTC")).as_py():
            texts = pc.utf8_slice_codeunits(texts, 0, -len(" UTC"))
        zone = "UTC" if _matching(texts[:1], r":.*[-+Z]")[0] else None
        if _matching(texts[:1], r"\.\d{7}")[0]:
            return from_arrow(texts.cast(pa.timestamp("ns", zone)).cast(pa.int64())) // 1000
        return from_arrow(texts.cast(pa.timestamp("us", zone)).cast(pa.int64()))

    def _read_or_not(self, text: str) -> int:
        try:
            return self.read(text)
        except UsageError:
            return NO_TIME

    def read(self, text: str) -> int:
        """Raises UsageError with the fault."""
        if not text:
            raise UsageError("the time is empty")
        if not self.dated:
            if re.fullmatch(r"-?\d{19,}", text):
                raise UsageError(
                    f"{text} has over 18 digits; for nanoseconds, give {self.span_option} a unit"
                )
            if re.match(_YEAR_LAST, text) or (times.parse(text).dated and not text.isdigit()):
                raise UsageError(f"{text} is a date, so give {self.span_option} a unit, as in 7d")
            return times.parse(text, False).value
        if self._is_pattern:
            try:
                return times.of_moment(datetime.strptime(text, str(self.form))).value
            except ValueError:
                raise UsageError(f"the time {text!r} does not fit --time-format {self.form!r}") from None
        if re.match(_NUMBER, text):
            return times.check_range(Time(self._of_number(text), True), f"the time {text}").value
        spelled, wrong = text, "an ISO date"
        if self.form in (DAY_FIRST, MONTH_FIRST) and (date := re.match(_YEAR_LAST, text)):
            day, month = date.group(1, 2) if self.form == DAY_FIRST else date.group(2, 1)
            year = date["year"]
            century = "" if len(year) == 4 else "20" if int(year) < _CENTURY_TURNS else "19"
            spelled, wrong = f"{century}{year}-{month}-{day}{date['clock']}", f"a {self.form} date"
        try:
            return times.of_moment(times.moment(spelled)).value
        except ValueError:
            raise UsageError(
                f"the time {text!r} is not {wrong}; --time-format reads other forms, such as '%d %b %Y'"
            ) from None

    def _of_number(self, text: str) -> int:
        number = Decimal(text)
        if self.unit in (None, COMPACT):
            if not re.match(_COMPACT, text):
                raise UsageError(f"the time {text} is not a date such as 19980131 or 1998-01-31")
            return times.parse(f"{text[:8]}T{text[8:] or '00'}", True).value
        if self.unit == YEAR:
            if number != int(number) or not 1 <= number <= 9999:
                raise UsageError(f"the time {text} is not a year")
            return times.of_moment(datetime(int(number), 1, 1)).value
        if self.unit == SERIAL:  # a fraction of a day is seldom exact, and spreadsheets show whole seconds
            return round((number - _SERIAL_OF_1970) * (DAY // SECOND)) * SECOND
        return math.ceil(number * NANOSECONDS[str(self.unit)] / 1000)
