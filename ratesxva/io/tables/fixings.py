"""fixings.csv."""

from collections.abc import Mapping

import numpy as np

from ratesxva.cashflows.fixings import Fixings
from ratesxva.conventions.dates import to_date
from ratesxva.conventions.indices import Index
from ratesxva.io.forms import names
from ratesxva.io.forms.reading import Reading
from ratesxva.io.forms.sources import Source
from ratesxva.io.tables.columns import Schema
from ratesxva.io.tables.quotes import RATE_LIMIT
from ratesxva.io.tables.table import Table
from ratesxva.trades.book import groups

SCHEMA = Schema("fixings", ("date", "index", "rate"))


def read_fixings(
    source: Source, indices: Mapping[str, Index], reading: Reading, notes: list[str], latest: int = 0
) -> Fixings:
    """With `latest`, a fixing dated after that day is a fault."""
    table = Table.read(source, SCHEMA, reading)
    day, index, rate = (
        table.days("date"),
        table.values("index", names.index_name(indices)),
        table.rates("rate", RATE_LIMIT),
    )
    if latest:
        advice = "Remove it, or pass --date to value a past date from a longer history"
        table.fault(day > latest, "date", f"is after the valuation date, {to_date(latest)}. {advice}")
    keep = np.flatnonzero(table.unique([day, index], "index and date", [rate]))
    table.finish(may_be_empty=True)
    notes += table.notes
    keep = keep[np.argsort(day[keep])]
    return Fixings(
        {name: (day[keep[rows]], rate[keep[rows]]) for name, rows in groups(index[keep]).items()}, table.name
    )
