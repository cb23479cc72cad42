"""Quotes into coupons. Every instrument is a par rate, or for a basis the difference of two."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ratesxva.arrays import Columns, Floats, Ints, is_last
from ratesxva.cashflows.coupons import Coupons, FloatingCoupons
from ratesxva.cashflows.fixings import Fixings, Observation, with_overnight_fixings
from ratesxva.cashflows.legs import SwapTerms, single_period_legs, swap_legs
from ratesxva.conventions.dates import LAST_DATE, LAST_DAY, Days, third_wednesday, to_date
from ratesxva.conventions.indices import Index
from ratesxva.conventions.tenors import tenor_end
from ratesxva.curves.quotes import Kind, Quotes


@dataclass(frozen=True)
class ParRates(Columns):
    """Unit swaps on one index. The par rate of each adds to its quote with `sign`."""

    quote: Ints
    sign: Floats


@dataclass(frozen=True)
class Family:
    """The par rates of one index, in the order of their quotes, with the coupons that they own."""

    index: Index
    par_rates: ParRates
    fixed: Coupons
    floating: FloatingCoupons


@dataclass(frozen=True)
class ResolvedQuotes:
    families: list[Family]
    pillar: Days
    faults: dict[int, str]  # by the quote's position


def resolve(quotes: Quotes, fixings: Fixings) -> ResolvedQuotes:
    months, days, start, end = np.array([(i.months, i.days, i.start, i.end) for i in quotes.instruments])[quotes.code].T
    pillar, families = np.zeros(len(quotes), dtype=np.int64), []
    faults: dict[int, str] = {}
    for index, kind, rows, sign, owns_pillar in _groups(quotes):
        today = quotes.today[rows]
        if kind is Kind.SWAP:
            spot = index.spot(today)
            last, rolls = tenor_end(spot, months[rows], days[rows], index.calendar, index.end_of_month)
            dated = end[rows] > 0
            first, last = np.where(dated, start[rows], spot), np.where(dated, end[rows], last)
            fixed, floating = swap_legs(index, SwapTerms.standard(index, first, last, rolls & ~dated))
        else:
            first, last = _single_period(index, kind, today, months[rows])
            fixed, floating = single_period_legs(index, first, last, last)
        final = floating.take(is_last(floating.owner))
        needed = np.zeros(len(rows), dtype=np.int64)
        needed[final.owner] = np.maximum(final.payment, final.rate_end)
        pillar[rows[owns_pillar]] = needed[owns_pillar]
        floating, started = _with_started_periods(index, floating, today, fixings)
        faults |= {int(rows[owner]): cause for owner, cause in started.items()}
        faults |= dict.fromkeys(rows[needed == 0].tolist(), "starts and ends on one business day")
        faults |= dict.fromkeys(rows[needed > LAST_DAY].tolist(), f"ends after {LAST_DATE}")
        families.append(Family(index, ParRates(rows, sign), fixed, floating))
    return ResolvedQuotes(families, pillar, faults)


def _groups(quotes: Quotes) -> Iterator[tuple[Index, Kind, Ints, Floats, np.ndarray]]:
    """Quotes whose dates follow one rule, with their signs and whether the pillar is theirs to set."""
    members: dict[tuple[Index, Kind], list[tuple[int, float, bool]]] = defaultdict(list)
    for code in np.unique(quotes.code):
        instrument = quotes.instruments[code]
        index, other = instrument.index, instrument.other_index
        kind = Kind.SWAP if instrument.kind in (Kind.OIS, Kind.BASIS) else instrument.kind
        members[index, kind].append((code, instrument.sign, True))
        if other:
            members[other, kind].append((code, -instrument.sign, False))
    for index, kind in sorted(members, key=lambda key: (key[0].name, key[1])):
        signs, owns = np.zeros(len(quotes.instruments)), np.zeros(len(quotes.instruments), dtype=bool)
        for code, sign, own in members[index, kind]:
            signs[code], owns[code] = sign, own
        rows = np.flatnonzero(signs[quotes.code])
        yield index, kind, rows, signs[quotes.code[rows]], owns[quotes.code[rows]]


def _single_period(index: Index, kind: Kind, today: Days, months: Ints) -> tuple[Days, Days]:
    calendar = index.fixing_calendar
    if kind is Kind.FUTURE:
        start = third_wednesday(months)
        return start, third_wednesday(months + 3) if index.is_overnight else calendar.advance(
            start, index.months, False
        )
    start = calendar.advance(calendar.after(today, index.fixing_lag), months, index.end_of_month)
    return start, index.period_end(start)


def _with_started_periods(
    index: Index, floating: FloatingCoupons, today: Days, fixings: Fixings
) -> tuple[FloatingCoupons, dict[int, str]]:
    """Only an overnight future or dated OIS may be under way, in its first period, and it needs its fixings."""
    now = today[floating.owner]
    # On a holiday a spot period has fixed the day before, and is still what its quote prices.
    expired = floating.fixing < now if index.is_overnight else floating.start < now
    faults = {
        int(owner): f"has already fixed, on {to_date(day)}. Remove it"
        for owner, day in zip(floating.owner[expired], floating.fixing[expired], strict=True)
    }
    started = np.flatnonzero((floating.start < now) & ~expired)
    if index.is_overnight and len(started):
        part = floating.take(started)
        fixed = with_overnight_fixings(index, part, Observation.plain(len(today)), fixings, today, use_todays=False)
        for coupon in np.unique(fixed.missing_coupon):
            complaint = fixings.complaint(index.name, fixed.missing_day[fixed.missing_coupon == coupon])
            faults[int(part.owner[coupon])] = f"is under way. {complaint.rstrip('.')}"
        interest, rate_start = floating.known_interest.copy(), floating.rate_start.copy()
        interest[started], rate_start[started] = fixed.coupons.known_interest, fixed.coupons.rate_start
        floating = replace(floating, known_interest=interest, rate_start=rate_start)
    return floating, faults
