"""The columns of vols.csv that only smiles as offsets and flat cap vols need."""

import re

import numpy as np
import pandas as pd

from ratesxva.arrays import Bools, Floats
from ratesxva.conventions.tenors import Tenor
from ratesxva.io.forms import number_cells
from ratesxva.io.tables.quotes import RATE_LIMIT
from ratesxva.io.tables.table import Table
from ratesxva.market.market import Market
from ratesxva.market.vols import VolModel

_FROM_THE_MONEY = re.compile(r"atm\s*(?:\+|([-−–]))\s*(\d.*|[.,].*)", re.IGNORECASE)
_OFFSET_LIMIT = 0.1
_OVERNIGHT_PERIOD = Tenor(3)


def strikes_and_offsets(table: Table) -> tuple[Floats, Floats]:
    """NaN where a row has none."""

    def offset_in(text: str) -> float:
        if not (found := _FROM_THE_MONEY.fullmatch(text)):
            return np.nan
        size, is_bare = number_cells.number(found[2], table.decimal_mark)
        if is_bare and size:
            raise ValueError(f"{text!r} needs a unit, as in ATM+50bp")
        return -size if found[1] else size

    written = [text.lower() for text in table.column("strike").texts if _FROM_THE_MONEY.fullmatch(text)]
    strike = table.rates("strike", RATE_LIMIT, words=dict.fromkeys(["atm", *written], np.nan))
    in_strike = table.values("strike", offset_in, np.nan, float) if written else np.full(len(table), np.nan)
    offset = table.rates("strike_offset", _OFFSET_LIMIT, words={"atm": 0.0})
    has_two = ~np.isnan(offset) & ~(np.isnan(strike) & np.isnan(in_strike))
    table.fault(has_two, "strike_offset", "the row has a strike too. Give one of them")
    offset = np.where(np.isnan(offset), in_strike, offset)
    table.fault(np.abs(offset) > RATE_LIMIT, "strike_offset", f"an offset cannot be beyond {RATE_LIMIT:.0%}")
    return strike, offset + 0.0


def with_spreads(table: Table, rows: pd.DataFrame, limit: Floats) -> pd.DataFrame:
    """Where `is_spread`, the `vol` is what is added to the at-the-money vol. A full vol at the money has no offset."""
    vol, offset, spread = rows.vol.to_numpy(), rows.offset.to_numpy(), table.rates("vol_spread", limit)
    has_vol, has_spread, is_away = ~table.is_blank("vol"), ~np.isnan(spread), np.nan_to_num(offset) != 0
    table.fault(~has_vol & table.is_blank("vol_spread"), "vol", "is empty")
    table.fault(has_vol & has_spread & is_away, "vol_spread", "the row has a vol too. Give one of them")
    is_misplaced = has_spread & ~is_away & ((spread != 0) | (~has_vol & rows.strike.notna().to_numpy()))
    table.fault(is_misplaced, "vol_spread", "needs a strike_offset other than 0. An at-the-money vol goes in vol")
    is_absurd = (rows.model == VolModel.NORMAL).to_numpy() & (np.abs(spread) > limit) & table.sound
    table.fault(is_absurd, "vol_spread", "is too large for a normal vol. Write 5bp, not 5%, or check the model")
    is_spread = has_spread & ~has_vol
    offset = np.where(is_away, offset, np.where(is_spread, 0.0, np.nan))
    return rows.assign(vol=np.where(is_spread, spread, vol), offset=offset, is_spread=is_spread)


def with_cap_periods(table: Table, rows: pd.DataFrame, is_cap: Bools, market: Market) -> pd.DataFrame:
    """With the caplets' period as each cap's `tenor`."""
    table.fault(is_cap & rows.offset.notna().to_numpy(), "", "a cap needs a full vol, at an absolute strike or atm")
    is_worthless = (rows.model != VolModel.NORMAL) & (rows.strike + rows["shift"].fillna(0) <= 0)
    table.fault(
        is_cap & is_worthless.to_numpy(), "strike", "a lognormal vol needs the strike plus any shift above zero"
    )
    tenors, caps = rows.tenor.to_numpy(copy=True), rows[is_cap & table.sound]
    for (name, length, given), own in caps.groupby(["index", "expiry", "tenor"], sort=False):
        index, places = market.indices[name], own.index.to_numpy()
        period = given if given.years else _OVERNIGHT_PERIOD if index.is_overnight else index.tenor
        tenors[places] = period
        if index.is_averaged:
            table.fault(
                places, "index", f"{name} is averaged, and only compounded rates are stripped. Give caplet vols"
            )
        elif not index.is_overnight and period != index.tenor:
            table.fault(places, "tenor", f"caplets on {name} are {index.tenor}. Give these under their own index")
        elif period.days:
            table.fault(places, "tenor", "a cap's period must be in whole months")
        elif length.days or length.months % period.months:
            table.fault(places, "expiry", f"a cap's length must be a whole number of its {period} periods")
        elif length == period and not index.is_overnight:
            table.fault(places, "expiry", "a quoted cap leaves out its first period, so this one has no caplet")
    return rows.assign(tenor=tenors)
