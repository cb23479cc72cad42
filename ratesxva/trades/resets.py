"""Which index rates a floating leg's periods observe, and with what weights. No fixing is known here."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ratesxva.arrays import UNSET, Bools, Floats, Ints, ratio
from ratesxva.cashflows.coupons import FloatingCoupons
from ratesxva.cashflows.legs import over_index_period
from ratesxva.conventions.calendars import BusinessDay, calendar
from ratesxva.conventions.dates import Days
from ratesxva.conventions.indices import Index
from ratesxva.conventions.rolling import Schedule, Spans, Stub, Stubs
from ratesxva.trades.leg_terms import Averaging, LegTerms, ResetTerms, StubRate

_SHORTEST_RESET = 5  # days; anything less at a period's end is left by adjustment, and is no reset of its own


@dataclass(frozen=True)
class Observed:
    """Rates of one index, as coupons whose `owner` is the period and whose `notional` is the rate's weight in it."""

    index: Index
    terms: ResetTerms
    coupons: FloatingCoupons

    def of_periods(self, keep: Bools, first: int) -> "Observed":
        """For the periods that are kept, numbered from `first`."""
        coupons = self.coupons if keep.all() else self.coupons.take(keep[self.coupons.owner])
        return replace(self, coupons=replace(coupons, owner=(np.cumsum(keep) - 1 + first)[coupons.owner]))


def observed_rates(
    leg: LegTerms, spans: Spans, schedule: Schedule, stubs: Stubs, gearing: Floats, first_fixing: Floats
) -> Iterator[Observed]:
    """`gearing` is by period, and `first_fixing` by leg."""
    terms = leg.resets
    assert terms
    index, periods = terms.index, np.arange(len(schedule))
    whole = _unit_coupons(terms, periods, schedule.start, schedule.end, gearing)
    if index.is_overnight:
        yield Observed(index, terms, whole)
        return
    agreed = np.full(len(schedule), np.nan)
    agreed[schedule.leg.searchsorted(np.arange(len(first_fixing)))] = first_fixing
    is_regular = np.ones(len(schedule), dtype=bool)
    for direction, stub_rate in ((-1, terms.front_stub_rate), (1, terms.back_stub_rate)):
        own = stubs.period[(stubs.direction == direction) & np.isnan(agreed[stubs.period])]
        if stub_rate and stub_rate.agreed is not None:
            agreed[own] = stub_rate.agreed
        elif stub_rate and stub_rate.indices != (index,):
            is_regular[own] = False
            yield from _interpolated(terms, stub_rate, whole.take(own))
    coupons = whole if is_regular.all() else whole.take(is_regular)
    if terms.frequency:
        coupons = _averaged(leg, terms, coupons, spans, schedule)
    coupons = coupons if leg.is_paid_in_advance else over_index_period(index, coupons)
    yield Observed(index, terms, _with_agreed_rates(coupons, agreed))


def _unit_coupons(terms: ResetTerms, period: Ints, start: Days, end: Days, weight: Floats) -> FloatingCoupons:
    fixing_calendar, years = calendar(terms.fixing_calendar_name), terms.index.years(start, end)
    if terms.fixing_lag:
        fixing = fixing_calendar.shift(start, -terms.fixing_lag)
    else:
        fixing = fixing_calendar.adjust(start, BusinessDay.PRECEDING)
    if terms.fixing_calendar_name != terms.index.fixing_calendar_name:
        fixing = terms.index.fixing_calendar.adjust(fixing, BusinessDay.PRECEDING)  # the last rate to be published
    return FloatingCoupons(period, start, end, end, years, weight, fixing, start, end, years, np.zeros(len(period)))


def _interpolated(terms: ResetTerms, stub_rate: StubRate, stubs: FloatingCoupons) -> Iterator[Observed]:
    """Linear in days between the two nearest tenors, and flat outside them."""
    by_index = [over_index_period(index, stubs) for index in stub_rate.indices]
    lengths = np.array([coupons.rate_end - coupons.rate_start for coupons in by_index])
    # How far each stub has got from each tenor to the next.
    passed = np.clip(ratio(stubs.end - stubs.start - lengths[:-1], np.diff(lengths, axis=0)), 0, 1)
    shares = -np.diff(passed, axis=0, prepend=1, append=0) if len(passed) else np.ones((1, len(stubs)))
    for index, coupons, share in zip(stub_rate.indices, by_index, shares, strict=True):
        if share.any():
            yield Observed(index, terms, replace(coupons, notional=coupons.notional * share).take(share > 0))


def _averaged(
    leg: LegTerms, terms: ResetTerms, whole: FloatingCoupons, spans: Spans, schedule: Schedule
) -> FloatingCoupons:
    """Each period cut into its resets, which roll on from its unadjusted start."""
    assert terms.frequency
    follows_on = (np.roll(schedule.leg, 1) == schedule.leg) & (np.arange(len(schedule)) > 0)
    start = np.where(follows_on, np.roll(schedule.unadjusted_end, 1), spans.start[schedule.leg])[whole.owner]
    unset = np.full(len(whole), UNSET)
    rolling = replace(
        leg.rolling,
        frequency=terms.frequency,
        stub=Stub.SHORT_BACK,
        calendar=calendar(terms.calendar_name or leg.calendar_name),
        end_business_day=BusinessDay.UNADJUSTED,
    )
    resets = rolling.rolled(Spans(start, whole.end, unset, unset, unset))
    shortest = min(_SHORTEST_RESET, terms.frequency.days or _SHORTEST_RESET) * (terms.frequency.months > 0)
    opens = np.append(True, resets.leg[1:] != resets.leg[:-1])
    is_kept = opens | (whole.end[resets.leg] - resets.start >= shortest)
    place, opens = resets.leg[is_kept], opens[is_kept]
    first = np.where(opens, whole.start[place], resets.start[is_kept])
    last = np.where(np.roll(opens, -1), whole.end[place], np.roll(first, -1))
    if terms.averaging is Averaging.UNWEIGHTED:
        share = 1 / np.bincount(place)[place]
    else:
        share = (last - first) / (whole.end - whole.start)[place]
    return _unit_coupons(terms, whole.owner[place], first, last, whole.notional[place] * share)


def _with_agreed_rates(coupons: FloatingCoupons, agreed: Floats) -> FloatingCoupons:
    """`agreed` is by period, and NaN where there is none."""
    rate = agreed[coupons.owner]
    if not (is_agreed := ~np.isnan(rate)).any():
        return coupons
    return replace(
        coupons,
        known_interest=np.where(is_agreed, rate * coupons.rate_accrual, 0.0),
        rate_start=np.where(is_agreed, coupons.rate_end, coupons.rate_start),
    )
