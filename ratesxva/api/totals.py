"""The bank's totals in one currency."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratesxva.arrays import Objects
from ratesxva.errors import require
from ratesxva.market.market import Market
from ratesxva.trades.book import Book
from ratesxva.trades.numeraires import numeraires


def valued_in(book: Book, market: Market) -> Objects:
    """The currency of each trade's results."""
    known, place = numeraires(book, market, [])
    stated = np.array([each.currency if each else "" for each in known], dtype=object)[place]
    return np.where(place > 0, stated, book.terms.currency)


@dataclass(frozen=True)
class Totals:
    """Made before the work starts, so that a missing exchange rate does not waste a simulation."""

    currency: str | None
    rates: dict[str, float]  # today's price of each currency that results are in

    @classmethod
    def of(cls, currency: str | None, book: Book, market: Market) -> "Totals":
        if currency is None:
            return cls(None, {})
        require(
            isinstance(currency, str) and re.fullmatch("[A-Za-z]{3}", currency.strip()),
            f"currency: expected a code such as USD, not {currency!r}.",
        )
        currency = currency.strip().upper()
        return cls(currency, {own: market.fx_rate(own, currency) for own in sorted(set(valued_in(book, market)))})

    @property
    def settings(self) -> dict[str, str]:
        return {"currency": self.currency} if self.currency else {}

    def table(self, rows: pd.DataFrame, amounts: Sequence[str]) -> pd.DataFrame | None:
        """What is valued in each currency, converted, and then the total."""
        if self.currency is None:
            return None
        sums = rows.groupby("currency")[list(amounts)].sum()
        rates = np.array([self.rates[own] for own in sums.index])
        converted = sums.to_numpy(float) * rates[:, None]
        labels = {"valued_in": [*sums.index, "total"], "fx_rate": [*rates, np.nan], "currency": self.currency}
        return pd.DataFrame(labels | dict(zip(amounts, np.vstack([converted, converted.sum(axis=0)]).T, strict=True)))
