"""New trades, each priced and laid out on its own."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ratesxva.market.market import Market
from ratesxva.simulation.values.ladder import Ladder
from ratesxva.trades.blocks import priced_blocks
from ratesxva.trades.book import Book
from ratesxva.trades.claims import Claims
from ratesxva.trades.compound_rates import CompoundCoupons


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
    compound_coupons: CompoundCoupons


def candidates(book: Book, market: Market, notes: list[str]) -> Iterator[Candidate]:
    for block in priced_blocks(book, market, notes):
        claims, priced, terms = Claims.of(block.priced, block.fixed_rate), block.priced, block.book.terms
        keys, by_rate = claims.keys(), Claims.of(priced, block.fixed_rate + 1).value - claims.value
        for trade, position in enumerate(block.positions.tolist()):
            own = claims.owner == trade
            moves = own & (by_rate != 0)
            yield Candidate(
                position,
                terms.trade_id[trade],
                terms.netting_set[trade],
                book.named(np.array([position])),
                block.index.currency,
                block.npv[trade],
                block.fixed_rate[trade],
                priced.fair_rate[trade],
                -terms.sign[trade] * priced.annuity[trade],
                Ladder.of(keys[own], claims.value[own]),
                Ladder.of(keys[moves], by_rate[moves]),
                block.compounding.coupons(priced, trade),
            )
