"""Holds each leg to the periods that ORE gives it: by its rule if that lays out the same, or else by a list."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ratesxva.arrays import Bools, Ints, is_first
from ratesxva.conventions.dates import Days, to_date
from ratesxva.conventions.indices import Index
from ratesxva.io.exchange.laid_out import Block, laid_out
from ratesxva.io.exchange.xml_files import Found
from ratesxva.trades.periods import PeriodKind
from ratesxva.trades.terms import FixedLeg, FloatingLeg, Trade


@dataclass(frozen=True)
class Periods:
    """The adjusted start and each period's end, and each period's payment day."""

    dates: Days
    payments: Days


@dataclass(frozen=True)
class Draft:
    """A leg that is meant to have those periods. It has no frequency if no rule is known for them."""

    leg: FixedLeg | FloatingLeg
    periods: Periods

    def notionals(self) -> list[float]:
        """Of each period."""
        steps, amounts = self.leg.notionals or {}, [self.leg.notional]
        for start in self.periods.dates[1:-1].tolist():
            amounts.append(steps.get(to_date(start), amounts[-1]))
        return amounts


def with_stated_periods(read: Sequence[tuple[Found, list[Periods]]], indices: Mapping[str, Index]) -> list[Found]:
    stated = {key: periods for key, (_, periods) in enumerate(read)}
    # Ids may repeat here, so each trade goes by its place.
    trades = {
        key: replace(one.trade, trade_id=str(key))
        for key, (one, periods) in enumerate(read)
        if periods and isinstance(one.trade, Trade)
    }
    for key, trade in trades.items():
        if unruled := {place for place, leg in enumerate(trade.legs) if leg.frequency is None}:
            trades[key] = _listed(trade, stated[key], unruled)
    refused: dict[int, str] = {}
    missed = _legs_that_miss(trades, stated, indices, refused)
    listed = {key: _listed(trades[key], stated[key], places) for key, places in missed.items()}
    for key in _legs_that_miss(listed, stated, indices, refused):
        refused[key] = "its periods cannot be laid out as ORE has them"
    trades |= listed
    for key, trade in trades.items():
        if any(leg.dates and leg.day_count == "ACT/ACT ICMA" for leg in trade.legs):
            refused[key] = "ACT/ACT ICMA on periods that no rule gives is not supported"
    return [
        replace(one, trade=None, reason=refused[key])
        if key in refused
        else replace(one, trade=replace(trades[key], trade_id=one.trade_id))
        if key in trades
        else one
        for key, (one, _) in enumerate(read)
    ]


def _listed(trade: Trade, stated: list[Periods], places: set[int]) -> Trade:
    return replace(trade, legs=[_by_list(leg, stated[n]) if n in places else leg for n, leg in enumerate(trade.legs)])


def _by_list(leg: FixedLeg | FloatingLeg, periods: Periods) -> FixedLeg | FloatingLeg:
    start, *ends = map(to_date, periods.dates.tolist())
    return replace(
        leg,
        start=start,
        end=ends[-1],
        dates=dict(zip(ends, map(to_date, periods.payments.tolist()), strict=True)),
        business_day="unadjusted",
        end_business_day=None,
        roll=None,
        stub=None,
        first_regular_date=None,
        last_regular_date=None,
        payment_frequency=None,
    )


def _legs_that_miss(
    trades: Mapping[int, Trade],
    stated: Mapping[int, list[Periods]],
    indices: Mapping[str, Index],
    refused: dict[int, str],
) -> dict[int, set[int]]:
    """By trade, the places of the legs whose layout is not the stated one."""
    missed: dict[int, set[int]] = {}
    for block in laid_out(trades, indices, refused):
        periods, index_count = block.layout.periods, _index_counts(block)
        for key, place, rows in _coupon_rows(block):
            wanted, leg = stated[key][place], trades[key].legs[place]
            if not (
                periods.start[rows.start] == wanted.dates[0]
                and np.array_equal(periods.end[rows], wanted.dates[1:])
                and np.array_equal(periods.payment[rows], wanted.payments)
            ):
                missed.setdefault(key, set()).add(place)
            elif isinstance(leg, FloatingLeg) and not _interpolates(leg, index_count[rows]):
                refused[key] = "an interpolated period is not a stub that lies between its two indices' tenors"
    return missed


def _coupon_rows(block: Block) -> Iterator[tuple[int, int, slice]]:
    """For each leg: its trade's key, its place in the trade, and its coupons' rows of the periods."""
    periods = block.layout.periods
    is_coupon: Bools = periods.kind <= PeriodKind.FLOATING
    rows = np.flatnonzero(is_coupon)
    opens = np.flatnonzero(is_first(periods.leg[rows]))
    first, count = rows[opens], np.diff(opens, append=len(rows))
    trade = periods.owner[first]
    place = periods.leg[first] - block.book.terms.first_leg[trade]
    for key, own, row, size in zip(*(each.tolist() for each in (block.keys[trade], place, first, count)), strict=True):
        if key not in block.faulty:
            yield key, own, slice(row, row + size)


def _index_counts(block: Block) -> Ints:
    """How many rates each period observes."""
    owners = [np.zeros(0, dtype=np.int64), *(rates.coupons.owner for rates in block.layout.observed)]
    return np.bincount(np.concatenate(owners), minlength=len(block.layout.periods))


def _interpolates(leg: FloatingLeg, counts: Ints) -> bool:
    """ORE interpolates the first or last period whatever its length, and a leg does so only in a stub."""
    return all(
        count == 2 for rate, count in ((leg.stub_rate, counts[0]), (leg.back_stub_rate, counts[-1])) if "+" in str(rate)
    )
