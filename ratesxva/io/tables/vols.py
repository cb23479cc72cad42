"""vols.csv."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd

from ratesxva.arrays import BASIS_POINT, Floats, Objects
from ratesxva.conventions.dates import DAYS_PER_YEAR, to_date
from ratesxva.conventions.index_names import name_key
from ratesxva.conventions.indices import Index
from ratesxva.conventions.tenors import Tenor
from ratesxva.errors import Faults, InputError, listed, located, raise_any, require
from ratesxva.io.forms import names
from ratesxva.io.forms.reading import Reading
from ratesxva.io.forms.sheet import TENORS
from ratesxva.io.forms.sources import Source, Sources, flat_figure, load, several
from ratesxva.io.forms.workbooks import NamedSheet
from ratesxva.io.tables import vol_matrix
from ratesxva.io.tables.columns import Schema
from ratesxva.io.tables.fx_vols import FX_OPTION, fx_vol_rows
from ratesxva.io.tables.quotes import RATE_LIMIT
from ratesxva.io.tables.table import Table
from ratesxva.io.tables.vol_columns import strikes_and_offsets, with_cap_periods, with_spreads
from ratesxva.io.tables.vol_surfaces import CAP, VolFile, conflicts, sources_of
from ratesxva.market.market import Market
from ratesxva.market.vols import OptionKind, VolModel

SCHEMA = Schema(
    "vols",
    ("date", "index", "instrument", "expiry", "tenor", "model", "vol"),
    ("shift", "strike", "strike_offset", "vol_spread"),
    may_be_blank=("tenor", "vol"),
)
_NORMAL_LIMIT, _LOGNORMAL_LIMIT = 0.05, 5.0

_kind = names.choice(
    {str(kind): kind for kind in (*OptionKind, CAP, FX_OPTION)},
    "instrument",
    {"swaption": "swaptions", "caplet": "caplets floorlet optionlet", CAP: "caps floor floors"},
)
_model = names.choice(
    {str(model): model for model in VolModel},
    "model",
    {"normal": "bachelier", "lognormal": "black", "shifted": "shifted_lognormal shifted_black sln"},
)


def read_vols(sources: Sources | float, market: Market, quoted: Sequence[Index], reading: Reading) -> VolFile:
    """`quoted` are the indices that have curves. A flat figure is a normal vol for each of them."""
    if (flat := flat_figure(sources, "vols", _NORMAL_LIMIT, least=0)) is not None:
        note = f"Every vol is a flat, normal {flat / BASIS_POINT:g}bp."
        columns = {"date": str(market.date), "expiry": "1Y", "tenor": "1Y", "model": "normal", "vol": flat}
        rows = pd.DataFrame(
            [{"index": index.name, "instrument": str(kind)} | columns for index in quoted for kind in OptionKind]
        )
        reading.settings["vols"] = flat
        return replace(_read_one(rows, market, quoted, Reading()), notes=[note])
    faults, given = Faults(), several(sources)
    require(given, "vols: the list is empty.")
    parts = [faults.attempt(partial(_read_one, source, market, quoted, reading)) for source in given]
    faults.finish()
    files = [part for part in parts if part]
    rows = pd.concat([each.rows for each in files], ignore_index=True)
    if len(files) > 1:
        option = ["index", "kind", "time", "length", "strike", "offset"]
        rows = rows.drop_duplicates([*option, "model", "vol", "is_spread", "shift"])
        is_mixed = rows.groupby(option[:2]).model.transform("nunique") > 1
        if len(rivals := rows[rows.duplicated(option, keep=False) | is_mixed]):
            raise InputError(
                f"{listed(rivals.file.unique())} disagree on the vols or the model of "
                f"{listed(rivals['index'].unique())}. Keep one."
            )
    notes = [note for each in files for note in each.notes]
    fx_rows = [own for each in files for own in each.fx_rows]
    if not (rows.kind == CAP).any() and rows.offset.isna().all():
        return VolFile(rows, notes, fx_rows)
    raise_any(conflicts(rows))
    lacks_curve = (rows.kind == CAP) & ~rows["index"].isin([index.name for index in quoted])
    notes += [
        f"{sources_of(caps)}: these cap vols are not used, since stripping them needs a {name} curve."
        for name, caps in rows[lacks_curve].groupby("index")
    ]
    return VolFile(rows[~lacks_curve], notes, fx_rows)


def _read_one(source: Source | NamedSheet, market: Market, quoted: Sequence[Index], reading: Reading) -> VolFile:
    if (
        isinstance(source, pd.DataFrame)
        and "vol" not in source
        and source.index.name is None
        and source.index.dtype.kind == "O"
    ):
        source = source.rename_axis("expiry")
    sheet = load(source, SCHEMA.file, [*SCHEMA.names, TENORS, *vol_matrix.CAP_TITLES], reading)
    if vol_matrix.is_matrix(sheet) or vol_matrix.is_cap_matrix(sheet):
        sheet = vol_matrix.long_sheet(sheet, market, quoted, reading.unit.get(SCHEMA.file, ""))
    schema = SCHEMA
    if sheet.place("vol_spread") is not None:  # a smile may have a file of its own
        schema = replace(SCHEMA, required=SCHEMA.required[:-1], optional=("vol", *SCHEMA.optional))
    table = Table(sheet, schema, reading)
    is_fx = table.column("instrument").where(lambda text: name_key(text) == name_key(FX_OPTION))
    if not is_fx.any():
        return _rate_vols(table, market)
    faults = Faults()
    fx_rows = faults.attempt(lambda: fx_vol_rows(Table(sheet.take(is_fx), schema, reading), market))
    rates = faults.attempt(lambda: _rate_vols(Table(sheet.take(~is_fx), schema, reading), market, may_be_empty=True))
    faults.finish()
    assert rates
    assert fx_rows is not None
    return replace(rates, fx_rows=[fx_rows])


def _rate_vols(table: Table, market: Market, *, may_be_empty: bool = False) -> VolFile:
    dates, model = table.days("date"), table.values("model", _model)
    limit = np.where(model == VolModel.NORMAL, _NORMAL_LIMIT, _LOGNORMAL_LIMIT)
    strike, offset = strikes_and_offsets(table)
    rows = pd.DataFrame(
        {
            "index": table.values("index", names.index_name(market.indices)),
            "kind": table.values("instrument", _kind),
            "expiry": table.values("expiry", names.positive_tenor, Tenor()),
            "tenor": table.values("tenor", names.positive_tenor, Tenor()),
            "model": model,
            "vol": table.rates("vol", limit),
            "shift": table.rates("shift", RATE_LIMIT),
            "strike": strike,
            "offset": offset,
        }
    )
    vol, shift, current = rows.vol.to_numpy(), rows["shift"].to_numpy(), dates == market.today
    table.fault(vol < 0, "vol", "must not be negative")
    _check_size(table, np.nan_to_num(vol), model)
    rows = with_spreads(table, rows, limit)
    is_cap, lacks_tenor = rows.kind.to_numpy() == CAP, table.is_blank("tenor")
    table.fault(lacks_tenor & ~is_cap, "tenor", "is empty")
    if is_cap.any():
        rows = with_cap_periods(table, rows, is_cap, market)
    table.fault((model == VolModel.SHIFTED) & ~(shift >= 0), "shift", "a shifted vol needs a shift of zero or more")
    unshifted = (model == VolModel.NORMAL) | (model == VolModel.LOGNORMAL)
    table.fault(unshifted & (np.nan_to_num(shift) != 0), "shift", "only the shifted model takes a shift")
    if market.today and dates.any() and not current.any():  # there is no date when the quotes are faulty
        given = listed(map(to_date, np.unique(dates[dates > 0])), most=3)
        table.fault(dates > 0, "date", f"these vols are of {given}, and the curves are of {market.date}")
    rows = rows.assign(shift=np.nan_to_num(shift), length=[tenor.years for tenor in rows.tenor])
    rows["time"] = list(map(cache(partial(_expiry_time, market)), rows["index"], rows.expiry))
    node = ["index", "kind", "time", "length"]
    keys = [dates, *(rows[name].to_numpy() for name in (*node, "strike", "offset"))]
    values = [rows[name].to_numpy() for name in ("vol", "is_spread", "shift")]
    rows = rows[table.unique(keys, "option", values) & current]
    for by, column, what in ((node[:2], "model", "index and instrument"), (node, "shift", "expiry and tenor")):
        for _, group in rows[rows.groupby(by)[column].transform("nunique") > 1].groupby(by):
            odd = group[column] != group[column].mode().iloc[0]
            table.fault(
                group.index[odd].to_numpy(), column, f"differs from the other rows of this {what}. Use one {column}"
            )
    table.finish(may_be_empty=may_be_empty)
    labels = {f"{name}_text": table.values(name, str.upper)[rows.index] for name in ("expiry", "tenor")}
    if (blank := lacks_tenor[rows.index]).any():
        labels["tenor_text"][blank] = [str(period) for period in rows.tenor[blank]]
    notes = table.notes + _outlier_notes(table, rows[~rows.is_spread])
    return VolFile(rows.assign(**labels, file=table.name, row=table.rows[rows.index]), notes)


def _outlier_notes(table: Table, rows: pd.DataFrame) -> list[str]:
    """Neighbours are the expiries either side, at the same tenor and strike."""
    vols = rows.sort_values("time").groupby(["index", "kind", "length", "strike", "offset"], dropna=False).vol
    before, after = (vols.shift(step).reindex(rows.index) for step in (1, -1))
    odd = (rows.vol > 2 * np.maximum(before, after)) | (rows.vol < np.minimum(before, after) / 2)
    where = located(table.name, table.rows[rows.index[odd]])
    return [f"{where}: the vol is over twice, or under half, those of both neighbouring expiries. Check it."] * bool(
        odd.any()
    )


def _check_size(table: Table, vol: Floats, model: Objects) -> None:
    """Vols a hundred times too small are decimals read as percentages, or normal vols called lognormal."""
    is_normal = model == VolModel.NORMAL
    absurd = is_normal & (vol > 3 * _NORMAL_LIMIT) & table.sound
    table.fault(absurd, "vol", "is too large for a normal vol. Write 70bp, not 70%, or check the model")
    for rows, least in ((is_normal, _NORMAL_LIMIT / 200), (~is_normal & (model != ""), 0.015)):
        largest = vol[rows].max(initial=0)
        if table.in_percent and 0 < largest < least:
            cause = f"is too small: the largest is {largest:.4%}. If these are decimals, add vols=decimal to --unit"
            table.fault(rows, "vol", cause)
        elif least / 10 < largest < least and not is_normal[rows].any():
            table.fault(
                rows,
                "vol",
                f"is too small for a lognormal vol: the largest is {largest:.2%}. Check that the model is not normal",
            )


def _expiry_time(market: Market, name: str, expiry: Tenor) -> float:
    day = np.asarray(expiry.after(market.today))
    if name:
        calendar = market.indices[name].calendar
        day = calendar.adjust(day) if expiry.months else calendar.following(day)
    return float(day - market.today) / DAYS_PER_YEAR
