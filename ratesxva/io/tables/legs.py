"""legs.csv: a row for each leg of the trades whose type is legs."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ratesxva.arrays import UNSET, Bools, Floats, Ints, Objects, is_first
from ratesxva.conventions.indices import Index
from ratesxva.conventions.standard_indices import discount_index
from ratesxva.io.forms import names
from ratesxva.io.tables import trade_cells
from ratesxva.io.tables.columns import Schema
from ratesxva.io.tables.leg_conventions import (
    PARSERS,
    Given,
    TermError,
    distinct_terms,
    known_pair,
    leg_terms,
    roll,
    stub_rate_parser,
)
from ratesxva.io.tables.leg_currencies import LegCurrencies
from ratesxva.io.tables.quotes import RATE_LIMIT
from ratesxva.io.tables.table import Table
from ratesxva.io.tables.trade_cells import LEG_SPREAD_LIMIT, MOST_GEARING, PAR, unless
from ratesxva.trades.book import Legs
from ratesxva.trades.leg_terms import FxRole, LegTerms

_STUB_RATES = ("stub_rate", "back_stub_rate")
_OWN_VALUES = (
    "rate",
    "spread",
    "gearing",
    "cap",
    "floor",
    "first_fixing",
    "roll",
    "first_regular_date",
    "last_regular_date",
)
SCHEMA = Schema(
    "legs",
    ("trade_id", "side", "notional", "start", "end"),
    ("leg", "index", "currency", *_OWN_VALUES, *PARSERS, *_STUB_RATES, "first_notional"),
    may_be_blank=("start",),
    may_be_absent=("start",),
)


@dataclass(frozen=True)
class LegRows:
    """Sorted by trade, and otherwise as they were given."""

    trade: Ints  # the row of the trades, counted from 0
    legs: Legs  # whose `terms` are places in `leg_terms` and `given`
    index: Objects
    currency: Objects
    trade_currency: Objects
    is_quoted: Bools
    leg_terms: list[LegTerms | None]
    given: list[Given]

    @classmethod
    def read(cls, table: Table, trade: Ints, indices: Mapping[str, Index]) -> "LegRows":
        """`trade` is each row's, or UNSET."""
        index, size = table.values("index", names.index_name(indices)), len(table)
        is_fixed, order = table.is_blank("index"), np.argsort(trade, kind="stable")
        currencies = LegCurrencies.read(table, index, trade, indices)
        currency, followed, other = currencies.own, currencies.followed, currencies.other
        parsers = PARSERS | {name: stub_rate_parser(table, name, indices) for name in _STUB_RATES}
        given, first_rows, place = distinct_terms(table, parsers, index, followed, currency, other)
        is_one_payment = np.array([each.get("one_payment", False) for each in given], dtype=bool)[place]
        terms: list[LegTerms | None] = [None] * len(given)
        for number, row in enumerate(first_rows):
            if currency[row] and is_fixed[row] == (not index[row]):
                own, usual = (
                    indices.get(index[row]),
                    indices.get(followed[row]) or _overnight_index(currency[row], indices),
                )
                pair = known_pair(currency[row], other[row], indices) if other[row] else None
                try:
                    terms[number] = leg_terms(given[number], own, usual, currency[row], indices, pair)
                except TermError as error:
                    table.fault(place == number, error.column, str(error))
        number_in_trade = np.empty(size, dtype=np.int64)
        number_in_trade[order] = np.arange(size) - trade[order].searchsorted(trade[order]) + 1
        name = np.where(table.is_blank("leg"), number_in_trade.astype(str).astype(object), table.values("leg"))
        rate = table.rates("rate", RATE_LIMIT, exempt=is_one_payment, words=PAR)
        rate[is_one_payment & table.is_blank("rate")] = 1.0
        spread = table.rates("spread", LEG_SPREAD_LIMIT, words=PAR)
        table.fault(table.is_blank("start") & ~is_one_payment, "start", "is empty")
        start, end = trade_cells.start_and_end(table, is_one_payment)
        cap, floor = trade_cells.bounds(table)
        none = np.zeros(size, dtype=np.int64)
        legs = Legs(
            name=name,
            terms=place,
            sign=table.values("side", trade_cells.received, 0.0, float),
            notional=trade_cells.notionals(table),
            rate=np.where(is_fixed, rate, np.where(table.is_blank("spread"), 0.0, spread)),
            gearing=table.numbers("gearing", 1.0, low=-MOST_GEARING, high=MOST_GEARING, units={"%": -2}),
            first_fixing=table.rates("first_fixing", RATE_LIMIT),
            first_notional=trade_cells.notionals(table, "first_notional"),
            cap=cap,
            floor=floor,
            start=start,
            end=end,
            first_regular=table.days("first_regular_date", UNSET),
            last_regular=table.days("last_regular_date", UNSET),
            roll=table.values("roll", roll, UNSET, np.int64),
            first_step=none,
            step_count=none,
            first_date=none,
            date_count=none,
            row=table.rows,
        )
        _check_values(table, legs, terms, is_fixed, is_one_payment)
        _check_currencies(table, legs, terms, currency != currencies.of_trade)
        is_quoted = _quoted_legs(table, legs, trade, is_fixed, is_one_payment)
        table.unique([trade, name], "trade and leg")
        by_row = index[order], currency[order], currencies.of_trade[order], is_quoted[order]
        return cls(trade[order], legs[order], *by_row, terms, given)

    def plus(self, other: "LegRows") -> "LegRows":
        """With the legs of other trades."""
        trade = np.append(self.trade, other.trade)
        order = np.argsort(trade, kind="stable")
        legs = Legs.stacked([self.legs, replace(other.legs, terms=other.legs.terms + len(self.given))])
        return LegRows(
            trade=trade[order],
            legs=legs[order],
            index=np.append(self.index, other.index)[order],
            currency=np.append(self.currency, other.currency)[order],
            trade_currency=np.append(self.trade_currency, other.trade_currency)[order],
            is_quoted=np.append(self.is_quoted, other.is_quoted)[order],
            leg_terms=self.leg_terms + other.leg_terms,
            given=self.given + other.given,
        )

    def where(self, test: Callable[[LegTerms], object]) -> Bools:
        return _where(self.legs, self.leg_terms, test)

    @property
    def notional_currency(self) -> Objects:
        """What each `notional` is stated in."""
        stated = np.array([each.get("notional_currency", "") for each in self.given], dtype=object)[self.legs.terms]
        return np.where(stated == "", self.currency, stated)

    def largest_notionals(self, size: int) -> Floats:
        """By trade: in its own currency if any leg states one in that, and otherwise as they are stated."""
        legs, is_own = self.legs, self.notional_currency == self.trade_currency
        amount = legs.notional * np.where(self.where(lambda leg: leg.is_one_payment), np.nan_to_num(legs.rate), 1.0)
        agreed = np.where(self.currency == self.trade_currency, np.nan_to_num(legs.first_notional), 0.0)
        own, stated = np.zeros(size), np.zeros(size)
        np.maximum.at(own, self.trade, np.where(is_own, amount, agreed))
        np.maximum.at(stated, self.trade, legs.notional)
        return np.where(own > 0, own, stated)

    def cells(self) -> dict[str, Objects]:
        """By the fields of a leg in Python, as they read back."""
        legs, is_fixed = self.legs, self.index == ""
        is_price = self.where(lambda leg: leg.is_one_payment)
        rate = np.where(is_price, trade_cells.price_cells(legs.rate), trade_cells.rate_cells(legs.rate, RATE_LIMIT))
        cells = {
            "name": legs.name,
            "index": unless(is_fixed, self.index),
            "currency": unless(~is_fixed, self.currency),
            "side": trade_cells.side_cells(legs.sign > 0),
            "notional": legs.notional,
            "start": trade_cells.when_cells(legs.start),
            "end": trade_cells.when_cells(legs.end),
            "rate": unless(~is_fixed, rate),
            "spread": unless(
                is_fixed | (legs.rate == 0) & ~self.is_quoted, trade_cells.rate_cells(legs.rate, LEG_SPREAD_LIMIT)
            ),
            "gearing": unless(legs.gearing == 1, legs.gearing),
            "first_fixing": trade_cells.rate_cells(legs.first_fixing, RATE_LIMIT, None),
            "first_notional": unless(np.isnan(legs.first_notional), legs.first_notional),
            "cap": trade_cells.bound_cells(legs.cap),
            "floor": trade_cells.bound_cells(legs.floor),
            "roll": trade_cells.roll_cells(legs.roll),
            "first_regular_date": trade_cells.date_cells_of(legs.first_regular),
            "last_regular_date": trade_cells.date_cells_of(legs.last_regular),
        }
        given = [{name: value for name, value in each.items() if value or name != "one_payment"} for each in self.given]
        return cells | trade_cells.term_cells(given, legs.terms)


