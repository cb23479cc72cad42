"""A pair's forward points and basis swaps as functions of three curves: its own, USD's and its other currency's."""

from dataclasses import dataclass

import numpy as np

from ratesxva.arrays import BASIS_POINT, Floats, Ints, sum_by
from ratesxva.conventions.dates import DAYS_PER_YEAR, Days
from ratesxva.conventions.indices import Index
from ratesxva.conventions.pairs import Pair
from ratesxva.conventions.schedules import backward_periods
from ratesxva.conventions.tenors import tenor_end
from ratesxva.curves.curve import Curve
from ratesxva.curves.instruments import FROM_SPOT, Kind
from ratesxva.curves.interpolation import TermStructure
from ratesxva.curves.quotes import Quotes

OWN, DOLLAR, LOCAL = range(3)
_BASIS_START_LAG = 2


@dataclass(frozen=True)
class Spans:
    """The dates of each quote. `end` is not adjusted for a basis swap, whose schedule rolls back from it."""

    start: Days
    end: Days
    pillar: Days

    @classmethod
    def of(cls, pair: Pair, quotes: Quotes) -> "Spans":
        calendar, today, is_basis = pair.calendar, quotes.today, quotes.is_kind(Kind.XCCY_BASIS)
        months, days, lag = np.array([(i.months, i.days, i.lag) for i in quotes.instruments])[quotes.code].T
        start = np.select(
            [lag == FROM_SPOT, lag == 0], [pair.spot(today), calendar.following(today)], calendar.after(today, 1)
        )
        start = np.where(is_basis, calendar.after(today, _BASIS_START_LAG), start)
        end, _ = tenor_end(start, months, days, calendar, pair.end_of_month)
        is_short = (months == 0) & (days < 7)
        end = np.where(is_short, calendar.following(start + np.maximum(days, 1)), end)
        settled = calendar.adjust(end)
        pillar = np.where(is_basis, calendar.shift(settled, pair.payment_lag), settled)
        return cls(start, np.where(is_basis, end, settled), pillar)


@dataclass(frozen=True)
class _Product:
    """For each of some quotes, a size times discount factors, each (curve, days, power)."""

    quote: Ints
    size: Floats | float
    factors: list[tuple[int, Days, float]]
    is_annuity: bool = False


class PairSystem:
    """Each model quote is a sum of products of discount factors, over an annuity if it is a basis."""

    def __init__(self, quotes: Quotes, spot: float, own: TermStructure, dollar: Curve, local: Curve) -> None:
        pair, today = quotes.instruments[quotes.code[0]].index, dollar.today
        assert isinstance(pair, Pair)
        spans, is_basis = Spans.of(pair, quotes), quotes.is_kind(Kind.XCCY_BASIS)
        products = _points(pair, spans, np.flatnonzero(~is_basis), spot, today)
        products += _basis_swaps(pair, spans, np.flatnonzero(is_basis), local.index) if is_basis.any() else []
        self.size, self._unit_annuity = len(quotes), 1.0 * ~is_basis
        self._structures = own, dollar.structure, local.structure
        self._quote = np.concatenate([each.quote for each in products])
        self._size = np.concatenate([np.broadcast_to(each.size, len(each.quote)) for each in products])
        self._is_annuity = np.concatenate([np.full(len(each.quote), each.is_annuity) for each in products])
        firsts = np.cumsum([0, *(len(each.quote) for each in products)])
        factors = [
            (first + np.arange(len(days)), np.full(len(days), curve), days - today, np.full(len(days), power))
            for first, each in zip(firsts, products, strict=False)
            for curve, days, power in each.factors
        ]
        self._product, self._curve, days, self._power = map(np.concatenate, zip(*factors, strict=True))
        days, self._time_of = np.unique(days, return_inverse=True)
        self._times = days / DAYS_PER_YEAR
        self._logs = np.array([each.log_discount(self._times) for each in self._structures])
        self._own_weights = own.weights(self._times)

    def evaluate(self, log_discounts: Floats) -> Floats:
        self._logs[OWN] = self._own_weights @ log_discounts
        logs = sum_by(self._product, self._power * self._logs[self._curve, self._time_of], len(self._quote))
        self._value = self._size * np.exp(logs)
        self._annuity = self._unit_annuity + sum_by(self._quote, self._value * self._is_annuity, self.size)
        self._model = sum_by(self._quote, self._value * ~self._is_annuity, self.size) / self._annuity
        return self._model

    def jacobian(self, curve: int = OWN) -> Floats:
        """Quotes by that curve's parameters, at the point last evaluated."""
        by_log = self._value * np.where(self._is_annuity, -self._model[self._quote], 1) / self._annuity[self._quote]
        used, count = self._curve == curve, len(self._times)
        product = self._product[used]
        cell = self._quote[product] * count + self._time_of[used]
        by_time = sum_by(cell, by_log[product] * self._power[used], self.size * count).reshape(self.size, count)
        return by_time @ (self._own_weights if curve == OWN else self._structures[curve].weights(self._times))


def _points(pair: Pair, spans: Spans, rows: Ints, spot: float, today: int) -> list[_Product]:
    """The forward rate at the end less that at the start. A pip counts as a basis point."""
    spot_day, size, sign = pair.spot(np.full(len(rows), today)), spot / pair.pip * BASIS_POINT, pair.sign
    at_spot = [(OWN, spot_day, -sign), (DOLLAR, spot_day, sign)]
    return [
        _Product(rows, side * size, [(OWN, day, sign), (DOLLAR, day, -sign), *at_spot])
        for side, day in ((1, spans.end[rows]), (-1, spans.start[rows]))
    ]


def _basis_swaps(pair: Pair, spans: Spans, rows: Ints, local: Index) -> list[_Product]:
    """The USD leg less the other without its spread, a period at a time, for one unit of the other currency."""
    calendar, first = pair.calendar, spans.start[rows]
    months = np.full(len(rows), pair.floating_frequency.months)
    leg, start, end = backward_periods(
        first, spans.end[rows], months, 0 * months, calendar.is_month_end(first), calendar
    )
    quote, payment = rows[leg], calendar.shift(end, pair.payment_lag)
    dollar_notional, paid = [(OWN, start, 1.0), (DOLLAR, start, -1.0)], (OWN, payment, 1.0)
    return [
        # Both currencies are lent at each start, where they cancel, and repaid at each end.
        _Product(quote, 1, [*dollar_notional, (DOLLAR, end, 1)]),
        _Product(quote, -1, [(OWN, end, 1)]),
        # A coupon is its period's growth less one.
        _Product(quote, 1, [(OWN, start, 1), (DOLLAR, end, -1), (DOLLAR, payment, 1)]),
        _Product(quote, -1, [*dollar_notional, (DOLLAR, payment, 1)]),
        _Product(quote, -1, [(LOCAL, start, 1), (LOCAL, end, -1), paid]),
        _Product(quote, 1, [paid]),
        _Product(quote, local.years(start, end), [paid], is_annuity=True),
    ]
