"""A case's files into a Market, with the faults of all of them reported together."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from ratesxva.cashflows.fixings import Fixings
from ratesxva.conventions.dates import to_date
from ratesxva.conventions.indices import STANDARD_INDICES
from ratesxva.curves.calibration import BuildSettings, Calibration, calibrate
from ratesxva.errors import InputError, listed, raise_any, require
from ratesxva.io.folder import case_file
from ratesxva.io.quote_file import QuoteFile, read_quotes
from ratesxva.io.small_files import read_fixings, read_funding, read_netting_sets
from ratesxva.io.sources import PathLike, Source
from ratesxva.io.table import Reading
from ratesxva.io.vol_file import read_vols
from ratesxva.market.market import Market

MARKET_FILES = ("quotes", "fixings", "vols", "funding", "netting_sets")
_Result = TypeVar("_Result")


class Faults:
    """Runs readers one after another and keeps their errors for one report."""

    def __init__(self) -> None:
        self.errors: list[InputError] = []

    def attempt(self, reader: Callable[[], _Result]) -> _Result | None:
        try:
            return reader()
        except InputError as error:
            self.errors.append(error)
            return None

    def finish(self) -> None:
        if len(self.errors) == 1:
            raise self.errors[0]
        raise_any(dict.fromkeys(problem for error in self.errors for problem in error.problems))


def case_sources(
    case: PathLike | None, given: Mapping[str, Source | None], files: Collection[str]
) -> dict[str, Source]:
    """What is given, and for the rest of `files` what the case holds."""
    found = {name: case_file(Path(case), name) for name in files if case is not None and given.get(name) is None}
    return {name: source for name, source in {**given, **found}.items() if source is not None}


def load_market(sources: Mapping[str, Source], reading: Reading, today: int | None) -> Market:
    require(
        "quotes" in sources,
        "quotes.csv is missing. A case needs it to build its curves; `ratesxva example` writes a whole case.",
    )
    indices, faults = STANDARD_INDICES, Faults()
    notes: list[str] = []

    def read(name: str, reader: Callable[[Source], _Result]) -> _Result | None:
        return faults.attempt(lambda: reader(sources[name])) if name in sources else None

    fixings = read("fixings", lambda source: read_fixings(source, indices, reading, notes))
    netting_sets = read("netting_sets", lambda source: read_netting_sets(source, reading, notes))
    quotes = read("quotes", lambda source: _one_date(read_quotes(source, indices, reading), today))
    market = Market(today=int(quotes.quotes.today[0]) if quotes else 0, indices=indices, curves={})
    funding = read("funding", lambda source: read_funding(source, market.today, reading, notes))
    vols = read("vols", lambda source: read_vols(source, market, reading))
    settings = BuildSettings(fixings or Fixings())
    built = [result for _, result in calibrate(quotes.quotes, settings, keep_jacobian=True)] if quotes else []
    faults.errors += [result for result in built if isinstance(result, InputError)]
    faults.finish()
    calibrations = [result for result in built if isinstance(result, Calibration)]
    curves = {curve.index.name: curve for calibration in calibrations for curve in calibration.curves}
    market = replace(
        market,
        curves=curves,
        calibrations=calibrations,
        fixings=settings.fixings,
        funding=funding,
        netting_sets=netting_sets,
    )
    notes += [*(quotes.notes if quotes else ()), *(vols.notes if vols else ()), *_discounting_notes(market)]
    return replace(market, vols=vols.surfaces(market) if vols else {}, notes=tuple(notes))


def _one_date(file: QuoteFile, today: int | None) -> QuoteFile:
    dates = sorted({*np.unique(file.quotes.today).tolist(), *file.bad_dates})
    today = chosen_date(dates, today, file.quotes.source)
    raise_any(file.bad_dates.get(today, ()))
    return replace(file, quotes=file.quotes.take(file.quotes.today == today))


def chosen_date(dates: list[int], today: int | None, source: str) -> int:
    held = listed(map(to_date, dates), most=4)
    if today is None:
        require(len(dates) == 1, f"{source} holds {len(dates)} dates: {held}. Choose one with --date.")
        return dates[0]
    require(today in dates, f"{source} has nothing for {to_date(today)}, only for {held}.")
    return today


def _discounting_notes(market: Market) -> list[str]:
    overnight = [curve.index for curve in market.curves.values() if curve.index.is_overnight]
    return [
        f"{discounting.name} discounts {index.currency}, and {index.name} only projects."
        for index in overnight
        if (discounting := market.discount_curve(index.currency).index) != index
    ]
