"""Lengths of time as markets write them: 1W, 18M, 10Y, 1Y6M."""

import re
from dataclasses import dataclass

import numpy as np

from ratesxva.arrays import Bools, Ints
from ratesxva.conventions.calendars import Calendar
from ratesxva.conventions.dates import DAYS_PER_YEAR, MAX_YEARS, Days, add_months

_PATTERN = re.compile(
    "".join(
        rf"(?:(\d{{1,6}})(?:{unit}))?" for unit in ("Y|YRS?|YEARS?", "M|MOS?|MTHS?|MONTHS?", "W|WKS?|WEEKS?", "D|DAYS?")
    ),
    re.ASCII,
)


@dataclass(frozen=True)
class Tenor:
    months: int = 0
    days: int = 0

    @classmethod
    def parse(cls, text: str) -> "Tenor":
        found = _PATTERN.fullmatch("".join(text.upper().split()))
        if not found or not found.group():
            raise ValueError(f"{text!r} is not a tenor such as 1W, 18M or 10Y")
        years, months, weeks, days = (int(part or 0) for part in found.groups())
        tenor = cls(12 * years + months, 7 * weeks + days)
        if tenor.years > MAX_YEARS:
            raise ValueError(f"{text!r} is beyond the limit of {MAX_YEARS} years")
        return tenor

    @property
    def years(self) -> float:
        return self.months / 12 + self.days / DAYS_PER_YEAR

    def after(self, day: int) -> int:
        """The unadjusted date."""
        return int(add_months(np.asarray(day), self.months)) + self.days

    def __str__(self) -> str:
        if self == ONCE:
            return "once"
        months = f"{self.months}M" if self.months % 12 else f"{self.months // 12}Y"
        days = f"{self.days}D" if self.days % 7 else f"{self.days // 7}W"
        return months * bool(self.months) + days * bool(self.days) or "spot"


ONCE = Tenor(months=24 * MAX_YEARS)  # as a frequency: longer than any leg
ANNUAL = Tenor(12)


def tenor_end(
    start: Days, months: Ints, days: Ints, calendar: Calendar, end_of_month: Bools | bool
) -> tuple[Days, Bools]:
    """The date a tenor after `start`, and whether the end-of-month rule set it; otherwise it is unadjusted."""
    rolls = end_of_month & (days == 0) & calendar.is_month_end(start)
    end = add_months(start, months) + days
    return np.where(rolls, calendar.month_end(end), end), rolls
