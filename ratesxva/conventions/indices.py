"""A rate index and the conventions of its swaps."""

from dataclasses import dataclass

from ratesxva.arrays import Floats
from ratesxva.conventions.calendars import Calendar, calendar
from ratesxva.conventions.dates import Days
from ratesxva.conventions.day_counts import DayCount
from ratesxva.conventions.tenors import ANNUAL, Tenor


@dataclass(frozen=True, kw_only=True)
class Index:
    name: str
    currency: str
    tenor: Tenor  # of no length for an overnight index
    day_count: DayCount
    calendar_name: str
    fixing_calendar_name: str
    spot_lag: int
    fixing_lag: int
    payment_lag: int
    fixed_frequency: Tenor = ANNUAL
    fixed_day_count: DayCount
    floating_frequency: Tenor
    end_of_month: bool = True
    discounting: bool = False  # settles which curve discounts, when a currency has no overnight index or several
    is_averaged: bool = False  # an overnight leg takes the arithmetic mean of its rates, and does not compound them

    @property
    def is_overnight(self) -> bool:
        return not self.tenor.years

    @property
    def calendar(self) -> Calendar:
        return calendar(self.calendar_name)

    @property
    def fixing_calendar(self) -> Calendar:
        return calendar(self.fixing_calendar_name)

    def spot(self, today: Days) -> Days:
        return self.calendar.following(self.fixing_calendar.after(today, self.spot_lag))

    def years(self, start: Days, end: Days) -> Floats:
        return self.day_count.years(start, end, self.fixing_calendar)

    def period_end(self, start: Days) -> Days:
        """The end of the deposit that the index measures."""
        if self.is_overnight:
            return self.fixing_calendar.following(start + 1)
        if self.tenor.days:
            return self.fixing_calendar.adjust(start + self.tenor.days)
        return self.fixing_calendar.advance(start, self.tenor.months, self.end_of_month)