def _overnight_index(currency: str, indices: Mapping[str, Index]) -> Index | None:
    with suppress(ValueError):
        if own := [index for index in indices.values() if index.currency == currency]:
            return discount_index(own)
    return None


def _where(legs: Legs, terms: list[LegTerms | None], test: Callable[[LegTerms], object]) -> Bools:
    return np.array([bool(each and test(each)) for each in terms], dtype=bool)[legs.terms]


def _check_currencies(table: Table, legs: Legs, terms: list[LegTerms | None], is_foreign: Bools) -> None:
    is_steady = _where(legs, terms, lambda leg: not (leg.fx and leg.fx.role is FxRole.RESET))
    table.fault(
        is_steady & ~np.isnan(legs.first_notional), "first_notional", "only a leg whose notional resets has one"
    )
    is_converted = _where(legs, terms, lambda leg: leg.fx)
    for name in ("cap", "floor"):
        is_bounded = ~np.isinf(getattr(legs, name))
        table.fault(is_bounded & is_converted, name, "a leg with a notional_currency or settlement_currency has none")
        cause = "only a leg in the trade's own currency, that of its first floating leg, can have one"
        table.fault(is_bounded & is_foreign & ~is_converted, name, cause)


def _check_values(
    table: Table, legs: Legs, terms: list[LegTerms | None], is_fixed: Bools, is_one_payment: Bools
) -> None:
    where = partial(_where, legs, terms)
    table.fault(
        is_fixed & ~is_one_payment & table.is_blank("rate"),
        "rate",
        "is empty. A fixed leg needs it, and a floating leg an index",
    )
    table.fault(is_one_payment & (legs.rate <= 0), "rate", "must be above zero; side gives the direction")
    for name in ("roll", "first_regular_date", "last_regular_date"):
        table.fault(is_one_payment & ~table.is_blank(name), name, "a leg of one payment has none. Leave it empty")
    table.fault(~is_fixed & ~table.is_blank("rate"), "rate", "a floating leg has a spread, and no rate")
    for name in ("spread", "gearing", "first_fixing", "cap", "floor"):
        table.fault(is_fixed & ~table.is_blank(name), name, "only a floating leg has one")
    is_overnight = where(lambda leg: leg.resets and leg.resets.index.is_overnight)
    table.fault(is_overnight & ~np.isnan(legs.first_fixing), "first_fixing", "only a leg on a term rate has one")
    is_daily_rate = where(lambda leg: leg.resets and leg.resets.index.day_count.compounds)
    table.fault(
        is_daily_rate & (legs.gearing != 1),
        "gearing",
        "a percentage of a BUS/252 rate compounds daily, which is not supported",
    )
    table.fault(where(lambda leg: leg.frequency.days) & (legs.roll != UNSET), "roll", "needs a frequency in months")
    is_bounded, is_naked = ~np.isinf(legs.cap) | ~np.isinf(legs.floor), where(lambda leg: leg.is_options_only)
    is_several = where(lambda leg: leg.compounding or (leg.resets and leg.resets.frequency)) | is_daily_rate
    table.fault(
        is_bounded & is_several,
        "",
        "a cap or floor needs one simple rate a period, with no compounding or resets within it",
    )
    table.fault(~is_naked & (legs.floor > legs.cap), "floor", "is above the cap")
    table.fault(is_naked & ~is_bounded, "options_only", "needs a cap or a floor")
    table.fault(
        is_naked & ((legs.rate != 0) | where(lambda leg: leg.exchanges)),
        "options_only",
        "such a leg has no spread or exchanges",
    )
    is_undated = where(lambda leg: not leg.dating_index) & (legs.start.day == UNSET)
    for name, rows in (("start", ~is_one_payment), ("end", is_one_payment)):
        table.fault(is_undated & rows, name, "must be a date, since no index of that currency says when spot is")


def _quoted_legs(table: Table, legs: Legs, trade: Ints, is_fixed: Bools, is_one_payment: Bools) -> Bools:
    """Each trade's leg at par, or else its first fixed leg, or else its last with a spread, or else its last.

    Single payments come after any coupons, and of them the last with an exchange rate is quoted.
    """
    is_par, place = np.isnan(legs.rate) & table.sound, np.arange(len(trade))
    table.fault(is_par & (np.bincount(trade + 1, is_par)[trade + 1] > 1), "", "only one leg of a trade may be at par")
    is_bare = np.where(is_fixed, table.is_blank("rate"), table.is_blank("spread"))
    position, is_unit = np.where(is_fixed & ~is_one_payment, place, -place), is_one_payment & (legs.rate == 1)
    order = np.lexsort((position, is_bare, is_unit, ~is_fixed, is_one_payment, ~is_par, trade))
    is_quoted = np.zeros(len(trade), dtype=bool)
    is_quoted[order[is_first(trade[order])]] = True
    return is_quoted
