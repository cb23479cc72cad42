"""quotes.csv."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ratesxva.arrays import Bools, Floats, Ints
from ratesxva.conventions.indices import Index
from ratesxva.conventions.pairs import with_pairs
from ratesxva.curves.instruments import BASES, FUTURES, Instrument, Kind
from ratesxva.curves.quotes import Quotes
from ratesxva.errors import listed
from ratesxva.io.forms import names
from ratesxva.io.forms.reading import Reading
from ratesxva.io.forms.sheet import TICKERS
from ratesxva.io.forms.sources import Source, load
from ratesxva.io.tables import ticker_quotes
from ratesxva.io.tables.columns import Schema
from ratesxva.io.tables.pair_names import index_or_pair_name
from ratesxva.io.tables.table import Fault, Table
from ratesxva.io.tables.wide_quotes import is_wide, long_sheet

SCHEMA = Schema(
    "quotes",
    ("date", "index", "instrument", "tenor", "quote"),
    ("other_index", "convexity", "fixed_frequency", "floating_frequency", "bid", "ask", "last"),
    aliases=ticker_quotes.PRICE_TITLES | {"date": "Dates|As Of|As Of Date|Quote Date|Valuation Date"},
)
RATE_LIMIT, SPREAD_LIMIT = 0.3, 0.05  # bare numbers this large are percentages

_kind = names.choice(
    {str(kind): kind for kind in Kind},
    "instrument",
    {
        "deposit": "depo dep cash",
        "future": "futures fut",
        "swap": "irs",
        "basis": "basis_swap",
        "future_1m": "1m_future future1m",
        "fx": "fx_spot",
        "fx_points": "forward_points",
        "xccy_basis": "cross_currency_basis",
    },
)


@dataclass(frozen=True)
class QuoteFile:
    quotes: Quotes
    bad_dates: dict[int, list[str]]  # dates left out of `quotes`, with their faults
    notes: list[str]


def read_quotes(
    source: Source, indices: Mapping[str, Index], reading: Reading, tickers: Source | None = None
) -> QuoteFile:
    table = _long_table(source, indices, reading, tickers)
    today = table.days("date")
    instruments, code = _instruments(table, indices)
    kinds = [instrument and instrument.kind for instrument in instruments]
    is_future, is_spread, unknown, is_spot, is_points = (
        np.array([kind in some for kind in kinds], dtype=bool)[code]
        for some in (FUTURES, (*BASES, Kind.TURN, Kind.XCCY_BASIS), [None], [Kind.FX], [Kind.FX_POINTS])
    )
    limit = np.select([unknown, is_spread], [np.inf, SPREAD_LIMIT], RATE_LIMIT)
    quote = _prices(table, limit, is_future, is_spot | is_points)
    table.fault(is_spot & (quote <= 0), "quote", "an exchange rate must be above zero")
    table.fault(is_future & ((quote < 50) | (quote > 110)), "quote", "a future is quoted as a price, such as 96.45")
    convexity = table.rates("convexity", SPREAD_LIMIT, 0.0)
    table.fault(~is_future & ~unknown & (convexity != 0), "convexity", "only a future has a convexity")
    bad_dates = _bad_dates(table, today)
    known = [instrument for instrument in instruments if instrument]
    code = (np.cumsum([bool(instrument) for instrument in instruments]) - 1)[code]
    table.notes += _instrument_notes(table.name, known)
    quotes = Quotes(table.name, known, table.rows, today, code, quote, convexity)
    return QuoteFile(quotes.take(~np.isin(today, list(bad_dates))) if bad_dates else quotes, bad_dates, table.notes)


def _long_table(source: Source, indices: Mapping[str, Index], reading: Reading, tickers: Source | None) -> Table:
    sheet = load(source, SCHEMA.file, [*SCHEMA.titles, *ticker_quotes.TITLES, TICKERS], reading)
    index_name, notes = index_or_pair_name(indices), list[str]()
    if by_ticker := ticker_quotes.Tickers(tickers, reading, notes).long_sheet(sheet):
        sheet = by_ticker
        if SCHEMA.file not in reading.named_units and reading.unit.get(SCHEMA.file, "decimal") == "decimal":
            reading.unit[SCHEMA.file] = "percent"
            sheet = sheet.noting(
                "rates by ticker are read in percent. If they are decimals, pass --unit quotes=decimal."
            )
    elif is_wide(sheet):
        sheet = long_sheet(sheet, lambda text: with_pairs(indices)[index_name(text)], _kind)
    # Another price may stand in for the quote, row by row.
    has_others = sheet.place("bid", "PX_BID", "last", "PX_LAST", "Last Price") is not None
    has_others |= bool({"bid", "last"} & set(reading.headers.get(SCHEMA.file, {}).values()))
    schema = (
        replace(SCHEMA, required=SCHEMA.required[:-1], optional=("quote", *SCHEMA.optional)) if has_others else SCHEMA
    )
    table = Table(sheet, schema, reading)
    table.notes += notes
    return table


def _prices(table: Table, limit: Floats, is_future: Bools, is_fx: Bools) -> Floats:
    """The quote or mid, else half way between the bid and the ask, else the last price."""
    price = table.rates("quote", limit, exempt=is_future | is_fx)
    if "quote" not in table.schema.required and np.isnan(price).any():
        bid, ask, last = (table.rates(name, limit, exempt=is_future | is_fx) for name in ("bid", "ask", "last"))
        table.notes += [f"{table.name}: a quote is half way between its bid and ask."] * bool(
            (np.isnan(price) & ~np.isnan(bid + ask)).any()
        )
        is_wide_apart = ~is_fx & (np.abs(ask - bid) > np.where(is_future, 1, 0.01))
        table.fault(np.isnan(price) & is_wide_apart, "bid", "is over 100bp from the ask, so there is no mid")
        for fallback in ((bid + ask) / 2, last):
            price = np.where(np.isnan(price), fallback, price)
        table.fault(
            np.isnan(price) & table.sound, "quote", "is empty, and there is no bid with an ask, nor a last price"
        )
    return price


def _instrument_notes(source: str, instruments: list[Instrument]) -> list[str]:
    notes = []
    serial = [
        each
        for each in instruments
        if each.kind is Kind.FUTURE and each.index.is_overnight and not each.end and each.months % 3 != 2
    ]
    if serial:
        notes.append(
            f"{source}: {listed(serial, most=3)} is not a quarterly month, and is read as a three-month contract. "
            "One-month contracts are the instrument future_1m."
        )
    for each in instruments:
        other = each.other_index
        if each.kind is Kind.BASIS and other and other.fixed_day_count != each.index.fixed_day_count:
            notes.append(
                f"{source}: the basis of {each.index.name} against {other.name} is the gap between two swap rates, one "
                f"{each.index.fixed_day_count} and the other {other.fixed_day_count}. If it was quoted as a spread on "
                "one swap, use basis_spread."
            )
    return list(dict.fromkeys(notes))


def _instruments(table: Table, indices: Mapping[str, Index]) -> tuple[list[Instrument | None], Ints]:
    """Each distinct instrument, None where it is faulty, and each row's place among them."""
    index_name, indices_and_pairs = names.index_name(indices), with_pairs(indices)
    parts = [
        table.distinct("index", index_or_pair_name(indices)),
        table.distinct("instrument", _kind),
        table.distinct("tenor", str),
        table.distinct("other_index", index_name),
        table.distinct("fixed_frequency", names.frequency),
        table.distinct("floating_frequency", names.frequency),
    ]
    code = np.zeros(len(table), dtype=np.int64)
    for values, codes in (part for part in parts if len(part[0]) > 1):
        code, _ = pd.factorize(code * len(values) + codes)
    instruments: list[Instrument | None] = []
    causes: dict[str, dict[int, str]] = defaultdict(dict)
    for number, row in enumerate(np.unique(code, return_index=True)[1]):
        index, kind, tenor, other, *frequencies = (values[codes[row]] for values, codes in parts)
        try:
            instruments.append(
                Instrument(indices_and_pairs[index], kind, tenor, indices.get(other), *frequencies).parsed()
                if index and kind and tenor
                else None
            )
        except ValueError as error:
            instruments.append(None)
            causes[error.args[1] if len(error.args) > 1 else "tenor"][number] = error.args[0]
    for column, own in causes.items():
        table.fault_codes(code, own, column)
    return instruments, code


def _bad_dates(table: Table, today: Ints) -> dict[int, list[str]]:
    """In a batch a fault costs only its date. One that puts the whole file in doubt is raised."""
    dates = np.unique(today)
    doubtful = {day for fault in table.faults if fault.is_unit for day in np.unique(today[fault.places])}
    if (
        not len(table)
        or dates[0] == 0
        or len(doubtful) > max(1, len(dates) / 10)
        or np.isin(dates, today[~table.sound]).all()
    ):
        table.finish()
    by_date = defaultdict(list)
    for fault in table.faults:
        for day, places in pd.Series(fault.places).groupby(today[fault.places]):
            by_date[int(day)].append(Fault(places.to_numpy(), fault.column, fault.cause))
    return {day: table.messages(faults) for day, faults in by_date.items()}
