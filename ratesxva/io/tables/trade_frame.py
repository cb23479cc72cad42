"""Checked trades as one tidy DataFrame that reads back the same. Legs, fees and notionals are objects in its cells."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from ratesxva.arrays import UNSET, Ints, Objects
from ratesxva.conventions.dates import to_date
from ratesxva.io.tables import trade_cells
from ratesxva.io.tables.quotes import RATE_LIMIT
from ratesxva.io.tables.trade_cells import LEG_SPREAD_LIMIT, unless
from ratesxva.io.tables.trade_tables import TradeTables
from ratesxva.trades.terms import Exercise, Fee, FixedLeg, FloatingLeg

_ALWAYS_SHOWN = 9  # columns, up to the spread


def trade_frame(tables: TradeTables) -> pd.DataFrame:
    """Optional terms that no trade uses are left out."""
    short, size = tables.short, len(tables.trade_id)
    is_overnight = np.array(
        [bool(leg and leg.resets and leg.resets.index.is_overnight) for leg in short.leg_terms[1::2]], dtype=bool
    )
    kind = np.where(is_overnight[short.place] & (short.kind == "swap"), "ois", short.kind)
    columns = {"trade_id": tables.trade_id, "type": kind, **short.cells(), **tables.options.cells()}
    for name in tables.fx_cells:
        cells = trade_cells.as_objects(columns.get(name, np.full(size, None)))
        cells[tables.fx_cells.index] = tables.fx_cells[name].to_numpy()
        columns[name] = cells
    written = np.flatnonzero(tables.legs.legs.row != UNSET)
    legs = _leg_objects(tables) if len(written) else []
    (exercise_trade, listed), dated = tables.exercises, trade_cells.date_cells_of
    exercises = zip(dated(listed.day), dated(listed.start), listed.fee.tolist(), dated(listed.fee_day), strict=True)
    (trade, steps), (fee_trade, fees) = tables.notionals, tables.fees
    paid = zip(fees.day.tolist(), fees.amount.tolist(), fees.currency, strict=True)
    columns |= {
        "netting_set": unless(tables.netting_set == "", tables.netting_set),
        "break_date": trade_cells.date_cells_of(tables.break_day),
        "notionals": _by_date(trade, steps.day, steps.notional, size),
        "legs": _lists(tables.legs.trade[written], [legs[place] for place in written], size),
        "fees": _lists(
            fee_trade,
            [
                Fee(to_date(day), abs(amount), side="receive" if amount > 0 else "pay", currency=currency or None)
                for day, amount, currency in paid
            ],
            size,
        ),
        "exercises": _lists(
            exercise_trade,
            [Exercise(day, start=start, fee=fee, fee_date=paid) for day, start, fee, paid in exercises],
            size,
        ),
    }
    unused = [name for name in list(columns)[_ALWAYS_SHOWN:] if all(cell is None for cell in columns[name])]
    return pd.DataFrame({name: cells for name, cells in columns.items() if name not in unused})


def _leg_objects(tables: TradeTables) -> list[FixedLeg | FloatingLeg]:
    (leg, steps), (dated, dates), size = tables.leg_steps, tables.leg_dates, len(tables.legs.trade)
    is_fixed = (tables.legs.index == "")[leg]
    cells: dict[str, Any] = tables.legs.cells()
    for name, values in {
        "notionals": steps.notional,
        "rates": trade_cells.rate_cells(np.where(is_fixed, steps.rate, np.nan), RATE_LIMIT, None),
        "spreads": trade_cells.rate_cells(np.where(is_fixed, np.nan, steps.rate), LEG_SPREAD_LIMIT, None),
        "gearings": steps.gearing,
        "caps": trade_cells.bound_cells(steps.cap),
        "floors": trade_cells.bound_cells(steps.floor),
    }.items():
        is_given = pd.notna(values)
        cells[name] = _by_date(leg[is_given], steps.day[is_given], values[is_given], size)
    cells["dates"] = _by_date(dated, dates.end, trade_cells.date_cells_of(dates.payment), size)
    columns = [
        pd.Series(values, dtype=object if values.dtype == object else None).tolist() for values in cells.values()
    ]
    rows = (
        {name: value for name, value in zip(cells, row, strict=True) if value is not None}
        for row in zip(*columns, strict=True)
    )
    return [(FloatingLeg if "index" in row else FixedLeg)(**row) for row in rows]


def _by_date(owner: Ints, days: Ints, values: Objects, size: int) -> Objects:
    cells = _lists(owner, list(zip(map(to_date, days), values.tolist(), strict=True)), size)
    return np.array([None if pairs is None else dict(pairs) for pairs in cells], dtype=object)


def _lists(owner: Ints, items: list[Any], size: int) -> Objects:
    """Each owner's items, or None."""
    found, cells = defaultdict(list), np.full(size, None)
    for place, item in zip(owner.tolist(), items, strict=True):
        found[place].append(item)
    for place, own in found.items():
        cells[place] = own
    return cells
