"""Resolves a book into priced cash flows, a block of like trades at a time so that memory stays flat."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from ratesxva.arrays import Floats, Ints
from ratesxva.cashflows.coupons import Coupons
from ratesxva.cashflows.fixings import Observation, with_overnight_fixings, with_term_fixings
from ratesxva.cashflows.legs import SwapTerms, single_period_legs, swap_legs, year_fractions
from ratesxva.conventions.dates import Days
from ratesxva.conventions.day_counts import DayCount
from ratesxva.conventions.indices import Index
from ratesxva.curves.curve import Curve
from ratesxva.errors import InputError, listed, raise_any
from ratesxva.market.market import Market
from ratesxva.trades.book import Book, groups
from ratesxva.trades.compound_rates import Compounding
from ratesxva.trades.dating import swap_terms
from ratesxva.trades.flows import CashFlows, PricedFlows

_BLOCK_TRADES = 2000
_DAILY_BLOCK_TRADES = 100  # a lookback, lockout or average costs a row for every day
_Leg = TypeVar("_Leg", bound=Coupons)


@dataclass(frozen=True)
class Block:
    positions: Ints  # in the whole book
    book: Book
    discounting: Curve
    projection: Curve
    priced: PricedFlows
    fixed_rate: Floats  # with "par" settled
    compounding: Compounding

    def as_quoted(self, rate: Floats) -> Floats:
        """A fixed rate found on `priced`, in each trade's own terms."""
        return self.compounding.as_quoted(self.priced, rate)

    @property
    def index(self) -> Index:
        return self.projection.index

    @property
    def flows(self) -> CashFlows:
        return self.priced.flows

    @property
    def npv(self) -> Floats:
        return self.priced.npv(self.fixed_rate)


def priced_blocks(book: Book, market: Market, notes: list[str]) -> Iterator[Block]:
    """Appends to `notes`. Missing fixings are raised together, after the last block."""
    missing: dict[str, list[Days]] = defaultdict(list)
    ended, uneven, beyond, far = (np.zeros(len(book), dtype=bool) for _ in range(4))
    for positions, projection, terms in _like_trades(book, market, notes):
        part, index = book.take(positions), projection.index
        flows, missing_days, uneven[positions] = _cash_flows(part, index, terms, market)
        if len(missing_days):
            missing[index.name].append(np.unique(missing_days))
        if not missing:
            discounting = market.discount_curve(index.currency)
            priced = PricedFlows.on(flows, discounting.structure, projection.structure)
            ended[positions] = priced.annuity == 0
            beyond[positions] = terms.end > min(discounting.pillar_days[-1], projection.pillar_days[-1]) + 31
            compounding = Compounding(terms.fixed_day_count == DayCount.BUS_252)
            fair_rate = compounding.as_quoted(priced, priced.fair_rate)
            rate = np.where(np.isnan(part.terms.fixed_rate), np.nan_to_num(fair_rate), part.terms.fixed_rate)
            far[positions] = np.abs(rate - fair_rate) > 0.1
            priced = compounding.applied(priced, rate) if compounding.compounds.any() else priced
            yield Block(positions, part, discounting, projection, priced, rate, compounding)
    raise_any(market.fixings.complaint(name, np.concatenate(days)) for name, days in missing.items())
    remarks = (
        (ended, "nothing is left to pay, so the value is 0 and the rates are blank"),
        (uneven, "a notional changes inside a period, which keeps the notional of its start"),
        (far, "the fixed rate is more than 10% from the fair rate. Check its unit"),
        (beyond & ~ended, "ends beyond the last pillar of its curves, where the last forward is held flat"),
    )
    notes += [f"{book.named(rows)}: {remark}." for rows, remark in remarks if rows.any()]


def _like_trades(book: Book, market: Market, notes: list[str]) -> list[tuple[Ints, Curve, SwapTerms]]:
    found, problems = [], []
    for name, rows in groups(book.terms.index).items():
        if name not in market.curves:
            problems.append(
                f"{book.named(rows)}, column index: the market has no {name} curve, only {listed(market.curves)}."
            )
            continue
        part, curve = book.take(rows), market.curves[name]
        terms, faults, remarks = swap_terms(part, curve.index, market.today)
        problems += faults
        notes += remarks
        daily = (part.terms.lookback > 0) | (part.terms.lockout > 0) | curve.index.is_averaged
        kinds = (
            (part.terms.is_fra, _BLOCK_TRADES),
            (daily, _DAILY_BLOCK_TRADES),
            (~part.terms.is_fra & ~daily, _BLOCK_TRADES),
        )
        for members, size in kinds:
            places = np.flatnonzero(members)
            for first in range(0, len(places), size):
                found.append((rows[places[first : first + size]], curve, terms.take(places[first : first + size])))
    if problems:
        raise InputError(*problems)
    return found


def _cash_flows(book: Book, index: Index, terms: SwapTerms, market: Market) -> tuple[CashFlows, Days, np.ndarray]:
    """The flows, the fixing dates that are missing, and which trades change notional inside a period."""
    today, is_fra = market.today, bool(book.terms.is_fra[0])
    if is_fra:
        start = index.calendar.adjust(terms.start)
        fixed, floating = single_period_legs(index, start, index.calendar.adjust(terms.end), start)
    else:
        fixed, floating = swap_legs(index, terms)
    uneven, todays = np.zeros(len(book), dtype=bool), np.full(len(book), today)
    fixed = _with_notionals(fixed.take(fixed.payment > today), book, index, uneven)
    floating = _with_notionals(floating.take(floating.payment > today), book, index, uneven)
    if index.is_overnight:
        observation = Observation(book.terms.lookback, book.terms.lockout, book.terms.observation_shift)
        known = with_overnight_fixings(
            index,
            floating,
            observation,
            market.fixings,
            todays,
            use_todays=np.ones(len(book), dtype=bool),
            is_averaged=index.is_averaged,
        )
    else:
        known = with_term_fixings(index, floating, market.fixings, todays)
    flows = CashFlows(
        fixed=fixed.counted_from(today),
        floating=known.coupons.counted_from(today),
        daily=replace(known.daily, start=known.daily.start - today, end=known.daily.end - today),
        sign=book.terms.sign,
        spread=book.terms.spread,
        fixed_years=lambda owner, start, end: year_fractions(
            index, terms.fixed_day_count, owner, start + today, end + today
        ),
        is_overnight=index.is_overnight,
        is_fra=is_fra,
        is_averaged=index.is_averaged,
    )
    return flows, known.missing_day, uneven


def _with_notionals(leg: _Leg, book: Book, index: Index, uneven: np.ndarray) -> _Leg:
    notional = book.terms.notional[leg.owner]
    if book.notionals:
        bounds = np.searchsorted(leg.owner, np.arange(len(book) + 1))
        for trade, trade_id in enumerate(book.terms.trade_id):
            if trade_id in book.notionals:
                days, amounts = book.notionals[trade_id]
                own, days = slice(bounds[trade], bounds[trade + 1]), index.calendar.adjust(days)
                steps = np.concatenate([book.terms.notional[[trade]], amounts])
                notional[own] = steps[np.searchsorted(days, leg.start[own], side="right")]
                uneven[trade] |= (notional[own] != steps[np.searchsorted(days, leg.end[own], side="left")]).any()
    return replace(leg, notional=notional)
