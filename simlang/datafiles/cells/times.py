"""Durations, clock times and dates, as seconds."""

import re
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import Literal

from simlang.datafiles.cells.grid import Cells, shown
from simlang.datafiles.cells.numbers import is_number, plain_characters, rough_number
from simlang.datafiles.options import SECONDS

Kind = Literal["number", "duration", "clock", "date"]
DAY = SECONDS["days"]
LONG_STEP = 0.05  # As a share of the range. A shorter step back is a row out of order.

_AMOUNT = r"\d{1,15}(?:[.,]\d+)?"
_COLONS = re.compile(
    r"(?P<sign>-)?(?:(?P<days>\d{1,9}) ?(?:d|days?)(?P<added>, | \+| ))?"
    r"(?P<first>\d{1,9}):(?P<second>[0-5]\d)(?::(?P<third>[0-5]\d))?(?P<fraction>[.,]\d+)?"
    r" ?(?:(?P<half>[ap])\.?m\.?)?"
)
_UNITS = {
    "d|days?": DAY,
    "h|hrs?|hours?": 3600.0,
    "m|mins?|minutes?": 60.0,
    "s|secs?|seconds?": 1.0,
    "ms": 0.001,
}
# "1h 30m", "90 s", and ISO 8601's "PT1M30S". Its "P1M" is a month, and has no fixed length.
_WORDS = re.compile(
    r"-?(?!p[^t]*m)p?(?=.*\d)"
    + "".join(rf"(?:t?({_AMOUNT}) ?(?:{names})\.?,? ?)?" for names in _UNITS)
)
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*\.?"
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?P<day>\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)"
    rf"|\d\d?\.?[- ]{_MONTH}[- ](?:\d{{4}}|\d\d)|{_MONTH} \d\d?,? \d{{4}})"
    r"(?:(?:t|,? +)(?P<time>\d\d?:[\d:.,]+(?: ?[ap]\.?m\.?)?)"
    r" ?(?P<zone>z|utc|gmt|[-+]\d\d(?::?\d\d)?)?)?"
)


@dataclass(frozen=True)
class Origin:
    """The midnight that dates count from: a day's ordinal, and its zone in seconds east of UTC."""

    day: int
    zone: int | None

    def __str__(self) -> str:
        return date.fromordinal(self.day).isoformat()

    def seconds_after(self, other: "Origin") -> float:
        """The gap between two origins. If either has no time zone, they count as on one clock."""
        east = 0 if self.zone is None or other.zone is None else self.zone - other.zone
        return (self.day - other.day) * DAY - east


def _plain(text: str) -> str:
    return plain_characters(text).lower()


def kind_of(text: str) -> Kind | None:
    """The kind of value in a cell, or None for text. Only AM or PM marks a clock time."""
    if is_number(text):
        return "number"
    text = _plain(text)
    if found := _COLONS.fullmatch(text):
        return "clock" if found["half"] else "duration"
    if _DATE.fullmatch(text):
        return "date"
    return "duration" if _WORDS.fullmatch(text) else None


def has_values(row: list[str]) -> bool:
    return any(map(kind_of, row))


def rough_value(text: str) -> float:
    """A number, or a time with colons as seconds, to judge a layout by. Anything else is NaN."""
    found = _COLONS.fullmatch(_plain(text))
    seconds = _colon_seconds(found, "h:mm") if found else None
    return rough_number(text) if seconds is None else seconds


def is_time_of_day(text: str) -> bool:
    """Whether it may have been read from a clock. `90 s` and `25:00:00` cannot."""
    return ":" in text and 0 <= rough_value(text) <= DAY


