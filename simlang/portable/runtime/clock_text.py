"""A time on the model's clock as a day of the week and a time of day."""

import datetime
import math

# Each unit in seconds. Every one is a whole multiple of those before it.
SECONDS_IN_UNIT = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400, "weeks": 604800}
WEEKDAY_NAMES = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def clock_parts(time: float, unit: str, start_date: str) -> tuple[str, str, str]:
    """The weekday, the time of day, and the date or the week. The first week is not named.

    Like a real clock it rounds down: to the second, or to the millisecond if that is the model's
    unit. A time too large to be read to the second has no parts.
    """
    seconds = time * SECONDS_IN_UNIT[unit]
    if not 0 <= seconds < 1e12:
        return "", "", ""
    # The small allowance keeps a sum such as 0.1 + 0.7 hours from reading a second early.
    days, milliseconds = divmod(math.floor(seconds * 1000 * (1 + 1e-14) + 1e-3), 86_400_000)
    minutes, milliseconds = divmod(milliseconds, 60_000)
    time_of_day = f"{minutes // 60:02}:{minutes % 60:02}"
    if unit == "seconds" and milliseconds % 1000:
        time_of_day += f":{milliseconds / 1000:06.3f}".rstrip("0")
    elif milliseconds >= 1000:
        time_of_day += f":{milliseconds // 1000:02}"
    first = datetime.date.fromisoformat(start_date) if start_date else datetime.date.min  # Monday.
    week, weekday = divmod(first.weekday() + days, 7)
    period = f"week {week + 1}" if week else ""
    if start_date and days <= (datetime.date.max - first).days:
        period = str(first + datetime.timedelta(days))
    return WEEKDAY_NAMES[weekday], time_of_day, period


def clock_reading(time: float, unit: str, start_date: str) -> str:
    """As in `Tue 14:05`, `Tue 14:05:30 in week 2` or `Tue 14:05 on 2026-03-03`."""
    weekday, time_of_day, period = clock_parts(time, unit, start_date)
    link = " in " if period.startswith("week") else " on " if period else ""
    return f"{weekday} {time_of_day}{link}{period}".strip()
