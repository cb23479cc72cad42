"""Options priced on flat cap vols and on smiles as offsets."""

import numpy as np
import pandas as pd
import pytest

import ratesxva as rx
from tests.support.markets import random_quotes, random_vols
from tests.support.smiles import DATE, as_full_vols, bumped, flat_cap_vols, smile_spreads

QUOTES = random_quotes(1, DATE, level=0.022)
BOUGHT = {"position": "buy", "notional": 1e8}
MATRIX, SPREADS = random_vols(QUOTES, 1), smile_spreads()
CAPS = [
    rx.Cap("EURIBOR6M", start="1Y", end="5Y", fixed_rate=0.0262, **BOUGHT),
    rx.Floor("EURIBOR6M", start="6M", end="8Y", fixed_rate=0.031, **BOUGHT),
]
SWAPTIONS = [
    rx.Swaption("EURIBOR6M", side="pay", expiry="3Y", end="7Y", fixed_rate=0.036, **BOUGHT),
    rx.Swaption("EURIBOR6M", side="receive", expiry="6Y", end="4Y", fixed_rate=0.022, **BOUGHT),
]


@pytest.mark.parametrize("date", [DATE, "2025-02-26"])
@pytest.mark.parametrize(
    ("index", "model"),
    [("EURIBOR6M", "normal"), ("EURIBOR6M", "lognormal"), ("EURIBOR3M", "shifted"), ("ESTR", "normal")],
)
def test_each_quoted_cap_has_its_price_at_its_flat_vol(index, model, date):
    """A term cap's first period is worth the same at any vol, so it may stay in."""
    quotes, vols = QUOTES.assign(date=date), flat_cap_vols(index, model, date)
    market = rx.read_market(quotes=quotes, vols=vols)
    (surface,) = market.vols.values()
    at_the_money = {expiry: surface.strike[entry] for entry, (expiry, _, k) in enumerate(surface.labels) if np.isnan(k)}
    terms = {"floating_frequency": "3M"} if index == "ESTR" else {}
    for place in range(0, len(vols), 3):
        row = vols.iloc[place]
        strike = at_the_money[row.expiry] if row.strike == "atm" else row.strike
        cap = rx.Cap(index, position="buy", notional=1, end=row.expiry, fixed_rate=strike, **terms)
        flat = rx.read_market(quotes=quotes, vols=vols.iloc[[place]].assign(instrument="caplet", tenor="3M"))
        assert rx.price(cap, market)["npv"][0] == pytest.approx(rx.price(cap, flat)["npv"][0], abs=1e-11)


@pytest.mark.parametrize(
    ("book", "vols"),
    [
        (CAPS, flat_cap_vols()),
        (CAPS, flat_cap_vols(model="shifted")),
        (SWAPTIONS, pd.concat([MATRIX, SPREADS], ignore_index=True)),
        (SWAPTIONS, as_full_vols(MATRIX, SPREADS)),
    ],
    ids=["normal caps", "shifted caps", "spreads", "full vols"],
)
def test_vega_and_delta_match_bumps_of_the_quotes(book, vols):
    def value(quotes=QUOTES, vols=vols):
        return rx.price(book, rx.read_market(quotes=quotes, vols=vols))["npv"].sum()

    risk = rx.price(book, rx.read_market(quotes=QUOTES, vols=vols), vega=True, delta=True)
    strikes = pd.to_numeric(vols.strike if book is CAPS else vols.strike_offset, errors="coerce").fillna(0)
    vega = risk.vega.fillna({"strike": 0})
    for row in vega.iloc[:: len(vega) // 6].itertuples():
        is_row = (vols.expiry == row.expiry) & vols.tenor.isin([row.tenor, ""]) & (strikes == row.strike)
        column = "vol_spread" if row.instrument.endswith("spread") else "vol"
        expected = bumped(vols, column, is_row, lambda moved: value(vols=moved))
        assert row.vega == pytest.approx(expected, rel=1e-5, abs=1e-3)
    delta = risk.delta.set_index(["index", "tenor"]).delta
    for name, tenor in (("EURIBOR6M", "3Y"), ("EURIBOR6M", "7Y"), ("EURIBOR6M", "10Y"), ("ESTR", "5Y")):
        is_row = (QUOTES["index"] == name) & (QUOTES.tenor == tenor)
        assert delta[name, tenor] == pytest.approx(bumped(QUOTES, "quote", is_row, value), rel=1e-5, abs=1e-3)
