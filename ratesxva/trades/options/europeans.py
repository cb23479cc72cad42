"""European swaptions on plain swaps, at the quoted vols."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratesxva.arrays import Bools, Floats, Ints, sum_by
from ratesxva.market.market import Market
from ratesxva.market.vols import OptionKind
from ratesxva.trades.book import Settlement
from ratesxva.trades.delta import CurveRisk
from ratesxva.trades.options.underlying import Underlyings
from ratesxva.trades.options.vanillas import NoPrice, Vanillas

_STEP = 1e-6


@dataclass(frozen=True)
class PricedEuropeans:
    """Each array has an entry for each option, and a straddle has two. Values are to the holder."""

    underlyings: Underlyings
    trade: Ints
    side: Floats
    market: Market
    notes: list[str]

    @cached_property
    def vanillas(self) -> Vanillas:
        """A spread, an exercise fee or a stepped rate moves the strike."""
        swaps, trade, priced = self.underlyings, self.trade, self.underlyings.on.priced
        self.market.require("vols")
        surface, _, fallbacks = self.market.surface(swaps.index, OptionKind.SWAPTION)
        self.notes.extend(fallbacks)
        years = swaps.stages.day[swaps.first_stage[trade]] / priced.flows.days_per_year
        forward, payer = swaps.forward[trade], swaps.payer_sign[trade]
        strike = forward - payer * priced.npv[trade] / priced.annuity[trade]
        return Vanillas(surface, years, swaps.tenor[trade], years, forward, strike, payer * self.side)

    @cached_property
    def annuity(self) -> Floats:
        """The one that the option pays on."""
        swaps = self.underlyings
        return np.where(
            self._is_par_yield, swaps.cash_annuity(swaps.forward)[self.trade], swaps.on.priced.annuity[self.trade]
        )

    @cached_property
    def value(self) -> Floats:
        try:
            return self.annuity * self.vanillas.value if len(self.trade) else np.zeros(0)
        except NoPrice as error:
            raise NoPrice(str(error), self.trade[error.options]) from None

    def add_risk(self, risk: CurveRisk, result: Ints, by_value: Floats) -> None:
        """`result` is by trade. With L the floating leg, U the payer's value and A the annuity, the forward is L / A
        and the strike (L - U) / A."""
        if not len(self.trade):
            return
        swaps, trade, vanillas, priced = self.underlyings, self.trade, self.vanillas, self.underlyings.on.priced
        vanillas.add_vega(risk, result[trade], by_value * self.annuity)
        up, down = (swaps.cash_annuity(swaps.forward + move)[trade] for move in (_STEP, -_STEP))
        by_forward = by_value * (self.annuity * vanillas.by_forward + vanillas.value * (up - down) / (2 * _STEP))
        by_strike, by_log_annuity = by_value * self.annuity * vanillas.by_strike, by_value * self.value
        start = swaps.stages.start[swaps.first_stage[trade]]
        swaps.on.discounting.add_risk(risk, result[trade], start, by_log_annuity * self._is_par_yield)
        by_log_annuity = (
            by_log_annuity * ~self._is_par_yield - by_forward * vanillas.forward - by_strike * vanillas.strike
        )
        owner, resets = priced.flows.periods.owner, priced.flows.resets
        by_leg, by_payer, by_annuity = (
            sum_by(trade, own / priced.annuity[trade], len(swaps.rights))[owner]
            for own in (by_forward + by_strike, -by_strike, by_log_annuity)
        )
        payer = swaps.payer_sign[owner]
        by_log_discount = (
            by_leg * swaps.floating_value + by_payer * payer * priced.value + by_annuity * np.abs(priced.value_by_rate)
        )
        by_log_growth = ((by_leg + by_payer) * payer)[resets.period] * priced.value_by_log_growth * resets.is_live
        risk.add_flows(swaps.on, result, by_log_discount, by_log_growth)

    @property
    def _is_par_yield(self) -> Bools:
        return self.underlyings.rights.settlement[self.trade] == Settlement.PAR_YIELD
