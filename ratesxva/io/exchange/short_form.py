"""Turns a trade's legs into one row of trades.csv, where that row lays out to the very same flows."""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from functools import lru_cache
from typing import Any

from ratesxva.conventions.dates import day_number
from ratesxva.conventions.indices import Index
from ratesxva.conventions.tenors import ONCE, Tenor
from ratesxva.io.exchange.fx_rows import cross_currency_rows, exchange_row, fx_columns
from ratesxva.io.exchange.laid_out import fingerprints
from ratesxva.io.exchange.option_columns import exercise_columns, premium_columns
from ratesxva.io.forms import names
from ratesxva.io.tables.short_rows import CAPLET_PERIOD
from ratesxva.trades.terms import (
    AnyTrade,
    BasisSwap,
    CancellableSwap,
    Cap,
    Collar,
    FixedLeg,
    FloatingLeg,
    Floor,
    Leg,
    Ois,
    Position,
    Swap,
    Swaption,
    Trade,
)

_frequency = lru_cache(maxsize=256)(names.frequency)
# No row can say these.
_LEG_TERMS = ("dates", "exchanges", "rates", "spreads", "gearings", "caps", "floors", "first_fixing", "reset_frequency")


def shortest_forms(
    trades: Mapping[int, AnyTrade], indices: Mapping[str, Index], refused: dict[int, str]
) -> dict[int, AnyTrade]:
    """`refused` gains the reason for each trade that a case could not read, which is left out."""
    exact = fingerprints(trades, indices, refused)
    forms = {key: trades[key] for key in exact}
    waiting = {key: _guesses(trade, indices) for key, trade in forms.items() if isinstance(trade, Trade)}
    while guesses := {key: guess for key, own in waiting.items() if (guess := next(own, None))}:
        proven = {key for key, own in fingerprints(guesses, indices, {}).items() if own == exact[key]}
        forms |= {key: guesses[key] for key in proven}
        waiting = {key: waiting[key] for key in guesses if key not in proven}
    return forms


def _guesses(trade: Trade, indices: Mapping[str, Index]) -> Iterator[AnyTrade]:
    """Shorter forms that may be exact, the shortest first."""
    has_row = not any(getattr(leg, term, None) for leg in trade.legs for term in _LEG_TERMS)
    if len({leg.currency for leg in trade.legs}) > 1:
        if exchange := exchange_row(trade):
            yield exchange
        elif len(trade.legs) == 2 and not trade.option:
            yield from cross_currency_rows(trade, _stub(trade.legs[0]) or _stub(trade.legs[1]), indices)
        return
    if not trade.option:
        if has_row and (row := _cap_row(trade, indices) or _swap_row(trade, indices)):
            yield row
        return
    swap = _swap_row(trade, indices) if has_row else None
    ways = list(exercise_columns(trade, indices))
    if isinstance(swap, Swap):
        yield from (_option_row(trade, swap, way) for way in ways)
    yield from (replace(trade, **way, **premium_columns(trade, trade.position)) for way in ways)


def _row_terms(trade: Trade, first: Leg, second: FloatingLeg, index: Index) -> dict[str, Any]:
    """What every row with a schedule has."""
    return {
        "trade_id": trade.trade_id,
        "netting_set": trade.netting_set,
        "fees": trade.fees,
        "break_date": trade.break_date,
        "notional": second.notional,
        "notionals": second.notionals,
        "start": second.start,
        "end": second.end,
        "payment_lag": None if second.payment_lag == index.payment_lag else second.payment_lag,
        **_rolling(first, second, index),
    }


def _swap_row(trade: Trade, indices: Mapping[str, Index]) -> Swap | BasisSwap | None:
    if len(trade.legs) != 2:
        return None
    # The row's side is that of its first leg: the fixed one, or the floating one with no spread.
    first, second = sorted(trade.legs, key=lambda leg: (isinstance(leg, FloatingLeg), bool(getattr(leg, "spread", 0))))
    if not isinstance(second, FloatingLeg) or first.side == second.side:
        return None
    index = indices[second.index]
    terms = _row_terms(trade, first, second, index)
    terms |= {"side": first.side, "spread": second.spread or 0.0}
    if isinstance(first, FloatingLeg):
        return BasisSwap(first.index, second.index, **terms, **_floating(first, indices[first.index]))
    terms |= _floating(second, index) | _fixed(first, index) | {"cap": second.cap, "floor": second.floor}
    terms |= fx_columns(first, second)
    if not index.is_overnight:
        return Swap(index.name, **terms)
    if terms["fixed_frequency"] or terms["floating_frequency"]:  # with one left blank, each run would query it
        terms |= {"fixed_frequency": first.frequency, "floating_frequency": second.frequency}
    return Ois(index.name, **_overnight(second), **terms)


def _cap_row(trade: Trade, indices: Mapping[str, Index]) -> Cap | Collar | None:
    legs = [leg for leg in trade.legs if isinstance(leg, FloatingLeg) and leg.options_only]
    if not len(legs) == len(trade.legs) <= 2:
        return None
    first, *others = sorted(legs, key=lambda leg: leg.cap is None)  # a collar's position is its cap's
    index = indices[first.index]
    position: Position = "buy" if first.side == "receive" else "sell"
    terms = _row_terms(trade, first, first, index) | _floating(first, index) | _overnight(first)
    terms |= {"position": position, **premium_columns(trade, position)}
    if index.is_overnight:
        terms["floating_frequency"] = _unless(first.frequency, CAPLET_PERIOD)
    if not others:
        kind, strike = (Floor, first.floor) if first.cap is None else (Cap, first.cap)
        return None if strike is None else kind(index.name, fixed_rate=strike, **terms)
    if first.cap is None or others[0].floor is None:
        return None
    return Collar(index.name, cap=first.cap, floor=others[0].floor, **terms)


def _option_row(trade: Trade, swap: Swap, exercise: Mapping[str, Any]) -> Swaption | CancellableSwap:
    terms = {field.name: getattr(swap, field.name) for field in fields(swap) if field.name not in fx_columns()}
    terms |= {"position": trade.position, "exercised": trade.exercised, **exercise}
    terms |= premium_columns(trade, trade.position)
    if trade.option == "cancellable":
        return CancellableSwap(**terms)
    terms |= {"side": "straddle" if trade.option == "straddle" else swap.side, "settlement": trade.settlement}
    return Swaption(**terms)


def _overnight(leg: FloatingLeg) -> dict[str, Any]:
    return {
        "lookback": leg.lookback or 0,
        "lockout": leg.lockout or 0,
        "observation_shift": bool(leg.observation_shift),
    }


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
