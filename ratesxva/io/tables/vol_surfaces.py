"""The checked rows of vols.csv, made into surfaces once curves can place at-the-money quotes and strip caps."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ratesxva.arrays import Floats
from ratesxva.conventions.dates import DAYS_PER_YEAR
from ratesxva.conventions.indices import Index
from ratesxva.errors import Faults, InputError, listed, located
from ratesxva.market.cap_vols import CapSurface
from ratesxva.market.market import Market
from ratesxva.market.offset_vols import OffsetSurface
from ratesxva.market.quoted_caps import Caplets, QuotedCaps
from ratesxva.market.vols import OptionKind, VolModel, VolSurface
from ratesxva.trades.forward_swaps import forward_swaps

CAP = "cap"  # an instrument that is quoted, and kept as caplets
_NODE = ["time", "length"]


@dataclass(frozen=True)
class VolFile:
    """A row's `strike` is absolute and its `offset` is from the money. An at-the-money vol has neither."""

    rows: pd.DataFrame
    notes: list[str]
    fx_rows: list[pd.DataFrame] = field(default_factory=list)  # of each file that has FX options

    def surfaces(self, market: Market) -> dict[tuple[str, OptionKind], VolSurface]:
        surfaces, faults = {}, Faults()
        for (name, kind), rows in self.rows.groupby(["index", "kind"]):
            build = _stripped if kind == CAP else _by_offset if rows.offset.notna().any() else _by_strike
            if surface := faults.attempt(partial(build, rows, market.indices[name], market)):
                surfaces[name, OptionKind.CAPLET if kind == CAP else OptionKind(kind)] = surface
        faults.finish()
        return surfaces


def sources_of(rows: pd.DataFrame) -> str:
    """`vols.csv, rows 3 and 4`."""
    return listed(located(str(file), own.row, most=4) for file, own in rows.groupby("file"))


def conflicts(rows: pd.DataFrame) -> Iterator[str]:
    """What is wrong between the rows of one index, which may come from several files."""
    for name, caps in rows[rows.kind == CAP].groupby("index"):
        if len(caplets := rows[(rows["index"] == name) & (rows.kind == OptionKind.CAPLET)]):
            yield f"{name} has both cap vols ({sources_of(caps)}) and caplet vols ({sources_of(caplets)}). Keep one."
        for column, what in (("length", "tenor"), ("shift", "shift")):
            if len(odd := caps[caps[column] != caps[column].mode().iloc[0]]):
                yield f"{sources_of(odd)}: the {what} differs from that of the other {name} caps. Use one {what}."
    for (name, kind), smile in rows[rows.offset.notna()].groupby(["index", "kind"]):
        own = rows[(rows["index"] == name) & (rows.kind == kind) & rows.offset.isna()]
        if len(absolute := own[own.strike.notna()]):
            yield (
                f"{name} {kind}s have both absolute strikes ({sources_of(absolute)}) and offsets from the money "
                f"({sources_of(smile)}). Keep one."
            )
        elif own.empty:
            yield f"{sources_of(smile)}: this smile needs at-the-money vols for {name} {kind}s, and there are none."
        elif len(bare := smile[~smile.is_spread & (_at_the_money_rows(own, smile) < 0)]):
            yield f"{sources_of(bare)}: a vol at an offset needs the at-the-money vol of its expiry and tenor."


def _at_the_money_rows(matrix: pd.DataFrame, smile: pd.DataFrame) -> np.ndarray:
    """For each row of the smile, the place of the matrix's row with its expiry and tenor, or -1."""
    return np.asarray(pd.MultiIndex.from_frame(matrix[_NODE]).get_indexer(pd.MultiIndex.from_frame(smile[_NODE])))


def _fields(rows: pd.DataFrame, index: Index, placed: str, label: str) -> list[Any]:
    """Those of a `VolSurface`. `placed` and `label` are the columns that give its strikes, and their labels."""
    columns = (rows[column].to_numpy(float) for column in (*_NODE, placed, "vol", "shift"))
    labels = rows[["expiry_text", "tenor_text", label]].to_numpy(object)
    return [f"{index.name} {rows.kind.iloc[0]}s", VolModel(rows.model.iloc[0]), *columns, labels]


def _by_strike(rows: pd.DataFrame, index: Index, market: Market) -> VolSurface:
    rows = rows.assign(placed=_placed_strikes(rows, index, market))
    return VolSurface(*_fields(rows[rows.placed.notna()].sort_values([*_NODE, "placed"]), index, "placed", "strike"))


def _by_offset(rows: pd.DataFrame, index: Index, market: Market) -> VolSurface:
    matrix, smile = rows[rows.offset.isna()].sort_values(_NODE), rows[rows.offset.notna()]
    centres = smile.drop_duplicates(_NODE).assign(offset=0.0, vol=0.0, is_spread=True)
    smile = pd.concat([smile[smile.offset != 0], centres]).sort_values([*_NODE, "offset"])
    base = np.where(smile.is_spread, -1, _at_the_money_rows(matrix, smile))
    smile["vol"] -= np.where(smile.is_spread, 0, matrix.vol.to_numpy()[base])
    entries = pd.concat([matrix, smile])
    fields = _fields(entries.assign(placed=entries.offset.fillna(0)), index, "placed", "offset")
    surface = OffsetSurface(*fields, len(matrix), np.append(np.full(len(matrix), -1), base))  # type: ignore[call-arg]
    lowest, entry = surface.lowest()
    if lowest < -1e-15:
        raise InputError(
            f"{sources_of(entries.iloc[[entry]])}: this smile takes a vol below zero, to {lowest:.4%}, at this or a "
            "nearby expiry and tenor. Check it and the at-the-money vols."
        )
    return surface


def _stripped(rows: pd.DataFrame, index: Index, market: Market) -> VolSurface:
    rows = rows.sort_values(["time", "strike"])
    first, months = rows.iloc[0], np.array([expiry.months for expiry in rows.expiry])
    caps = QuotedCaps(
        index,
        first.tenor,
        VolModel(first.model),
        float(first["shift"]),
        length=rows.time.to_numpy(float),
        strike=rows.strike.to_numpy(float),
        flat_vol=rows.vol.to_numpy(float),
        labels=rows[["expiry_text", "tenor_text", "strike"]].to_numpy(object),
        source=np.array([located(file, [row]) for file, row in zip(rows.file, rows.row, strict=True)], dtype=object),
        caplets=Caplets.from_spot(index, market.today, months, first.tenor),
    )
    return CapSurface.stripped(caps, market.discount_curve(index.currency), market.curve(index.name))


def _placed_strikes(rows: pd.DataFrame, index: Index, market: Market) -> Floats:
    """NaN for an at-the-money quote that stands among strikes and has no curve to place it."""
    strike = rows.strike.to_numpy(copy=True)
    among_strikes = rows.groupby(["time", "length"]).vol.transform("size").to_numpy() > 1
    strike[np.isnan(strike) & ~among_strikes] = 0.0
    unplaced = np.isnan(strike)
    if unplaced.any() and index.name in market.curves:
        expiry = market.today + np.round(rows.time.to_numpy()[unplaced] * DAYS_PER_YEAR).astype(np.int64)
        start = index.spot(expiry)
        end = np.array([tenor.after(day) for tenor, day in zip(rows.tenor[unplaced], start, strict=True)])
        strike[unplaced] = forward_swaps(
            market, index, start, end, single_period=rows.kind.iloc[0] == OptionKind.CAPLET
        ).move_to(0.0)
    return strike
