"""A netting set as one ladder of claims, added up by date before any path is drawn."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratesxva.arrays import Floats, Ints, sum_by
from ratesxva.trades.claims import ClaimDates, ClaimKind


@dataclass(frozen=True, eq=False)
class Ladder:
    keys: Ints  # of ClaimDates, sorted
    value: Floats  # today's

    @classmethod
    def of(cls, keys: Ints, values: Floats) -> "Ladder":
        distinct, place = np.unique(keys, return_inverse=True)
        return cls(distinct, sum_by(place, values, len(distinct)))

    @cached_property
    def dates(self) -> ClaimDates:
        return ClaimDates.of(self.keys)

    @cached_property
    def last_payment(self) -> int:
        return int(self.dates.payment.max(initial=0))

    def loadings(self, loading: Floats) -> Floats:
        """Each claim's h until it fixes, from H by day. It makes the claim a martingale that starts at today's
        value."""
        dates = self.dates
        span = loading[dates.end] - loading[dates.start]
        return loading[dates.payment] + np.where(dates.kind == ClaimKind.FRA, span, -span)
