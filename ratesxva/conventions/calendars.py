"""Business-day arithmetic on arrays. QuantLib supplies the holidays, once for each calendar."""

import datetime as dt
from functools import cache

import numpy as np

from ratesxva.arrays import Bools, Ints
from ratesxva.conventions.dates import Days, add_months, day_number, month_end, month_of

# name: QuantLib class and market
_QUANTLIB_CALENDARS = {
    "TARGET": ("TARGET", None),
    "LONDON": ("UnitedKingdom", "Exchange"),
    "SOFR": ("UnitedStates", "SOFR"),
    "FED": ("UnitedStates", "FederalReserve"),
    "NEWYORK": ("UnitedStates", "Settlement"),
    "ZURICH": ("Switzerland", None),
    "TOKYO": ("Japan", None),
    "TORONTO": ("Canada", "Settlement"),
    "SYDNEY": ("Australia", "Settlement"),
    "STOCKHOLM": ("Sweden", None),
    "OSLO": ("Norway", None),
    "COPENHAGEN": ("Denmark", None),
    "WARSAW": ("Poland", "Settlement"),
    "WEEKENDS": ("WeekendsOnly", None),
}
CALENDAR_NAMES = tuple(_QUANTLIB_CALENDARS)
_SERIAL_OF_EPOCH = 25569
_TABLE_DAYS = day_number(dt.date(2399, 1, 1))


class Calendar:
    def __init__(self, is_open: Bools) -> None:
        self.is_open = is_open
        self.business_days = np.flatnonzero(is_open)
        days = np.arange(len(is_open))
        self._rank: Ints = np.cumsum(is_open) - is_open
        following = self.business_days[np.minimum(self._rank, len(self.business_days) - 1)]
        preceding = self.business_days[self._rank + is_open - 1]
        self._modified_following = np.where(month_of(following) == month_of(days), following, preceding)

    def rank(self, days: Days) -> Ints:
        """How many business days come before each day: the place of its `following` in `business_days`."""
        return self._rank[days]

    def following(self, days: Days) -> Days:
        return self.business_days[self._rank[days]]

    def adjust(self, days: Days) -> Days:
        """Modified Following."""
        return self._modified_following[days]

    def shift(self, days: Days, business_days: Ints | int) -> Days:
        """Business days on or back from `following(days)`."""
        return self.business_days[self._rank[days] + business_days]

    def after(self, days: Days, business_days: int) -> Days:
        """As `shift`, but from a holiday the next business day counts as the first."""
        return self.shift(days + 1, business_days - 1) if business_days else self.following(days)

    def month_end(self, days: Days) -> Days:
        return self.adjust(month_end(days))

    def is_month_end(self, days: Days) -> Bools:
        return days >= self.month_end(days)

    def advance(self, days: Days, months: Ints | int, end_of_month: Bools | bool) -> Days:
        """Months later, Modified Following. Under the end-of-month rule a month end goes to a month end."""
        later = add_months(days, months)
        return np.where(end_of_month & self.is_month_end(days), self.month_end(later), self.adjust(later))


@cache
def calendar(name: str) -> Calendar:
    """A named calendar, or several joined by `+`, closed when any of them is. An ISO date is one more holiday."""
    import QuantLib as ql

    is_open = (np.arange(_TABLE_DAYS) + 3) % 7 < 5
    for part in name.split("+"):
        if part[0].isdigit():
            is_open[day_number(dt.date.fromisoformat(part))] = False
            continue
        class_name, market = _QUANTLIB_CALENDARS[part]
        kind = getattr(ql, class_name)
        source = kind(getattr(kind, market)) if market else kind()
        holidays = source.holidayList(ql.Date(1, 1, 1970), ql.Date(30, 12, 2199))
        is_open[[holiday.serialNumber() - _SERIAL_OF_EPOCH for holiday in holidays]] = False
    return Calendar(is_open)
