"""An illustrative market in USD, EUR and JPY with all that a simulation needs, and trades for it."""

from dataclasses import replace

import pandas as pd

import ratesxva as rx
from tests.support.pair_quotes import TODAY, fx_vols, pair_quotes

CORRELATIONS = {
    ("EUR", "USD"): 0.6,
    ("JPY", "USD"): 0.3,
    ("EUR", "JPY"): 0.2,
    ("EUR", "EURUSD"): 0.3,
    ("USD", "EURUSD"): -0.2,
    ("JPY", "USDJPY"): -0.5,
    ("USD", "USDJPY"): 0.2,
    ("EURUSD", "USDJPY"): -0.4,
}
GIVEN = {"volatility": 0.01, "mean_reversion": 0.05, "fx_volatility": 0.12}


def three_currency_market(currency="EUR", **terms):
    """With one netting set, A."""
    swaptions = [
        (TODAY, index, "swaption", expiry, tenor, "normal", vol)
        for index, vol in (("ESTR", 0.007), ("SOFR", 0.01), ("TONA", 0.005))
        for expiry in ("1Y", "4Y")
        for tenor in ("1Y", "5Y")
    ]
    vols = pd.DataFrame(swaptions, columns=["date", "index", "instrument", "expiry", "tenor", "model", "vol"])
    netting_set = {"netting_set": "A", "counterparty": "C", "collateral_fraction": 0, "currency": currency} | terms
    return rx.read_market(
        quotes=pair_quotes(),
        vols=pd.concat([vols, fx_vols()]),
        funding=0.006,
        netting_sets=pd.DataFrame([netting_set]),
        credit=pd.DataFrame({"name": ["C", "own"], "tenor": "5Y", "spread": [0.02, 0.005], "recovery": 0.4}),
        correlations=pd.DataFrame(
            [(*pair, value) for pair, value in CORRELATIONS.items()], columns=["factor", "other_factor", "correlation"]
        ),
    )


def in_set(*trades):
    return [replace(trade, trade_id=f"T{number}", netting_set="A") for number, trade in enumerate(trades)]


def mixed_book():
    """Nothing in it is struck at the market, so a bump leaves the trades as they are."""
    dates = {"start": "2025-07-15", "end": "2028-07-15"}
    return in_set(
        rx.FxForward("USDJPY", side="buy", notional=1e7, end="2027-03-10", fixed_rate=137.0),
        rx.CrossCurrencySwap("ESTR", "SOFR", side="pay", notional=3e7, spread=-0.001, notional_reset=True, **dates),
        rx.CrossCurrencySwap(
            "JPY", "ESTR", side="receive", notional=1.6e9, other_notional=1e7, fixed_rate=0.006, **dates
        ),
        rx.Ois("SOFR", side="pay", notional=4e7, fixed_rate=0.036, **dates),
    )
