"""The caplets and floorlets of some flows, at the quoted vols."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratesxva.arrays import Floats, Ints, ratio, sum_by
from ratesxva.market.market import Market
from ratesxva.market.vols import OptionKind
from ratesxva.trades.delta import CurveRisk
from ratesxva.trades.flows import FlowsOnCurves, Resets
from ratesxva.trades.options.vanillas import NoPrice, Vanillas
from ratesxva.trades.periods import Optionlets


@dataclass(frozen=True)
class PricedCaplets:
    """Each array has an entry for each optionlet. Values are to its holder."""

    on: FlowsOnCurves
    market: Market
    notes: list[str]

    @property
    def terms(self) -> Optionlets:
        return self.on.flows.optionlets

    @property
    def owner(self) -> Ints:
        return self.on.flows.periods.owner[self.terms.period]

    @property
    def position(self) -> Floats:
        return np.sign(self.terms.notional)

    @cached_property
    def annuity(self) -> Floats:
        period = self.terms.period
        return np.abs(self.terms.notional) * self.on.flows.periods.accrual[period] * self.on.priced.discount[period]

    @cached_property
    def forward(self) -> Floats:
        return self._by_period(self.on.priced.reset_rate)

    @cached_property
    def growth(self) -> Floats:
        """The forward's slope by its log growth."""
        return self._by_period(self.on.priced.rate_by_log_growth * self.on.flows.resets.is_live)

    @cached_property
    def resets(self) -> Resets:
        """The one that stands for each: the last, if a stub has two."""
        resets = self.on.flows.resets
        last = np.zeros(len(self.on.flows.periods), dtype=np.int64)
        last[resets.period] = np.arange(len(resets))
        return resets.take(last[self.terms.period])

    @cached_property
    def expiry(self) -> Ints:
        """The day on which the rate is known."""
        resets = self.resets
        day = np.where(resets.is_overnight, resets.rate_end, np.maximum(resets.fixing, 0)) * resets.is_live
        return np.minimum(day, self.on.flows.periods.payment[self.terms.period])

    @cached_property
    def variance_years(self) -> Floats:
        """A compounded rate's variance runs off through its period (Lyashenko and Mercurio 2019, section 6.3)."""
        resets, periods, period = self.resets, self.on.flows.periods, self.terms.period
        length, left = periods.end[period] - periods.start[period], resets.rate_end - resets.rate_start
        days = np.where(
            resets.is_overnight, resets.rate_start + left**3 / (3 * np.maximum(length, left) ** 2), self.expiry
        )
        return days * resets.is_live / self.on.flows.days_per_year

    @cached_property
    def quoted(self) -> list[tuple[Ints, Vanillas]]:
        """Those that have yet to fix, by index."""
        resets, found = self.resets, []
        for place, curve in enumerate(self.on.projections):
            if len(own := np.flatnonzero((resets.curve == place) & (self.variance_years > 0))):
                self.market.require("vols")
                surface, shortest_tenor, fallbacks = self.market.surface(curve.index, OptionKind.CAPLET)
                self.notes.extend(fallbacks)
                first_day = np.where(resets.is_overnight, resets.rate_start, resets.fixing)[own]
                length = (
                    np.round(12 * resets.rate_accrual[own]) / 12
                    if curve.index.is_overnight
                    else curve.index.tenor.years
                )
                vanillas = Vanillas(
                    surface,
                    expiry=first_day / self.on.flows.days_per_year,
                    tenor=np.zeros(len(own)) + length * (not shortest_tenor),
                    years=self.variance_years[own],
                    forward=self.forward[own],
                    strike=self.terms.strike[own],
                    sign=self.terms.sign[own],
                )
                found.append((own, vanillas))
        return found

    @cached_property
    def gain(self) -> Floats:
        """The value of the rate less the strike, or the opposite for a floorlet."""
        return self.annuity * self.terms.sign * (self.forward - self.terms.strike)

    @cached_property
    def value(self) -> Floats:
        value = np.maximum(self.gain, 0)
        for own, vanillas in self.quoted:
            try:
                value[own] = self.annuity[own] * vanillas.value
            except NoPrice as error:
                raise NoPrice(str(error), self.owner[own[error.options]]) from None
        return value

    def add_risk(self, risk: CurveRisk, result: Ints, by_value: Floats) -> None:
        """`result` is by trade."""
        by_forward = self.terms.sign * (self.gain > 0)
        for own, vanillas in self.quoted:
            by_forward[own] = vanillas.by_forward
            vanillas.add_vega(risk, result[self.owner[own]], (by_value * self.annuity)[own])
        self._add(risk, result, by_value * self.value, by_value * self.annuity * by_forward * self.growth)

    def add_linear_risk(self, risk: CurveRisk, result: Ints, by_gain: Floats, by_growth: Floats) -> None:
        """Of a result that depends on `gain`, and on its slope by the log growth."""
        slope = self.annuity * self.terms.sign * self.growth
        self._add(
            risk,
            result,
            by_gain * self.gain + by_growth * slope,
            (by_gain + by_growth * ~self.resets.is_averaged) * slope,
        )

    def _add(self, risk: CurveRisk, result: Ints, by_log_discount: Floats, by_log_growth: Floats) -> None:
        resets, period, size = self.on.flows.resets, self.terms.period, len(self.on.flows.periods)
        by_forward = sum_by(period, ratio(by_log_growth, self.growth), size)[resets.period]
        by_reset = by_forward * self._shares * self.on.priced.rate_by_log_growth * resets.is_live
        risk.add_flows(self.on, result, sum_by(period, by_log_discount, size), by_reset)

    @cached_property
    def _shares(self) -> Floats:
        """Of each reset in its period's rate."""
        resets = self.on.flows.resets
        return ratio(resets.weight, sum_by(resets.period, resets.weight, len(self.on.flows.periods))[resets.period])

    def _by_period(self, by_reset: Floats) -> Floats:
        return sum_by(self.on.flows.resets.period, self._shares * by_reset, len(self.on.flows.periods))[
            self.terms.period
        ]
