"""Quotes into coupons. Every instrument is a par rate, or for a basis the difference of two."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ratesxva.arrays import Bools, Columns, Floats, Ints, is_last
from ratesxva.cashflows.coupons import Coupons, FloatingCoupons
from ratesxva.cashflows.fixings import FixedCoupons, Fixings, Observation, with_overnight_fixings, with_term_fixings
from ratesxva.cashflows.legs import SwapTerms, single_period_legs, swap_legs
from ratesxva.conventions.calendars import Calendar
from ratesxva.conventions.dates import LAST_DATE, LAST_DAY, Days, add_months, day_in_month, third_wednesday, to_date
from ratesxva.conventions.day_counts import compounding_gain
from ratesxva.conventions.indices import Index
from ratesxva.conventions.tenors import Tenor, tenor_end
from ratesxva.curves.futures import in_decade
from ratesxva.curves.instruments import FROM_SPOT, Kind
from ratesxva.curves.quotes import Quotes

_SWAPS = Kind.SWAP, Kind.BASIS_SPREAD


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


@dataclass(frozen=True)
class _Terms(Columns):
    """Each quote's instrument as numbers. A frequency of no months and no days is the index's."""

    today: Days
    months: Ints
    days: Ints
    start: Days
    end: Days
    lag: Ints
    lacks_decade: Ints
    fixed_months: Ints
    fixed_days: Ints
    floating_months: Ints
    floating_days: Ints

    @classmethod
    def of(cls, quotes: Quotes) -> "_Terms":
        rows = []
        for each in quotes.instruments:
            fixed, floating = each.fixed_frequency or Tenor(), each.floating_frequency or Tenor()
            dates = each.months, each.days, each.start, each.end, each.lag, each.lacks_decade
            rows.append((*dates, fixed.months, fixed.days, floating.months, floating.days))
        return cls(quotes.today, *np.array(rows)[quotes.code].T)


@dataclass(frozen=True)
class _Rule:
    """What a group of par rates have in common."""

    index: Index
    kind: Kind  # a swap stands for an OIS and for each side of a basis too
    dating_index: Index  # sets the start and end
    spread_index: Index | None  # whose floating leg is the annuity, in place of a fixed leg


def resolve(quotes: Quotes, fixings: Fixings) -> ResolvedQuotes:
    """`quotes` hold no turns."""
    terms, families = _Terms.of(quotes), []
    pillar, last_needed = np.zeros((2, len(quotes)), dtype=np.int64)
    faults: dict[int, str] = {}
    for rule, rows, sign, owns_pillar in _groups(quotes):
        own, index = terms.take(rows), rule.index
        fixed, floating = _swaps(rule, own) if rule.kind in _SWAPS else _single_periods(rule, own)
        final = floating.take(is_last(floating.owner))
        end, needed = np.zeros((2, len(rows)), dtype=np.int64)
        end[final.owner], needed[final.owner] = final.end, np.maximum(final.payment, final.rate_end)
        if rule.kind is Kind.FUTURE_1M:
            needed = index.fixing_calendar.following(needed)
        # Rates step where a meeting-dated OIS ends. And a swap of a few days would not reach a pillar at its payment.
        ends_at_pillar = (index.is_overnight and rule.kind in _SWAPS) & (own.months == 0) & (own.days < 7)
        pillar[rows[owns_pillar]] = np.where(ends_at_pillar, end, needed)[owns_pillar]
        last_needed[rows[owns_pillar]] = needed[owns_pillar]
        floating, started = _with_known_rates(rule, floating, own.today, fixings)
        day_count = index.fixed_day_count if rule.kind is Kind.SWAP else index.day_count
        if day_count.compounds and not rule.spread_index:
            fixed = replace(
                fixed, accrual=fixed.accrual * compounding_gain(quotes.rate[rows][fixed.owner], fixed.accrual)
            )
        faults |= {int(rows[owner]): cause for owner, cause in started.items()}
        faults |= dict.fromkeys(rows[end == 0].tolist(), "starts and ends on one business day")
        faults |= dict.fromkeys(rows[needed > LAST_DAY].tolist(), f"ends after {LAST_DATE}")
        families.append(Family(index, ParRates(rows, sign), fixed, floating))
    return ResolvedQuotes(families, _without_clashes(quotes, pillar, last_needed), faults)


def _groups(quotes: Quotes) -> Iterator[tuple[_Rule, Ints, Floats, Bools]]:
    """Quotes whose dates follow one rule, with their signs and whether the pillar is theirs to set."""
    members: dict[_Rule, list[tuple[int, float, bool]]] = defaultdict(list)
    for code in np.unique(quotes.code):
        each = quotes.instruments[code]
        kind, is_spread = (
            Kind.SWAP if each.kind in (Kind.OIS, Kind.BASIS) else each.kind,
            each.kind is Kind.BASIS_SPREAD,
        )
        for index, sign in ((each.index, each.sign), (each.other_index, -each.sign)):
            if index:
                rule = _Rule(index, kind, each.index if is_spread else index, each.spread_index if is_spread else None)
                members[rule].append((code, sign, index is each.index))
    for rule in sorted(
        members, key=lambda key: (key.index.name, key.kind, key.dating_index.name, (key.spread_index or key.index).name)
    ):
        signs, owns = np.zeros(len(quotes.instruments)), np.zeros(len(quotes.instruments), dtype=bool)
        for code, sign, own in members[rule]:
            signs[code], owns[code] = sign, own
        rows = np.flatnonzero(signs[quotes.code])
        yield rule, rows, signs[quotes.code[rows]], owns[quotes.code[rows]]


def _span(index: Index, terms: _Terms, calendar: Calendar, spot: Days) -> tuple[Days, Days, Bools]:
    """The start, the end before it is adjusted, and whether the end-of-month rule set it."""
    start = spot
    if (terms.lag != FROM_SPOT).any():
        lagged = np.where(
            terms.lag, calendar.following(calendar.following(terms.today) + 1), calendar.following(terms.today)
        )
        start = np.where(terms.lag == FROM_SPOT, spot, lagged)
    end, rolls = tenor_end(start, terms.months, terms.days, calendar, index.end_of_month)
    is_short, is_dated = (terms.months == 0) & (terms.days < 7), terms.end > 0
    end = np.where(is_short, calendar.following(start + np.maximum(terms.days, 1)), end)
    return np.where(is_dated, terms.start, start), np.where(is_dated, terms.end, end), rolls & ~is_short


def _swaps(rule: _Rule, terms: _Terms) -> tuple[Coupons, FloatingCoupons]:
    dating = rule.dating_index
    span = _span(dating, terms, dating.calendar, dating.spot(terms.today))

    def legs(index: Index) -> tuple[Coupons, FloatingCoupons]:
        swaps = SwapTerms.standard(index, *span)
        frequencies = [(swaps.fixed_months, swaps.fixed_days, terms.fixed_months, terms.fixed_days)]
        if index.is_overnight:
            frequencies.append((swaps.floating_months, swaps.floating_days, terms.floating_months, terms.floating_days))
        for months, days, own_months, own_days in frequencies:
            is_given = own_months + own_days > 0
            months[is_given], days[is_given] = own_months[is_given], own_days[is_given]
        return swap_legs(index, swaps)

    fixed, floating = legs(rule.index)
    return (legs(rule.spread_index)[1] if rule.spread_index else fixed), floating


def _single_periods(rule: _Rule, terms: _Terms) -> tuple[Coupons, FloatingCoupons]:
    index, calendar = rule.index, rule.index.fixing_calendar
    spot = calendar.after(terms.today, index.spot_lag if index.is_overnight else index.fixing_lag)
    if rule.kind is Kind.DEPOSIT:
        start, end, _ = _span(index, terms, calendar, spot)
        end = calendar.adjust(end)
    elif rule.kind is Kind.FRA:
        start = calendar.advance(spot, terms.months, index.end_of_month)
        end = index.period_end(start)
    else:
        start, end = _future_periods(
            rule, np.where(terms.lacks_decade, in_decade(terms.months, terms.today), terms.months)
        )
        start, end = np.where(terms.end, terms.start, start), np.where(terms.end, terms.end, end)
    return single_period_legs(index, start, end, end)


def _future_periods(rule: _Rule, months: Ints) -> tuple[Days, Days]:
    if rule.kind is Kind.FUTURE_1M:
        return day_in_month(months, 1), day_in_month(months + 1, 1)
    start, tenor = third_wednesday(months), rule.index.tenor
    if rule.index.is_overnight:
        return start, third_wednesday(months + 3)
    return start, rule.index.fixing_calendar.adjust(add_months(start, tenor.months) + tenor.days)


def _without_clashes(quotes: Quotes, pillar: Days, last_needed: Days) -> Days:
    """Where an end date is another quote's pillar already, the pillar moves on to the payment."""
    if (pillar == last_needed).all():
        return pillar
    curve = np.unique([each.index.name for each in quotes.instruments], return_inverse=True)[1][quotes.code]
    while True:
        keys = (quotes.today * len(quotes.instruments) + curve) << 20 | pillar
        _, place, counts = np.unique(keys, return_inverse=True, return_counts=True)
        clashes = (counts[place] > 1) & (pillar != last_needed)
        if not clashes.any():
            return pillar
        pillar = np.where(clashes, last_needed, pillar)


