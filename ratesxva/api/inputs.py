"""Reading markets and trades."""

import shutil
from collections.abc import Collection
from functools import partial
from pathlib import Path

import pandas as pd

from ratesxva.api.result import warn_of
from ratesxva.conventions.dates import day_number
from ratesxva.conventions.indices import STANDARD_INDICES
from ratesxva.curves.curve import DateLike
from ratesxva.errors import InputError, listed, require
from ratesxva.io import cells
from ratesxva.io.case import MARKET_FILES, Faults, case_sources, load_market
from ratesxva.io.folder import bundled
from ratesxva.io.sources import PathLike, Source, cell_text
from ratesxva.io.table import Reading
from ratesxva.io.trade_file import Trades, book_frame, read_book
from ratesxva.io.writing import write_files
from ratesxva.market.market import Market
from ratesxva.models.funding_spread import FundingModel
from ratesxva.trades.book import Book


def read_market(
    case: PathLike | None = None,
    *,
    quotes: Source | None = None,
    fixings: Source | None = None,
    vols: Source | None = None,
    funding: Source | None = None,
    netting_sets: Source | None = None,
    date: DateLike | None = None,
    unit: str = "decimal",
) -> Market:
    """Reads a case folder and builds its curves. A path or DataFrame given by name takes the place of that file.

    `date` chooses among several dates of quotes.
    """
    given = {"quotes": quotes, "fixings": fixings, "vols": vols, "funding": funding, "netting_sets": netting_sets}
    return load_market(case_sources(case, given, MARKET_FILES), Reading(unit), optional_day(date))


def read_trades(trades: Trades, *, notionals: Source | None = None, unit: str = "decimal") -> pd.DataFrame:
    """Checks trades and returns them as a DataFrame, to filter or edit and then price.

    A case's `notionals.csv` comes along with its `trades.csv`, as the column `notionals`.
    """
    book = read_book(trades, STANDARD_INDICES, Reading(unit), notionals)
    warn_of(book.notes)
    return book_frame(book, STANDARD_INDICES)


def example(folder: PathLike) -> Path:
    """Writes the bundled, illustrative case and returns its folder. It never overwrites a file that differs."""
    target, files = Path(folder), sorted(bundled("example").iterdir())
    edited = [
        file.name for file in files if (own := target / file.name).is_file() and own.read_bytes() != file.read_bytes()
    ]
    require(not edited, f"{target} already holds a different {listed(edited)}. Choose an empty folder.")
    write_files(target, {file.name: partial(shutil.copyfile, file) for file in files})
    return target


def read_case(case: PathLike, files: Collection[str], reading: Reading, date: DateLike | None) -> tuple[Book, Market]:
    """A command's trades and the market files that it uses, with the faults of both in one error."""
    sources, faults = case_sources(case, {}, files), Faults()
    market = faults.attempt(lambda: load_market(sources, reading, optional_day(date)))
    book = faults.attempt(lambda: read_book(case, STANDARD_INDICES, reading))
    faults.finish()
    assert book is not None
    assert market is not None
    return book, market


def book_and_market(trades: Trades | Book, market: Market | PathLike) -> tuple[Book, Market]:
    market = as_market(market)
    return trades if isinstance(trades, Book) else read_book(trades, market.indices, Reading()), market


def as_market(market: Market | PathLike) -> Market:
    require(
        isinstance(market, Market | str | Path),
        f"market: expected a Market or a case folder, not {type(market).__name__}.",
    )
    return market if isinstance(market, Market) else read_market(market)


def optional_day(date: DateLike | None) -> int | None:
    try:
        return None if date is None else day_number(cells.date(cell_text(date)))
    except ValueError as error:
        raise InputError(f"date: {error}.") from None


def as_funding_model(model: FundingModel | None) -> FundingModel:
    require(
        isinstance(model, FundingModel | None), f"funding_model: expected a FundingModel, not {type(model).__name__}."
    )
    return model or FundingModel()
