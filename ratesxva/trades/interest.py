"""What each period earns, with the interest on the earlier periods that are paid with it (ISDA 2006, section 6.3)."""

from dataclasses import dataclass

import numpy as np

from ratesxva.arrays import Floats, Ints, is_first, tail_sums
from ratesxva.trades.leg_terms import Compounding
from ratesxva.trades.periods import Periods


@dataclass(frozen=True)
class Interest:
    """By period. The slopes are those of the whole payment that it is part of."""

    amount: Floats
    by_rate: Floats  # its fixed rate or spread
    by_index_rate: Floats
    compounded: Ints  # the periods that compound
    payment: Ints  # of each of those, numbered from 0
    growth: Floats  # of earlier interest, over each of those

    @classmethod
    def of(cls, periods: Periods, index_rate: Floats) -> "Interest":
        simple = periods.notional * periods.accrual
        amount, rows = simple * (index_rate + periods.rate), np.flatnonzero(periods.compounding)
        if not len(rows):
            return cls(amount, simple, simple, rows, rows, np.zeros(0))
        own = periods.take(rows)
        is_annual, is_flat = own.compounding == Compounding.ANNUAL, own.compounding == Compounding.FLAT
        is_exclusive = own.compounding == Compounding.SPREAD_EXCLUSIVE
        base = 1 + np.maximum(own.rate, -0.99)
        from_index = own.accrual * index_rate[rows]
        from_rate = np.where(is_annual, np.expm1(own.accrual * np.log(base)), own.accrual * own.rate)
        growth = np.maximum(1 + from_index + from_rate * ~(is_flat | is_exclusive), 1e-9)

        payment = np.cumsum(is_first(own.leg) | is_first(own.payment)) - 1
        later_growth = np.exp(tail_sums(payment, np.log(growth))) / growth
        at_payment = own.notional * (from_index + from_rate * ~is_exclusive) * later_growth
        from_here = tail_sums(payment, at_payment)
        earlier_interest = (from_here[is_first(payment)][payment] - from_here) / (later_growth * growth)

        by_rate, by_index_rate = simple.copy(), simple.copy()
        amount[rows] = own.notional * (from_index + from_rate) + earlier_interest * (growth - 1)
        by_index_rate[rows] = (own.notional + earlier_interest) * own.accrual * later_growth
        by_rate[rows] = np.select(
            [is_exclusive, is_flat, is_annual],
            [simple[rows], simple[rows] * later_growth, by_index_rate[rows] * base ** (own.accrual - 1)],
            by_index_rate[rows],
        )
        return cls(amount, by_rate, by_index_rate, rows, payment, growth)