def _with_known_rates(
    rule: _Rule, floating: FloatingCoupons, today: Days, fixings: Fixings
) -> tuple[FloatingCoupons, dict[int, str]]:
    """As in a trade, a fixing that is given is used, today's too. But a quote keeps a rate to solve for."""
    index, now, faults = rule.index, today[floating.owner], {}
    # On a holiday a spot period has fixed the day before, and is still what its quote prices.
    expired = floating.fixing < now if index.is_overnight else floating.start < now
    for owner, day in zip(floating.owner[expired], floating.fixing[expired], strict=True):
        faults[int(owner)] = f"has already fixed, on {to_date(day)}. Remove it"
    has_fixings, is_averaged = index.name in fixings.series, rule.kind is Kind.FUTURE_1M or index.is_averaged
    if rule.kind is Kind.DEPOSIT or not (has_fixings or index.is_overnight):
        return floating, faults
    goes_on, final = np.zeros(len(today), dtype=bool), is_last(floating.owner)
    goes_on[floating.owner[final]] = floating.fixing[final] > now[final]
    if not index.is_overnight:
        return with_term_fixings(index, floating, fixings, today * goes_on).coupons, faults
    started = np.flatnonzero(((floating.start < now + has_fixings) | is_averaged) & ~expired)
    if not len(started):
        return floating, faults
    part, plain = floating.take(started), Observation.plain(len(today))
    known = with_overnight_fixings(index, part, plain, fixings, today, use_todays=goes_on, is_averaged=is_averaged)
    for coupon in np.unique(known.missing_coupon):
        complaint = fixings.complaint(index.name, known.missing_day[known.missing_coupon == coupon])
        faults[int(part.owner[coupon])] = f"is under way. {complaint.rstrip('.')}"
    if is_averaged:
        return _day_by_day(known), faults
    interest, rate_start = floating.known_interest.copy(), floating.rate_start.copy()
    interest[started], rate_start[started] = known.coupons.known_interest, known.coupons.rate_start
    return replace(floating, known_interest=interest, rate_start=rate_start), faults


def _day_by_day(averaged: FixedCoupons) -> FloatingCoupons:
    """An averaged coupon as a sum of simple ones: its known part, and each day that is still to fix."""
    coupons, daily = averaged.coupons, averaged.daily
    days = coupons.take(daily.coupon)
    days = replace(
        days,
        accrual=days.accrual * daily.weight,
        rate_start=daily.start,
        rate_end=daily.end,
        known_interest=np.zeros(len(days)),
    )
    parts = FloatingCoupons.stacked([replace(coupons, rate_start=coupons.rate_end), days])
    return parts.take(np.argsort(parts.owner, kind="stable"))
