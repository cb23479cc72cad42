"""The rows of trades.csv that say a whole trade in two currencies: FX forwards, FX swaps and cross-currency swaps."""

import re
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from ratesxva.arrays import UNSET, Bools, Objects
from ratesxva.conventions.indices import Index
from ratesxva.conventions.pairs import pair_index
from ratesxva.io.forms import names
from ratesxva.io.tables import blotters, short_rows, trade_cells
from ratesxva.io.tables.leg_conventions import PARSERS, distinct_terms, roll
from ratesxva.io.tables.quotes import RATE_LIMIT
from ratesxva.io.tables.table import Table
from ratesxva.io.tables.trade_cells import LEG_SPREAD_LIMIT, PAR, unless
from ratesxva.trades.book import groups

COLUMNS = ("near_rate", "far_rate", "other_notional", "other_fixed_rate", "other_spread", "notional_reset", "exchanges")
NEEDED = {
    "fx_forward": ("index", "side", "notional", "end", "fixed_rate"),
    "fx_swap": ("index", "side", "notional", "start", "end", "near_rate", "far_rate"),
    "xccy": ("index", "other_index", "side", "notional", "start", "end"),
}
_PARSERS = {f"{leg}_{term}": PARSERS[term] for leg in ("fixed", "floating") for term in ("frequency", "day_count")} | {
    name: PARSERS[name] for name in ("payment_lag", "stub", "notional_reset", "exchanges", *short_rows.SETTLEMENT_TERMS)
}
_OPTIONAL = {
    "fx_forward": ("start", *short_rows.SETTLEMENT_TERMS),
    "fx_swap": (),
    "xccy": ("fixed_rate", "spread", "other_notional", "other_fixed_rate", "other_spread", "roll", *_PARSERS),
}
_PAIR = re.compile(r"([A-Z]{3})[ /_.-]?([A-Z]{3})")

_bought = names.choice(
    {"buy": 1.0, "sell": -1.0}, "side", {"buy": "b bought long receive rec", "sell": "s sold short pay"}
)


def fx_row_cells(table: Table, kind: Objects, is_fx: Bools, indices: Mapping[str, Index]) -> pd.DataFrame:
    """The sound ones among those rows, checked and as they read back, by their place in the table. None is a blank."""
    for name in (name for name in COLUMNS if name in table.places):
        types = " or ".join(each for each in NEEDED if name in (*NEEDED[each], *_OPTIONAL[each]))
        table.fault(~is_fx & (kind != "") & ~table.is_blank(name), name, f"only a trade of type {types} has one")
    if not is_fx.any():
        return pd.DataFrame()
    table, is_xccy = table.only(is_fx), kind == "xccy"
    _check_blanks(table, kind)
    swaps, outrights = table.only(is_xccy), table.only(~is_xccy)
    index, other = (swaps.values(name, _index_or_currency(indices)) for name in ("index", "other_index"))
    _check_sides(swaps, index, other, indices)
    index = np.where(is_xccy, index, outrights.values("index", _pair(indices)))
    blotters.check_currencies(table, index, lambda name: currency_of(name, indices))
    sign = swaps.values("side", trade_cells.received, 0.0, float) + outrights.values("side", _bought, 0.0, float)
    start, end = trade_cells.start_and_end(table, kind == "fx_forward")
    is_unordered = (kind == "fx_swap") & (start.months + start.days > 0) & (end.day != UNSET)
    table.fault(is_unordered, "start", "must be a date or spot where the end is a date")
    given, _, place = distinct_terms(table, _PARSERS)
    cells = {
        "index": index,
        "other_index": other,
        "side": np.where(is_xccy, trade_cells.side_cells(sign > 0), np.where(sign > 0, "buy", "sell")),
        "notional": trade_cells.notionals(table),
        "other_notional": trade_cells.notionals(table, "other_notional"),
        "start": trade_cells.when_cells(start),
        "end": trade_cells.when_cells(end),
        "fixed_rate": np.where(is_xccy, _rates(swaps, "fixed_rate", RATE_LIMIT), _prices(outrights, "fixed_rate")),
        "other_fixed_rate": _rates(table, "other_fixed_rate", RATE_LIMIT),
        **{name: _rates(table, name, LEG_SPREAD_LIMIT) for name in ("spread", "other_spread")},
        **{name: _prices(table, name) for name in ("near_rate", "far_rate")},
        "roll": trade_cells.roll_cells(table.values("roll", roll, UNSET, np.int64)),
        **dict.fromkeys(_PARSERS, np.full(len(table), None)),
        **trade_cells.term_cells(given, place),
    }
    rows = np.flatnonzero(is_fx & table.sound)
    kept = {name: unless(table.is_blank(name)[rows], values[rows]) for name, values in cells.items()}
    return pd.DataFrame(
        {name: pd.Series(values, rows, dtype=object) for name, values in ({"type": kind[rows]} | kept).items()}
    )


