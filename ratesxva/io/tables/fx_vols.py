"""The `fx_option` rows of vols.csv."""

import numpy as np
import pandas as pd

from ratesxva.conventions.dates import to_date
from ratesxva.conventions.pairs import Pair
from ratesxva.conventions.tenors import Tenor
from ratesxva.errors import InputError, listed
from ratesxva.io.forms import names
from ratesxva.io.tables.pair_names import pair_against_usd
from ratesxva.io.tables.table import Table
from ratesxva.io.tables.vol_surfaces import sources_of
from ratesxva.market.fx_vols import FxVols
from ratesxva.market.market import Market

FX_OPTION = "fx_option"
_LIMIT = 1.0  # bare numbers this large are percentages
_model = names.choice({"lognormal": "lognormal"}, "model for an FX option", {"lognormal": "black"})


def fx_vol_rows(table: Table, market: Market) -> pd.DataFrame:
    """Those of the market's date. `table` has FX options alone."""
    dates, vol = table.days("date"), table.rates("vol", _LIMIT)
    pairs = table.values("index", lambda text: pair_against_usd(text, market.indices), None)
    expiries = table.values("expiry", names.positive_tenor, Tenor())
    table.values("model", _model)
    table.fault(table.is_blank("vol"), "vol", "is empty")
    table.fault(vol < 0, "vol", "must not be negative")
    if table.in_percent and 0 < np.nan_to_num(vol).max() < _LIMIT / 400:
        table.fault(vol > 0, "vol", "is too small for an FX vol. If these are decimals, add vols=decimal to --unit")
    table.fault(~table.is_blank("tenor"), "tenor", "an FX option has no tenor. Leave it empty")
    for column in ("shift", "strike", "strike_offset", "vol_spread"):
        is_given = table.values(column, lambda text: text.lower() not in ("atm", "0", "0.0"), False, bool)
        table.fault(is_given, column, "only lognormal vols at the money forward are read for FX. Leave it empty")
    current = dates == market.today
    if market.today and dates.any() and not current.any():
        given = listed(map(to_date, np.unique(dates[dates > 0])), most=3)
        table.fault(dates > 0, "date", f"these vols are of {given}, and the curves are of {market.date}")
    rows = pd.DataFrame(
        {
            "pair": [pair.name if pair else "" for pair in pairs],
            "currency": [pair.currency if pair else "" for pair in pairs],
            "expiry": table.values("expiry", str.upper),
            "days": [_days_to(*each, market.today) for each in zip(pairs, expiries, strict=True)],
            "vol": vol,
            "file": table.name,
            "row": table.rows,
        }
    )
    keep = table.unique([dates, rows.pair.to_numpy(), rows.days.to_numpy()], "option", [vol]) & current
    table.finish()
    return rows[keep]


def _days_to(pair: Pair | None, expiry: Tenor, today: int) -> int:
    if not pair:
        return 0
    day = np.asarray(expiry.after(today))
    return int(pair.calendar.adjust(day) if expiry.months else pair.calendar.following(day)) - today


def fx_vols_of(parts: list[pd.DataFrame]) -> dict[str, FxVols]:
    """By the currency that is not USD, from the rows of any number of files."""
    if not parts:
        return {}
    rows = pd.concat(parts).drop_duplicates(["pair", "days", "vol"]).sort_values("days")
    if len(rivals := rows[rows.duplicated(["pair", "days"], keep=False)]):
        raise InputError(f"{sources_of(rivals)}: different vols for the same FX option. Keep one.")
    return {
        str(currency): FxVols(own.pair.iloc[0], own.expiry.tolist(), own.days.to_numpy(), own.vol.to_numpy())
        for currency, own in rows.groupby("currency")
    }
