"""Claims that are held in an amount that differs from path to path, such as the share that has been exercised."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratesxva.arrays import UNSET, Floats, Ints, is_first
from ratesxva.simulation.values import basis
from ratesxva.simulation.values.ladder import Ladder, Portfolio
from ratesxva.simulation.values.shared_rows import Block, SharedRows


@dataclass(frozen=True)
class HeldBonds:
    """On one day, the holdings that count, sorted by the row of amounts that scales them."""

    holdings: Ints  # in the portfolio's
    shares: Floats  # of each in the basis bonds
    group: Ints  # of each, among `rows`
    rows: Ints
    weights: Floats  # shape (rows, basis bonds)


@dataclass(frozen=True)
class ContingentClaims:
    """Each claim has a class. On a day, `row_of_class` gives each class its row of amounts, or UNSET for none."""

    ladder: Ladder
    claim_class: Ints

    @cached_property
    def portfolio(self) -> Portfolio:
        return Portfolio.of(self.ladder)

    def add_value(self, shared: SharedRows, day: int, row_of_class: Ints, amounts: Floats, out: Floats) -> None:
        block, place = shared.place_of(day)
        if held := self.held_bonds(block, day, row_of_class):
            out += np.einsum(
                "bp,bp->p", held.weights.T @ amounts[held.rows], block.bonds(place)[: held.weights.shape[1]]
            )
        waiting, rows = self.waiting(day, row_of_class)
        if len(waiting):
            proceeds = self.portfolio.proceeds
            out += proceeds.value[waiting] @ (shared.proceeds(proceeds.sale[waiting]) * amounts[rows])

    def held_bonds(self, block: Block, day: int, row_of_class: Ints) -> HeldBonds | None:
        holdings = self.portfolio.holdings
        unsold = np.arange(holdings.until.searchsorted(day, side="right"), len(holdings))
        row = row_of_class[self.claim_class[holdings.claim[unsold]]]
        order = np.argsort(row, kind="stable")[(row == UNSET).sum() :]
        if not len(order):
            return None
        chosen, opens = unsold[order], is_first(row[order])
        count = basis.bonds_needed(self.portfolio.last_maturity - block.start)
        shares = basis.shares(count)[holdings.maturity[chosen] - block.start]
        weights = np.add.reduceat(holdings.value[chosen, None] * shares, np.flatnonzero(opens))
        return HeldBonds(chosen, shares, np.cumsum(opens) - 1, row[order][opens], weights)

    def waiting(self, day: int, row_of_class: Ints) -> tuple[Ints, Ints]:
        """The proceeds that count on that day, and their rows of amounts."""
        proceeds = self.portfolio.proceeds
        near = np.flatnonzero((proceeds.day <= day) & (day < proceeds.payment))
        row = row_of_class[self.claim_class[proceeds.claim[near]]]
        return near[row != UNSET], row[row != UNSET]
