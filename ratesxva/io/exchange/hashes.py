"""A 64-bit hash of all that decides a trade's flows, whatever the order of its legs and however it was written."""

from collections.abc import Mapping
from dataclasses import fields, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ratesxva.arrays import UNSET, Columns, Ints
from ratesxva.conventions.calendars import calendar
from ratesxva.conventions.indices import Index
from ratesxva.trades.book import Book, groups
from ratesxva.trades.layout import Layout
from ratesxva.trades.leg_terms import FxTerms
from ratesxva.trades.options.exercises import Split

_Hashes = NDArray[np.uint64]
_BEFORE_ANY_DATE = 1  # as today, it leaves every exercise still to come


def trade_hashes(book: Book, layout: Layout, indices: Mapping[str, Index]) -> _Hashes:
    """Of each trade's periods, their currencies, the rates that they observe, their strikes, and any right."""
    periods = _mixed(_period_hashes(layout), np.append(_currency_hashes(book), np.uint64(0))[layout.periods.leg])
    totals = _totals(layout.periods.owner, periods, len(book)) + pd.util.hash_array(book.terms.currency.astype(object))
    with_right = np.flatnonzero(book.terms.right != UNSET)
    for name, own in groups(book.terms.index[with_right]).items():
        totals[with_right[own]] += _right_hashes(book.take(with_right[own]), indices[name])
    return totals


def _currency_hashes(book: Book) -> _Hashes:
    """Of each leg's currency, and all that converts its amounts."""
    by_terms = np.array([hash((terms.currency, _conversion(terms.fx))) for terms in book.leg_terms], dtype=np.int64)
    return _mixed(by_terms.view(np.uint64)[book.legs.terms], _bits(np.nan_to_num(book.legs.first_notional)))


def _conversion(fx: FxTerms | None) -> tuple[object, ...]:
    """A calendar counts by its holidays, however it is named."""
    return (fx.role, fx.currency, fx.fixing_lag, _holiday_hash(fx.fixing_calendar_name)) if fx else ()


@lru_cache(maxsize=256)
def _holiday_hash(name: str) -> int:
    return hash(calendar(name).is_open.tobytes())


def _period_hashes(layout: Layout) -> _Hashes:
    periods = layout.periods
    # A leg that pays only options has no rate to quote.
    periods = replace(periods, is_quoted=periods.is_quoted & (periods.notional != 0))
    terms = _row_hashes(periods, ("owner", "leg"))
    parts = _totals(layout.optionlets.period, _row_hashes(layout.optionlets, ("period",)), len(periods))
    for rates in layout.observed:
        own = rates.terms
        method = hash((rates.index.name, own.averaging, own.lookback, own.lockout, own.observation_shift))
        np.add.at(parts, rates.coupons.owner, _row_hashes(rates.coupons, ("owner",)) ^ np.int64(method).view(np.uint64))
    return _mixed(terms, parts)


def _right_hashes(book: Book, index: Index) -> _Hashes:
    """Each period and fee that an exercise brings is hashed with the day of that exercise."""
    rights = book.rights.take(book.terms.right)
    unused = replace(book, rights=replace(book.rights, exercised=np.full(len(book.rights), UNSET)))
    split = Split.of(unused, Layout.of(book, None), index, _BEFORE_ANY_DATE)
    brought = _mixed(_period_hashes(split.underlying), _bits(split.stages.day[split.stage]))
    hashes = _totals(split.underlying.periods.owner, brought, len(book))
    hashes += _totals(split.stages.trade, _row_hashes(split.stages, ("trade",)), len(book))
    for column in (rights.kind, rights.position, rights.settlement, rights.exercised):
        hashes = _mixed(hashes, _bits(column))
    return hashes


def _totals(owners: Ints, hashes: _Hashes, size: int) -> _Hashes:
    totals = np.zeros(size, dtype=np.uint64)
    np.add.at(totals, owners, hashes)
    return totals


def _row_hashes(table: Columns, left_out: tuple[str, ...]) -> _Hashes:
    hashes = np.zeros(len(table), dtype=np.uint64)
    for column in (getattr(table, field.name) for field in fields(table) if field.name not in left_out):
        hashes = _mixed(hashes, _bits(column))
    return hashes


def _bits(column: NDArray[Any]) -> _Hashes:
    return (column + 0.0).view(np.uint64)  # the sum makes floats of all, and 0.0 of -0.0


def _mixed(first: _Hashes, second: _Hashes) -> _Hashes:
    return pd.util.hash_array(pd.util.hash_array(first + np.uint64(1)) + second)
