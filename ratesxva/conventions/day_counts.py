"""Year fractions between arrays of dates."""

from enum import StrEnum

import numpy as np

from ratesxva.arrays import Floats, ratio
from ratesxva.conventions.calendars import Calendar
from ratesxva.conventions.dates import Days, day_in_month, day_of_month, month_of


class DayCount(StrEnum):
    ACT_360 = "ACT/360"
    ACT_365F = "ACT/365F"
    BOND_BASIS = "30/360"
    EUROBOND = "30E/360"
    ACT_ACT_ISDA = "ACT/ACT"
    BUS_252 = "BUS/252"

    @property
    def compounds(self) -> bool:
        """Whether a rate r earns (1 + r)^years - 1 under it, in place of r × years."""
        return self is DayCount.BUS_252

    def years(self, start: Days, end: Days, calendar: Calendar) -> Floats:
        match self:
            case DayCount.BUS_252:
                return (calendar.rank(end) - calendar.rank(start)) / 252
            case DayCount.ACT_360:
                return (end - start) / 360
            case DayCount.ACT_365F:
                return (end - start) / 365
            case DayCount.ACT_ACT_ISDA:
                return _calendar_years(end) - _calendar_years(start)
        first, last = np.minimum(day_of_month(start), 30), day_of_month(end)
        last = np.where((first == 30) | (self is DayCount.EUROBOND), np.minimum(last, 30), last)
        return (30 * (month_of(end) - month_of(start)) + last - first) / 360


def compounding_gain(rate: Floats, years: Floats) -> Floats:
    """Compound interest over simple interest."""
    rate = np.where(np.abs(rate) < 1e-12, 1e-12, np.maximum(rate, -0.99))
    return ratio(np.expm1(years * np.log1p(rate)), rate * years, 1.0)


def _calendar_years(days: Days) -> Floats:
    year = month_of(days) // 12
    opens, closes = day_in_month(12 * year, 1), day_in_month(12 * year + 12, 1)
    return (days - opens).astype(float) / (closes - opens) + year
