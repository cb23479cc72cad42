"""Published rates, and the interest that they have already locked into coupons."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ratesxva.arrays import Bools, Columns, Floats, Ints, expand, is_last, sum_by
from ratesxva.cashflows.coupons import DailyRates, FloatingCoupons
from ratesxva.conventions.dates import Days, to_date
from ratesxva.conventions.indices import Index
from ratesxva.errors import listed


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
        dates = [to_date(day) for day in np.unique(days)]
        return (
            f"{self.source}: {len(dates)} past {index} fixing{'s are' if len(dates) > 1 else ' is'} missing: "
            f"{listed(dates)}."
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


def with_term_fixings(index: Index, coupons: FloatingCoupons, fixings: Fixings, today: int) -> FixedCoupons:
    """Today's fixing is used if it is given."""
    due = np.flatnonzero(coupons.fixing <= today)
    rates = fixings.rates(index.name, coupons.fixing[due])
    found = ~np.isnan(rates)
    missing, done = due[~found & (coupons.fixing[due] < today)], due[found]
    interest, rate_start = coupons.known_interest.copy(), coupons.rate_start.copy()
    interest[done] = rates[found] * coupons.rate_accrual[done]
    rate_start[done] = coupons.rate_end[done]
    coupons = replace(coupons, known_interest=interest, rate_start=rate_start)
    return FixedCoupons(coupons, DailyRates.none(), missing, coupons.fixing[missing])


def with_overnight_fixings(
    index: Index, coupons: FloatingCoupons, terms: Observation, fixings: Fixings, today: Days, *, use_todays: bool
) -> FixedCoupons:
    """Compounds the days already fixed. `terms` and `today` have one entry for each owner."""
    calendar = index.fixing_calendar
    shift = np.where(terms.observation_shift, terms.lookback, 0)[coupons.owner]
    lookback, lockout = terms.lookback[coupons.owner] - shift, terms.lockout[coupons.owner]
    start, end = (np.where(shift, calendar.shift(day, -shift), day) for day in (coupons.start, coupons.end))
    first, stop = calendar.rank(start + 1) - 1, calendar.rank(end)
    last_observed = np.maximum(stop - 1 - lockout, first)
    irregular = (lookback > 0) | (lockout > 0)
    now = today[coupons.owner]

    coupon, place = expand(np.where(irregular | (start <= now), stop - first, 0))
    rank = first[coupon] + place
    accrual = index.day_count.years(
        np.maximum(calendar.business_days[rank], start[coupon]),
        np.minimum(calendar.business_days[rank + 1], end[coupon]),
    )
    observed_rank = np.minimum(rank, last_observed[coupon]) - lookback[coupon]
    observed, observed_end = calendar.business_days[observed_rank], calendar.business_days[observed_rank + 1]
    rates = fixings.rates(index.name, observed)
    found = ~np.isnan(rates) & (observed < now[coupon] + use_todays)
    missing = ~found & (observed < now[coupon])
    interest = np.expm1(sum_by(coupon[found], np.log1p(rates[found] * accrual[found]), len(coupons)))

    rate_start = np.where(lookback, calendar.business_days[first - lookback], start)
    rate_end = np.where(irregular, calendar.business_days[last_observed + 1 - lookback], end)
    latest = np.flatnonzero(found)[is_last(coupon[found])]
    rate_start[coupon[latest]] = np.minimum(observed_end[latest], rate_end[coupon[latest]])
    coupons = replace(
        coupons,
        fixing=calendar.business_days[last_observed - lookback],
        rate_start=rate_start,
        rate_end=rate_end,
        rate_accrual=index.day_count.years(start, end),
        known_interest=interest,
    )
    daily = DailyRates(coupon, observed, observed_end, accrual / index.day_count.years(observed, observed_end))
    return FixedCoupons(coupons, daily.take(irregular[coupon] & ~found), coupon[missing], observed[missing])
