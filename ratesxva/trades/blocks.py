"""Resolves a book into priced cash flows, a block of like trades at a time so that memory stays flat."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ratesxva.arrays import UNSET, Bools, Floats, Ints, is_first, runs
from ratesxva.cashflows.coupons import DailyRates
from ratesxva.cashflows.fixings import FixedCoupons, Observation, with_overnight_fixings, with_term_fixings
from ratesxva.conventions.dates import LAST_DAY, Days
from ratesxva.conventions.indices import Index
from ratesxva.curves.curve import Curve
from ratesxva.errors import listed, raise_any
from ratesxva.market.market import Market
from ratesxva.trades.book import Book, groups
from ratesxva.trades.flows import CashFlows, PricedFlows, Resets, stacked_resets
from ratesxva.trades.layout import Findings, Layout
from ratesxva.trades.leg_terms import Averaging, LegTerms
from ratesxva.trades.periods import PeriodKind
from ratesxva.trades.resets import Observed
from ratesxva.workers import one_ahead

_BLOCK_TRADES = 4000
_DAILY_BLOCK_TRADES = 100  # a lookback, lockout or average costs a row for every day
_UNEVEN_BLOCK_TRADES = 250  # their strips cost more rows than a plain swap's


@dataclass(frozen=True)
class Block:
    """Trades in one currency that share the index of their first floating leg."""

    positions: Ints  # in the whole book
    book: Book
    index: Index  # that one, or else the discount curve's
    discounting: Curve
    projections: tuple[Curve, ...]
    priced: PricedFlows
    fixed_rate: Floats  # each trade's quoted rate, with "par" settled
    is_plain: bool  # each trade is one fixed leg against one floating, as under a quoted option

    @property
    def flows(self) -> CashFlows:
        return self.priced.flows

    @property
    def npv(self) -> Floats:
        return self.priced.npv

    @cached_property
    def fair_rate(self) -> Floats:
        """NaN for a trade with nothing left to pay at its quoted rate."""
        return self.fixed_rate + self.priced.move_to(0.0)

    def as_quoted(self, rate: Floats) -> Floats:
        """For a rate found with the value taken as linear in it: the one that truly gives that value."""
        if not self.flows.periods.compounding.any():
            return rate
        return self.fixed_rate + self.priced.move_to(self.npv + (rate - self.fixed_rate) * self.priced.npv_by_rate)


def priced_blocks(book: Book, market: Market, notes: list[str]) -> Iterator[Block]:
    """Appends to `notes`. Faulty dates and missing fixings are raised together, after the last block."""
    raise_any(_market_faults(book, market))
    findings, missing = Findings(book), defaultdict[str, list[Days]](list)
    remarks = defaultdict[str, Bools](lambda: np.zeros(len(book), dtype=bool))
    blocks = list(_like_trades(book))
    layouts = one_ahead(partial(Layout.of, book, market.today, findings, unpaid=True), [own for own, _ in blocks])
    for (positions, is_plain), layout in zip(blocks, layouts, strict=True):
        part = book.take(positions)
        flows, names = _cash_flows(part, layout, market, missing)
        for place, name in enumerate(names):
            periods = (
                flows.resets.period[flows.resets.is_live & (flows.resets.curve == place)]
                if name not in market.curves
                else []
            )
            if len(periods):
                cause = f"column stub_rate: it needs {name}, and {_no_curve(name, market)}"
                findings.faults[cause].append((positions[flows.periods.owner[periods]], flows.periods.leg[periods]))
        if not (missing or findings.faults):
            block = _priced(positions, part, flows, names, market, is_plain)
            for remark, rows in _remarks(block).items():
                remarks[remark][positions] = rows
            yield block
    raise_any(
        [
            *findings.problems(),
            *(market.fixings.complaint(name, np.concatenate(days)) for name, days in missing.items()),
        ]
    )
    notes += findings.notes() + [f"{book.named(rows)}: {remark}." for remark, rows in remarks.items() if rows.any()]


def _market_faults(book: Book, market: Market) -> Iterator[str]:
    used = {terms.resets.index.name for terms in book.leg_terms if terms.resets}
    for name in sorted(used - market.curves.keys()):
        if (rows := book.count_legs(partial(_is_on, name)) > 0).any():
            yield f"{book.named(rows)}, column index: {_no_curve(name, market)}."
    if (rows := (book.terms.break_day != UNSET) & (book.terms.break_day <= market.today)).any():
        yield f"{book.named(rows)}, column break_date: it has passed. Remove the trade, or give its next break."


def _is_on(index: str, terms: LegTerms) -> bool:
    return bool(terms.resets and terms.resets.index.name == index)


def _no_curve(name: str, market: Market) -> str:
    return f"the market has no {name} curve, only {listed(market.curves)}"


def _like_trades(book: Book) -> Iterator[tuple[Ints, bool]]:
    """Each block's positions, and whether its trades are plain."""
    is_plain, in_advance = _is_plain(book), book.count_legs(lambda terms: terms.is_paid_in_advance) > 0
    is_daily = book.count_legs(lambda terms: terms.resets and terms.resets.is_day_by_day) > 0
    kinds = 4 * ~is_plain + 2 * ~in_advance + is_daily
    for rows in groups(np.where(book.terms.index == "", book.terms.currency, book.terms.index)).values():
        rows = rows[np.argsort(kinds[rows], kind="stable")]
        for _, own in runs(kinds[rows]):
            like, first = rows[own], rows[own.start]
            size = (
                _DAILY_BLOCK_TRADES if is_daily[first] else _BLOCK_TRADES if is_plain[first] else _UNEVEN_BLOCK_TRADES
            )
            yield from ((like[place : place + size], bool(is_plain[first])) for place in range(0, len(like), size))


