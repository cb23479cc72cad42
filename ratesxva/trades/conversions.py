"""Periods whose amounts pass through an exchange rate: resetting notionals, and settlement in another currency."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ratesxva.arrays import UNSET, Columns, Ints, Objects
from ratesxva.conventions.calendars import calendar
from ratesxva.conventions.dates import Days
from ratesxva.market.market import Market
from ratesxva.trades.book import Book
from ratesxva.trades.discounting import Discounting
from ratesxva.trades.leg_terms import FxRole
from ratesxva.trades.periods import Periods, currency_code


@dataclass(frozen=True)
class FxResets(Columns):
    """Periods whose notional has yet to fix, and stands at its forward. Days count from today."""

    period: Ints
    source: Objects  # the code of the currency that the notional is stated in
    fixing: Ints
    delivery: Ints

    @classmethod
    def none(cls) -> "FxResets":
        return cls(*np.zeros((4, 0), dtype=np.int64))


def converted(
    periods: Periods,
    book: Book,
    market: Market,
    discounting: Callable[[str], Discounting],
    add_missing: Callable[[str, str, Days], None],
) -> tuple[Periods, FxResets]:
    """Each in the currency that it is paid in. Until its rate is fixed, a settlement is as good as a delivery."""
    notional, currency, resets = periods.notional.copy(), periods.currency.copy(), [FxResets.none()]
    place, today = np.where(periods.leg == UNSET, UNSET, book.legs.terms[periods.leg]), market.today
    for number in np.unique(place[place != UNSET]).tolist():
        terms = book.leg_terms[number]
        if not (fx := terms.fx):
            continue
        rows, is_settled = np.flatnonzero(place == number), fx.role is FxRole.SETTLED
        source, target = (terms.currency, fx.currency) if is_settled else (fx.currency, terms.currency)
        rows = rows[currency[rows] == currency_code(source)]  # an agreed first notional needs no rate
        delivery = periods.payment[rows] if is_settled else periods.start[rows]
        if fx.role is FxRole.STRUCK:
            opening = np.full(len(book.legs), delivery.max(initial=0))
            np.minimum.at(opening, periods.leg[rows], delivery)
            delivery, fixing, rate = opening[periods.leg[rows]], np.full(len(rows), today), np.full(len(rows), np.nan)
        else:
            fixing = calendar(fx.fixing_calendar_name).shift(delivery, -fx.fixing_lag)
            rate = np.where(fixing <= today, market.fx_fixings(source, target, fixing), np.nan)
        if (is_missing := np.isnan(rate) & (fixing < today)).any():
            add_missing(source, target, fixing[is_missing])
        is_open = np.isnan(rate)
        if is_settled:
            rows, rate = rows[~is_open], rate[~is_open]
        else:
            days = np.maximum(delivery[is_open] - today, 0)
            rate[is_open] = discounting(source).unit_values(days) / discounting(target).unit_values(days)
        if fx.role is FxRole.RESET:
            resets.append(FxResets(rows[is_open], currency[rows[is_open]], fixing[is_open] - today, days))
        notional[rows] *= rate
        currency[rows] = currency_code(target)
    return replace(periods, notional=notional, currency=currency), FxResets.stacked(resets)
