"""trades.csv and the tables beside it, from files, DataFrames or Python."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from ratesxva.arrays import UNSET, Bools, Ints, Objects
from ratesxva.conventions.indices import Index
from ratesxva.errors import Faults, InputError, require
from ratesxva.io.folder import case_files, case_of, table_of
from ratesxva.io.forms import names
from ratesxva.io.forms.reading import Reading
from ratesxva.io.forms.sheet import Sheet
from ratesxva.io.forms.sources import Source, as_path, load
from ratesxva.io.tables import blotters, dated_terms, fx_rows, legs, option_rows, short_rows
from ratesxva.io.tables.columns import Schema
from ratesxva.io.tables.fx_legs import fx_legs
from ratesxva.io.tables.legs import LegRows
from ratesxva.io.tables.option_rows import OptionRows
from ratesxva.io.tables.short_rows import ShortRows
from ratesxva.io.tables.table import Table
from ratesxva.io.tables.trade_objects import NESTED, tables_of
from ratesxva.io.tables.trade_tables import TradeTables
from ratesxva.trades.book import Book
from ratesxva.trades.terms import AnyTrade

Trades: TypeAlias = AnyTrade | Iterable[AnyTrade] | Source
_Found = TypeVar("_Found")

SCHEMA = Schema(
    "trades",
    ("trade_id", "type", *short_rows.NEEDED),
    (
        "netting_set",
        "break_date",
        *short_rows.OPTIONAL,
        *option_rows.COLUMNS,
        *fx_rows.COLUMNS,
        "notionals",
        *blotters.COLUMNS,
    ),
    aliases=blotters.TITLES,
    may_be_blank=short_rows.NEEDED,
)
_SCHEMAS = {"legs": legs.SCHEMA, **dated_terms.SCHEMAS}

_type = names.choice(
    {name: name for name in (*short_rows.UNUSED, *fx_rows.NEEDED)},
    "trade type",
    {
        "swap": "irs interest_rate_swap ir_swap vanilla_swap vanilla_irs fixed_float fixed_float_swap",
        "ois": "ois_swap overnight_index_swap overnight_indexed_swap",
        "fra": "forward_rate_agreement",
        "basis": "basis_swap float_float tenor_basis",
        "cancellable": "cancelable cancellable_swap cancelable_swap callable_swap",
        "fx_forward": "fx_fwd fx_outright",
        "xccy": "xccy_swap ccs ccirs cross_currency cross_currency_swap currency_swap",
    },
)


def read_book(
    trades: Trades, indices: Mapping[str, Index], reading: Reading, *, name: str = "trades", may_be_empty: bool = False
) -> Book:
    return read_tables(trades, indices, reading, {}, name=name, may_be_empty=may_be_empty).book()


def read_tables(
    trades: Trades,
    indices: Mapping[str, Index],
    reading: Reading,
    given: Mapping[str, Source | None],
    *,
    name: str = "trades",
    may_be_empty: bool = False,
) -> TradeTables:
    """`name` is the main table's. `given` takes the place of the other tables that come with `trades`."""
    notes: list[str] = []
    sources = _sources(trades, name, notes, may_be_empty)
    sources |= {key: source for key, source in given.items() if source is not None}
    sheet = blotters.without_totals(load(sources["trades"], name, SCHEMA.titles, reading))
    table = _main_table(sheet, name, reading)
    trade_id, kind = table.values("trade_id"), table.values("type", _type)
    netting_set = table.values("counterparty" if blotters.names_sets_by_counterparty(table) else "netting_set")
    break_day, is_fx = table.days("break_date", UNSET), table.column("type").where(_is_fx)
    # From here on, a row in two currencies is a trade of type legs.
    short = ShortRows.read(table.only(~is_fx) if is_fx.any() else table, np.where(is_fx, "legs", kind), indices)
    fx_cells = fx_rows.fx_row_cells(table, kind, is_fx, indices)
    expanded = fx_legs(table, fx_cells, indices) if len(fx_cells) else None
    options = OptionRows.read(table, short)
    table.fault(~table.is_blank("notionals"), "notionals", "a file's schedules belong in notionals.csv")
    table.sound[:] = trade_id != ""
    if len(set(trade_id)) < len(trade_id):
        table.unique([trade_id], "trade_id")
    table.finish(may_be_empty=may_be_empty)
    notes += table.notes

    beside, size = _TablesBeside(sources, reading, notes), len(trade_id)
    rows = beside.read("legs", partial(_leg_rows, trade_id=trade_id, has_legs=kind == "legs", indices=indices))
    beside.faults.finish()
    legs_source = beside.names.get("legs", f"{_prefix(table.name)}legs.csv")
    table.fault((kind == "legs") & ~_has_any(rows.trade, size), "type", f"{legs_source} has no leg of this trade")
    table.finish(may_be_empty=True)
    rows = rows.plus(expanded) if expanded else rows
    currency = np.array([terms and terms.currency for terms in short.leg_terms[::2]], dtype=object)[short.place]
    currency[rows.trade] = rows.trade_currency

    notionals = beside.read("notionals", dated_terms.read_notionals, trade_id, kind == "fra", rows)
    steps = beside.read("leg_steps", dated_terms.read_leg_steps, trade_id, rows, _has_any(notionals[0], size))
    dates = beside.read("leg_dates", dated_terms.read_leg_dates, trade_id, rows)
    fees = beside.read("fees", dated_terms.read_fees, trade_id, currency)
    exercise_trade, exercises = beside.read(
        "exercises", dated_terms.read_exercises, trade_id, options.rights.kind != UNSET
    )
    beside.faults.finish()
    is_foreign = rows.where(lambda leg: leg.fx) | (rows.currency != rows.trade_currency)
    options.check(
        table,
        listed_count=np.bincount(exercise_trade, minlength=size),
        has_listed_fee=_has_any(exercise_trade[exercises.fee != 0], size),
        has_exchanges=_has_any(rows.trade[rows.where(lambda leg: leg.exchanges)], size),
        has_one_payment=_has_any(rows.trade[rows.where(lambda leg: leg.is_one_payment)], size),
        has_other_currency=_has_any(rows.trade[is_foreign], size),
    )
    table.finish(may_be_empty=True)
    return TradeTables(
        table=table,
        trade_id=trade_id,
        netting_set=netting_set,
        currency=currency,
        break_day=break_day,
        short=short,
        options=options,
        start=options.starts(short, (exercise_trade, exercises.day), indices),
        fx_cells=fx_cells,
        legs=rows,
        legs_source=legs_source,
        notionals=notionals,
        leg_steps=steps,
        leg_dates=dates,
        fees=fees,
        exercises=(exercise_trade, exercises),
        notes=notes,
    )


