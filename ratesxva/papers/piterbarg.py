"""Piterbarg's Tables A and B, and points of his Figure 2."""

import pandas as pd

from ratesxva.io.folder import bundled
from ratesxva.models.funding_spread import FundingModel

ASSET_VOLATILITY = 0.3


def model(correlation: float) -> FundingModel:
    return FundingModel(volatility=0.015, mean_reversion=0.05, correlation=correlation)


def figures() -> dict[tuple[str, str], float]:
    found = {}
    for years in range(1, 11):
        for correlation in (-0.3, -0.2, -0.1, 0, 0.1):
            shift = model(correlation).asset_convexity(ASSET_VOLATILITY, years)
            found["piterbarg-A", f"T={years} rho={correlation}"] = float(shift)
    for years, vol in pd.read_csv(bundled("papers") / "piterbarg-vols-implied-by-table-b.csv").itertuples(index=False):
        for correlation in (-0.2, 0, 0.2, 0.4):
            found["piterbarg-B", f"T={years} rho={correlation}"] = float(
                model(correlation).forward_convexity(vol, years)
            )
    for correlation in (-0.3, 0.1):
        smile = model(correlation).smile([50, 100, 150], csa_forward=100, volatility=ASSET_VOLATILITY, expiry=10)
        for name, vols in (("eq. 15", smile.volatility), ("exact", smile.exact_volatility)):
            for strike, vol in zip(smile.strike, vols, strict=True):
                found["piterbarg-figure-2", f"{name} K={strike:g} rho={correlation}"] = vol
    return found
