"""The tables that add dated rows to a trade or a leg: notionals, steps, listed dates, fees and exercises."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ratesxva.arrays import UNSET, Bools, Ints, Objects
from ratesxva.io.forms import names
from ratesxva.io.tables import trade_cells
from ratesxva.io.tables.columns import Schema
from ratesxva.io.tables.legs import LegRows
from ratesxva.io.tables.quotes import RATE_LIMIT
from ratesxva.io.tables.table import Table
from ratesxva.io.tables.trade_cells import LEG_SPREAD_LIMIT, MOST_GEARING, MOST_NOTIONAL
from ratesxva.trades.book import Exercises, Fees, ListedDates, Steps, groups

STEPPED = ("notional", "rate", "spread", "gearing", "cap", "floor")
SCHEMAS: Mapping[str, Schema] = {
    "notionals": Schema("notionals", ("trade_id", "date", "notional")),
    "leg_steps": Schema("leg_steps", ("trade_id", "leg", "date"), STEPPED),
    "leg_dates": Schema("leg_dates", ("trade_id", "leg", "date"), ("payment_date",)),
    "fees": Schema("fees", ("trade_id", "date", "side", "amount"), ("currency",)),
    "exercises": Schema("exercises", ("trade_id", "date"), ("start", "fee", "fee_date")),
}


def trade_places(table: Table, trade_ids: Objects, may_have: Bools | None = None, otherwise: str = "") -> Ints:
    """Each row's trade. It is UNSET, with a fault, if there is none or if that one may not have such a row."""
    if not len(table):
        return np.zeros(0, dtype=np.int64)
    given = table.values("trade_id")
    trade = pd.Index(trade_ids, dtype=object).get_indexer(pd.Index(given, dtype=object))
    is_refused = (trade == UNSET) | (False if may_have is None else ~np.append(may_have, False)[trade])
    refused = np.flatnonzero(is_refused & (given != ""))
    for name, rows in groups(given[refused]).items():
        table.fault(
            refused[rows],
            "trade_id",
            f"{name} {'is not among the trades' if trade[refused[rows[0]]] == UNSET else otherwise}",
        )
    return np.where(is_refused, UNSET, trade)


def read_notionals(table: Table, trade_ids: Objects, is_fra: Bools, rows: LegRows) -> tuple[Ints, Steps]:
    """Each step's trade, and the steps, sorted by trade and day."""
    trade, day = trade_places(table, trade_ids, ~is_fra, "is an fra, with one period"), table.days("date")
    stated_in, single = rows.notional_currency, rows.trade[rows.where(lambda leg: leg.is_one_payment)]
    mixed = rows.trade[1:][(np.diff(rows.trade) == 0) & (stated_in[1:] != stated_in[:-1])]
    table.fault(np.isin(trade, single), "trade_id", "has a leg of one payment, whose notional cannot step")
    table.fault(
        np.isin(trade, np.setdiff1d(mixed, single)),
        "trade_id",
        "its notionals are in several currencies. Write it as legs, each with its own steps in leg_steps.csv",
    )
    notional, unchanged = table.numbers("notional", low=0, high=MOST_NOTIONAL), np.full(len(table), np.nan)
    keep = _in_order(trade, day, table.unique([trade, day], "trade and date", [notional]))
    return trade[keep], Steps(day, notional, unchanged, unchanged, unchanged, unchanged).take(keep)


def read_leg_steps(table: Table, trade_ids: Objects, rows: LegRows, has_notionals: Bools) -> tuple[Ints, Steps]:
    """Each step's place in `rows`, and the steps, sorted by that and by day."""
    leg, day = _leg_places(table, trade_ids, rows), table.days("date")
    is_known, rate, spread = leg != UNSET, table.rates("rate", RATE_LIMIT), table.rates("spread", LEG_SPREAD_LIMIT)
    notional = table.numbers("notional", low=0, high=MOST_NOTIONAL)
    gearing = table.numbers("gearing", low=-MOST_GEARING, high=MOST_GEARING, units={"%": -2})
    is_fixed, is_par, is_shared = (
        np.append(by_leg, False)[leg]
        for by_leg in (rows.index == "", np.isnan(rows.legs.rate), has_notionals[rows.trade])
    )
    table.fault(is_known & ~is_fixed & ~np.isnan(rate), "rate", "a floating leg has a spread, and no rate")
    for name, values in (("spread", spread), ("gearing", gearing)):
        table.fault(is_fixed & ~np.isnan(values), name, "only a floating leg has one")
    rate = np.where(is_fixed, rate, spread)
    table.fault(is_par & ~np.isnan(rate), "", "a leg at par cannot have a stepped rate or spread")
    table.fault(is_shared & ~np.isnan(notional), "notional", "notionals.csv also has steps for this trade. Keep one")
    bounds = {name: table.rates(name, RATE_LIMIT) for name in ("cap", "floor")}
    for name, values in bounds.items():
        has_none = np.append(np.isinf(getattr(rows.legs, name)), False)[leg]
        table.fault(has_none & ~np.isnan(values), name, f"needs an opening {name} on its leg")
    keep = _in_order(leg, day, table.unique([leg, day], "leg and date", [notional, rate, gearing, *bounds.values()]))
    return leg[keep], Steps(day, notional, rate, gearing, bounds["cap"], bounds["floor"]).take(keep)


