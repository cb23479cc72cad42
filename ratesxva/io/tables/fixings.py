"""fixings.csv."""

from collections.abc import Mapping
from difflib import get_close_matches
from functools import partial

import numpy as np
import pandas as pd

from ratesxva.arrays import Floats, Objects
from ratesxva.cashflows.fixings import Fixings
from ratesxva.conventions.dates import to_date
from ratesxva.conventions.index_names import name_key, spellings
from ratesxva.conventions.indices import Index
from ratesxva.conventions.pairs import named_pair
from ratesxva.errors import Faults, InputError, listed, located, require
from ratesxva.io.exchange import central_banks
from ratesxva.io.forms import names
from ratesxva.io.forms.reading import Reading
from ratesxva.io.forms.sheet import Sheet
from ratesxva.io.forms.sources import Source, Sources, load, several
from ratesxva.io.forms.workbooks import NamedSheet
from ratesxva.io.tables.columns import Schema
from ratesxva.io.tables.quotes import RATE_LIMIT
from ratesxva.io.tables.table import Table
from ratesxva.trades.book import groups

SCHEMA = Schema("fixings", ("date", "index", "rate"))
_LEAST_FX_RATE = 1e-12  # so that its inverse is finite


def read_fixings(
    sources: Sources, indices: Mapping[str, Index], reading: Reading, notes: list[str], latest: int = 0
) -> Fixings:
    """With `latest`, a fixing dated after that day is a fault, or is skipped if a central bank published the file."""
    faults, given = Faults(), several(sources)
    parts = [faults.attempt(partial(_read_one, source, indices, reading, notes, latest)) for source in given]
    faults.finish()
    require(given, "fixings: the list is empty.")
    files = [part for part in parts if part]
    rows = (
        pd.concat([rows for _, rows in files])
        .drop_duplicates(["day", "index", "rate"])
        .sort_values("day", kind="stable")
    )
    if len(rivals := rows[rows.duplicated(["day", "index"], keep=False)]):
        first = rivals[(rivals.day == rivals.day.iloc[0]) & (rivals["index"] == rivals["index"].iloc[0])]
        where = listed(located(file, [row]) for file, row in zip(first.file, first.row, strict=True))
        more = f" {len(rivals) - len(first):,} more rows disagree." * (len(rivals) > len(first))
        raise InputError(
            f"{where}: different {first['index'].iloc[0]} fixings for {to_date(first.day.iloc[0])}. Keep one.{more}"
        )
    day, rate = rows.day.to_numpy(), rows.rate.to_numpy()
    series = {name: (day[own], rate[own]) for name, own in groups(rows["index"].to_numpy(object)).items()}
    return Fixings(series, listed((name for name, _ in files), most=3))


def _read_one(
    source: Source | NamedSheet, indices: Mapping[str, Index], reading: Reading, notes: list[str], latest: int
) -> tuple[str, pd.DataFrame]:
    sheet = load(source, SCHEMA.file, [*SCHEMA.names, *central_banks.TITLES], reading)
    published = central_banks.published_sheet(sheet, indices)
    table = Table(published or _without_other_indices(sheet, indices), SCHEMA, reading)
    day, (index, rate) = table.days("date"), _indices_and_rates(table, indices)
    is_late = (day > latest) & bool(latest)
    if published and is_late.any():
        table.notes.append(f"{table.name}: skipped the fixings after the valuation date, {to_date(latest)}.")
    elif is_late.any():
        advice = "Remove it, or pass --date to value a past date from a longer history"
        table.fault(is_late, "date", f"is after the valuation date, {to_date(latest)}. {advice}")
    keep = table.unique([day, index], "index and date", [rate]) & ~is_late
    table.finish(may_be_empty=True)
    notes += table.notes
    return table.name, pd.DataFrame({"day": day, "index": index, "rate": rate, "file": table.name, "row": table.rows})[
        keep
    ]


def _indices_and_rates(table: Table, indices: Mapping[str, Index]) -> tuple[Objects, Floats]:
    """A pair's fixings are turned the way round that the market quotes it."""
    column, index_name = table.column("index"), names.index_name(indices)
    pairs = {text: pair.name for text in column.texts if text not in indices and (pair := named_pair(text, indices))}
    index = table.values("index", lambda text: pairs.get(text) or index_name(text))
    is_pair = column.where(pairs.__contains__)
    rate = table.rates("rate", RATE_LIMIT, exempt=is_pair)
    table.fault(is_pair & (rate < _LEAST_FX_RATE), "rate", "an exchange rate must be above zero")
    is_inverse = column.where(lambda text: text in pairs and pairs[text] != name_key(text))
    return index, np.divide(1, rate, out=rate, where=is_inverse & table.sound)


def _without_other_indices(sheet: Sheet, indices: Mapping[str, Index]) -> Sheet:
    """A name that is nearly one of ours stays, to be refused as a slip."""
    if (place := sheet.place("index")) is None:
        return sheet
    known, column = [key for index in indices.values() for key in spellings(index)], sheet.columns[place]
    unknown = [text for text in column.texts if text and name_key(text) not in known and not named_pair(text, indices)]
    others = [text for text in unknown if not get_close_matches(name_key(text), known, n=1, cutoff=0.85)]
    note = f"skipped {listed(others, most=4)}, which no curve needs."
    return sheet.take(~column.where(others.__contains__)).noting(note) if others else sheet