def _colon_seconds(found: re.Match[str], two_parts: str) -> float | None:
    parts = [float(found[name]) for name in ("first", "second", "third") if found[name]]
    parts[-1] += float("0." + found["fraction"][1:]) if found["fraction"] else 0.0
    if len(parts) == 2:
        parts = [*parts, 0.0] if found["half"] or two_parts == "h:mm" else [0.0, *parts]
    hours, minutes, seconds = parts
    if found["half"]:
        if hours > 12 or found["sign"] or found["days"]:
            return None
        hours = hours % 12 + (12 if found["half"] == "p" else 0)
    days = int(found["days"] or 0) * DAY
    if found["sign"] and found["added"] in (", ", " +"):
        # Python and pandas write minus two hours as `-1 day, 22:00:00` and `-1 days +22:00:00`.
        return hours * 3600 + minutes * 60 + seconds - days
    total = days + hours * 3600 + minutes * 60 + seconds
    return -total if found["sign"] else total


def read_times(cells: Cells, clock: str | None, stamps: bool) -> list[float]:
    """Durations, or clock times since midnight. A bare 0 may stand among them."""
    values = []
    for index, original in enumerate(cells.texts):
        text = _plain(original)
        if found := _COLONS.fullmatch(text):
            if not (clock or found["third"] or found["half"]):
                if stamps and int(found["first"]) <= 24:
                    cause = f"times such as {shown(original)} are read as hours and minutes"
                    cells.warn(index, cause, "for minutes and seconds, give `--clock m:ss`")
                    clock = "h:mm"
                else:
                    cause = "is ambiguous: hours and minutes, or minutes and seconds?"
                    remedy = "give `--clock h:mm` or `--clock m:ss`"
                    raise cells.fault(index, f"{shown(original)} {cause}", remedy)
            value = _colon_seconds(found, clock or "")
            if value is None:
                raise cells.fault(index, f"{shown(original)} is no time of day", "correct the cell")
            values.append(value)
        elif found := _WORDS.fullmatch(text):
            if re.search(r"(?<![\d.,])[1-9]\d{0,2},\d{3}(?!\d)", text):
                cause = f"{shown(original)} is ambiguous: the comma may mark decimals or thousands"
                raise cells.fault(index, cause, "write it without a comma")
            amounts = (float((amount or "0").replace(",", ".")) for amount in found.groups())
            total = sum(a * size for a, size in zip(amounts, _UNITS.values(), strict=True))
            values.append(-total if text[0] == "-" else total)
        else:
            values.append(0.0)
    if clock == "m:ss" and all(re.fullmatch(r"\d+:\d\d:00", text) for text in cells.texts):
        cause = f"{shown(cells.texts[0])} has three parts, so it is read as hours and minutes"
        remedy = (
            "a spreadsheet takes a typed 2:30 for hours; if so, the values are 60 times too long"
        )
        cells.warn(0, cause, remedy)
    return values


def over_days(cells: Cells, seconds: list[float]) -> list[float]:
    """Add the days to clock times that mostly rise, where a long step back starts a new day."""
    steps = [later - earlier for earlier, later in pairwise(seconds)]
    limit = -LONG_STEP * (max(seconds) - min(seconds))
    back = [step < limit for step in steps]
    if not any(back) or sum(step < 0 for step in steps) > 0.3 * len(steps):
        return seconds
    rows = [row for row, starts in zip(cells.rows[1:], back, strict=True) if starts]
    cause = f"the clock goes back on {cells.grid.line_list(rows)}, which starts a new day"
    cells.warn(back.index(True) + 1, cause, "the times count from the first day's midnight")
    days = accumulate(back, initial=0)
    return [time + day * DAY for time, day in zip(seconds, days, strict=True)]


@lru_cache(maxsize=4096)
def _day_number(text: str, order: str) -> int | None:
    parts = re.findall(r"\d+|[a-z]+", text)
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    elif name := next((part for part in parts if part.isalpha()), None):
        order = "mdy" if name == parts[0] else "dmy"
        parts[parts.index(name)] = str(_MONTHS.index(name[:3]) + 1)
    year, month, day = (int(parts[order.index(letter)]) for letter in "ymd")
    if len(parts[order.index("y")]) <= 2:
        year += 2000 if year < 69 else 1900
    try:
        return date(year, month, day).toordinal()
    except ValueError:
        return None


