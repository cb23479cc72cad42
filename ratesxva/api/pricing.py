"""`price`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import pandas as pd

from ratesxva.api.inputs import book_and_market
from ratesxva.api.result import Result, in_book_order, once_each
from ratesxva.io.sources import PathLike
from ratesxva.io.trade_file import Trades
from ratesxva.market.market import Market
from ratesxva.trades.blocks import Block, priced_blocks
from ratesxva.trades.book import Book
from ratesxva.trades.cashflow_table import cashflow_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PriceResult(Result):
    """`table` has a row for each trade. The other tables are None unless asked for."""

    _FILES: ClassVar = {"valuation.csv": "table", "cashflows.csv": "cashflows"}
    cashflows: pd.DataFrame | None = None

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """The largest values."""
        from ratesxva.report.plots import largest_values

        return largest_values(self.table, "npv", ax)


def price(trades: Trades | Book, market: Market | PathLike, *, cashflows: bool = False) -> PriceResult:
    """Values trades under a perfect CSA. `annuity` is the value of a fixed rate of 1 on the trade's notional."""
    book, market = book_and_market(trades, market)
    notes: list[str] = []
    values, flows = [], []
    for block in priced_blocks(book, market, notes):
        values.append(valuation_rows(block))
        flows += [cashflow_rows(block)] if cashflows else []
    return PriceResult(
        table=in_book_order(values),
        cashflows=in_book_order(flows) if cashflows else None,
        notes=once_each(market.notes, book.notes, notes),
    )


def valuation_rows(block: Block) -> pd.DataFrame:
    columns = {
        "trade_id": block.book.terms.trade_id,
        "currency": block.index.currency,
        "npv": block.npv,
        "fair_rate": block.priced.fair_rate,
        "annuity": block.priced.annuity,
        "fixed_rate": block.fixed_rate,
    }
    return pd.DataFrame(columns, index=block.positions)
