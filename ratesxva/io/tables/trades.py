"""trades.csv and the tables beside it, from files, DataFrames or Python, into a book of legs."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from ratesxva.arrays import UNSET, Ints, Objects, ranges
from ratesxva.conventions.dates import Days
from ratesxva.conventions.indices import Index
from ratesxva.errors import Faults, InputError, require
from ratesxva.io.folder import case_files, case_of, table_of
from ratesxva.io.forms import names
from ratesxva.io.forms.reading import Reading
from ratesxva.io.forms.sheet import Sheet
from ratesxva.io.forms.sources import Source, as_path, load
from ratesxva.io.tables import blotters, dated_terms, legs, option_rows, short_rows
from ratesxva.io.tables.columns import Schema
from ratesxva.io.tables.legs import LegRows
from ratesxva.io.tables.option_rows import OptionRows
from ratesxva.io.tables.short_rows import ShortRows
from ratesxva.io.tables.table import Table
from ratesxva.io.tables.trade_objects import NESTED, tables_of
from ratesxva.trades.book import Book, Exercises, Fees, Legs, ListedDates, Steps, Terms, When
from ratesxva.trades.terms import AnyTrade

Trades: TypeAlias = AnyTrade | Iterable[AnyTrade] | Source
_Found = TypeVar("_Found")

SCHEMA = Schema(
    "trades",
    ("trade_id", "type", *short_rows.NEEDED),
    ("netting_set", "break_date", *short_rows.OPTIONAL, *option_rows.COLUMNS, "notionals", *blotters.COLUMNS),
    aliases=blotters.TITLES,
    may_be_blank=short_rows.NEEDED,
)
_SCHEMAS = {"legs": legs.SCHEMA, **dated_terms.SCHEMAS}

_type = names.choice(
    {name: name for name in short_rows.UNUSED},
    "trade type",
    {
        "swap": "irs interest_rate_swap ir_swap vanilla_swap vanilla_irs fixed_float fixed_float_swap",
        "ois": "ois_swap overnight_index_swap overnight_indexed_swap",
        "fra": "forward_rate_agreement",
        "basis": "basis_swap float_float tenor_basis",
        "cancellable": "cancelable cancellable_swap cancelable_swap callable_swap",
    },
)


def read_book(
    trades: Trades, indices: Mapping[str, Index], reading: Reading, *, name: str = "trades", may_be_empty: bool = False
) -> Book:
    return TradeTables.read(trades, indices, reading, {}, name=name, may_be_empty=may_be_empty).book()


@dataclass(frozen=True)
class TradeTables:
    """The checked tables. Those of dated rows come with each row's trade, or with its place in `legs`."""

    table: Table
    trade_id: Objects
    netting_set: Objects
    currency: Objects
    break_day: Days
    short: ShortRows
    options: OptionRows
    start: When  # of the short rows
    legs: LegRows
    legs_source: str
    notionals: tuple[Ints, Steps]
    leg_steps: tuple[Ints, Steps]
    leg_dates: tuple[Ints, ListedDates]
    fees: tuple[Ints, Fees]
    exercises: tuple[Ints, Exercises]
    notes: list[str]

    @classmethod
    def read(
        cls,
        trades: Trades,
        indices: Mapping[str, Index],
        reading: Reading,
        given: Mapping[str, Source | None],
        *,
        name: str = "trades",
        may_be_empty: bool = False,
    ) -> "TradeTables":
        """`name` is the main table's. `given` takes the place of the other tables that come with `trades`."""
        notes: list[str] = []
        sources = _sources(trades, name, notes, may_be_empty) | {
            key: each for key, each in given.items() if each is not None
        }
        table = _main_table(
            blotters.without_totals(load(sources["trades"], name, SCHEMA.titles, reading)), name, reading
        )
        trade_id, kind, break_day = (
            table.values("trade_id"),
            table.values("type", _type),
            table.days("break_date", UNSET),
        )
        netting_set = table.values("counterparty" if blotters.names_sets_by_counterparty(table) else "netting_set")
        short = ShortRows.read(table, kind, indices)
        options = OptionRows.read(table, short)
        table.fault(~table.is_blank("notionals"), "notionals", "a file's schedules belong in notionals.csv")
        table.sound[:] = trade_id != ""
        if len(set(trade_id)) < len(trade_id):
            table.unique([trade_id], "trade_id")
        table.finish(may_be_empty=may_be_empty)
        notes += table.notes
        faults, names_read = Faults(), {}

        def side_table(key: str, read: Callable[[Table], _Found]) -> _Found:
            own = (
                Table.read(sources[key], _SCHEMAS[key], reading)
                if key in sources
                else Table.blank(_SCHEMAS[key], reading)
            )
            found, names_read[key] = read(own), own.name
            faults.attempt(lambda: own.finish(may_be_empty=True))
            notes.extend(own.notes)
            return found

        rows = side_table(
            "legs",
            lambda own: LegRows.read(
                own, dated_terms.trade_places(own, trade_id, kind == "legs", "is not of type legs"), indices
            ),
        )
        faults.finish()
        legs_name = f"{_prefix(table.name)}legs.csv" if "legs" not in sources else names_read["legs"]
        table.fault(
            (kind == "legs") & (np.bincount(rows.trade, minlength=len(kind)) == 0),
            "type",
            f"{legs_name} has no leg of this trade",
        )
        table.finish(may_be_empty=True)
        currency = np.array([pair and pair.currency for pair in short.leg_terms[::2]], dtype=object)[short.place]
        currency[rows.trade] = rows.currency
        notionals = side_table("notionals", lambda own: dated_terms.read_notionals(own, trade_id, kind == "fra"))
        has_notionals = np.bincount(notionals[0], minlength=len(kind)) > 0
        steps = side_table("leg_steps", lambda own: dated_terms.read_leg_steps(own, trade_id, rows, has_notionals))
        dates = side_table("leg_dates", lambda own: dated_terms.read_leg_dates(own, trade_id, rows))
        fees = side_table("fees", lambda own: dated_terms.read_fees(own, trade_id, currency))
        exercises = side_table(
            "exercises", lambda own: dated_terms.read_exercises(own, trade_id, options.rights.kind != UNSET)
        )
        faults.finish()
        size, (exercised_trade, listed) = len(kind), exercises
        has_exchanges = np.array([bool(leg and leg.exchanges) for leg in rows.leg_terms], dtype=bool)[rows.legs.terms]
        options.check(
            table,
            listed_count=np.bincount(exercised_trade, minlength=size),
            has_listed_fee=np.bincount(exercised_trade[listed.fee != 0], minlength=size) > 0,
            has_exchanges=np.bincount(rows.trade[has_exchanges], minlength=size) > 0,
        )
        table.finish(may_be_empty=True)
        return cls(
            table,
            trade_id,
            netting_set,
            currency,
            break_day,
            short,
            options,
            options.starts(short, (exercised_trade, listed.day), indices),
            rows,
            legs_name,
            notionals,
            steps,
            dates,
            fees,
            exercises,
            notes,
        )

    def book(self) -> Book:
        """The short rows' legs come first, and then those of legs.csv."""
        short, given, size = self.short, self.legs, len(self.trade_id)
        is_short = short.kind != "legs"
        short_rows, offset = np.flatnonzero(is_short), 2 * int(is_short.sum())
        first_date, date_count = _pointers(self.leg_dates[0], len(given.trade))
        own_legs = replace(
            given.legs, terms=given.legs.terms + len(short.leg_terms), first_date=first_date, date_count=date_count
        )
        trade_of_leg = np.concatenate([short_rows.repeat(2), given.trade])
        all_legs, steps = self._with_steps(
            Legs.stacked([short.legs(short_rows, self.options.rights.position, self.start), own_legs]),
            trade_of_leg,
            offset,
        )
        used, all_terms = np.unique(all_legs.terms, return_inverse=True)
        known_terms = [*short.leg_terms, *given.leg_terms]

        first_leg, leg_count = _pointers(given.trade, size)
        first_leg += offset
        first_leg[is_short], leg_count[is_short] = np.arange(0, offset, 2), 2
        has_right, (premium_trade, premiums) = self.options.rights.kind != UNSET, self.options.premiums()
        leg_count[(short.kind == "cap") | (short.kind == "floor")] = 1
        first_exercise, exercise_count = _pointers(self.exercises[0], size)
        rights = replace(self.options.rights, first_exercise=first_exercise, exercise_count=exercise_count)
        fee_trade = np.append(self.fees[0], premium_trade)
        quoted_leg, index, notional = (
            first_leg + (short.kind == "basis"),
            short.index.copy(),
            np.nan_to_num(short.notional),
        )
        quoted_leg[given.trade[given.is_quoted]] = offset + np.flatnonzero(given.is_quoted)
        floating = np.flatnonzero(given.index != "")[::-1]
        index[given.trade[floating]] = given.index[floating]
        np.maximum.at(notional, given.trade, given.legs.notional)
        terms = Terms(
            self.table.rows, self.trade_id, self.netting_set, self.currency, index, notional, self.break_day,
            first_leg, leg_count, quoted_leg, *_pointers(fee_trade, size),
            np.where(has_right, np.cumsum(has_right) - 1, UNSET),
        )  # fmt: skip
        book = Book(
            source=self.table.name,
            terms=terms,
            legs=replace(all_legs, terms=all_terms),
            leg_terms=[each for place in used if (each := known_terms[place])],
            steps=steps,
            dates=self.leg_dates[1],
            fees=Fees.stacked([self.fees[1], premiums]).take(np.argsort(fee_trade, kind="stable")),
            rights=rights.take(has_right),
            exercises=self.exercises[1],
            legs_source=self.legs_source,
            checksums=dict(self.table.reading.checksums),
            sets_are_counterparties=blotters.names_sets_by_counterparty(self.table),
        )
        uneven = short.has_uneven_legs()
        remark = "the overnight leg keeps its index's frequency. If it has the fixed leg's, give floating_frequency"
        return replace(book, notes=(*self.notes, *([f"{book.named(uneven)}: {remark}."] if uneven.any() else [])))

    def _with_steps(self, legs: Legs, trade: Ints, offset: int) -> tuple[Legs, Steps]:
        """A trade's legs share its notionals, unless one has steps of its own as well."""
        (owner, shared), (leg, own) = self.notionals, self.leg_steps
        first, count = (pointer[trade] for pointer in _pointers(owner, len(self.trade_id)))
        stepped = np.unique(leg + offset)
        place, row = ranges(first[stepped], count[stepped])
        leg, own = np.append(leg + offset, stepped[place]), Steps.stacked([own, shared.take(row)])
        order = np.lexsort((own.day, leg))
        own_first, own_count = _pointers(leg[order], len(legs))
        first[stepped], count[stepped] = len(shared) + own_first[stepped], own_count[stepped]
        return replace(legs, first_step=first * (count > 0), step_count=count), Steps.stacked([shared, own.take(order)])


def _pointers(owner: Ints, size: int) -> tuple[Ints, Ints]:
    """For sorted owners: each one's first row, and how many it has."""
    count = np.bincount(owner, minlength=size)
    return np.cumsum(count) - count, count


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
        needed = {column for kind in kinds for column in short_rows.needed_columns(kind) if column in short_rows.NEEDED}
        if needed - table.places.keys():
            raise
    table.notes += blotters.unread_terms(sheet, table)
    return table