def _day_numbers(cells: Cells, days: list[str], order: str | None) -> list[int]:
    # Nobody writes the month first with full stops.
    orders = [order] if order else ["dmy"] if "." in days[0] else ["dmy", "mdy"]
    if not order and all(re.fullmatch(r"\d\d-\d\d-\d\d", day) for day in days):
        orders.append("ymd")
    readings = {name: [_day_number(day, name) for day in days] for name in orders}
    sound = {name: numbers for name, numbers in readings.items() if None not in numbers}
    if not sound:
        index = max(numbers.index(None) for numbers in readings.values())
        cause = f"{shown(cells.texts[index])} is no date, in the order that the others have"
        raise cells.fault(index, cause, "correct the cell, or give the order with `--dates`")
    first, *others = sound.values()
    for other in others:
        if other != first:
            index = next(i for i, (a, b) in enumerate(zip(first, other, strict=True)) if a != b)
            cause = f"day and month are ambiguous in {shown(cells.texts[index])}"
            meanings = [
                f"`--dates {name}` for {date.fromordinal(numbers[index] or 1):%d %B %Y}"
                for name, numbers in sound.items()
            ]
            raise cells.fault(index, cause, f"give {', or '.join(meanings)}")
    numbers = [number or 0 for number in first]
    if not order and all(re.fullmatch(r"\d\d[/.]\d\d[/.]\d\d", day) for day in days):
        other = [_day_number(day, "ymd") for day in days]
        if None not in other and _span(other) < _span(first):
            cause = f"{shown(days[0])} is read as {date.fromordinal(numbers[0]):%d %B %Y}"
            remedy = (
                f"`--dates {next(iter(sound))}` says so; if the year is first, give `--dates ymd`"
            )
            cells.warn(0, cause, remedy)
    return numbers


def _span(days: list[int | None]) -> int:
    return max(filter(None, days)) - min(filter(None, days))


def _zone_seconds(zone: str) -> int:
    if zone.isalpha():
        return 0
    digits = zone[1:].replace(":", "")
    return int(f"{zone[0]}1") * (int(digits[:2]) * 3600 + int(digits[2:] or 0) * 60)


def read_dates(cells: Cells, order: str | None) -> tuple[list[float], Origin]:
    """Seconds since the midnight that begins the earliest day, on the first cell's clock."""
    found = [match for text in cells.texts if (match := _DATE.fullmatch(_plain(text)))]
    days = _day_numbers(cells, [match["day"] for match in found], order)
    earliest, home = min(days), found[0]["zone"]
    values, moved = [], None
    for index, (match, day) in enumerate(zip(found, days, strict=True)):
        time = _COLONS.fullmatch(match["time"] or "0:00")
        seconds = _colon_seconds(time, "h:mm") if time else None
        if seconds is None or seconds > DAY:
            cause = f"{shown(match['time'])} is no time of day"
            raise cells.fault(index, cause, "correct the cell")
        if bool(match["zone"]) != bool(home):
            cause = "some of the times have a time zone and some have none"
            raise cells.fault(index, cause, "write all of them in one way")
        if home and (shift := _zone_seconds(home) - _zone_seconds(match["zone"])):
            seconds, moved = seconds + shift, moved or index
        values.append((day - earliest) * DAY + seconds)
    if date(1899, 12, 29).toordinal() < earliest <= max(days) < date(1910, 1, 1).toordinal():
        cause = "these are read as dates, but a spreadsheet shows a long duration as such a date"
        cells.warn(0, cause, "if they are durations, format the cells as `[h]:mm:ss`")
    if moved:
        cells.warn(moved, f"the time zones differ, so all times are moved to {home.upper()}")
    return values, Origin(earliest, _zone_seconds(home) if home else None)
