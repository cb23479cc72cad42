"""quotes.csv."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratesxva.arrays import Ints
from ratesxva.conventions.indices import Index
from ratesxva.curves.quotes import Instrument, Kind, Quotes
from ratesxva.io.forms import names
from ratesxva.io.forms.reading import Reading
from ratesxva.io.forms.sources import Source, load
from ratesxva.io.tables.columns import Schema
from ratesxva.io.tables.table import Fault, Table
from ratesxva.io.tables.wide_quotes import is_wide, long_sheet

SCHEMA = Schema("quotes", ("date", "index", "instrument", "tenor", "quote"), ("other_index", "convexity"))
RATE_LIMIT, SPREAD_LIMIT = 0.3, 0.05  # bare numbers this large are percentages

_kind = names.choice(
    {str(kind): kind for kind in Kind},
    "instrument",
    {"deposit": "depo dep cash", "future": "futures fut", "swap": "irs", "basis": "basis_swap"},
)


@dataclass(frozen=True)
class QuoteFile:
    quotes: Quotes
    bad_dates: dict[int, list[str]]  # dates left out of `quotes`, with their faults
    notes: list[str]


def read_quotes(source: Source, indices: Mapping[str, Index], reading: Reading) -> QuoteFile:
    sheet, index_name = load(source, SCHEMA.file, SCHEMA.names, reading), names.index_name(indices)
    if is_wide(sheet):
        sheet = long_sheet(sheet, lambda text: indices[index_name(text)], _kind)
    table = Table(sheet, SCHEMA, reading)
    today = table.days("date")
    instruments, code = _instruments(table, indices)
    kinds = [instrument and instrument.kind for instrument in instruments]
    is_future, is_basis, unknown = (
        np.array([kind is one for kind in kinds], dtype=bool)[code] for one in (Kind.FUTURE, Kind.BASIS, None)
    )
    limit = np.select([unknown, is_basis], [np.inf, SPREAD_LIMIT], RATE_LIMIT)
    quote = table.rates("quote", limit, exempt=is_future)
    table.fault(is_future & ((quote < 50) | (quote > 110)), "quote", "a future is quoted as a price, such as 96.45")
    convexity = table.rates("convexity", SPREAD_LIMIT, 0.0)
    table.fault(~is_future & ~unknown & (convexity != 0), "convexity", "only a future has a convexity")
    bad_dates = _bad_dates(table, today)
    known = [instrument for instrument in instruments if instrument]
    code = (np.cumsum([bool(instrument) for instrument in instruments]) - 1)[code]
    quotes = Quotes(table.name, known, table.rows, today, code, quote, convexity)
    return QuoteFile(quotes.take(~np.isin(today, list(bad_dates))) if bad_dates else quotes, bad_dates, table.notes)


def _instruments(table: Table, indices: Mapping[str, Index]) -> tuple[list[Instrument | None], Ints]:
    """Each distinct instrument, None where it is faulty, and each row's place among them."""
    index_name = names.index_name(indices)
    parts = [
        table.distinct("index", index_name),
        table.distinct("instrument", _kind),
        table.distinct("tenor", str),
        table.distinct("other_index", index_name),
    ]
    code = np.zeros(len(table), dtype=np.int64)
    for values, codes in parts:
        code, _ = pd.factorize(code * len(values) + codes)
    instruments: list[Instrument | None] = []
    causes: dict[str, dict[int, str]] = defaultdict(dict)
    for number, row in enumerate(np.unique(code, return_index=True)[1]):
        index, kind, tenor, other = (values[codes[row]] for values, codes in parts)
        try:
            instruments.append(
                Instrument.parse(indices[index], kind, tenor, indices.get(other)) if index and kind and tenor else None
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
