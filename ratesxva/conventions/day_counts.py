"""Year fractions between arrays of dates."""

from enum import StrEnum

import numpy as np

from ratesxva.arrays import Bools, Floats, ratio
from ratesxva.conventions.calendars import Calendar
from ratesxva.conventions.dates import Days, day_in_month, day_of_month, month_end, month_of


class DayCount(StrEnum):
    ACT_360 = "ACT/360"
    ACT_365F = "ACT/365F"
    BOND_BASIS = "30/360"
    US_30_360 = "30U/360"
    EUROBOND = "30E/360"
    EUROBOND_ISDA = "30E/360 ISDA"
    ACT_ACT_ISDA = "ACT/ACT"
    ACT_ACT_ICMA = "ACT/ACT ICMA"
    BUS_252 = "BUS/252"

    @property
    def compounds(self) -> bool:
        """Whether a rate r earns (1 + r)^years - 1 under it, in place of r × years."""
        return self is DayCount.BUS_252

    def years(self, start: Days, end: Days, calendar: Calendar, maturity: Days | int = 0) -> Floats:
        """`maturity` is the leg's last day, which 30E/360 ISDA needs. ACT/ACT ICMA needs the leg's whole schedule."""
        assert self is not DayCount.ACT_ACT_ICMA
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
        if self is DayCount.US_30_360:
            last = np.where(_ends_february(start) & _ends_february(end), 30, last)
        if self is DayCount.EUROBOND_ISDA:
            last = np.where(_ends_february(end) & (end != maturity), 30, last)
        if self in (DayCount.US_30_360, DayCount.EUROBOND_ISDA):
            first = np.where(_ends_february(start), 30, first)
        last = np.where(
            (first == 30) | (self in (DayCount.EUROBOND, DayCount.EUROBOND_ISDA)), np.minimum(last, 30), last
        )
        return (30 * (month_of(end) - month_of(start)) + last - first) / 360


def compounding_gain(rate: Floats, years: Floats) -> Floats:
    """Compound interest over simple interest."""
    rate = np.where(np.abs(rate) < 1e-12, 1e-12, np.maximum(rate, -0.99))
    return ratio(np.expm1(years * np.log1p(rate)), rate * years, 1.0)


def _ends_february(days: Days) -> Bools:
    return (month_of(days) % 12 == 1) & (days == month_end(days))


def _calendar_years(days: Days) -> Floats:
    year = month_of(days) // 12
    opens, closes = day_in_month(12 * year, 1), day_in_month(12 * year + 12, 1)
    return (days - opens).astype(float) / (closes - opens) + year