def read_leg_dates(table: Table, trade_ids: Objects, rows: LegRows) -> tuple[Ints, ListedDates]:
    """As `read_leg_steps`."""
    leg, day, payment = _leg_places(table, trade_ids, rows), table.days("date"), table.days("payment_date", UNSET)
    start, end = (np.append(when.day, UNSET)[leg] for when in (rows.legs.start, rows.legs.end))
    is_sound = table.sound.copy()
    table.fault(is_sound & ((start == UNSET) | (end == UNSET)), "leg", "needs dates for its start and end, not tenors")
    table.fault(table.sound & ((day < start) | (day > end)), "date", "must lie between the leg's start and end")
    keep = _in_order(leg, day, table.unique([leg, day], "leg and date", [payment.astype(float)]) & (day > start))
    opening = np.where(np.diff(leg[keep], prepend=UNSET) == 0, np.roll(day[keep], 1), start[keep])
    table.fault(
        keep[(payment[keep] != UNSET) & (payment[keep] < opening)], "payment_date", "is before its period starts"
    )
    return leg[keep], ListedDates(day, payment).take(keep)


def read_fees(table: Table, trade_ids: Objects, currencies: Objects) -> tuple[Ints, Fees]:
    """As `read_notionals`."""
    trade, day, stated = trade_places(table, trade_ids), table.days("date"), table.values("currency", names.currency)
    amount, sign = table.numbers("amount", high=MOST_NOTIONAL), table.values("side", trade_cells.received, 0.0, float)
    table.fault(amount < 0, "amount", "must not be negative; side gives the direction")
    stated[stated == np.append(currencies, "")[trade]] = ""
    keep = _in_order(trade, day, table.sound)
    return trade[keep], Fees(day, sign * amount, stated).take(keep)


def read_exercises(table: Table, trade_ids: Objects, has_right: Bools) -> tuple[Ints, Exercises]:
    """As `read_notionals`."""
    trade, day = trade_places(table, trade_ids, has_right, "has no right of exercise"), table.days("date")
    start, fee_day = table.days("start", UNSET), table.days("fee_date", UNSET)
    fee = table.numbers("fee", 0.0, low=-MOST_NOTIONAL, high=MOST_NOTIONAL)
    for name, days in (("start", start), ("fee_date", fee_day)):
        table.fault((days != UNSET) & (days < day), name, "is before the exercise")
    keep = _in_order(trade, day, table.unique([trade, day], "trade and date"))
    first = np.where(start == UNSET, day, start)[keep]
    table.fault(
        keep[1:][(np.diff(trade[keep]) == 0) & (np.diff(first) < 0)], "start", "is before that of an earlier exercise"
    )
    return trade[keep], Exercises(day, start, fee, fee_day).take(keep)


def _leg_places(table: Table, trade_ids: Objects, rows: LegRows) -> Ints:
    has_legs = np.bincount(rows.trade[rows.legs.row != UNSET], minlength=len(trade_ids)) > 0
    trade, name = trade_places(table, trade_ids, has_legs, "is not of type legs"), table.values("leg")
    places = {key: place for place, key in enumerate(zip(rows.trade.tolist(), rows.legs.name, strict=True))}
    leg = np.array([places.get(key, UNSET) for key in zip(trade.tolist(), name, strict=True)], dtype=np.int64)
    table.fault(
        (leg == UNSET) & table.sound, "leg", "its trade has no such leg. A leg with no name has its number, from 1"
    )
    table.fault(
        np.append(rows.where(lambda terms: terms.is_one_payment), False)[leg], "leg", "is one payment, with no periods"
    )
    return leg


def _in_order(owner: Ints, day: Ints, keep: Bools) -> Ints:
    rows = np.flatnonzero(keep)
    return rows[np.lexsort((day[rows], owner[rows]))]
