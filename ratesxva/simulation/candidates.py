"""New trades, each priced and laid out on its own."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ratesxva.market.market import Market
from ratesxva.simulation.values.ladder import Ladder
from ratesxva.trades.blocks import Block, priced_blocks
from ratesxva.trades.book import Book
from ratesxva.trades.claims import Claims

_STEP = 1e-5  # of the quoted rate


@dataclass(frozen=True)
class Candidate:
    position: int
    trade_id: str
    netting_set: str
    where: str
    currency: str
    npv: float
    fixed_rate: float
    fair_rate: float
    npv_by_rate: float
    ladder: Ladder
    ladder_by_rate: Ladder
    block: Block
    place: int  # in that block

    def as_quoted(self, rate: float) -> float:
        return float(
            self.block.as_quoted(np.where(np.arange(self.block.flows.size) == self.place, rate, np.nan))[self.place]
        )


def candidates(book: Book, market: Market, notes: list[str]) -> Iterator[Candidate]:
    for block in priced_blocks(book, market, notes):
        claims, priced, terms = Claims.of(block.priced), block.priced, block.book.terms
        up, down = (Claims.of(priced.with_rates_moved(np.full(len(terms), step))).value for step in (_STEP, -_STEP))
        keys, owner, by_rate = claims.keys(), claims.owner, (up - down) / (2 * _STEP)
        for trade, position in enumerate(block.positions.tolist()):
            own = owner == trade
            moves = own & (by_rate != 0)
            yield Candidate(
                position,
                terms.trade_id[trade],
                terms.netting_set[trade],
                book.named(np.array([position])),
                block.index.currency,
                block.npv[trade],
                block.fixed_rate[trade],
                block.fair_rate[trade],
                priced.npv_by_rate[trade],
                Ladder.of(keys[own], claims.value[own]),
                Ladder.of(keys[moves], by_rate[moves]),
                block,
                trade,
            )
