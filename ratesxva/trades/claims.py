"""A block's flows as claims that add up by date: known amounts, and amounts that grow with a rate yet to fix."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ratesxva.arrays import Floats, Ints
from ratesxva.trades.flows import PricedFlows


class ClaimKind(IntEnum):
    CASH = 0
    TERM = 1  # grows by P(start) / P(end), as it stands on the fixing date
    FRA = 2  # shrinks by the same
    OVERNIGHT = 3  # grows from start to end as the bank account does


@dataclass(frozen=True)
class ClaimDates:
    """Days from today. They pack into one integer, so that equal claims are found by sorting."""

    kind: Ints
    fixing: Ints
    start: Ints
    end: Ints
    payment: Ints

    def keys(self) -> Ints:
        return self.kind << 56 | self.start << 40 | (self.start - self.fixing) << 32 | self.end << 16 | self.payment

    @classmethod
    def of(cls, keys: Ints) -> "ClaimDates":
        start = keys >> 40 & 0xFFFF
        return cls(keys >> 56, start - (keys >> 32 & 0xFF), start, keys >> 16 & 0xFFFF, keys & 0xFFFF)


@dataclass(frozen=True)
class Claims:
    """Today's signed values: of each fixed coupon, then each floating coupon's known part, then each growing part."""

    priced: PricedFlows
    live: Ints  # the floating coupons that have a growing part
    owner: Ints
    payment: Ints
    value: Floats

    @classmethod
    def of(cls, priced: PricedFlows, fixed_rate: Floats) -> "Claims":
        flows, fixed, floating = priced.flows, priced.flows.fixed, priced.flows.floating
        live = np.flatnonzero(floating.rate_start < floating.rate_end)
        fixed_value, known = -fixed_rate[fixed.owner] * priced.fixed_annuity, priced.floating_value.copy()
        if flows.is_fra:  # its one coupon is N (1 - (1 + τ (K - spread)) / (1 + τ F)) at the start
            known, fixed_value = known + fixed_value, 0 * fixed_value
            rate = (flows.spread - fixed_rate)[floating.owner] - 1 / floating.rate_accrual
        else:
            rate = priced.rate_by_log_growth
        growing = (priced.floating_annuity * rate)[live]
        known[live] -= growing
        owner, payment = (
            np.concatenate([getattr(fixed, name), getattr(floating, name), getattr(floating, name)[live]])
            for name in ("owner", "payment")
        )
        return cls(priced, live, owner, payment, flows.sign[owner] * np.concatenate([fixed_value, known, growing]))

    @property
    def growing(self) -> slice:
        return slice(len(self.value) - len(self.live), None)

    def keys(self) -> Ints:
        flows, keys = self.priced.flows, self.payment.copy()
        start, end, fixing = (
            days[self.live] for days in (flows.floating.rate_start, flows.floating.rate_end, flows.floating.fixing)
        )
        kind = ClaimKind.OVERNIGHT if flows.is_overnight else ClaimKind.FRA if flows.is_fra else ClaimKind.TERM
        fixing = start if flows.is_overnight else np.clip(fixing, 0, start)
        keys[self.growing] = ClaimDates(np.full(len(start), int(kind)), fixing, start, end, keys[self.growing]).keys()
        return keys
