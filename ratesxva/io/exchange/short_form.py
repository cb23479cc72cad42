"""Turns a trade's legs into one row of trades.csv, where that row lays out to the very same flows."""

import datetime as dt
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from ratesxva.conventions.dates import day_number
from ratesxva.conventions.indices import Index
from ratesxva.conventions.tenors import ONCE, Tenor
from ratesxva.io.exchange.laid_out import fingerprints
from ratesxva.io.forms import names
from ratesxva.trades.terms import AnyTrade, BasisSwap, FixedLeg, FloatingLeg, Leg, Ois, Swap, Trade

_frequency = lru_cache(maxsize=256)(names.frequency)
# No row can say these.
_LEG_TERMS = ("dates", "exchanges", "rates", "spreads", "gearings", "first_fixing", "reset_frequency")


def shortest_forms(
    trades: Mapping[int, AnyTrade], indices: Mapping[str, Index], refused: dict[int, str]
) -> dict[int, AnyTrade]:
    """`refused` gains the reason for each trade that a case could not read, which is left out."""
    exact = fingerprints(trades, indices, refused)
    guesses = {
        key: row
        for key, trade in trades.items()
        if key in exact and isinstance(trade, Trade) and (row := _row(trade, indices))
    }
    proven = {key: guesses[key] for key, own in fingerprints(guesses, indices, {}).items() if own == exact[key]}
    return {key: proven.get(key, trades[key]) for key in exact}


def _row(trade: Trade, indices: Mapping[str, Index]) -> AnyTrade | None:
    if len(trade.legs) != 2 or any(getattr(leg, term, None) for leg in trade.legs for term in _LEG_TERMS):
        return None
    # The row's side is that of its first leg: the fixed one, or the floating one with no spread.
    first, second = sorted(trade.legs, key=lambda leg: (isinstance(leg, FloatingLeg), bool(getattr(leg, "spread", 0))))
    if not isinstance(second, FloatingLeg) or first.side == second.side:
        return None
    index = indices[second.index]
    terms: dict[str, Any] = {
        "trade_id": trade.trade_id,
        "netting_set": trade.netting_set,
        "fees": trade.fees,
        "break_date": trade.break_date,
        "side": first.side,
        "notional": second.notional,
        "notionals": second.notionals,
        "start": second.start,
        "end": second.end,
        "spread": second.spread or 0.0,
        "payment_lag": None if second.payment_lag == index.payment_lag else second.payment_lag,
        **_rolling(first, second, index),
    }
    if isinstance(first, FloatingLeg):
        return BasisSwap(first.index, second.index, **terms, **_floating(first, indices[first.index]))
    terms |= _floating(second, index) | _fixed(first, index)
    if not index.is_overnight:
        return Swap(index.name, **terms)
    if terms["fixed_frequency"] or terms["floating_frequency"]:  # with one left blank, each run would query it
        terms |= {"fixed_frequency": first.frequency, "floating_frequency": second.frequency}
    lags: dict[str, Any] = {"lookback": second.lookback or 0, "lockout": second.lockout or 0}
    return Ois(index.name, observation_shift=bool(second.observation_shift), **lags, **terms)


def _fixed(leg: FixedLeg, index: Index) -> dict[str, Any]:
    return {
        "fixed_rate": leg.rate,
        "fixed_frequency": _unless(leg.frequency, index.fixed_frequency),
        "fixed_day_count": None if leg.day_count == index.fixed_day_count else leg.day_count,
    }


def _floating(leg: FloatingLeg, index: Index) -> dict[str, Any]:
    return {
        "floating_frequency": _unless(leg.frequency, index.floating_frequency),
        "floating_day_count": None if leg.day_count == index.day_count else leg.day_count,
    }


def _unless(frequency: str | None, usual: Tenor) -> str | None:
    return None if frequency is None or _frequency(frequency) == usual else frequency


def _rolling(first: Leg, second: FloatingLeg, index: Index) -> dict[str, Any]:
    """A stub and its rate are stated wherever there is one, so that no run has to query them."""
    days = {date.day for date in (second.start, second.end) if isinstance(date, dt.date)}
    terms = {"roll": None if {str(second.roll)} == set(map(str, days)) else second.roll}
    if stub := _stub(second) or _stub(first):
        stated = second.back_stub_rate if stub.endswith("back") and second.back_stub_rate else second.stub_rate
        return terms | {
            "stub": stub,
            "stub_rate": None if index.is_overnight else "index" if stated is None else stated,
        }
    return terms


def _stub(leg: Leg) -> str | None:
    start, end = leg.start, leg.end
    if not (isinstance(start, dt.date) and isinstance(end, dt.date) and leg.frequency):
        return None
    tenor = _frequency(leg.frequency)
    if isinstance(first := leg.first_regular_date, dt.date):
        return "long_front" if tenor.after(day_number(start)) < day_number(first) else "short_front"
    if isinstance(last := leg.last_regular_date, dt.date):
        return "long_back" if tenor.after(day_number(last)) < day_number(end) else "short_back"
    if tenor.days:
        is_regular = not (end - start).days % tenor.days
    else:
        months = 12 * (end.year - start.year) + end.month - start.month
        keeps_day = start.day == end.day or leg.roll in ("eom", "imm")
        is_regular = tenor == ONCE or (keeps_day and not months % tenor.months)
    return None if is_regular else leg.stub or "short_front"
