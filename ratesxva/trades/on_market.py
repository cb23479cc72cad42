"""Laid-out periods meet a market: its fixings, and then its curves."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ratesxva.arrays import UNSET, Ints
from ratesxva.cashflows.fixings import FixedCoupons, Observation, with_overnight_fixings, with_term_fixings
from ratesxva.conventions.dates import LAST_DAY, Days
from ratesxva.conventions.pairs import pair_index
from ratesxva.errors import listed
from ratesxva.market.market import Market
from ratesxva.trades.book import Book
from ratesxva.trades.conversions import FxForwards, converted
from ratesxva.trades.discounting import Discounting, Numeraire
from ratesxva.trades.flows import CashFlows, FlowsOnCurves, PricedFlows, Resets, stacked_resets
from ratesxva.trades.layout import Findings, Layout
from ratesxva.trades.leg_terms import Averaging
from ratesxva.trades.periods import currency_code, currency_names
from ratesxva.trades.resets import Observed


class OnMarket:
    """Gathers what the market lacks, over the blocks of one book."""

    def __init__(self, market: Market, findings: Findings) -> None:
        self._market, self._findings = market, findings
        self._missing: dict[str, list[Days]] = defaultdict(list)
        self._discountings: dict[tuple[str, Numeraire], Discounting] = {}

    @property
    def is_complete(self) -> bool:
        return not (self._missing or self._findings.faults)

    def problems(self) -> Iterator[str]:
        yield from self._findings.problems()
        yield from (self._market.fixings.complaint(name, np.concatenate(days)) for name, days in self._missing.items())

    def priced(self, book: Book, positions: Ints, layout: Layout, numeraire: Numeraire) -> FlowsOnCurves:
        """`book` is the block's, and `positions` its trades' in the whole."""
        market, names = self._market, list(dict.fromkeys(observed.index.name for observed in layout.observed))
        discounting_of, forwards = partial(self._discounting, numeraire=numeraire), FxForwards.none()
        if book.count_legs(lambda terms: terms.fx).any():
            periods, forwards = converted(layout.periods, book, market, discounting_of, self._add_missing_fx)
            layout = replace(layout, periods=periods)
        flows = replace(self._cash_flows(book, layout, names), fx_forwards=forwards)
        for place, name in enumerate(names):
            if name not in market.curves and (is_needed := flows.resets.is_live & (flows.resets.curve == place)).any():
                periods = flows.periods.take(flows.resets.period[is_needed])
                cause = f"column stub_rate: it needs {name}, and {no_curve(name, market)}"
                self._findings.faults[cause].append((positions[periods.owner], periods.leg))
        currency, codes = book.terms.currency[0], flows.periods.currency
        discounting = discounting_of(currency)
        # A rate that has fixed needs no curve.
        projections = tuple(market.curves.get(name, discounting.choices[0][0][0]) for name in names)
        priced = PricedFlows.on(flows, discounting.structure, *(curve.structure for curve in projections))
        others = np.unique(np.append(codes[codes != currency_code(currency)], forwards.source))
        foreign = {
            code: discounting_of(name)
            for code, name in zip(others.tolist(), currency_names(others, currency), strict=True)
            if name != currency
        }
        if foreign or currency != numeraire.currency:
            discount = priced.discount * discounting.fx_rate
            for code, own in foreign.items():
                discount[codes == code] = own.unit_values(flows.periods.payment[codes == code])
            settlements = forwards.settlements  # a reset's forward is in its notional already
            for code, own in ({currency_code(currency): discounting} | foreign).items():
                for side, sign in ((settlements.source, 1), (settlements.target, -1)):
                    rows = settlements.take(side == code)
                    discount[rows.period] *= own.unit_values(rows.delivery) ** sign
            priced = replace(priced, discount=discount)
        return FlowsOnCurves(priced, discounting, projections, foreign=foreign)

    def _discounting(self, currency: str, numeraire: Numeraire) -> Discounting:
        if (currency, numeraire) not in self._discountings:
            self._discountings[currency, numeraire] = Discounting.of(self._market, currency, numeraire)
        return self._discountings[currency, numeraire]

    def _add_missing_fx(self, currency: str, other: str, days: Days) -> None:
        self._market.fx_rate(currency, other)  # which names a pair that has no quotes at all
        self._missing[pair_index(currency, other, self._market.indices).name].append(days)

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
