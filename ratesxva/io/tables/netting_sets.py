"""netting_sets.csv."""

import re

import numpy as np

from ratesxva.io.forms import names
from ratesxva.io.forms.number_cells import RATE_UNITS
from ratesxva.io.forms.reading import Reading
from ratesxva.io.forms.sources import Source
from ratesxva.io.tables.columns import Schema
from ratesxva.io.tables.quotes import SPREAD_LIMIT
from ratesxva.io.tables.table import Table
from ratesxva.market.netting import NettingSet

SCHEMA = Schema(
    "netting_sets",
    ("netting_set", "counterparty", "collateral_fraction"),
    (
        "counterparty_threshold",
        "own_threshold",
        "minimum_transfer",
        "margin_period_days",
        "collateral_spread",
        "collateral_balance",
        "currency",
        "collateral_currency",
    ),
)
MOST_COLLATERAL_FRACTION = 5.0


def read_netting_sets(source: Source, reading: Reading, notes: list[str]) -> dict[str, NettingSet]:
    table = Table.read(source, SCHEMA, reading)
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
    columns["currency"] = table.values("currency", names.currency)
    posted = table.values("collateral_currency", _currencies)
    columns["collateral_currency"] = np.fromiter((tuple(text.split()) for text in posted), object, len(posted))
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


def _currencies(text: str) -> str:
    return " ".join(dict.fromkeys(map(names.currency, re.split(r"[\s+/|,;]+", text.strip()))))
