"""Published rates, and the interest that they have already locked into coupons."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ratesxva.arrays import Bools, Columns, Floats, Ints, expand, is_last, sum_by
from ratesxva.cashflows.coupons import DailyRates, FloatingCoupons
from ratesxva.conventions.dates import Days, to_date
from ratesxva.conventions.day_counts import compounding_gain
from ratesxva.conventions.indices import Index
from ratesxva.errors import listed

_LONGEST_BREAK = 5  # days between fixings that count as one stretch


@dataclass(frozen=True)
class Fixings:
    series: Mapping[str, tuple[Days, Floats]] = field(default_factory=dict)  # by index, sorted by day
    source: str = "fixings.csv"

    def rates(self, index: str, days: Days) -> Floats:
        """NaN where there is none."""
        if index not in self.series:
            return np.full(len(days), np.nan)
        known, rates = self.series[index]
        place = np.minimum(np.searchsorted(known, days), len(known) - 1)
        return np.where(known[place] == days, rates[place], np.nan)

    def complaint(self, index: str, days: Days) -> str:
        days = np.unique(days)
        stretches = np.split(days, np.flatnonzero(np.diff(days) > _LONGEST_BREAK) + 1)
        named = [
            text
            for own in stretches
            for text in ([f"{to_date(own[0])} to {to_date(own[-1])}"] if len(own) > 3 else map(to_date, own))
        ]
        return (
            f"{self.source}: {len(days):,} past {index} fixing{'s are' if len(days) > 1 else ' is'} missing: "
            f"{listed(named, most=12)}."
        )


@dataclass(frozen=True)
class Observation(Columns):
    """How each owner's overnight coupons observe their rates, in business days."""

    lookback: Ints
    lockout: Ints
    observation_shift: Bools

    @classmethod
    def plain(cls, size: int) -> "Observation":
        return cls(np.zeros(size, dtype=np.int64), np.zeros(size, dtype=np.int64), np.zeros(size, dtype=bool))


@dataclass(frozen=True)
class FixedCoupons:
    coupons: FloatingCoupons
    daily: DailyRates
    missing_coupon: Ints
    missing_day: Days


def with_term_fixings(index: Index, coupons: FloatingCoupons, fixings: Fixings, today: Days) -> FixedCoupons:
    """Today's fixing is used if it is given. `today` has one entry for each owner."""
    today = today[coupons.owner]
    due = np.flatnonzero((coupons.fixing <= today) & (coupons.rate_start < coupons.rate_end))
    rates = fixings.rates(index.name, coupons.fixing[due])
    found = ~np.isnan(rates)
    missing, done = due[~found & (coupons.fixing[due] < today[due])], due[found]
    interest, rate_start = coupons.known_interest.copy(), coupons.rate_start.copy()
    interest[done] = rates[found] * coupons.rate_accrual[done]
    rate_start[done] = coupons.rate_end[done]
    coupons = replace(coupons, known_interest=interest, rate_start=rate_start)
    return FixedCoupons(coupons, DailyRates.none(), missing, coupons.fixing[missing])


def with_overnight_fixings(
    index: Index,
    coupons: FloatingCoupons,
    terms: Observation,
    fixings: Fixings,
    today: Days,
    *,
    use_todays: Bools,
    is_averaged: bool,
) -> FixedCoupons:
    """Compounds or adds up the days already fixed. `terms`, `today` and `use_todays` have one entry for each owner."""
    calendar = index.fixing_calendar
    shift = np.where(terms.observation_shift, terms.lookback, 0)[coupons.owner]
    lookback, lockout = terms.lookback[coupons.owner] - shift, terms.lockout[coupons.owner]
    start, end = (np.where(shift, calendar.shift(day, -shift), day) for day in (coupons.start, coupons.end))
    first, stop = calendar.rank(start + 1) - 1, calendar.rank(end)
    last_observed = np.maximum(stop - 1 - lockout, first)
    irregular = (lookback > 0) | (lockout > 0) | is_averaged
    now = today[coupons.owner]

    coupon, place = expand(np.where(irregular | (start <= now), stop - first, 0))
    rank = first[coupon] + place
    accrual = index.years(
        np.maximum(calendar.business_days[rank], start[coupon]),
        np.minimum(calendar.business_days[rank + 1], end[coupon]),
    )
    observed_rank = np.minimum(rank, last_observed[coupon]) - lookback[coupon]
    observed, observed_end = calendar.business_days[observed_rank], calendar.business_days[observed_rank + 1]
    rates = fixings.rates(index.name, observed)
    found = ~np.isnan(rates) & (observed < now[coupon] + use_todays[coupons.owner[coupon]])
    missing = ~found & (observed < now[coupon])
    earned = rates[found] * accrual[found]
    if index.day_count.compounds:
        earned *= compounding_gain(rates[found], accrual[found])
    total = partial(sum_by, coupon[found], size=len(coupons))
    interest = total(earned) if is_averaged else np.expm1(total(np.log1p(earned)))

    rate_start = np.where(lookback, calendar.business_days[first - lookback], start)
    rate_end = np.where(irregular, calendar.business_days[last_observed + 1 - lookback], end)
    latest = np.flatnonzero(found)[is_last(coupon[found])]
    rate_start[coupon[latest]] = np.minimum(observed_end[latest], rate_end[coupon[latest]])
    coupons = replace(
        coupons,
        fixing=calendar.business_days[last_observed - lookback],
        rate_start=rate_start,
        rate_end=rate_end,
        rate_accrual=index.years(start, end),
        known_interest=interest,
    )
    daily = DailyRates(coupon, observed, observed_end, accrual / index.years(observed, observed_end))
    return FixedCoupons(coupons, daily.take(irregular[coupon] & ~found), coupon[missing], observed[missing])
