"""The rows of trades.csv that may stand for a trade's legs in two currencies."""

from collections.abc import Iterator, Mapping
from typing import Any

from ratesxva.conventions.indices import Index
from ratesxva.trades.terms import AnyTrade, CrossCurrencySwap, FixedLeg, FloatingLeg, FxForward, FxSwap, Leg, Trade

_USUAL_EXCHANGES = ("initial+final", "initial+intermediate+final")


def fx_columns(*legs: Leg) -> dict[str, Any]:
    names = ("settlement_currency", "fx_fixing_lag", "fx_fixing_calendar")
    return {name: next((term for leg in legs if (term := getattr(leg, name)) is not None), None) for name in names}


def exchange_row(trade: Trade) -> FxForward | FxSwap | None:
    """Of legs that are one payment each, two by two in their pair's order."""
    legs = [leg for leg in trade.legs if isinstance(leg, FixedLeg) and leg.one_payment]
    if len(legs) != len(trade.legs) or len(legs) not in (2, 4):
        return None
    first, second = legs[:2]
    pair, terms = f"{first.currency}{second.currency}", _shared(trade)
    terms |= {"side": "buy" if first.side == "receive" else "sell", "notional": first.notional, "end": legs[-1].end}
    if len(legs) == 2:
        return FxForward(pair, fixed_rate=float(second.rate), **terms, **fx_columns(*legs))
    return FxSwap(pair, start=first.end, near_rate=float(second.rate), far_rate=float(legs[3].rate), **terms)


def cross_currency_rows(trade: Trade, stub: str | None, indices: Mapping[str, Index]) -> Iterator[AnyTrade]:
    """First with its conventions left blank, and then with them stated."""
    # The row's other leg is the one that resets.
    first, other = sorted(trade.legs, key=lambda leg: bool(leg.notional_reset))
    terms = _shared(trade) | fx_columns(first, other) | _rate(first, "") | _rate(other, "other_")
    terms |= {
        "side": first.side,
        "notional": first.notional,
        "notionals": first.notionals,
        "other_notional": other.first_notional if other.notional_reset else other.notional,
        "notional_reset": other.notional_reset,
        "exchanges": None if first.exchanges in _USUAL_EXCHANGES else first.exchanges or "none",
        "start": first.start,
        "end": first.end,
        "roll": None if first.roll == getattr(first.start, "day", None) == getattr(first.end, "day", 0) else first.roll,
        "stub": stub,
    }
    names = [leg.index if isinstance(leg, FloatingLeg) else str(leg.currency) for leg in (first, other)]
    yield CrossCurrencySwap(*names, **terms)
    terms["payment_lag"] = first.payment_lag
    for leg in (first, other):
        if isinstance(leg, FixedLeg):
            terms |= {"fixed_frequency": leg.frequency, "fixed_day_count": leg.day_count}
        else:
            day_count = None if leg.day_count == indices[leg.index].day_count else leg.day_count
            terms |= {"floating_frequency": leg.frequency, "floating_day_count": day_count}
    yield CrossCurrencySwap(*names, **terms)


def _shared(trade: Trade) -> dict[str, Any]:
    return {name: getattr(trade, name) for name in ("trade_id", "netting_set", "fees", "break_date")}


def _rate(leg: FixedLeg | FloatingLeg, prefix: str) -> dict[str, Any]:
    return {f"{prefix}fixed_rate": leg.rate} if isinstance(leg, FixedLeg) else {f"{prefix}spread": leg.spread}
