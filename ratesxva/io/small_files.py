"""fixings.csv, funding.csv, credit.csv and netting_sets.csv. Each reader appends its notes to `notes`."""

from collections.abc import Mapping

import numpy as np

from ratesxva.cashflows.fixings import Fixings
from ratesxva.conventions.dates import DAYS_PER_YEAR, to_date
from ratesxva.conventions.indices import Index
from ratesxva.conventions.tenors import Tenor
from ratesxva.errors import located
from ratesxva.io import names
from ratesxva.io.columns import Schema
from ratesxva.io.number_cells import RATE_UNITS
from ratesxva.io.quote_file import RATE_LIMIT, SPREAD_LIMIT
from ratesxva.io.reading import Reading
from ratesxva.io.sources import Source
from ratesxva.io.table import Table
from ratesxva.market.credit import OWN, Credit
from ratesxva.market.funding import Funding
from ratesxva.market.netting import NettingSet
from ratesxva.trades.book import groups

FIXINGS = Schema("fixings", ("date", "index", "rate"))
FUNDING = Schema("funding", ("tenor", "borrow_spread"), ("lend_spread",))
CREDIT = Schema("credit", ("name", "tenor", "spread", "recovery"))
NETTING_SETS = Schema(
    "netting_sets",
    ("netting_set", "counterparty", "collateral_fraction"),
    (
        "counterparty_threshold",
        "own_threshold",
        "minimum_transfer",
        "margin_period_days",
        "collateral_spread",
        "collateral_balance",
    ),
)
MOST_COLLATERAL_FRACTION = 5.0


def read_fixings(
    source: Source, indices: Mapping[str, Index], reading: Reading, notes: list[str], latest: int = 0
) -> Fixings:
    """With `latest`, a fixing dated after that day is a fault."""
    table = Table.read(source, FIXINGS, reading)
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


def read_funding(source: Source, today: int, reading: Reading, notes: list[str]) -> Funding:
    table = Table.read(source, FUNDING, reading)
    tenors = table.values("tenor", names.positive_tenor, Tenor())
    borrow, lend = table.rates("borrow_spread", 2 * SPREAD_LIMIT), table.rates("lend_spread", 2 * SPREAD_LIMIT, 0.0)
    times = np.array([(tenor.after(today) - today) / DAYS_PER_YEAR for tenor in tenors])
    keep = np.flatnonzero(table.unique([times], "tenor", [borrow, lend]))
    table.finish()
    notes += table.notes
    keep = keep[np.argsort(times[keep])]
    return Funding(list(table.values("tenor", str.upper)[keep]), times[keep], borrow[keep], lend[keep])


def read_credit(source: Source, today: int, reading: Reading, notes: list[str]) -> dict[str, Credit]:
    table = Table.read(source, CREDIT, reading)
    name, tenors = table.values("name"), table.values("tenor", names.positive_tenor, Tenor())
    name[[text.lower() == OWN for text in name]] = OWN
    spread, recovery = table.rates("spread", RATE_LIMIT), table.fractions("recovery")
    table.fault(spread < 0, "spread", "must not be negative")
    table.fault((recovery < 0) | (recovery >= 1), "recovery", "must be from 0 to below 1, as in 0.4 or 40%")
    end = np.array([tenor.after(today) for tenor in tenors], dtype=np.int64)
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


def read_netting_sets(source: Source, reading: Reading, notes: list[str]) -> dict[str, NettingSet]:
    table = Table.read(source, NETTING_SETS, reading)
    unlimited = dict.fromkeys(("inf", "infinity", "unlimited", "∞"), np.inf)
    columns = {
        "netting_set": table.values("netting_set"),
        "counterparty": table.values("counterparty"),
        "collateral_fraction": table.numbers(
            "collateral_fraction", low=0, high=MOST_COLLATERAL_FRACTION, units=RATE_UNITS
        ),
        "counterparty_threshold": table.numbers("counterparty_threshold", 0.0, low=0, words=unlimited),
        "own_threshold": table.numbers("own_threshold", 0.0, low=0, words=unlimited),
        "minimum_transfer": table.numbers("minimum_transfer", 0.0, low=0),
        "margin_period_days": table.whole_numbers("margin_period_days", 0, 366),
        "collateral_spread": table.rates("collateral_spread", SPREAD_LIMIT, 0.0),
    }
    balance = table.numbers("collateral_balance")
    table.fault(
        (columns["collateral_fraction"] == 0) & (np.abs(balance) > 0),
        "collateral_balance",
        "a set with no CSA holds no collateral",
    )
    columns["collateral_balance"] = np.where(np.isnan(balance), None, balance)  # type: ignore[call-overload]
    table.unique([columns["netting_set"]], "netting_set")
    table.finish(may_be_empty=True)
    notes += table.notes
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    return {row[0]: NettingSet(**dict(zip(columns, row, strict=True))) for row in rows}
