"""Illustrative swaption smiles and flat cap vols."""

import numpy as np
import pandas as pd

from ratesxva.conventions.tenors import Tenor

DATE = "2025-06-12"
OFFSETS = [-0.01, -0.005, 0.005, 0.015]


def smile_spreads():
    """On a sparser grid than that of `random_vols`."""
    rng = np.random.default_rng(2)
    rows = [
        (expiry, tenor, offset, (0.06 * offset + 5 * offset**2) * rng.uniform(0.7, 1.3))
        for expiry in ("1Y", "5Y", "10Y")
        for tenor in ("2Y", "10Y")
        for offset in OFFSETS
    ]
    spreads = pd.DataFrame(rows, columns=["expiry", "tenor", "strike_offset", "vol_spread"])
    return spreads.assign(date=DATE, index="EURIBOR6M", instrument="swaption", model="normal")


def as_full_vols(matrix, spreads):
    wings = spreads.merge(matrix[["expiry", "tenor", "vol"]])
    wings["vol"] += wings.pop("vol_spread")
    return pd.concat([matrix.assign(strike_offset=0.0), wings], ignore_index=True)


def flat_cap_vols(index="EURIBOR6M", model="normal", date=DATE, lengths=("1Y", "18M", "2Y", "3Y", "5Y", "7Y", "10Y")):
    """Humped in length and skewed in strike, for rates near 2.7%."""
    level, rows = {"normal": 0.007, "lognormal": 0.25, "shifted": 0.12}[model], []
    for length in lengths:
        years = Tenor.parse(length).years
        for strike in (0.01, 0.02, "atm", 0.035, 0.05):
            distance = 0.002 if strike == "atm" else strike - 0.027
            smile = 1 + (3 if model == "normal" else -5) * distance + 200 * distance**2
            rows.append((length, strike, level * smile * (1 + 0.2 * years * np.exp(-years / 3))))
    caps = pd.DataFrame(rows, columns=["expiry", "strike", "vol"])
    caps = caps.assign(date=date, index=index, instrument="cap", tenor="", model=model)
    return caps.assign(shift=0.03) if model == "shifted" else caps


def bumped(table, column, is_row, result, step=1e-7):
    """The change in `result` of the table, per +1bp of those cells."""
    up, down = (result(table.assign(**{column: table[column] + move * is_row})) for move in (step, -step))
    return (up - down) / (2 * step) * 1e-4
