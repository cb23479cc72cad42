"""A block's flows as claims that add up by date: each payment's expected amount, and its rates' surprises."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ratesxva.arrays import Floats, Ints, sum_by
from ratesxva.trades.flows import PricedFlows


class ClaimKind(IntEnum):
    CASH = 0  # a bond that matures on its end day
    TERM = 1  # a bond to its start less a bond to its end, both sold on the fixing day
    OVERNIGHT = 2  # the same bonds, each held until it matures


@dataclass(frozen=True)
class ClaimDates:
    """Days from today. They pack into one integer, so that equal claims are found by sorting."""

    kind: Ints
    fixing: Ints
    start: Ints
    end: Ints
    payment: Ints  # when the claim is settled, which a break may bring forward

    def keys(self) -> Ints:
        return self.kind << 56 | self.start << 40 | (self.start - self.fixing) << 32 | self.end << 16 | self.payment

    @classmethod
    def of(cls, keys: Ints) -> "ClaimDates":
        start = keys >> 40 & 0xFFFF
        return cls(keys >> 56, start - (keys >> 32 & 0xFF), start, keys >> 16 & 0xFFFF, keys & 0xFFFF)


@dataclass(frozen=True)
class Claims:
    """A cash claim for each period, and then a growth claim for each reset that has yet to fix.

    A cash claim's `value` is the period's. A growth claim is worth nothing today, and its `value` is that of each of
    its two bonds: the slope of the trade's value by the reset's log growth.
    """

    priced: PricedFlows
    live: Ints  # the resets of the growth claims
    period: Ints
    value: Floats

    @classmethod
    def of(cls, priced: PricedFlows) -> "Claims":
        flows = priced.flows
        live = np.flatnonzero(flows.resets.is_live)
        period = np.concatenate([np.arange(len(flows.periods)), flows.resets.period[live]])
        return cls(priced, live, period, np.concatenate([priced.value, priced.value_by_log_growth[live]]))

    @property
    def owner(self) -> Ints:
        return self.priced.flows.periods.owner[self.period]

    @property
    def growing(self) -> slice:
        return slice(len(self.value) - len(self.live), None)

    def keys(self) -> Ints:
        flows, resets = self.priced.flows, self.priced.flows.resets
        start, end, is_overnight = (
            resets.rate_start[self.live],
            resets.rate_end[self.live],
            resets.is_overnight[self.live],
        )
        fixing = np.where(is_overnight, start, np.clip(resets.fixing[self.live], 0, start))
        kind, settlement = np.where(is_overnight, ClaimKind.OVERNIGHT, ClaimKind.TERM), flows.settlement
        growth = ClaimDates(kind, fixing, start, end, settlement[self.period[self.growing]])
        return np.concatenate([flows.periods.payment << 16 | settlement, growth.keys()])

    def by_curves(self, by_value: Floats) -> tuple[Floats, Floats]:
        """From a result's derivatives by the claims' values, to those by each period's log discount factor and by each
        reset's log growth."""
        priced, flows = self.priced, self.priced.flows
        period, slope = self.period[self.growing], self.value[self.growing]
        by_log_value = by_value * self.value
        own = by_log_value[self.growing]
        by_log_growth = np.zeros(len(flows.resets))
        # A slope grows with its own rate; an FRA's shrinks, and an average's stays.
        elasticity = -1.0 if flows.is_paid_in_advance else ~flows.resets.is_averaged[self.live]
        by_log_growth[self.live] = by_value[period] * slope + elasticity * own
        if len(priced.interest.compounded):
            by_log_growth[self.live] += self._through_compounding(own)
        return sum_by(self.period, by_log_value, len(flows.periods)), by_log_growth

    def _through_compounding(self, by_log_slope: Floats) -> Floats:
        """A reset's growth also scales the growth claims of the other periods that compound with it."""
        priced, interest, period = self.priced, self.priced.interest, self.period[self.growing]
        periods, rows = priced.flows.periods, interest.compounded
        by_period = sum_by(period, by_log_slope, len(periods))[rows]
        by_index_rate = np.zeros(len(periods))
        others = np.bincount(interest.payment, by_period)[interest.payment] - by_period
        by_index_rate[rows] = others * periods.accrual[rows] / interest.growth
        return by_index_rate[period] * (priced.flows.resets.weight * priced.rate_by_log_growth)[self.live]
