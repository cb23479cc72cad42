"""The quotes and funding spreads of a netting set's sensitivities, for both kinds of strip."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from ratesxva.adjustments.integrator import Costs
from ratesxva.adjustments.sensitivity_table import Section, funding_deltas, funding_factors
from ratesxva.arrays import Floats
from ratesxva.market.market import Market


def quote_sections(by_quote: Iterable[tuple[pd.DataFrame, Floats]], own: slice, currency: str) -> list[Section]:
    """The currency's own quotes, and those of any pair or other currency that its collateral brings in."""
    return [
        (quotes.assign(factor="quote"), delta[own])
        for quotes, delta in by_quote
        if (quotes.currency[0] == currency and not (quotes.instrument == "fx").any()) or np.any(delta[own])
    ]


class SpreadRisk:
    """Each currency may have its own funding spreads, at its own tenors."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._by_spread: dict[str, Floats] = {}

    def add(self, currency: str, costs: Costs, integrate: Callable[[Costs], Floats]) -> None:
        """`integrate` gives shape (adjustments, groups)."""
        deltas = funding_deltas(self._market.required_funding(currency), costs, integrate)
        self._by_spread[currency] = self._by_spread.get(currency, 0) + deltas

    def section(self, currency: str, group: int) -> Section:
        return funding_factors(self._market.required_funding(currency)), self._by_spread[currency][:, group]
