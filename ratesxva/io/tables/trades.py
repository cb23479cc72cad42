"""trades.csv and notionals.csv, and trades written in Python."""

import datetime as dt
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from ratesxva.arrays import Floats, Ints, Objects
from ratesxva.conventions.dates import Days, day_number, to_date, to_datetimes
from ratesxva.conventions.indices import Index
from ratesxva.conventions.tenors import ONCE, Tenor
from ratesxva.errors import InputError, require
from ratesxva.io.folder import case_file, case_of, table_of
from ratesxva.io.forms import date_cells, names
from ratesxva.io.forms.number_cells import scaled
from ratesxva.io.forms.reading import Reading
from ratesxva.io.forms.sheet import cell_text
from ratesxva.io.forms.sources import Source, as_path, load
from ratesxva.io.tables import blotters
from ratesxva.io.tables.columns import Schema
from ratesxva.io.tables.quotes import RATE_LIMIT, SPREAD_LIMIT
from ratesxva.io.tables.table import Table
from ratesxva.trades.book import UNSET, Book, Terms, groups
from ratesxva.trades.terms import Trade

Trades: TypeAlias = Trade | Iterable[Trade] | Source

_SCHEDULE_TERMS = ("fixed_frequency", "fixed_day_count", "end_of_month", "payment_lag")
_OVERNIGHT_TERMS = ("lookback", "lockout", "observation_shift")
SCHEMA = Schema(
    "trades",
    ("trade_id", "type", "index", "side", "notional", "start", "end", "fixed_rate"),
    (
        "spread",
        "netting_set",
        *_SCHEDULE_TERMS,
        "floating_frequency",
        *_OVERNIGHT_TERMS,
        "notionals",
        *blotters.COLUMNS,
    ),
    aliases=blotters.TITLES,
)
NOTIONALS = Schema("notionals", ("trade_id", "date", "notional"))
DEFAULT_ID = re.compile(r"(swap|ois|fra)-\d+")  # of a trade written in Python with none
_MOST_NOTIONAL, _MOST_LAG = 1e18, 30

_type = names.choice(
    {name: name for name in ("swap", "ois", "fra")},
    "trade type",
    {
        "swap": "irs interest_rate_swap ir_swap vanilla_swap vanilla_irs fixed_float fixed_float_swap",
        "ois": "ois_swap overnight_index_swap overnight_indexed_swap",
        "fra": "forward_rate_agreement",
    },
)
_side = names.choice(
    {"pay": 1.0, "receive": -1.0},
    "side",
    {
        "pay": "payer p pays pay_fixed pay_fix fixed_payer rec_float receive_float receive_floating",
        "receive": "receiver r rec rcv recv receives rec_fixed rec_fix receive_fixed fixed_receiver "
        "pay_float pay_floating",
    },
)


def read_book(
    trades: Trades,
    indices: Mapping[str, Index],
    reading: Reading,
    notionals: Source | None = None,
    *,
    name: str = "trades",
    may_be_empty: bool = False,
) -> Book:
    """`name` is the table's. A path may be a case or its trades file, and brings the case's notionals with it."""
    notes: list[str] = []
    if isinstance(trades, str | os.PathLike):
        path = as_path(trades, name)
        case, trades = case_of(path, "trades"), table_of(path, name)
        if notionals is None and ((case == path and name == "trades") or path.stem.lower() == "trades"):
            notionals = case_file(case, "notionals", notes)
    elif not isinstance(trades, pd.DataFrame):
        trades = _frame_of([trades] if isinstance(trades, Trade) else trades, may_be_empty)
    if isinstance(trades, pd.DataFrame) and "notionals" in trades:
        notionals = _schedules_of(trades) if notionals is None else notionals
        trades = trades.drop(columns="notionals")
    sheet = blotters.without_totals(load(trades, name, SCHEMA.titles, reading))
    table = Table(sheet, replace(SCHEMA, file=name), reading)
    table.notes += blotters.unread_terms(sheet, table)
    table.fault(table.values("notionals", str) != "", "notionals", "a file's schedules belong in notionals.csv")
    terms = _terms(table, indices)
    table.finish(may_be_empty=may_be_empty)
    schedules = {} if notionals is None else _notionals(notionals, terms, reading, table.notes)
    return Book(
        table.name,
        terms,
        schedules,
        (*notes, *table.notes),
        dict(reading.checksums),
        blotters.names_sets_by_counterparty(table),
    )


