"""What resetting notionals have gained at their fixings, until their periods are paid (docs/currencies.md)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratesxva.arrays import Bools, Floats, Ints, distinct, sum_by
from ratesxva.simulation.values.ladder import Ladder, Portfolio
from ratesxva.simulation.values.shared_rows import Request


@dataclass(frozen=True)
class Waiting:
    """The claims that have fixed and are unpaid on some of a window's days."""

    claims: Ints
    is_waiting: Bools  # shape (days, claims)
    fixings: Ints  # distinct
    place: Ints  # of each claim, among them
    weights: Floats  # shape (days, fixings)


@dataclass(frozen=True)
class ResetClaims:
    """Periods in `target` whose notionals are stated in `source`. Each claim ends on its fixing day."""

    source: str
    target: str
    ladder: Ladder

    @cached_property
    def fixing(self) -> Ints:
        return self.ladder.dates.end

    @cached_property
    def payment(self) -> Ints:
        return self.ladder.dates.payment

    def request(self, last_day: int) -> Request:
        """Of both currencies."""
        wait = int((self.payment - self.fixing).max(initial=0))
        fixings = distinct(self.fixing[self.fixing <= last_day])
        return Request(Portfolio.of(Ladder.none()), fixings[:0], fixings, wait)

    def waiting(self, days: Ints) -> Waiting | None:
        near = np.flatnonzero((self.fixing <= days[-1]) & (self.payment > days[0]))
        is_waiting = (self.fixing[near] <= days[:, None]) & (days[:, None] < self.payment[near])
        if not (is_used := is_waiting.any(axis=0)).any():
            return None
        claims, is_waiting = near[is_used], is_waiting[:, is_used]
        fixings, place = np.unique(self.fixing[claims], return_inverse=True)
        weights = np.array([sum_by(place, row, len(fixings)) for row in is_waiting * self.ladder.value[claims]])
        return Waiting(claims, is_waiting, fixings, place, weights)
