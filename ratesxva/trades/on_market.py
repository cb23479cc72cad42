"""Laid-out periods meet a market: its fixings, and then its curves."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ratesxva.arrays import UNSET, Ints
from ratesxva.cashflows.fixings import FixedCoupons, Observation, with_overnight_fixings, with_term_fixings
from ratesxva.conventions.dates import LAST_DAY, Days
from ratesxva.errors import listed
from ratesxva.market.market import Market
from ratesxva.trades.book import Book
from ratesxva.trades.flows import CashFlows, FlowsOnCurves, PricedFlows, Resets, stacked_resets
from ratesxva.trades.layout import Findings, Layout
from ratesxva.trades.leg_terms import Averaging
from ratesxva.trades.resets import Observed


class OnMarket:
    """Gathers what the market lacks, over the blocks of one book."""

    def __init__(self, market: Market, findings: Findings) -> None:
        self._market, self._findings = market, findings
        self._missing: dict[str, list[Days]] = defaultdict(list)

    @property
    def is_complete(self) -> bool:
        return not (self._missing or self._findings.faults)

    def problems(self) -> Iterator[str]:
        yield from self._findings.problems()
        yield from (self._market.fixings.complaint(name, np.concatenate(days)) for name, days in self._missing.items())

    def priced(self, book: Book, positions: Ints, layout: Layout) -> FlowsOnCurves:
        """`book` is the block's, and `positions` its trades' in the whole."""
        market, names = self._market, list(dict.fromkeys(observed.index.name for observed in layout.observed))
        flows = self._cash_flows(book, layout, names)
        for place, name in enumerate(names):
            if name not in market.curves and (is_needed := flows.resets.is_live & (flows.resets.curve == place)).any():
                periods = flows.periods.take(flows.resets.period[is_needed])
                cause = f"column stub_rate: it needs {name}, and {no_curve(name, market)}"
                self._findings.faults[cause].append((positions[periods.owner], periods.leg))
        discounting = market.discount_curve(book.terms.currency[0])
        projections = tuple(market.curves.get(name, discounting) for name in names)  # a rate that has fixed needs none
        priced = PricedFlows.on(flows, discounting.structure, *(curve.structure for curve in projections))
        return FlowsOnCurves(priced, discounting, projections)

    def _cash_flows(self, book: Book, layout: Layout, names: list[str]) -> CashFlows:
        today, parts = self._market.today, []
        for observed in layout.observed:
            known, index = _with_fixings(observed, self._market, len(layout.periods)), observed.index
            if len(known.missing_day):
                self._missing[index.name].append(np.unique(known.missing_day))
            resets = Resets.of(
                known.coupons.counted_from(today),
                names.index(index.name),
                is_overnight=index.is_overnight,
                is_averaged=observed.terms.averaging is Averaging.ARITHMETIC,
            )
            parts.append((resets, replace(known.daily, start=known.daily.start - today, end=known.daily.end - today)))
        resets, daily = stacked_resets(parts)
        has_break = book.terms.break_day != UNSET
        return CashFlows(
            size=len(book),
            periods=layout.periods.counted_from(today),
            resets=resets,
            daily=daily,
            optionlets=layout.optionlets,
            break_day=np.where(has_break, book.terms.break_day, LAST_DAY) - today if has_break.any() else None,
            is_paid_in_advance=book.leg_terms[book.legs.terms[book.terms.first_leg[0]]].is_paid_in_advance,
        )


def no_curve(name: str, market: Market) -> str:
    return f"the market has no {name} curve, only {listed(market.curves)}"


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
