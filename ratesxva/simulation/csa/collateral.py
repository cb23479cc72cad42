"""The collateral held along each path, a few dates at a time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratesxva.arrays import Bools, Floats, Ints, is_first
from ratesxva.market.netting import NettingSet
from ratesxva.simulation.grid import Grid
from ratesxva.simulation.rows import Rows


@dataclass(frozen=True)
class Margined:
    """Shape (dates, paths). Without a CSA there is only the value."""

    value: Floats
    collateral: Floats | None = None
    seen: Floats | None = None  # the value one margin period earlier
    moved: Bools | None = None  # where the balance moved to the amount due; None if it always did

    @cached_property
    def posted(self) -> Floats:
        """What is posted against a liability, as a negative amount."""
        assert self.collateral is not None
        return np.minimum(np.maximum(self.collateral, self.value), 0)


@dataclass(frozen=True)
class CollateralAccount:
    terms: NettingSet
    grid: Grid
    last_payment: int
    value: Rows

    def due(self, value: Floats) -> Floats:
        terms = self.terms
        if terms.own_threshold or terms.counterparty_threshold:
            value = value - np.clip(value, -terms.own_threshold, terms.counterparty_threshold)
        return value if terms.collateral_fraction == 1 else terms.collateral_fraction * value

    def on(self, dates: slice, balance: Floats | None) -> Margined:
        """`balance` is that of the date before, if there is one."""
        terms, days = self.terms, self.grid.days[dates]
        if not terms.collateral_fraction:
            return Margined(self.value(days))
        seen = self.value(self.grid.seen[dates])
        value, due = self.value(days) if terms.lag else seen, self.due(seen)
        is_stated = terms.collateral_balance is not None
        held = is_stated & (days < max(terms.lag, 1))
        if not terms.minimum_transfer and not held.any():
            return Margined(value, due, seen)
        forced = (days == 0) | (days >= self.last_payment + terms.lag)
        least = np.select([held, forced], [np.inf, 0], terms.minimum_transfer)
        collateral, moved = np.empty_like(due), np.empty(due.shape, dtype=bool)
        balance = np.full(due.shape[1], terms.collateral_balance or 0.0) if balance is None else balance
        for row in range(len(days)):
            np.greater_equal(np.abs(due[row] - balance), least[row], out=moved[row])
            balance = collateral[row] = due[row] * moved[row] + balance * ~moved[row]
        return Margined(value, collateral, seen, moved)

    def by_seen_value(
        self, dates: slice, margined: Margined, by_collateral: Floats, by_later_balance: Floats, *, pro_rata: bool
    ) -> tuple[Ints, Floats]:
        """The reverse of `on`, with the dates of the transfers held. It updates both of the arrays that it is given.

        `pro_rata` takes the amount due as proportional to the value, which shares the thresholds among the trades.
        """
        terms, seen = self.terms, margined.seen
        assert seen is not None
        if margined.moved is not None:
            for row in range(len(seen) - 1, -1, -1):
                by_later_balance += by_collateral[:, row]
                np.multiply(by_later_balance, margined.moved[row], out=by_collateral[:, row])
                by_later_balance -= by_collateral[:, row]
        slope = float(terms.collateral_fraction) * (
            (seen >= terms.counterparty_threshold) | (seen <= -terms.own_threshold)
        )
        by_collateral *= np.divide(self.due(seen), seen, out=slope, where=seen != 0) if pro_rata else slope
        days = self.grid.seen[dates]
        firsts = np.flatnonzero(is_first(days))
        return days[firsts], by_collateral if len(firsts) == len(days) else np.add.reduceat(
            by_collateral, firsts, axis=1
        )
