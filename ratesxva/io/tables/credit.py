"""credit.csv."""

import numpy as np

from ratesxva.conventions.dates import day_number
from ratesxva.conventions.tenors import Tenor
from ratesxva.errors import located
from ratesxva.io.forms import date_cells, names
from ratesxva.io.forms.reading import Reading
from ratesxva.io.forms.sources import Source
from ratesxva.io.tables.columns import Schema
from ratesxva.io.tables.quotes import RATE_LIMIT
from ratesxva.io.tables.table import Table
from ratesxva.market.credit import OWN, Credit, standard_end
from ratesxva.trades.book import groups

SCHEMA = Schema("credit", ("name", "tenor", "spread", "recovery"))


def read_credit(source: Source, today: int, reading: Reading, notes: list[str]) -> dict[str, Credit]:
    table = Table.read(source, SCHEMA, reading)

    def end_of(text: str) -> int:
        when = date_cells.date_or_tenor(table.date_text(text), table.date_order)
        if isinstance(when, Tenor):
            tenor = names.positive_tenor(text)
            # Faulty quotes leave the market undated, and this file is then only checked.
            return standard_end(today, tenor) if today else tenor.after(0)
        day = day_number(when)
        if day <= today:
            raise ValueError(f"{text!r} is not after the valuation date")
        return day

    name, end = table.values("name"), table.values("tenor", end_of, 0, np.int64)
    name[[text.lower() == OWN for text in name]] = OWN
    spread, recovery = table.rates("spread", RATE_LIMIT), table.fractions("recovery")
    table.fault(spread < 0, "spread", "must not be negative")
    table.fault((recovery < 0) | (recovery >= 1), "recovery", "must be from 0 to below 1, as in 0.4 or 40%")
    keep = np.flatnonzero(table.unique([name, end], "name and tenor", [spread, recovery]))
    keep = keep[np.argsort(end[keep])]
    found, labels = {}, table.values("tenor", str.upper)
    for party, places in groups(name[keep]).items():
        rows = keep[places]
        if np.ptp(recovery[rows]):
            table.fault(rows, "recovery", f"{party} has more than one recovery. Use one")
        where = [f"{located(table.name, [row])}: {party}" for row in table.rows[rows]]
        found[party] = Credit(list(labels[rows]), today, end[rows], spread[rows], float(recovery[rows[0]]), where)
    table.finish()
    notes += table.notes
    return found
