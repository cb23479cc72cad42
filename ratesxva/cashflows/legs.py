"""The standard swaps and single periods that markets quote, as dated coupons before any fixing is known."""

from dataclasses import dataclass, replace

import numpy as np

from ratesxva.arrays import Bools, Columns, Floats, Ints, Objects
from ratesxva.cashflows.coupons import Coupons, FloatingCoupons
from ratesxva.conventions.dates import Days
from ratesxva.conventions.day_counts import DayCount
from ratesxva.conventions.indices import Index
from ratesxva.conventions.schedules import backward_periods


@dataclass(frozen=True)
class SwapTerms(Columns):
    start: Days
    end: Days
    end_of_month: Bools
    fixed_months: Ints  # a frequency is in months or in days
    fixed_days: Ints
    floating_months: Ints
    floating_days: Ints
    fixed_day_count: Objects
    payment_lag: Ints

    @classmethod
    def standard(cls, index: Index, start: Days, end: Days, end_of_month: Bools) -> "SwapTerms":
        size = len(start)
        day_counts = np.array([index.fixed_day_count] * size, dtype=object)
        fixed, floating = index.fixed_frequency, index.floating_frequency
        frequencies = (np.full(size, count) for count in (fixed.months, fixed.days, floating.months, floating.days))
        return cls(start, end, end_of_month, *frequencies, day_counts, np.full(size, index.payment_lag))  # type: ignore[call-arg]


def year_fractions(index: Index, day_counts: Objects, owner: Ints, start: Days, end: Days) -> Floats:
    """Year fractions of periods whose owners each have a day count."""
    used = set(day_counts)
    if len(used) == 1:
        return DayCount(used.pop()).years(start, end, index.fixing_calendar)
    years = np.zeros(len(owner))
    for day_count in used:
        rows = (day_counts == day_count)[owner]
        years[rows] = DayCount(day_count).years(start[rows], end[rows], index.fixing_calendar)
    return years


def swap_legs(index: Index, terms: SwapTerms) -> tuple[Coupons, FloatingCoupons]:
    """Both legs on a unit notional."""

    def periods(months: Ints, days: Ints) -> tuple[Ints, Days, Days, Days]:
        owner, start, end = backward_periods(terms.start, terms.end, months, days, terms.end_of_month, index.calendar)
        return owner, start, end, index.calendar.shift(end, terms.payment_lag[owner])

    owner, start, end, payment = periods(terms.fixed_months, terms.fixed_days)
    accrual = year_fractions(index, terms.fixed_day_count, owner, start, end)
    fixed = Coupons(owner, start, end, payment, accrual, np.ones(len(owner)))
    floating = _over_own_period(index, *periods(terms.floating_months, terms.floating_days))
    return fixed, floating if index.is_overnight else over_index_period(index, floating)


def over_index_period(index: Index, coupons: FloatingCoupons) -> FloatingCoupons:
    """With each rate projected over the deposit that a term index measures on its fixing date."""
    rate_start = index.fixing_calendar.shift(coupons.fixing, index.fixing_lag)
    rate_end = index.period_end(rate_start)
    return replace(coupons, rate_start=rate_start, rate_end=rate_end, rate_accrual=index.years(rate_start, rate_end))


def single_period_legs(index: Index, start: Days, end: Days, payment: Days) -> tuple[Coupons, FloatingCoupons]:
    """A fixed rate against the forward over one period: a deposit, a future or an FRA."""
    floating = _over_own_period(index, np.arange(len(start)), start, end, payment)
    return Coupons(floating.owner, start, end, payment, floating.accrual, floating.notional), floating


def _over_own_period(index: Index, owner: Ints, start: Days, end: Days, payment: Days) -> FloatingCoupons:
    accrual, calendar = index.years(start, end), index.fixing_calendar
    fixing = calendar.shift(end, -1) if index.is_overnight else calendar.shift(start, -index.fixing_lag)
    ones, zeros = np.ones(len(owner)), np.zeros(len(owner))
    return FloatingCoupons(owner, start, end, payment, accrual, ones, fixing, start, end, accrual, zeros)
