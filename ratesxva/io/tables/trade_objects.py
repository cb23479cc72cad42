"""Trades written in Python, and DataFrames that hold legs, fees or notionals, as the tables of a case."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields
from typing import Any

import pandas as pd

from ratesxva.errors import InputError, require
from ratesxva.io.forms.sheet import cell_text
from ratesxva.io.tables.dated_terms import STEPPED
from ratesxva.trades.terms import AnyTrade, Exercise, Fee, Leg

DEFAULT_ID = re.compile(
    r"(swap|ois|fra|basis|legs|cap|floor|collar|swaption|cancellable|fx_forward|fx_swap|xccy)-\d+"
)  # of a trade written in Python with none
NESTED = ("notionals", "legs", "fees", "exercises")  # columns whose cells hold the rows of other tables

_Row = dict[str, Any]


def tables_of(trades: Iterable[AnyTrade] | pd.DataFrame) -> dict[str, pd.DataFrame]:
    """By name: the trades, and each other table that has any row."""
    frame = trades if isinstance(trades, pd.DataFrame) else _frame_of(trades)
    rows: dict[str, list[_Row]] = defaultdict(list)
    for column in (name for name in NESTED if name in frame):
        for trade_id, cell in zip(frame.get("trade_id", frame.index), frame[column], strict=True):
            for table, row in _nested_rows(column, cell, trade_id):
                rows[table].append({"trade_id": trade_id} | row)
    tables = {name: pd.DataFrame(own, dtype=object) for name, own in rows.items()}
    return {"trades": frame.drop(columns=list(NESTED), errors="ignore"), **tables}


def _frame_of(trades: Iterable[AnyTrade]) -> pd.DataFrame:
    trades = list(trades) if isinstance(trades, Iterable) else [trades]
    if not all(isinstance(trade, AnyTrade) for trade in trades):
        raise InputError("trades: expected a trade such as a Swap, Ois or Fra, a list of them, a DataFrame or a path.")
    rows = [
        {"trade_id": "", "type": trade.type}
        | _given(trade)
        | {"trade_id": f"{trade.type}-{number}" if trade.trade_id in (None, "") else trade.trade_id}
        for number, trade in enumerate(trades, 1)
    ]
    return pd.DataFrame(rows, columns=None if rows else ["trade_id", "type"], dtype=object)


def _given(terms: Any) -> _Row:
    return {field.name: value for field in fields(terms) if (value := getattr(terms, field.name)) is not None}


def _nested_rows(column: str, cell: object, trade_id: object) -> Iterator[tuple[str, _Row]]:
    if column == "notionals":
        yield from (
            ("notionals", {"date": date, "notional": value}) for date, value in _by_date(cell, column, trade_id)
        )
        return
    kind = {"legs": Leg, "fees": Fee, "exercises": Exercise}[column]
    items = (
        list(cell) if isinstance(cell, list | tuple) else [cell] if isinstance(cell, kind) or cell_text(cell) else []
    )
    expected = "FixedLeg and FloatingLeg" if kind is Leg else kind.__name__
    require(
        all(isinstance(item, kind) for item in items),
        f"trades: the {column} of {trade_id} must be a list of {expected}.",
    )
    for number, item in enumerate(items, 1):
        yield from _leg_rows(_given(item), number, trade_id) if kind is Leg else [(column, _given(item))]


def _leg_rows(terms: _Row, number: int, trade_id: object) -> Iterator[tuple[str, _Row]]:
    leg, steps = {"leg": terms.pop("name", number)}, defaultdict[str, _Row](dict)
    for name in STEPPED:
        for date, value in _by_date(terms.pop(f"{name}s", None), f"{name}s", trade_id):
            steps[cell_text(date)] |= {"date": date, name: value}
    dates = terms.pop("dates", ())
    require(
        isinstance(dates, Iterable) and not isinstance(dates, str),
        f"trades: the dates of {trade_id} must be a list of dates.",
    )
    yield "legs", leg | terms
    yield from (("leg_steps", leg | row) for row in steps.values())
    for date in dates:
        yield "leg_dates", leg | {"date": date} | ({"payment_date": dates[date]} if isinstance(dates, Mapping) else {})


def _by_date(cell: object, name: str, trade_id: object) -> Iterable[tuple[object, object]]:
    if isinstance(cell, Mapping | pd.Series):
        return cell.items()
    require(not cell_text(cell), f"trades: the {name} of {trade_id} must map dates to amounts.")
    return ()
