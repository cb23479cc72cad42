"""fixings.csv, funding.csv and netting_sets.csv. Each reader appends its notes to `notes`."""

from collections.abc import Mapping

import numpy as np

from ratesxva.cashflows.fixings import Fixings
from ratesxva.conventions.dates import DAYS_PER_YEAR
from ratesxva.conventions.indices import Index
from ratesxva.conventions.tenors import Tenor
from ratesxva.io import names
from ratesxva.io.quote_file import RATE_LIMIT, SPREAD_LIMIT
from ratesxva.io.sources import Source
from ratesxva.io.table import Reading, Schema, Table
from ratesxva.market.funding import Funding
from ratesxva.market.netting import NettingSet
from ratesxva.trades.book import groups

FIXINGS = Schema("fixings", ("date", "index", "rate"))
FUNDING = Schema("funding", ("tenor", "borrow_spread"), ("lend_spread",))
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


def read_fixings(source: Source, indices: Mapping[str, Index], reading: Reading, notes: list[str]) -> Fixings:
    table = Table.read(source, FIXINGS, reading)
    day, index, rate = (
        table.days("date"),
        table.values("index", names.index_name(indices)),
        table.rates("rate", RATE_LIMIT),
    )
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


def read_netting_sets(source: Source, reading: Reading, notes: list[str]) -> dict[str, NettingSet]:
    table = Table.read(source, NETTING_SETS, reading)
    unlimited = {"inf": np.inf, "infinity": np.inf}
    columns = {
        "netting_set": table.values("netting_set"),
        "counterparty": table.values("counterparty"),
        "collateral_fraction": table.numbers("collateral_fraction", low=0, high=MOST_COLLATERAL_FRACTION),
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