class _TablesBeside:
    """Reads the other tables, and gathers their faults. One that is not given reads as having no rows."""

    def __init__(self, sources: Mapping[str, Any], reading: Reading, notes: list[str]) -> None:
        self._sources, self._reading, self._notes = sources, reading, notes
        self.faults, self.names = Faults(), dict[str, str]()

    def read(self, key: str, reader: Callable[..., _Found], *arguments: object) -> _Found:
        table = Table.blank(_SCHEMAS[key], self._reading)
        if key in self._sources:
            table = Table.read(self._sources[key], _SCHEMAS[key], self._reading)
            self.names[key] = table.name
        found = reader(table, *arguments)
        self.faults.attempt(partial(table.finish, may_be_empty=True))
        self._notes += table.notes
        return found


def _is_fx(text: str) -> bool:
    try:
        return _type(text) in fx_rows.NEEDED
    except ValueError:
        return False


def _leg_rows(table: Table, trade_id: Objects, has_legs: Bools, indices: Mapping[str, Index]) -> LegRows:
    return LegRows.read(table, dated_terms.trade_places(table, trade_id, has_legs, "is not of type legs"), indices)


def _has_any(owner: Ints, size: int) -> Bools:
    return np.bincount(owner, minlength=size) > 0


def _sources(trades: Trades, name: str, notes: list[str], may_be_empty: bool) -> dict[str, Any]:
    """A path may be a case or its trades file. Beside new_trades.csv the other tables are new_legs.csv and so on."""
    if isinstance(trades, pd.DataFrame):
        return tables_of(trades) if trades.columns.isin(NESTED).any() else {"trades": trades}
    if not isinstance(trades, str | os.PathLike):
        tables = tables_of([trades] if isinstance(trades, AnyTrade) else trades)
        require(len(tables["trades"]) or may_be_empty, "trades: the list is empty.")
        return tables
    path = as_path(trades, name)
    case = case_of(path, "trades")
    prefix = _prefix(name if case == path else path.name)
    beside = case_files(case, [prefix + key for key in _SCHEMAS], notes)
    return {"trades": table_of(path, name), **{key.removeprefix(prefix): source for key, source in beside.items()}}


def _prefix(file: str) -> str:
    stem = Path(file).stem.lower()
    return stem.removesuffix("trades") if stem.endswith("trades") else f"{stem}_"


def _main_table(sheet: Sheet, name: str, reading: Reading) -> Table:
    """It needs only the columns that its types of trade do."""
    try:
        table = Table(sheet, replace(SCHEMA, file=name), reading)
    except InputError as error:
        try:
            table = Table(
                sheet, replace(SCHEMA, file=name, required=SCHEMA.names[:2], optional=SCHEMA.names[2:]), reading
            )
        except InputError:
            raise error from None
        kinds = set(Table(sheet, table.schema, reading).values("type", _type))
        needed = {column for kind in kinds for column in fx_rows.NEEDED.get(kind) or short_rows.needed_columns(kind)}
        if needed.intersection(short_rows.NEEDED) - table.places.keys():
            raise
    table.notes += blotters.unread_terms(sheet, table)
    return table
