"""Fixed rates that compound, as under BUS/252.

Below this module a fixed leg is linear in its rate: each coupon's annuity carries the gain from compounding at the
trade's own rate. Other rates, such as a fair rate, are found on that annuity and turned back here.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ratesxva.arrays import Bools, Floats, Ints, ratio, sum_by
from ratesxva.conventions.day_counts import compounding_gain
from ratesxva.trades.flows import PricedFlows

_NEWTON_STEPS = 12


@dataclass(frozen=True)
class CompoundCoupons:
    """The fixed coupons that compound."""

    owner: Ints
    years: Floats
    simple_annuity: Floats
    annuity: Floats  # with the gain at the trade's own rate

    def as_quoted(self, rate: Floats) -> Floats:
        """By trade, the rate in its own terms whose fixed leg is worth `rate` times its annuity."""
        total, quoted = partial(sum_by, self.owner, size=len(rate)), rate
        for _ in range(_NEWTON_STEPS if len(self.owner) else 0):
            own = np.maximum(quoted[self.owner], -0.99)
            excess = self.simple_annuity * own * compounding_gain(own, self.years) - rate[self.owner] * self.annuity
            quoted = quoted - ratio(total(excess), total(self.simple_annuity * (1 + own) ** (self.years - 1)))
        return quoted


@dataclass(frozen=True)
class Compounding:
    compounds: Bools  # by trade

    def applied(self, simple: PricedFlows, fixed_rate: Floats) -> PricedFlows:
        fixed = simple.flows.fixed
        gain = np.where(self.compounds[fixed.owner], compounding_gain(fixed_rate[fixed.owner], fixed.accrual), 1.0)
        flows = replace(simple.flows, fixed_gain=gain)
        return PricedFlows.of(flows, simple.discount, simple.log_projection, simple.log_growth)

    def coupons(self, priced: PricedFlows, trade: int | None = None) -> CompoundCoupons:
        """Of every trade, or of that one as if it stood alone."""
        fixed = priced.flows.fixed
        rows = np.flatnonzero(self.compounds[fixed.owner] & (trade is None or fixed.owner == trade))
        simple = priced.fixed_annuity / priced.flows.fixed_gain
        return CompoundCoupons(
            fixed.owner[rows] - (trade or 0), fixed.accrual[rows], simple[rows], priced.fixed_annuity[rows]
        )

    def as_quoted(self, priced: PricedFlows, rate: Floats) -> Floats:
        return self.coupons(priced).as_quoted(rate) if self.compounds.any() else rate
