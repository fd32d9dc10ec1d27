"""Times: plain integers, or dates as microseconds since 1970 in UTC. A store has one kind."""

import contextlib
import re
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple, TypeAlias

from hdfs_tools.errors import UsageError

When: TypeAlias = int | str | date

SECOND = 1_000_000
LAST_SECOND = 10**11  # about the year 5000; larger numbers are milliseconds or finer
_UNITS = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400, "w": 604_800}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_DATES = range(-62_135_596_800 * SECOND, 253_402_300_800 * SECOND)  # the years 1 to 9999
_INTEGERS = range(1 - 10**18, 10**18)  # so that the sum of a few fits 64 bits
_COMPACT_DATE = r"(?:19|2\d)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])"
_DAY_OR_MONTH_FIRST = r"(?<!\d)\d\d?[-/._]\d\d?[-/._]\d\d(?:\d\d)?(?!\d)"
_IN_NAME = re.compile(
    rf"(?<!\d)(?P<day>\d{{4}}[-_.]\d\d[-_.]\d\d|{_COMPACT_DATE}|\d{{4}}-(?:0[1-9]|1[0-2])(?![-_.]\d))"
    r"(?:[T_ -]?(?P<clock>\d\d[-_:]?\d\d(?:[-_:]?\d\d)?))?(?!\d)"
)


class Time(NamedTuple):
    value: int
    dated: bool


def parse(when: When, dated: bool | None = None) -> Time:
    """`dated` is the kind that is needed, if one is. Otherwise 19980101 is a date, and 7 an integer."""
    text = when.isoformat() if isinstance(when, date) else str(when).strip()
    whole = re.fullmatch(r"-?\d{1,18}", text)
    if whole and not (dated is not False and re.fullmatch(_COMPACT_DATE, text)):
        if dated:
            raise UsageError(f"the time {text} is an integer, but the others are dates such as 1998-01-31")
        return Time(int(text), False)
    if re.match(_DAY_OR_MONTH_FIRST, text):
        raise UsageError(
            f"the date {text!r} is ambiguous: day or month may come first; write it as 1998-01-31"
        )
    spelled = re.sub(r"^(\d{4})[/.](\d\d)[/.](\d\d)", r"\1-\2-\3", re.sub(r"^(\d{4}-\d\d)$", r"\1-01", text))
    try:
        moment = datetime.fromisoformat(spelled)
    except ValueError:
        raise UsageError(
            f"{text!r} is not a time: give an integer, or an ISO date such as 1998-01-31T12:00"
        ) from None
    if dated is False:
        raise UsageError(f"the time {text} is a date, but the others are integers")
    value = (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) // timedelta(microseconds=1)
    return check_range(Time(value, True), f"the time {text}")


def check_range(time: Time, name: str) -> Time:
    """A store must never get a time that cannot be shown, or asked for."""
    if int(time.value) not in (_DATES if time.dated else _INTEGERS):
        raise UsageError(
            f"{name} is outside the years 1 to 9999" if time.dated else f"{name} has over 18 digits"
        )
    return time


def stamp(text: str, dated: bool) -> int:
    """A value of a time column, where among dates a number is seconds since 1970."""
    text = text.strip()
    if dated and re.fullmatch(r"-?\d+(\.\d+)?", text) and not re.fullmatch(_COMPACT_DATE, text):
        if abs(float(text)) > LAST_SECOND:
            raise UsageError(
                f"{text} is too large for seconds since 1970; give --every in its unit, as a plain number"
            )
        return round(Decimal(text) * SECOND)
    if not dated and parse(text).dated and not text.isdigit():
        raise UsageError(f"{text} is a date, so give --every a unit, as in 7d")
    return parse(text, dated).value


def show(value: int, dated: bool) -> int | str:
    if not dated:
        return value
    return (
        (_EPOCH + timedelta(microseconds=value)).isoformat().removesuffix("+00:00").removesuffix("T00:00:00")
    )


def from_name(path: str) -> Time:
    """The one date in a file's name, or else its one number."""
    name = path.rstrip("/").rpartition("/")[2]
    stem, remedy = re.sub(r"(\.[A-Za-z][\w-]*)+$", "", name) or name, "rename it, or use history add --time"
    if len(dates := list(_IN_NAME.finditer(name))) == 1:
        clock = re.sub(r"\D", "", dates[0]["clock"] or "")
        with contextlib.suppress(UsageError):
            day = parse(re.sub(r"[_.]", "-", dates[0]["day"]), True)
            return parse(f"{show(*day)}T{clock}", True) if clock else day
    elif re.search(_DAY_OR_MONTH_FIRST, stem):
        raise UsageError(
            f"{path}: the date in its name is ambiguous, as day or month may come first; {remedy}"
        )
    elif len(numbers := re.findall(r"\d+", stem)) == 1:
        return parse(int(numbers[0]), False)
    raise UsageError(
        f"{path}: its name does not hold exactly one date (such as 19980131) or number; {remedy}"
    )


def duration(text: int | str, option: str) -> Time:
    """`7d` in microseconds, or a plain number."""
    match = re.fullmatch(r"([1-9]\d*) ?(s|m|min|h|d|w)?", str(text).strip())
    if not match:
        raise UsageError(f"{option} {text}: give a number, or one with a unit: s, min, h, d or w")
    value = int(match[1]) * (_UNITS[match[2]] * SECOND if match[2] else 1)
    if value not in _INTEGERS:
        raise UsageError(f"{option} {text} is too long")
    return Time(value, bool(match[2]))
