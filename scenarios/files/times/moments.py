"""What the label of an interval says about its place in time."""

import contextlib
import datetime as dt
import re
from functools import lru_cache
from typing import Literal, NamedTuple

MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_MONTH_OF = {name[:n]: at for at, name in enumerate(MONTHS, 1) for n in (3, 4, 9)}
_WEEKDAY_OF = {name[:n]: at for at, name in enumerate(WEEKDAYS) for n in (3, 4, 5, 9)}
DAY = 86_400
DAY_OF_1970 = 719_163

_NUMBER = re.compile(r"-?\d{1,15}(\.\d+)?")
_COUNTED = re.compile(r"([^\W\d_]+)[ _.-]?(\d{1,9})")
_COUNTING_WORD = re.compile(r"h|hr|hour|t|time|interval|period|slot|step|day|week|month")
_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T](?!24)\d\d:\d\d(:\d\d(\.\d{1,6})?)?)?", re.ASCII)
_RANGE = r"\s?(?:-|\u2013|to)\s?"
_TIME = r"(\d\d?)(?:[:h.](\d\d)(?::(\d\d(?:\.\d+)?))?)?\s?(am|pm|h|uhr)?"
_CLOCK = re.compile(rf"{_TIME}(?:{_RANGE}{_TIME})?")
_BAND = re.compile(rf"(\d\d)([0-5]\d){_RANGE}\d\d[0-5]\d")
_OFFSET = re.compile(r"(.*:\d\d(?:\.\d+)?) ?(?:z|utc|([+-])(\d\d):?(\d\d)|(\+\d\d))")
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(\d{1,4}|[a-z]{3,9})[-/. ](\d\d?|[a-z]{3,9})(?:[-/.]|,? )(\d{4}|\d\d?)(?:(?:t|,? )(.+))?"
)
_YEAR_MONTH = re.compile(r"(\d{4})[-/](\d\d?)|([a-z]{3,9})[- ](\d{4})|(\d\d?)[/.](\d{4})")


class Moment(NamedTuple):
    """What one label says as a time."""

    kind: Literal["number", "counted", "clock", "date", "weekday", "month"]
    value: float  # Seconds for a clock time, a weekday and a date; for a date, in UTC if it has an offset.
    word: str = ""  # The "week" of "week 3".
    offset: float = 0  # Seconds that the clock is ahead of UTC.
    ends_day: bool = False  # Whether a date's time is written as 24:00.


@lru_cache(maxsize=1 << 17)  # Several steps ask about each label, and a horizon has fewer.
def moment(label: str, day_first: bool = True) -> Moment | None:
    """What a label says as a time, in English; None for a label that is only a name."""
    if _ISO.fullmatch(label):  # Long exports have many of these, and this way is five times as fast.
        with contextlib.suppress(ValueError):
            return Moment("date", (dt.datetime.fromisoformat(label) - dt.datetime.min).total_seconds() + DAY)
    text = " ".join(label.lower().split())
    text = re.sub(r"[年月](?=\d)", "-", text).replace("日", "")
    if len(text) > 60:
        return None
    if _NUMBER.fullmatch(text):
        return Moment("number", float(text))
    if text in _MONTH_OF:
        return Moment("month", _MONTH_OF[text])
    if date := _date(text, day_first):
        return date
    if (seconds := _clock(text)) is not None:
        return Moment("clock", seconds)
    weekday, _, rest = text.partition(" ")
    if weekday in _WEEKDAY_OF and (seconds := _clock(rest or "0")) is not None:
        return Moment("weekday", _WEEKDAY_OF[weekday] * DAY + seconds)
    if found := _COUNTED.fullmatch(text):
        return Moment("counted", int(found[2]), found[1])
    return None


def serial_date(label: str) -> Moment | None:
    """The date that a spreadsheet means by a number such as 45293.25: days since the end of 1899.

    None for any label but a number from 20000 to below 70000.
    """
    if not re.fullmatch(r"[2-6]\d{4}(\.\d+)?", label):
        return None
    return Moment("date", round((dt.date(1899, 12, 30).toordinal() + float(label)) * DAY))


def compact_date(label: str) -> Moment | None:
    """The date in 20240304, 2024030415 or 202403041530, or in the seconds since 1970; else None.

    Seconds count only from September 2001 to March 2030.
    """
    if re.fullmatch(r"1[0-8]\d{8}", label):
        return Moment("date", dt.date(1970, 1, 1).toordinal() * DAY + int(label))
    found = re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:(\d\d)(\d\d)?)?", label)
    return _date("{}-{}-{} {}:{}".format(*found.groups("00")), True) if found else None


