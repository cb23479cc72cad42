"""Coupons as flat columns, sorted by owner and then by date."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ratesxva.arrays import Columns, Floats, Ints
from ratesxva.conventions.dates import Days


@dataclass(frozen=True)
class Coupons(Columns):
    owner: Ints
    start: Days
    end: Days
    payment: Days
    accrual: Floats
    notional: Floats

    def counted_from(self, today: int) -> Self:
        return replace(self, start=self.start - today, end=self.end - today, payment=self.payment - today)


@dataclass(frozen=True)
class FloatingCoupons(Coupons):
    """The rate is ((1 + known_interest) P(rate_start) / P(rate_end) - 1) / rate_accrual on the projection curve P.

    Fixings move interest into `known_interest`. A wholly fixed coupon has `rate_start == rate_end`.
    """

    fixing: Days  # the last one, for an overnight coupon
    rate_start: Days
    rate_end: Days
    rate_accrual: Floats
    known_interest: Floats

    def counted_from(self, today: int) -> Self:
        return replace(
            super().counted_from(today),
            fixing=self.fixing - today,
            rate_start=np.maximum(self.rate_start - today, 0),
            rate_end=np.maximum(self.rate_end - today, 0),
        )


@dataclass(frozen=True)
class DailyRates(Columns):
    """The unfixed days of overnight coupons whose product does not telescope, under a lookback, lockout or average.

    Such a coupon grows by the product of 1 + weight (P(start) / P(end) - 1) in place of P(rate_start) / P(rate_end).
    An averaged one earns the sum of those terms.
    """

    coupon: Ints
    start: Days
    end: Days
    weight: Floats

    @classmethod
    def none(cls) -> Self:
        empty = np.zeros(0, dtype=np.int64)
        return cls(empty, empty, empty, np.zeros(0))
