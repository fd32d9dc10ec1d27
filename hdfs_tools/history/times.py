"""Times: plain integers, or dates as microseconds since 1970 in UTC. A store has one kind."""

import contextlib
import re
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple, TypeAlias

from hdfs_tools.errors import UsageError

When: TypeAlias = int | str | date

SECOND = 1_000_000
DAY = 86_400 * SECOND
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
DATES = range(-62_135_596_800 * SECOND, 253_402_300_800 * SECOND)  # the years 1 to 9999
INTEGERS = range(1 - 10**18, 10**18)  # so that the sum of a few fits 64 bits
COMPACT_DATE = r"(?:19|2\d)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])"
_DAY_OR_MONTH_FIRST = r"(?<!\d)\d\d?[-/._]\d\d?[-/._]\d\d(?:\d\d)?(?!\d)"
_IN_NAME = re.compile(
    rf"(?<!\d)(?P<day>\d{{4}}[-_.]\d\d[-_.]\d\d|{COMPACT_DATE}|\d{{4}}-(?:0[1-9]|1[0-2])(?![-_.]\d))"
    r"(?:[T_ -]?(?P<clock>\d\d[-_:]?\d\d(?:[-_:]?\d\d)?))?(?!\d)"
)
_LOOSE = re.compile(
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)"
    r"(?:(?:T|,? +)(?P<hour>\d\d?)(?P<rest>:[\d:.,]+)(?:\s?(?P<half>[AaPp])[Mm])? ?(?P<zone>Z|[-+][\d:]+)?)?"
)


class Time(NamedTuple):
    value: int
    dated: bool


def parse(when: When, dated: bool | None = None) -> Time:
    """`dated` is the kind that is needed, if one is. Otherwise 19980101 is a date, and 7 an integer."""
    text = when.isoformat() if isinstance(when, date) else str(when).strip()
    whole = re.fullmatch(r"-?\d{1,18}", text)
    if whole and not (dated is not False and re.fullmatch(COMPACT_DATE, text)):
        if dated:
            raise UsageError(f"the time {text} is an integer, but the others are dates such as 1998-01-31")
        return Time(int(text), False)
    if re.match(_DAY_OR_MONTH_FIRST, text):
        raise UsageError(
            f"the date {text!r} is ambiguous: day or month may come first; write it as 1998-01-31"
        )
    try:
        found = moment(text)
    except ValueError:
        raise UsageError(
            f"{text!r} is not a time: give an integer, or an ISO date such as 1998-01-31T12:00"
        ) from None
    if dated is False:
        raise UsageError(f"the time {text} is a date, but the others are integers")
    return of_moment(found)


def moment(text: str) -> datetime:
    """ISO 8601, and what tools make of it: 1998/1/31 9:05 PM UTC. Raises ValueError."""
    text = re.sub(r" ?(UTC|GMT)$", "", text)
    if not (loose := _LOOSE.fullmatch(text)):
        return datetime.fromisoformat(re.sub(r"^(\d{4}-\d\d)$", r"\1-01", text))
    hour = int(loose["hour"] or 0)
    if loose["half"] and hour <= 12:
        hour = hour % 12 + 12 * (loose["half"] in "Pp")
    day = f"{loose['year']}-{loose['month']:0>2}-{loose['day']:0>2}"
    return datetime.fromisoformat(f"{day}T{hour:02}{loose['rest'] or ''}{loose['zone'] or ''}")


def of_moment(when: datetime) -> Time:
    value = (when.replace(tzinfo=when.tzinfo or UTC) - _EPOCH) // timedelta(microseconds=1)
    return check_range(Time(value, True), f"the time {when.isoformat()}")


def check_range(time: Time, name: str) -> Time:
    """A store must never get a time that cannot be shown, or asked for."""
    if int(time.value) not in (DATES if time.dated else INTEGERS):
        raise UsageError(
            f"{name} is outside the years 1 to 9999" if time.dated else f"{name} has over 18 digits"
        )
    return time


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