def has_offset(label: str) -> bool:
    """Whether a time is written with its offset from UTC."""
    return bool(_OFFSET.fullmatch(label.lower()))


def written(kind: str, seconds: float, step: float) -> str:
    """A label for a time on a line of dates, weekdays or clock times that lie `step` seconds apart."""
    # Day 1 of the calendar was a Monday. A time such as 9999-12-31 30:00 lies beyond its end.
    seconds = min(max(seconds - DAY, 0), dt.date.max.toordinal() * DAY - 1) if kind == "date" else seconds
    time = dt.datetime.min + dt.timedelta(seconds=round(seconds))
    day = {"date": time.date().isoformat(), "weekday": WEEKDAYS[time.weekday()][:3].title()}.get(kind, "")
    clock = time.time().isoformat("seconds" if step % 60 else "minutes")
    return day if day and not step % DAY else f"{day} {clock}".strip()


def tells_time(label: str) -> bool:
    """Whether a label names a time, such as `8:00` or `week 3`.

    A bare number could be a zone, and does not.
    """
    found = moment(label) or moment(label, day_first=False)
    if found is None or found.kind == "number":
        return False
    return found.kind != "counted" or bool(_COUNTING_WORD.fullmatch(found.word))


def is_month_of_year(text: str) -> bool:
    """Whether a text is a year with a month and no day."""
    return bool(_YEAR_MONTH.fullmatch(text))


def clock_range(text: str) -> tuple[float, float] | None:
    """Seconds from midnight to the start and the end of `7:00-17:00`. A single time lasts a second.

    None for a text that is no time of day, a bare number, an unclear range such as `9-5`, or past 48:00.
    """
    if (start := _clock(text)) is None or text.isdigit():
        return None
    if _BAND.fullmatch(text):
        return start, int(text[-4:-2]) * 3600 + int(text[-2:]) * 60
    end = re.split(_RANGE, text)[1:]
    stop = _clock(end[0]) if end else start + 1
    # `9-5` may be a working day or 20 hours.
    is_unclear = stop is not None and stop < start <= DAY / 2 and not re.search(r"\b0\d|[ap]m", text)
    return None if stop is None or is_unclear or max(start, stop) > 2 * DAY else (start, stop)


def _clock(text: str) -> float | None:
    """Seconds from midnight to a time, or to the start of a range; None if the text is neither."""
    if band := _BAND.fullmatch(text):
        return int(band[1]) * 3600 + int(band[2]) * 60 if int(band[1]) < 48 else None
    if not (found := _CLOCK.fullmatch(text)):
        return None
    hour = int(found[1])
    half = found[4]
    if half is None and found[8] in ("am", "pm"):  # In 11-1pm the start is in the other half of the day.
        half = found[8] if hour % 12 <= int(found[5]) % 12 else {"am": "pm", "pm": "am"}[found[8]]
    if half in ("am", "pm"):
        hour = hour % 12 + 12 * (half == "pm")
    return hour * 3600 + int(found[2] or 0) * 60 + float(found[3] or 0)


def _date(text: str, day_first: bool) -> Moment | None:
    """The date in a lower-case text, with any time and offset from UTC; None if it is no valid date.

    A month of a year is its first day, and a year of two digits is one from 1969 to 2068, as for `strptime`.
    """
    rest = None
    if found := _DATE.fullmatch(text):
        first, second, year, rest = found.groups()
        if first.isdigit() and len(first) > 2:
            year, month, day = first, second, year
        elif first.isalpha() or not (day_first or second.isalpha()):
            month = first
            day = second
        else:
            day = first
            month = second
    elif found := _YEAR_MONTH.fullmatch(text):
        year = found[1] or found[4] or found[6]
        month = found[2] or found[3] or found[5]
        day = "1"
    else:
        return None
    try:
        century = 0 if len(year) > 2 else 1900 if int(year) >= 69 else 2000
        date = dt.date(century + int(year), _MONTH_OF.get(month) or int(month), int(day))
    except ValueError:
        return None
    offset = 0
    if rest and (zoned := _OFFSET.fullmatch(rest)):
        rest = zoned[1]
        offset = (int(zoned[3] or zoned[5] or 0) * 3600 + int(zoned[4] or 0) * 60) * (
            -1 if zoned[2] == "-" else 1
        )
    if (seconds := _clock(rest or "0")) is None:
        return None
    return Moment("date", date.toordinal() * DAY + seconds - offset, "", offset, seconds == DAY)