def currency_of(name: str, indices: Mapping[str, Index]) -> str:
    """Of an index or a currency's code, or a pair's first."""
    return indices[name].currency if name in indices else name[:3]


def _pair(indices: Mapping[str, Index]) -> Callable[[str], str]:
    """It stays the way round that it was written."""

    def parse(text: str) -> str:
        if not (found := _PAIR.fullmatch(text.upper())):
            raise ValueError(f"{text!r} is not a pair of currencies such as EURUSD")
        pair_index(found[1], found[2], indices)
        return found[1] + found[2]

    return parse


def _index_or_currency(indices: Mapping[str, Index]) -> Callable[[str], str]:
    currencies, index_name = {index.currency for index in indices.values()}, names.index_name(indices)

    def parse(text: str) -> str:
        if text.upper() in currencies:
            return text.upper()
        try:
            return index_name(text)
        except ValueError:
            if re.fullmatch(r"[A-Za-z]{3}", text):
                raise ValueError(
                    f"{text!r} is not an index, nor a currency that has one. Define one in conventions.toml"
                ) from None
            if _PAIR.fullmatch(text.upper()) and {text[:3].upper(), text[-3:].upper()} <= currencies:
                raise ValueError(f"{text!r} is a pair. Name each leg's index, or its currency if it is fixed") from None
            raise

    return parse


def _rates(table: Table, name: str, limit: float) -> Objects:
    return trade_cells.rate_cells(table.rates(name, limit, words=PAR), limit).astype(object)


def _prices(table: Table, name: str) -> Objects:
    prices = table.rates(name, RATE_LIMIT, exempt=np.ones(len(table), dtype=bool), words=PAR)
    table.fault(prices <= 0, name, "an exchange rate must be above zero")
    return trade_cells.price_cells(prices)


def _check_blanks(table: Table, kind: Objects) -> None:
    for own, needed in NEEDED.items():
        advice = "Leave it empty, or write the trade as legs" if own == "xccy" else "Leave it empty"
        is_own = kind == own
        for name in (*short_rows.NEEDED, *short_rows.OPTIONAL, *COLUMNS):
            if name in needed:
                table.fault(is_own & table.is_blank(name), name, "is empty")
            elif name not in _OPTIONAL[own]:
                table.fault(is_own & ~table.is_blank(name), name, f"a trade of type {own} has none. {advice}")


def _check_sides(table: Table, index: Objects, other: Objects, indices: Mapping[str, Index]) -> None:
    """Of cross-currency swaps: each leg has the terms of its kind, and a currency of its own."""
    is_whole, currencies, kinds = (index != "") & (other != ""), [], []
    for prefix, named in (("", index), ("other_", other)):
        currency, is_floating = np.empty(len(table), dtype=object), np.zeros(len(table), dtype=bool)
        for name, rows in groups(named).items():
            currency[rows], is_floating[rows] = currency_of(name, indices), name in indices
        is_fixed, rate, spread = is_whole & ~is_floating, f"{prefix}fixed_rate", f"{prefix}spread"
        table.fault(is_fixed & table.is_blank(rate), rate, f"is empty, and the leg of {prefix}index is fixed")
        table.fault(is_fixed & ~table.is_blank(spread), spread, f"is for the leg of {prefix}index, which is fixed")
        table.fault(is_floating & ~table.is_blank(rate), rate, f"is for the leg of {prefix}index, which floats")
        currencies.append(currency)
        kinds.append(is_floating)
    table.fault(is_whole & (currencies[0] == currencies[1]), "other_index", "must be in another currency than index")
    for leg, has_none in (("fixed", kinds[0] & kinds[1]), ("floating", is_whole & ~kinds[0] & ~kinds[1])):
        for name in (f"{leg}_frequency", f"{leg}_day_count"):
            table.fault(has_none & ~table.is_blank(name), name, f"the trade has no {leg} leg. Leave it empty")
