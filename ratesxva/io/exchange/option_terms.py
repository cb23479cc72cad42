"""What the options of both formats share: sides, bounds on an index, and the flows that an exercise can concern."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar, cast

import numpy as np

from ratesxva.arrays import Floats
from ratesxva.conventions.dates import day_number
from ratesxva.curves.curve import DateLike
from ratesxva.io.exchange.xml_files import Unsupported
from ratesxva.trades.terms import Exercise, Fee, FixedLeg, FloatingLeg, Side

_Sided = TypeVar("_Sided", bound=Fee | FixedLeg | FloatingLeg)
_STRIKE_PLACES = 15  # so that 3% less 0.1% is written as 0.029
CLEARED_NOTE = "its swap would be cleared on exercise. Exposure is kept to the end, in this netting set."


def day_of_term(date: DateLike) -> int:
    """The readers give every date of a trade as a date, and never as text."""
    return day_number(cast("dt.date", date))


def opposite(side: Side) -> Side:
    return "pay" if side == "receive" else "receive"


def turned(part: _Sided) -> _Sided:
    """As the other party sees it."""
    return replace(part, side=opposite(part.side))


def index_bounds(strikes: Floats, spreads: Floats, gearings: Floats) -> Floats:
    """The index rates at which gearing × index + spread meets the strikes. A negative gearing makes a cap a floor."""
    if not ((gearings > 0).all() or (gearings < 0).all()):
        raise Unsupported("a cap or floor on a rate whose gearing is zero, or changes sign, is not supported")
    with np.errstate(over="ignore"):
        bounds: Floats = np.round((strikes - spreads) / gearings, _STRIKE_PLACES) + 0.0
    if not np.isfinite(bounds).all():
        raise Unsupported("a strike is too large")
    return bounds


def check_underlying(
    legs: Sequence[FixedLeg | FloatingLeg], fees: Sequence[Fee], exercises: Sequence[Exercise], *, is_cancellable: bool
) -> None:
    """An exercise concerns coupons only, and a trade's fees are paid whatever the holder does."""
    if not exercises:
        raise Unsupported("it has no exercise date on or before the start of its last period")
    if not any(isinstance(leg, FloatingLeg) for leg in legs):
        raise Unsupported("an option on a swap with no floating leg is not supported")
    if len({leg.currency for leg in legs}) > 1 or any(leg.notional_currency or leg.settlement_currency for leg in legs):
        raise Unsupported("an option on a swap in more than one currency is not supported")
    if any(leg.exchanges for leg in legs):
        raise Unsupported("an option on a swap that exchanges notionals is not supported")
    first = day_of_term(exercises[0].date)
    if any(not is_cancellable or day_of_term(fee.date) >= first for fee in fees):
        raise Unsupported("a known payment of the swap that depends on the exercise is not supported")
