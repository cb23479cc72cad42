"""The columns of trades.csv that may stand for an option's rows of exercises.csv and fees.csv."""

from collections.abc import Iterator, Mapping
from typing import Any

from ratesxva.conventions.indices import Index
from ratesxva.io.exchange.option_terms import day_of_term
from ratesxva.trades.terms import FloatingLeg, Position, Trade


def premium_columns(trade: Trade, position: Position | None) -> dict[str, Any]:
    """A lone payment by the buyer, in the trade's currency, is the premium."""
    fees = trade.fees
    if not fees or len(fees) > 1 or (fees[0].side == "pay") != (position == "buy"):
        return {}
    if fees[0].currency not in (None, trade.legs[0].currency):
        return {}
    return {"fees": None, "premium": fees[0].amount, "premium_date": fees[0].date}


def exercise_columns(trade: Trade, indices: Mapping[str, Index]) -> Iterator[dict[str, Any]]:
    """Rules that may give the trade's exercises, and last of all their list."""
    exercises = trade.exercises or ()
    if len({own.fee for own in exercises}) == 1:
        rule: dict[str, Any] = {"exercises": None, "expiry": exercises[0].date, "exercise_fee": exercises[0].fee}
        if len(exercises) == 1:
            yield rule
        else:
            yield (rule := rule | {"exercise": "bermudan"})
            index = next((indices[leg.index] for leg in trade.legs if isinstance(leg, FloatingLeg)), None)
            if index and (second := exercises[1]).start:
                notice = index.fixing_calendar.is_open[day_of_term(second.date) : day_of_term(second.start)].sum()
                yield rule | {"notice_days": int(notice)}
    yield {"exercises": exercises}