def _is_plain(book: Book) -> Bools:
    terms, legs = book.terms, book.legs
    one, other = terms.first_leg, terms.first_leg + terms.leg_count - 1
    is_plain = (terms.leg_count == 2) & (terms.fee_count == 0) & (terms.break_day == UNSET)
    is_plain &= book.count_legs(lambda leg: leg.is_plain and leg.resets) == 1
    is_plain &= book.count_legs(lambda leg: leg.is_plain and not leg.resets) == 1
    for shared in (
        legs.notional,
        *vars(legs.start).values(),
        *vars(legs.end).values(),
        legs.first_step,
        legs.step_count,
    ):
        is_plain &= shared[one] == shared[other]
    for leg in (one, other):
        is_plain &= (legs.gearing[leg] == 1) & (legs.date_count[leg] == 0)
    quotes_spread = np.array([bool(leg.resets) for leg in book.leg_terms], dtype=bool)[legs.terms[terms.quoted_leg]]
    return is_plain & (legs.sign[one] != legs.sign[other]) & ~quotes_spread


def _cash_flows(
    book: Book, layout: Layout, market: Market, missing: dict[str, list[Days]]
) -> tuple[CashFlows, list[str]]:
    """And the names of their indices. It adds to `missing` the days of the fixings that the market lacks."""
    today, names = market.today, list(dict.fromkeys(observed.index.name for observed in layout.observed))
    parts: list[tuple[Resets, DailyRates]] = []
    for observed in layout.observed:
        known, index = _with_fixings(observed, market, len(layout.periods)), observed.index
        if len(known.missing_day):
            missing[index.name].append(np.unique(known.missing_day))
        resets = Resets.of(
            known.coupons.counted_from(today),
            names.index(index.name),
            is_overnight=index.is_overnight,
            is_averaged=observed.terms.averaging is Averaging.ARITHMETIC,
        )
        parts.append((resets, replace(known.daily, start=known.daily.start - today, end=known.daily.end - today)))
    resets, daily = stacked_resets(parts)
    has_break = book.terms.break_day != UNSET
    flows = CashFlows(
        size=len(book),
        periods=layout.periods.counted_from(today),
        resets=resets,
        daily=daily,
        break_day=np.where(has_break, book.terms.break_day, LAST_DAY) - today if has_break.any() else None,
        is_paid_in_advance=book.leg_terms[book.legs.terms[book.terms.first_leg[0]]].is_paid_in_advance,
    )
    return flows, names


def _with_fixings(observed: Observed, market: Market, periods: int) -> FixedCoupons:
    terms, today = observed.terms, np.broadcast_to(market.today, periods)
    if not observed.index.is_overnight:
        return with_term_fixings(observed.index, observed.coupons, market.fixings, today)
    observation = Observation(
        *(np.broadcast_to(term, periods) for term in (terms.lookback, terms.lockout, terms.observation_shift))
    )
    return with_overnight_fixings(
        observed.index,
        observed.coupons,
        observation,
        market.fixings,
        today,
        use_todays=np.broadcast_to(True, periods),
        is_averaged=terms.averaging is Averaging.ARITHMETIC,
    )


def _priced(positions: Ints, book: Book, flows: CashFlows, names: list[str], market: Market, is_plain: bool) -> Block:
    discounting = market.discount_curve(book.terms.currency[0])
    # An index with no curve is one whose rates have all fixed.
    projections = tuple(market.curves.get(name, discounting) for name in names)
    priced = PricedFlows.on(flows, discounting.structure, *(curve.structure for curve in projections))
    rate = book.legs.rate[book.terms.quoted_leg]
    is_par = np.isnan(rate)
    if len(book.steps):
        quoted = np.flatnonzero(flows.periods.is_quoted)
        first = quoted[is_first(flows.periods.owner[quoted])]
        rate[flows.periods.owner[first]] = flows.periods.rate[first]
    if is_par.any():
        move = np.nan_to_num(priced.move_to(0.0)) * is_par
        priced, rate = priced.with_rates_moved(move), np.where(is_par, move, rate)
    index = market.curves.get(book.terms.index[0], discounting).index
    return Block(positions, book, index, discounting, projections, priced, rate, is_plain)


def _remarks(block: Block) -> dict[str, Bools]:
    periods, size = block.flows.periods, block.flows.size

    def any_of(rows: Bools) -> Bools:
        return np.bincount(periods.owner[rows], minlength=size) > 0

    last_pillar = min(curve.pillar_days[-1] for curve in (block.discounting, *block.projections))
    is_far = np.abs(block.fixed_rate - block.fair_rate) > 0.1
    if is_far.any():
        is_far &= any_of(periods.kind == PeriodKind.FLOATING) & ~any_of(periods.kind > PeriodKind.FLOATING)
    return {
        "nothing is left to pay, so the value is 0 and the rates are blank": np.bincount(periods.owner, minlength=size)
        == 0,
        "the fixed rate is more than 10% from the fair rate. Check its unit": is_far,
        "ends beyond the last pillar of its curves, where the last forward is held flat": any_of(
            periods.end > last_pillar + 31 - block.discounting.today
        ),
    }
