"""The rows of legs that an FX forward, an FX swap or a cross-currency swap stands for."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ratesxva.arrays import UNSET, Ints
from ratesxva.conventions.indices import Index
from ratesxva.conventions.pairs import USD, pair_index
from ratesxva.io.forms.reading import Reading
from ratesxva.io.forms.sheet import Sheet, TextColumn, cell_text
from ratesxva.io.tables import legs
from ratesxva.io.tables.fx_rows import currency_of
from ratesxva.io.tables.legs import LegRows
from ratesxva.io.tables.table import Table

_Leg: TypeAlias = dict[str, Any]  # by column of legs.csv, one value or one for each trade

_OPPOSITE = {"buy": "pay", "receive": "pay", "sell": "receive", "pay": "receive"}
_FIXING_TERMS = ("fx_fixing_lag", "fx_fixing_calendar")
_BLAMED = {"compounding": "notional_reset", "first_notional": "other_notional"}


def fx_legs(table: Table, cells: pd.DataFrame, indices: Mapping[str, Index]) -> LegRows:
    """`cells` are those of `fx_row_cells`. Faults go to the trades' own `table`."""
    parts = []
    for (kind, _, _), like in cells.groupby(["type", "index", cells.other_index.fillna("")], sort=False):
        own = (
            _swap_legs(like, indices) if kind == "xccy" else _forward(like) if kind == "fx_forward" else _fx_swap(like)
        )
        parts += [pd.DataFrame({"notional": like.notional} | leg, like.index, dtype=object) for leg in own]
    frame = pd.concat(parts)
    trade = frame.index.to_numpy(np.int64)
    columns = [TextColumn.constant("given", len(trade)), *(_texts(values) for _, values in frame.items())]
    expanded = Table(Sheet(table.name, ["trade_id", *frame], table.rows[trade], columns), legs.SCHEMA, Reading())
    rows = LegRows.read(expanded, trade, indices)
    _pass_on_faults(expanded, table, trade)
    return replace(rows, legs=replace(rows.legs, row=np.full(len(trade), UNSET)))


def _texts(cells: pd.Series) -> TextColumn:
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    return TextColumn([cell_text(cell) for cell in distinct], codes)


def _exchange(like: pd.DataFrame, rate: pd.Series, is_reversed: bool = False) -> list[_Leg]:
    """Of the pair's first currency for its second, on the end."""
    pair, opposite = like["index"].iloc[0], like.side.map(_OPPOSITE)
    sides = [opposite.map(_OPPOSITE), opposite][:: -1 if is_reversed else 1]
    shared = {"one_payment": True, "start": like.start, "end": like.end}
    return [
        shared | {"leg": pair[:3], "currency": pair[:3], "side": sides[0]},
        shared | {"leg": pair[3:], "currency": pair[3:], "side": sides[1], "rate": rate},
    ]


def _forward(like: pd.DataFrame) -> list[_Leg]:
    return _settled(like, _exchange(like, like.fixed_rate))


def _fx_swap(like: pd.DataFrame) -> list[_Leg]:
    # Only one leg can be solved for, so a near rate at par is a notional struck at the forward for its date.
    is_struck, is_tenor = like.near_rate == "par", like.start.map(lambda cell: isinstance(cell, str))
    on_start = like.assign(end=like.start.mask(is_tenor, "spot"))
    near, far = _exchange(on_start, like.near_rate.mask(is_struck)), _exchange(like, like.far_rate, is_reversed=True)
    near[1]["notional_currency"] = _only(is_struck, near[0]["currency"])
    return [leg | {"leg": f"{when}_{leg['leg']}"} for when, own in (("near", near), ("far", far)) for leg in own]


def _swap_legs(like: pd.DataFrame, indices: Mapping[str, Index]) -> list[_Leg]:
    named = like["index"].iloc[0], like.other_index.iloc[0]
    currencies, floats_on = [currency_of(name, indices) for name in named], [indices.get(name) for name in named]
    pair = pair_index(currencies[0], currencies[1], indices)
    is_basis = all(index and index.is_overnight for index in floats_on)
    shared = {name: like[name] for name in ("start", "end", "roll", "stub")} | {
        "exchanges": _or(like.exchanges, "all"),
        "payment_lag": _or(like.payment_lag, pair.payment_lag if is_basis else None),
    }
    both = []
    for prefix, currency, index in zip(("", "other_"), currencies, floats_on, strict=True):
        kind = "floating" if index else "fixed"
        usual = str(pair.floating_frequency) if all(floats_on) and index and index.is_overnight else None
        own = {
            "leg": currency,
            "currency": currency,
            "index": index.name if index else None,
            "side": like.side.map(_OPPOSITE) if prefix else like.side,
            "rate": like[f"{prefix}fixed_rate"],
            "spread": like[f"{prefix}spread"],
            "frequency": _or(like[f"{kind}_frequency"], usual),
            "day_count": like[f"{kind}_day_count"],
        }
        both.append(shared | own)
    is_agreed = like.other_notional.notna()
    resets = _or(like.notional_reset, ~is_agreed & is_basis & (currencies[0] != USD)).astype(bool)
    is_converted = resets | ~is_agreed
    both[1] |= {
        "notional": like.notional.where(is_converted, like.other_notional),
        "notional_currency": _only(is_converted, currencies[0]),
        "notional_reset": _only(resets, True),
        "first_notional": _only(resets, like.other_notional),
    }
    if all(floats_on):  # with no spread on either leg, the first is the quoted one
        both[0]["spread"] = _or(like.spread, _only(like.other_spread.isna(), 0.0))
    return _settled(like, both)


def _settled(like: pd.DataFrame, own: list[_Leg]) -> list[_Leg]:
    """With the terms of FX fixings on the legs that convert something, or on the last if none does."""
    has_any = pd.Series(False, like.index)
    for leg in own:
        leg["settlement_currency"] = like.settlement_currency.mask(like.settlement_currency == leg["currency"])
        converts = leg["settlement_currency"].notna() | pd.notna(leg.get("notional_currency"))
        leg |= {name: _only(converts | (~has_any & (leg is own[-1])), like[name]) for name in _FIXING_TERMS}
        has_any |= converts
    return own


def _only(where: pd.Series, value: object) -> pd.Series:
    return pd.Series(value, where.index, dtype=object).where(where)


def _or(cells: pd.Series, usual: Any) -> pd.Series:
    return pd.Series(np.where(cells.notna(), cells, usual), cells.index, dtype=object)


def _pass_on_faults(expanded: Table, table: Table, trade: Ints) -> None:
    found, is_fixed = defaultdict[tuple[str, str], set[int]](set), expanded.is_blank("index")
    for fault in expanded.faults:
        for place in fault.places.tolist():
            column = _BLAMED.get(fault.column, fault.column)
            if column in ("frequency", "day_count"):
                column = f"{'fixed' if is_fixed[place] else 'floating'}_{column}"
            found[column if column in table.schema.names else "", fault.cause].add(trade[place])
    for (column, cause), rows in found.items():
        table.fault(np.array(sorted(rows)), column, cause)
