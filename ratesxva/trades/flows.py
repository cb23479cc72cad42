"""Unpaid coupons of trades on one index, in days from today, and their values."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratesxva.arrays import Floats, Ints, ratio, sum_by
from ratesxva.cashflows.coupons import Coupons, DailyRates, FloatingCoupons
from ratesxva.conventions.dates import DAYS_PER_YEAR
from ratesxva.curves.interpolation import TermStructure


@dataclass(frozen=True, kw_only=True)
class CashFlows:
    """Dates stop here: a day is just a tick on a clock with `days_per_year` of them."""

    fixed: Coupons
    floating: FloatingCoupons
    daily: DailyRates
    sign: Floats  # by trade; 1 pays fixed
    spread: Floats
    fixed_years: Callable[[Ints, Ints, Ints], Floats]  # the fixed leg's day count, of (trade, start, end)
    is_overnight: bool = False
    is_fra: bool = False
    is_averaged: bool = False
    fixed_gain: Floats | float = (
        1.0  # by fixed coupon: its compound interest over simple, where its day count compounds
    )
    days_per_year: int = DAYS_PER_YEAR

    @property
    def size(self) -> int:
        return len(self.sign)

    @cached_property
    def times(self) -> Floats:
        """Every day that a coupon can need, in years."""
        last = max(self.floating.payment.max(initial=0), self.floating.rate_end.max(initial=0))
        return np.arange(last + 1) / self.days_per_year


@dataclass(frozen=True)
class PricedFlows:
    """Coupon values, before the trade's sign. An annuity is the value of a unit rate."""

    flows: CashFlows
    discount: Floats  # by day
    log_projection: Floats  # by day
    log_growth: Floats  # by floating coupon, over the part not yet fixed
    rate: Floats  # without the spread
    floating_annuity: Floats
    fixed_annuity: Floats

    @classmethod
    def on(cls, flows: CashFlows, discounting: TermStructure, projection: TermStructure) -> "PricedFlows":
        floating, daily = flows.floating, flows.daily
        discount, logs = np.exp(discounting.log_discount(flows.times)), projection.log_discount(flows.times)
        log_growth = logs[floating.rate_start] - logs[floating.rate_end]
        if len(daily):
            earned = daily.weight * np.expm1(logs[daily.start] - logs[daily.end])
            if flows.is_averaged:
                whole = np.log1p(sum_by(daily.coupon, earned, len(floating)) / (1 + floating.known_interest))
            else:
                whole = sum_by(daily.coupon, np.log1p(earned), len(floating))
            log_growth[daily.coupon] = whole[daily.coupon]
        return cls.of(flows, discount, logs, log_growth)

    @classmethod
    def of(cls, flows: CashFlows, discount: Floats, log_projection: Floats, log_growth: Floats) -> "PricedFlows":
        fixed, floating = flows.fixed, flows.floating
        interest = floating.known_interest + (1 + floating.known_interest) * np.expm1(log_growth)
        fixed_annuity, floating_annuity = (
            leg.notional * leg.accrual * discount[leg.payment] for leg in (fixed, floating)
        )
        if flows.is_fra:
            fixed_annuity = floating_annuity = floating_annuity / (1 + interest)
        return cls(
            flows,
            discount,
            log_projection,
            log_growth,
            interest / floating.rate_accrual,
            floating_annuity,
            fixed_annuity * flows.fixed_gain,
        )

    @property
    def rate_by_log_growth(self) -> Floats:
        """By coupon. An averaged rate earns no interest on its interest."""
        return (0 if self.flows.is_averaged else self.rate) + 1 / self.flows.floating.rate_accrual

    @cached_property
    def floating_value(self) -> Floats:
        """By coupon, spread included."""
        return self.floating_annuity * (self.rate + self.flows.spread[self.flows.floating.owner])

    @cached_property
    def annuity(self) -> Floats:
        return sum_by(self.flows.fixed.owner, self.fixed_annuity, self.flows.size)

    @cached_property
    def floating_leg(self) -> Floats:
        return sum_by(self.flows.floating.owner, self.floating_value, self.flows.size)

    @cached_property
    def fair_rate(self) -> Floats:
        """NaN for a trade with nothing left to pay."""
        return ratio(self.floating_leg, self.annuity, np.nan)

    def npv(self, fixed_rate: Floats) -> Floats:
        return self.flows.sign * (self.floating_leg - fixed_rate * self.annuity) + 0.0  # no negative zero
