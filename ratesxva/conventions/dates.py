"""Dates as whole days since 1970-01-01, with month arithmetic by table look-up."""

import datetime as dt
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ratesxva.arrays import Ints

Days: TypeAlias = Ints

DAYS_PER_YEAR = 365
# Inputs keep well inside the tables, so that lags, look-backs and long tenors stay on them.
FIRST_DATE, LAST_DATE = dt.date(1975, 1, 1), dt.date(2195, 12, 31)
MAX_YEARS = 100

_EPOCH = dt.date(1970, 1, 1)
_MONTH_START = np.arange("1970-01", "2400-01", dtype="datetime64[M]").astype("datetime64[D]").astype(np.int64)
_MONTH_LENGTH = np.diff(_MONTH_START)
_MONTH_OF_DAY = np.repeat(np.arange(len(_MONTH_LENGTH)), _MONTH_LENGTH)


def day_number(date: dt.date) -> int:
    return date.toordinal() - _EPOCH.toordinal()


def to_date(day: int | np.integer[Any]) -> dt.date:
    return _EPOCH + dt.timedelta(days=int(day))


def to_datetimes(days: Days) -> NDArray[np.datetime64]:
    return np.asarray(days).astype("datetime64[D]").astype("datetime64[s]")


def month_of(days: Days) -> Ints:
    """Months since January 1970."""
    return _MONTH_OF_DAY[days]


def day_of_month(days: Days) -> Ints:
    return days - _MONTH_START[month_of(days)] + 1


def day_in_month(months: Ints, day: Ints | int) -> Days:
    """That day of each month, or the month's last day if it is shorter."""
    return _MONTH_START[months] + np.minimum(day, _MONTH_LENGTH[months]) - 1


def add_months(days: Days, months: Ints | int) -> Days:
    return day_in_month(month_of(days) + months, day_of_month(days))


def month_end(days: Days) -> Days:
    return _MONTH_START[month_of(days) + 1] - 1


def third_wednesday(months: Ints) -> Days:
    fifteenth = _MONTH_START[months] + 14
    return fifteenth + (6 - fifteenth) % 7  # day 6 was a Wednesday


LAST_DAY = day_number(LAST_DATE)

_MONTH_NAMES = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]


def month_number(text: str) -> int:
    """Of digits, or of at least three letters of an English name."""
    for number, name in enumerate(_MONTH_NAMES, 1):
        if len(text) > 2 and name.startswith(text.lower()):
            return number
    return int(text)
