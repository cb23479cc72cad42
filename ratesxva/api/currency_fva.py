"""`fva` of trades whose value moves with an exchange rate. No strip describes them, so they are simulated."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ratesxva.api.fva_rows import FvaRows, FvaTerms
from ratesxva.api.pricing import valuation_rows
from ratesxva.api.simulated_fva import simulated_fva
from ratesxva.market.market import Market
from ratesxva.trades.blocks import priced_blocks
from ratesxva.trades.book import Book
from ratesxva.trades.delta import unquoted_notes


def currency_fva(book: Book, market: Market, terms: FvaTerms, paths: int, seed: int, notes: list[str]) -> FvaRows:
    values = pd.concat([valuation_rows(block) for block in priced_blocks(book, market, notes)]).sort_index()
    notes.append(
        f"{book.named(np.arange(len(book)))}: simulated, each alone, since no strip describes a value that moves with "
        "an exchange rate. The non-CSA columns are blank."
    )
    rows = simulated_fva(book, market, terms, paths, seed, notes)
    notes += unquoted_notes(market, {*book.terms.currency, *values.currency}) if terms.sensitivities else []
    table = values.assign(collateral_fraction=terms.fraction).join(pd.concat(rows.tables))
    if (has_options := book.has_options()).any():
        table = table.assign(break_even_premium=terms.break_even_premium(table).where(has_options))
    return replace(rows, tables=[table])
