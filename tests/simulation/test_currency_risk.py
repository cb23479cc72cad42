"""Sensitivities, allocation and pre-deal quotes of a set in three currencies."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import ratesxva as rx
from tests.support.three_currencies import GIVEN, in_set, mixed_book, three_currency_market

pytestmark = pytest.mark.filterwarnings("ignore::ratesxva.RatesXvaWarning")
FLAGS, NAMES = {"paths": 256, "grid": "2M", "factors": 2}, ["cva", "dva", "fca", "fva_collateral"]
TERMS = {
    "no CSA": {"collateral_currency": "USD"},
    "thresholds": {
        "collateral_fraction": 1,
        "own_threshold": 2e5,
        "margin_period_days": 14,
        "collateral_currency": "EUR+USD",
    },
}
STEP = 1e-7


def book():
    terms = {"position": "buy", "notional": 5e7, "start": "2026-01-15", "end": "2028-01-15", "fixed_rate": 0.035}
    return in_set(*mixed_book(), rx.Cap("SOFR", **terms))


@cache
def solved(terms):
    market = three_currency_market(**TERMS[terms])
    return market, rx.xva(book(), market, sensitivities=True, allocate=True, **FLAGS)


@pytest.mark.parametrize(
    ("terms", "factor", "name"),
    [
        *(("no CSA", "vol", name) for name in ("EURUSD", "USDJPY", "SOFR", "TONA")),
        *(("no CSA", "quote", name) for name in ("SOFR", "ESTR")),
        ("no CSA", "fx", "EURUSD"),
        ("thresholds", "fx", "USDJPY"),
        ("thresholds", "vol", "EURUSD"),
        ("thresholds", "quote", "SOFR"),
    ],
)
def test_sensitivities_match_bumps(terms, factor, name):
    market, result = solved(terms)
    argument, unit = {"vol": ("vols", 1e-4), "quote": ("quotes", 1e-4), "fx": ("fx", 0.01)}[factor]
    step = STEP * (20 if name in ("EURUSD", "USDJPY") else 1)
    up, down = (
        rx.xva(book(), market.shifted(**{argument: {name: move}}), **FLAGS).table[NAMES].iloc[0]
        for move in (step, -step)
    )
    rows = result.sensitivities
    rows = rows[(rows["index"] == name) & (rows.instrument == "fx" if factor == "fx" else rows.factor == factor)]
    bumped = (up - down) / (2 * step) * unit
    np.testing.assert_allclose(
        rows.groupby("adjustment").delta.sum()[NAMES], bumped, rtol=0.01, atol=0.002 * bumped.abs().max()
    )
    assert bumped.cva != 0


def test_a_given_fx_vol_has_its_vega():
    market, flags = three_currency_market("JPY"), {"paths": 256, "grid": "3M"} | GIVEN
    rows = rx.xva(mixed_book(), market, sensitivities=True, **flags).sensitivities
    vega = rows[(rows.adjustment == "cva") & (rows.factor == "vol") & rows["index"].isin(["EURUSD", "USDJPY"])].delta
    up, down = (
        rx.xva(mixed_book(), market, **flags | {"fx_volatility": 0.12 + move}).table.cva[0] for move in (1e-5, -1e-5)
    )
    assert vega.sum() == pytest.approx((up - down) * 5, rel=0.002)


@pytest.mark.parametrize("terms", TERMS)
def test_shares_add_up(terms):
    _, result = solved(terms)
    np.testing.assert_allclose(
        result.allocation[NAMES].sum(), result.table[NAMES].iloc[0].astype(float), rtol=1e-9, atol=1e-6
    )


@pytest.mark.parametrize(("place", "rate"), [(0, "fixed_rate"), (1, "spread")])
def test_a_quote_equals_the_booking_and_its_break_even_covers_it(place, rate):
    market, flags = three_currency_market(), {"paths": 256, "grid": "3M"} | GIVEN
    new, held = mixed_book()[place], mixed_book()[3:]
    quote = rx.predeal(held, market, new, **flags).table.iloc[0]
    before, after, covered = (
        rx.xva([*held, *more], market, **flags).table.iloc[0]
        for more in ([], [new], [replace(new, **{rate: quote.break_even_rate})])
    )
    assert quote.cva == pytest.approx(after.cva - before.cva, rel=1e-9)
    assert sum(covered[name] - before[name] for name in ("npv", "cva", "fva")) == pytest.approx(0, abs=10)
