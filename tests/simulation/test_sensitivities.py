"""Every sensitivity against a bump and rerun, on the same paths."""

import numpy as np
import pandas as pd
import pytest

import ratesxva as rx
from ratesxva.simulation.values.path_fixings import FixedTerm
from tests.support.netting import (
    ADJUSTMENTS,
    CSAS,
    FUNDING,
    MODEL,
    THRESHOLDS,
    example_table,
    market_with,
    mixed_book,
    swap,
)

SMALL = {"paths": 128, "grid": "9W", "funding_model": FUNDING}
QUOTES = example_table("quotes").query(
    "`index` in ('ESTR', 'EURIBOR3M', 'EURIBOR6M') and tenor in ('ON', '1M', '3M', '6M', '3x9', '1Y', '2Y', "
    "'3Y', '5Y', '10Y')"
)
# file, column, and the rows of sensitivities.csv that answer a row of that file
FACTORS = {
    "quote": ("quotes", "quote", ["index", "instrument", "tenor"]),
    "vol": ("vols", "vol", ["index", "instrument", "expiry", "tenor"]),
    "credit": ("credit", "spread", ["index", "tenor"]),
    "borrow": ("funding", "borrow_spread", ["index", "tenor"]),
    "lend": ("funding", "lend_spread", ["index", "tenor"]),
}


def assert_bumps_agree(run, factor, terms, step, tolerance, **tables):
    file, column, keys = FACTORS[factor]
    tables = {"quotes": QUOTES} | tables
    table = tables.get(file, example_table(file)).reset_index(drop=True)
    labels = table.rename(columns={"name": "index"}).assign(**({"index": factor} if file == "funding" else {}))
    stated = run(market_with(terms, **tables), sensitivities=True).sensitivities
    stated = stated[stated.factor == ("funding" if file == "funding" else factor)].pivot_table(
        "delta", keys, "adjustment"
    )
    stated = stated.reindex(pd.MultiIndex.from_frame(labels[keys]), fill_value=0).reset_index(drop=True)
    rows = [*stated.abs().sum(axis=1).nlargest(10).index, stated.abs().sum(axis=1).idxmin()]
    assert stated.any(axis=None)
    for row in rows:
        moves = (table.assign(**{column: table[column] + move * (table.index == row)}) for move in (step, -step))
        up, down = (run(market_with(terms, **tables | {file: moved})).table[stated.columns].sum() for moved in moves)
        gap = ((up - down) * 1e-4 / (2 * step) - stated.loc[row]).abs()
        assert (gap <= tolerance * stated.abs().max() + 1e-6).all(), (
            labels.loc[row].tolist(),
            gap / stated.abs().max(),
        )


@pytest.fixture
def double_precision(monkeypatch):
    """A bump too small to move any transfer or kink would drown in the fixed coupons' single precision."""
    monkeypatch.setattr(FixedTerm, "dtype", np.float64)


@pytest.mark.usefixtures("double_precision")
@pytest.mark.parametrize("csa", ["no CSA", "thresholds", "minimum transfer"])
@pytest.mark.parametrize("factor", FACTORS)
def test_simulated_sensitivities(csa, factor):
    model = {} if factor == "vol" else MODEL  # a curve move holds the model's vol

    def run(market, **flags):
        return rx.xva(mixed_book(), market, **SMALL, **model, **flags)

    step, tolerance = {"vol": (1e-8, 1e-3), "quote": (1e-9, 1e-4)}.get(factor, (1e-6, 1e-4))
    assert_bumps_agree(run, factor, CSAS[csa], step, tolerance)


def test_sensitivities_in_the_shipped_precision():
    def run(market, **flags):
        return rx.xva(mixed_book(), market, **SMALL, **MODEL, **flags)

    assert_bumps_agree(run, "quote", THRESHOLDS, 1e-6, 1e-3)


@pytest.mark.usefixtures("double_precision")
def test_sensitivity_to_a_constant_vol():
    def run(volatility, **flags):
        return rx.xva(mixed_book(), market_with(THRESHOLDS), volatility=volatility, **SMALL, **flags)

    stated = run(0.008, sensitivities=True).sensitivities.query("factor == 'vol'").set_index("adjustment").delta
    bumped = (run(0.008 + 1e-8).table[ADJUSTMENTS] - run(0.008 - 1e-8).table[ADJUSTMENTS]).sum() * 5000
    np.testing.assert_allclose(stated[ADJUSTMENTS], bumped, rtol=1e-3)


@pytest.mark.parametrize("model", ["normal", "shifted"])
@pytest.mark.parametrize("factor", ["quote", "vol", "borrow", "lend"])
def test_strip_sensitivities(model, factor):
    vols = example_table("vols")
    vols = vols if model == "normal" else vols.assign(model="shifted", shift=0.01, vol=vols.vol / 0.035)
    terms = {"collateral_fraction": 0.6, "collateral_spread": 0.001}
    assert_bumps_agree(
        lambda market, **flags: rx.fva(mixed_book(), market, **flags), factor, terms, 1e-6, 2e-3, vols=vols
    )


@pytest.mark.parametrize("terms", [*CSAS.values(), CSAS["minimum transfer"] | {"collateral_balance": 5e5}])
def test_shares_add_up(terms):
    result = rx.xva([*mixed_book(), swap(netting_set="B")], market_with(terms), allocate=True, **SMALL)
    total = result.allocation.groupby("netting_set")[ADJUSTMENTS].sum()
    np.testing.assert_allclose(total, result.table[ADJUSTMENTS], rtol=1e-6, atol=1e-3)


@pytest.mark.parametrize("csa", ["no CSA", "margin period"])
def test_a_share_is_the_trades_marginal_contribution(csa):
    market, book = market_with(CSAS[csa]), rx.read_trades(mixed_book()).drop(columns="notionals")
    shares = rx.xva(book, market, allocate=True, **SMALL, **MODEL).allocation
    for place in range(len(book)):
        moves = (book.assign(notional=book.notional * (1 + move * (book.index == place))) for move in (1e-4, -1e-4))
        up, down = (rx.xva(moved, market, **SMALL, **MODEL).table[ADJUSTMENTS].sum() for moved in moves)
        np.testing.assert_allclose(shares.loc[place, ADJUSTMENTS].astype(float), (up - down) / 2e-4, rtol=0.01, atol=20)


def test_a_minimum_transfer_is_warned_of():
    result = rx.xva(swap(), market_with(CSAS["minimum transfer"]), sensitivities=True, **SMALL)
    assert "A: sensitivities to quotes and vols hold the dates of the transfers" in result.notes[-1]