def _frame_of(trades: Iterable[Trade], may_be_empty: bool) -> pd.DataFrame:
    trades = list(trades) if isinstance(trades, Iterable) else [trades]
    if not all(isinstance(trade, Trade) for trade in trades):
        raise InputError("trades: expected a Swap, Ois or Fra, a list of them, a DataFrame or a path.")
    require(trades or may_be_empty, "trades: the list is empty.")
    rows = [
        {field.name: getattr(trade, field.name) for field in fields(trade)}
        | {"type": trade.type, "trade_id": f"{trade.type}-{number}" if trade.trade_id in (None, "") else trade.trade_id}
        for number, trade in enumerate(trades, 1)
    ]
    return pd.DataFrame(rows, columns=None if rows else SCHEMA.required, dtype=object)


def _schedules_of(trades: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for trade_id, schedule in zip(trades.get("trade_id", trades.index), trades["notionals"], strict=True):
        if isinstance(schedule, Mapping | pd.Series):
            rows += [(trade_id, date, notional) for date, notional in schedule.items()]
        else:
            require(not cell_text(schedule), f"trades: the notionals of {trade_id} must map dates to amounts.")
    return pd.DataFrame(rows, columns=NOTIONALS.required, dtype=object)


def _terms(table: Table, indices: Mapping[str, Index]) -> Terms:
    trade_id, kind, index = (
        table.values("trade_id"),
        table.values("type", _type),
        blotters.index_names(table, indices),
    )
    overnight = np.isin(index, [name for name, known in indices.items() if known.is_overnight])
    is_fra, term = kind == "fra", ~overnight & (index != "")
    table.fault((kind == "ois") & term, "type", "an ois needs an overnight index. Use swap")
    table.fault(is_fra & overnight, "type", "an fra needs a term index. Use ois")
    notional = table.numbers("notional")
    table.fault(notional <= 0, "notional", "must be above zero; side gives the direction")
    table.fault(notional > _MOST_NOTIONAL, "notional", f"is beyond the limit of {_MOST_NOTIONAL:g}")
    frequencies = _frequency(table, "fixed_frequency"), _frequency(table, "floating_frequency")
    blotters.check_against_indices(table, index, indices, *frequencies[1])
    terms = Terms(
        table.rows,
        trade_id,
        table.values("counterparty" if blotters.names_sets_by_counterparty(table) else "netting_set"),
        index,
        is_fra,
        table.values("side", _side, 0.0, float),
        notional,
        table.rates("fixed_rate", RATE_LIMIT, words={"par": np.nan}),
        table.rates("spread", 2 * SPREAD_LIMIT, 0.0),
        *_when(table, "start"),
        *_when(table, "end"),
        *frequencies[0],
        *frequencies[1],
        table.values("fixed_day_count", names.day_count),
        table.values("end_of_month", names.flag, UNSET, np.int64),
        table.whole_numbers("payment_lag", UNSET, _MOST_LAG),
        table.whole_numbers("lookback", 0, _MOST_LAG),
        table.whole_numbers("lockout", 0, _MOST_LAG),
        table.values("observation_shift", names.flag, False, bool),
    )
    table.fault((terms.end != UNSET) & (terms.end <= terms.start), "end", "must be after the start")
    for name in _OVERNIGHT_TERMS:
        table.fault(term & (getattr(terms, name) > 0), name, "only an overnight leg has one")
    # A blotter repeats an FRA's own terms.
    own_day_count = np.array([indices[name].day_count if name else "" for name in index[is_fra]], dtype=object)
    terms.fixed_day_count[np.flatnonzero(is_fra)[terms.fixed_day_count[is_fra] == own_day_count]] = ""
    given = (~np.isin(terms.fixed_months, (UNSET, ONCE.months)), terms.fixed_day_count != "", terms.payment_lag > 0)
    for name, is_given in zip(("fixed_frequency", "fixed_day_count", "payment_lag"), given, strict=True):
        table.fault(
            is_fra & is_given, name, "an fra settles once, at its start, in its index's day count. Leave it empty"
        )
    table.sound[:] = trade_id != ""
    table.unique([trade_id], "trade_id")
    return terms


def _frequency(table: Table, name: str) -> tuple[Ints, Ints]:
    tenors, codes = table.distinct(name, names.frequency, Tenor(UNSET, UNSET))
    months, days = np.array([(tenor.months, tenor.days) for tenor in tenors], dtype=np.int64).reshape(-1, 2)[codes].T
    return months, days


def _when(table: Table, name: str) -> tuple[Days, Ints, Ints]:
    def parse(text: str) -> tuple[int, int, int]:
        when = date_cells.date_or_tenor(table.date_text(text), table.date_order)
        return (day_number(when), 0, 0) if isinstance(when, dt.date) else (UNSET, when.months, when.days)

    values, codes = table.distinct(name, parse, (UNSET, 0, 0))
    day, months, days = np.array(values, dtype=np.int64).reshape(-1, 3)[codes].T
    return day, months, days


def _notionals(source: Source, terms: Terms, reading: Reading, notes: list[str]) -> dict[str, tuple[Days, Floats]]:
    table = Table.read(source, NOTIONALS, reading)
    trade_id, day, notional = (
        table.values("trade_id"),
        table.days("date"),
        table.numbers("notional", low=0, high=_MOST_NOTIONAL),
    )
    is_fra = dict(zip(terms.trade_id, terms.is_fra, strict=True))
    for name, rows in groups(trade_id).items():
        if name and is_fra.get(name, True):
            table.fault(
                rows,
                "trade_id",
                f"{name} is an fra, with one period" if name in is_fra else f"{name} is not among the trades",
            )
    keep = np.flatnonzero(table.unique([trade_id, day], "trade and date", [notional]))
    table.finish(may_be_empty=True)
    notes += table.notes
    keep = keep[np.argsort(day[keep])]
    return {name: (day[keep[rows]], notional[keep[rows]]) for name, rows in groups(trade_id[keep]).items()}


def book_frame(book: Book, indices: Mapping[str, Index]) -> pd.DataFrame:
    """A tidy DataFrame that reads back as the same book. Optional terms that no trade uses are left out."""
    terms = book.terms

    def when(day: Days, months: Ints, days: Ints) -> Objects:
        if (day != UNSET).all():
            return to_datetimes(day)
        parts = zip(day.tolist(), months.tolist(), days.tolist(), strict=True)
        return np.array(
            [str(Tenor(*tenor)) if date == UNSET else pd.Timestamp(to_date(date)) for date, *tenor in parts],
            dtype=object,
        )

    def rates(values: Floats, limit: float) -> Objects:
        special = np.flatnonzero(~(np.abs(values) < limit))
        column = values.astype(object) if len(special) else values
        column[special] = ["par" if np.isnan(rate) else f"{scaled(rate, 2)!r}%" for rate in values[special].tolist()]
        return column

    def frequencies(months: Ints, days: Ints) -> tuple[Objects, Objects]:
        texts = np.where(days > 0, np.char.add(days.astype(str), "D"), np.char.add(months.astype(str), "M"))
        return np.where(months == ONCE.months, "once", texts), months != UNSET

    swap_type = pd.Series(terms.index).map(lambda name: "ois" if indices[name].is_overnight else "swap")
    frame = pd.DataFrame(
        {
            "trade_id": terms.trade_id,
            "type": np.where(terms.is_fra, "fra", swap_type),
            "index": terms.index,
            "side": np.where(terms.sign > 0, "pay", "receive"),
            "notional": terms.notional,
            "start": when(terms.start, terms.start_months, terms.start_days),
            "end": when(terms.end, terms.end_months, terms.end_days),
            "fixed_rate": rates(terms.fixed_rate, RATE_LIMIT),
            "spread": rates(terms.spread, 2 * SPREAD_LIMIT),
        }
    )
    optional = {
        "netting_set": (terms.netting_set, terms.netting_set != ""),
        "fixed_frequency": frequencies(terms.fixed_months, terms.fixed_days),
        "floating_frequency": frequencies(terms.floating_months, terms.floating_days),
        "fixed_day_count": (terms.fixed_day_count.astype(str), terms.fixed_day_count != ""),
        "end_of_month": (terms.end_of_month == 1, terms.end_of_month != UNSET),
        "payment_lag": (terms.payment_lag, terms.payment_lag != UNSET),
    } | {name: (getattr(terms, name), getattr(terms, name) > 0) for name in _OVERNIGHT_TERMS}
    for name, (values, given) in optional.items():
        if given.any():
            frame[name] = np.where(given, values.astype(object), None)
    if book.notionals:
        schedules = {
            name: dict(zip(map(to_date, days), amounts.tolist(), strict=True))
            for name, (days, amounts) in book.notionals.items()
        }
        frame["notionals"] = [schedules.get(name) for name in terms.trade_id]
    return frame
