"""Business-day arithmetic on arrays."""

import datetime as dt
from enum import StrEnum
from functools import cache

import numpy as np

from ratesxva.arrays import Bools, Ints
from ratesxva.conventions.dates import Days, add_months, day_number, day_of_month, month_end, month_of
from ratesxva.conventions.holidays import TABLE_DAYS, open_days

# Parts of a calendar's name that change how it moves a holiday, from Modified Following.
FOLLOWING, HALF_MONTH = "following", "half-month"


class BusinessDay(StrEnum):
    """Where a date goes when it falls on a holiday."""

    MODIFIED_FOLLOWING = "modified_following"
    FOLLOWING = "following"
    PRECEDING = "preceding"
    MODIFIED_PRECEDING = "modified_preceding"
    HALF_MONTH = "half_month"
    UNADJUSTED = "unadjusted"


class Calendar:
    def __init__(self, is_open: Bools, rule: BusinessDay) -> None:
        self.is_open, self.rule = is_open, rule
        self.business_days = np.flatnonzero(is_open)
        self._rank: Ints = np.cumsum(is_open) - is_open
        self._preceding = self.business_days[self._rank + is_open - 1]
        self._adjusted: dict[BusinessDay, Days] = {}  # a table for each rule that has been used

    def rank(self, days: Days) -> Ints:
        """How many business days come before each day: the place of its `following` in `business_days`."""
        return self._rank[days]

    def following(self, days: Days) -> Days:
        return self.business_days[self._rank[days]]

    def adjust(self, days: Days, rule: BusinessDay | None = None) -> Days:
        """By the calendar's own rule, unless another is given."""
        rule = rule or self.rule
        if rule not in self._adjusted:
            self._adjusted[rule] = self._every_day_adjusted(rule)
        return self._adjusted[rule][days]

    def shift(self, days: Days, business_days: Ints | int) -> Days:
        """Business days on or back from `following(days)`."""
        return self.business_days[self._rank[days] + business_days]

    def after(self, days: Days, business_days: int) -> Days:
        """As `shift`, but from a holiday the next business day counts as the first."""
        return self.shift(days + 1, business_days - 1) if business_days else self.following(days)

    def month_end(self, days: Days) -> Days:
        return self._preceding[month_end(days)]

    def is_month_end(self, days: Days) -> Bools:
        return days >= self.month_end(days)

    def advance(self, days: Days, months: Ints | int, end_of_month: Bools | bool) -> Days:
        """Months later, adjusted. Under the end-of-month rule a month end goes to a month end."""
        later = add_months(days, months)
        return np.where(end_of_month & self.is_month_end(days), self.month_end(later), self.adjust(later))

    def _every_day_adjusted(self, rule: BusinessDay) -> Days:
        days, preceding = np.arange(len(self.is_open)), self._preceding
        following = self.business_days[np.minimum(self._rank, len(self.business_days) - 1)]
        match rule:
            case BusinessDay.UNADJUSTED:
                return days
            case BusinessDay.FOLLOWING:
                return following
            case BusinessDay.PRECEDING:
                return preceding
            case BusinessDay.MODIFIED_PRECEDING:
                return np.where(month_of(preceding) != month_of(days), following, preceding)
        goes_back = month_of(following) != month_of(days)
        if rule is BusinessDay.HALF_MONTH:
            goes_back |= (day_of_month(days) <= 15) & (day_of_month(following) > 15)
        return np.where(goes_back, preceding, following)


@cache
def calendar(name: str) -> Calendar:
    """A named calendar, or several joined by `+`, closed when any of them is. An ISO date is one more holiday."""
    parts = name.split("+")
    rules = [part for part in parts if part in (FOLLOWING, HALF_MONTH)]
    is_open = np.ones(TABLE_DAYS, dtype=bool)
    for part in parts:
        if part[0].isdigit():
            is_open[day_number(dt.date.fromisoformat(part))] = False
        elif part not in rules:
            is_open &= open_days(part)
    return Calendar(is_open, BusinessDay(rules[-1].replace("-", "_")) if rules else BusinessDay.MODIFIED_FOLLOWING)
