"""Cells that all the trade tables share, read and written back."""

import datetime as dt

import numpy as np
import pandas as pd

from ratesxva.arrays import UNSET, Bools, Floats, Ints, Objects
from ratesxva.conventions.dates import Days, day_number, to_date, to_datetimes
from ratesxva.conventions.rolling import END_OF_MONTH, IMM
from ratesxva.conventions.tenors import Tenor
from ratesxva.io.forms import date_cells, names
from ratesxva.io.forms.number_cells import scaled
from ratesxva.io.tables.leg_conventions import Given
from ratesxva.io.tables.quotes import RATE_LIMIT, SPREAD_LIMIT
from ratesxva.io.tables.table import Table
from ratesxva.trades.book import When

MOST_NOTIONAL, MOST_GEARING, LEG_SPREAD_LIMIT = 1e18, 100, 2 * SPREAD_LIMIT
PAR = {"par": np.nan, "atm": np.nan}
_NONE = dict.fromkeys(("none", "no", "n/a", "-"), np.nan)
_SIDES = {"pay": "payer p pays", "receive": "receiver r rec rcv recv receives"}

received = names.choice({"pay": -1.0, "receive": 1.0}, "side", _SIDES)


def notionals(table: Table, name: str = "notional") -> Floats:
    notional = table.numbers(name)
    table.fault(notional <= 0, name, "must be above zero; side gives the direction")
    table.fault(notional > MOST_NOTIONAL, name, f"is beyond the limit of {MOST_NOTIONAL:g}")
    return notional


def bounds(table: Table) -> tuple[Floats, Floats]:
    """The cap and the floor, which are infinite where there is none."""
    return table.rates("cap", RATE_LIMIT, np.inf, words=_NONE), table.rates("floor", RATE_LIMIT, -np.inf, words=_NONE)


def when(table: Table, name: str) -> When:
    def parse(text: str) -> tuple[int, int, int]:
        found = date_cells.date_or_tenor(table.date_text(text), table.date_order)
        return (day_number(found), 0, 0) if isinstance(found, dt.date) else (UNSET, found.months, found.days)

    values, codes = table.distinct(name, parse, (UNSET, 0, 0))
    return When(*np.array(values, dtype=np.int64).reshape(-1, 3)[codes].T.copy())


def start_and_end(table: Table, is_one_payment: Bools | bool = False) -> tuple[When, When]:
    """One payment on a stated date starts on it."""
    start, end = when(table, "start"), when(table, "end")
    is_dated = end.day != UNSET
    table.fault(is_dated & (end.day + is_one_payment <= start.day), "end", "must be after the start")
    rows = np.flatnonzero(is_dated & is_one_payment)
    start.day[rows], start.months[rows], start.days[rows] = end.day[rows], 0, 0
    return start, end


# What follows gives values that read back the same, whatever flags the table was read with. None is a blank.


def as_objects(cells: Objects) -> Objects:
    """A copy that can hold any cell."""
    return pd.Series(cells, dtype=object if cells.dtype == object else None).to_numpy(object, copy=True)


def unless(is_blank: Bools, cells: Objects) -> Objects:
    if not is_blank.any():
        return cells
    cells = as_objects(cells)
    cells[is_blank] = None
    return cells


def side_cells(is_received: Bools) -> Objects:
    return np.where(is_received, "receive", "pay").astype(object)


def when_cells(when: When) -> Objects:
    if (when.day != UNSET).all():
        return to_datetimes(when.day)
    parts = zip(when.day.tolist(), when.months.tolist(), when.days.tolist(), strict=True)
    return np.array(
        [str(Tenor(*tenor)) if day == UNSET else pd.Timestamp(to_date(day)) for day, *tenor in parts], dtype=object
    )


def date_cells_of(days: Days) -> Objects:
    return np.array([None if day == UNSET else to_date(day) for day in days.tolist()], dtype=object)


def rate_cells(rates: Floats, limit: float, blank: str | None = "par") -> Objects:
    special = np.flatnonzero(~(np.abs(rates) < limit))
    cells = rates.astype(object) if len(special) else rates.copy()
    cells[special] = [blank if np.isnan(rate) else f"{scaled(rate, 2)!r}%" for rate in rates[special].tolist()]
    return cells


def price_cells(prices: Floats) -> Objects:
    return np.where(np.isnan(prices), "par", prices.astype(object))


def bound_cells(bounds: Floats) -> Objects:
    return rate_cells(np.where(np.isinf(bounds), np.nan, bounds), RATE_LIMIT, None)


def roll_cells(rolls: Ints) -> Objects:
    named = {UNSET: None, END_OF_MONTH: "eom", IMM: "imm"}
    return np.array([named.get(roll, roll) for roll in rolls.tolist()], dtype=object)


def term_cells(given: list[Given], place: Ints) -> dict[str, Objects]:
    """A column for each term that any row gives."""

    def cell(value: object) -> object:
        if isinstance(value, float):
            return f"{scaled(value, 2)!r}%"
        return value if value is None or isinstance(value, int) else str(value)

    used = dict.fromkeys(name for terms in given for name in terms)
    return {name: np.array([cell(terms.get(name)) for terms in given], dtype=object)[place] for name in used}
