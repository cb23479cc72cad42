"""The move behind each delta. Deltas add up only within one unit and one currency."""

import pandas as pd

PER_BASIS_POINT = "+1bp"
_UNITS = {"fx": "+1%", "fx_points": "+1 pip"}


def with_units(deltas: pd.DataFrame) -> pd.DataFrame:
    """Adds the column `per`."""
    return deltas.assign(per=deltas.instrument.map(_UNITS).astype(object).fillna(PER_BASIS_POINT))


def without_plain_units(rows: pd.DataFrame) -> pd.DataFrame:
    """Drops `per` if it is 1bp throughout."""
    return rows.drop(columns="per") if (rows.per == PER_BASIS_POINT).all() else rows
