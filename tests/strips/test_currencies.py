"""`fva` under a set's currency and collateral currency."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ratesxva as rx
from ratesxva.io.folder import bundled

CASE = bundled("currencies")
SETS = pd.DataFrame(
    [
        ("HOME", "EUR", "EUR"),
        ("DOLLAR-CASH", "EUR", "USD"),
        ("DOLLAR-SET", "USD", "USD"),
        ("EURO-CASH", "USD", "EUR"),
        ("SILENT", "", ""),
    ],
    columns=["netting_set", "currency", "collateral_currency"],
).assign(counterparty="CORPORATE", collateral_fraction=0.4, collateral_spread=0.001)
QUOTES, FUNDING = (pd.read_csv(CASE / name) for name in ("quotes.csv", "funding.csv"))


def market_with(**tables):
    return rx.read_market(CASE, netting_sets=SETS, **tables)


@pytest.fixture(scope="module")
def market():
    return market_with()


def swap(netting_set, index="EURIBOR6M", **terms):
    kind = rx.Ois if index == "SOFR" else rx.Swap
    return kind(index, side="receive", notional=1e8, end="7Y", fixed_rate=0.04, netting_set=netting_set, **terms)


def cap(netting_set):
    return rx.Cap("EURIBOR6M", position="buy", notional=1e8, end="7Y", fixed_rate=0.02, netting_set=netting_set)


def forward(netting_set, rate=1.2):
    return rx.FxForward("EURUSD", side="buy", notional=1e8, end="2Y", fixed_rate=rate, netting_set=netting_set)


def test_only_trades_with_fx_risk_are_simulated(market):
    trades = [forward("HOME"), swap("DOLLAR-CASH"), swap("DOLLAR-SET"), cap("DOLLAR-CASH"), forward("SILENT")]
    result = rx.fva(trades, market, paths=64)
    assert result["method"].tolist() == ["simulation", "strip", "simulation", "strip", "simulation"]
    assert result["npv_non_csa"].notna().tolist() == [False, True, False, False, False]
    columns = ["trade_id", "currency", "npv"]
    pd.testing.assert_frame_equal(result.table[columns], rx.price(trades, market).table[columns])
    assert any("exchange rate" in note and "non-CSA" in note for note in result.notes)


@pytest.mark.parametrize("trade", [swap("HOME"), cap("HOME"), swap("DOLLAR-SET", "SOFR")], ids=["swap", "cap", "USD"])
def test_a_strip_takes_the_funding_of_its_currency(market, trade):
    found = rx.fva(trade, market).table
    own = FUNDING[FUNDING.currency == found.currency[0]].drop(columns="currency")
    assert found.fva[0] == pytest.approx(rx.fva(trade, market_with(funding=own))["fva"][0], rel=1e-12)


@pytest.mark.parametrize("trade", [swap, cap])
def test_dollar_collateral_is_discounting_on_the_pairs_curve(market, trade):
    """Against a market with one currency, whose ESTR curve has the pair's discount factors."""
    pair = replace(market.pair_curve("EUR"), index=market.curve("ESTR").index, fx_spot=None)
    expected = rx.fva(trade("HOME"), market.with_curve(pair)).table
    found, at_home = (rx.fva(trade(name), market).table for name in ("DOLLAR-CASH", "HOME"))
    for name in ("npv", "lva", "fca", "fva"):
        assert found[name][0] == pytest.approx(expected[name][0], rel=1e-9)
        assert found[name][0] != pytest.approx(at_home[name][0], rel=1e-3)


@pytest.mark.parametrize(
    ("index", "instrument", "tenor", "step"),
    [
        ("EURUSD", "xccy_basis", "5Y", 1e-4),
        ("EURUSD", "fx_points", "1Y", 1.0),
        ("ESTR", "ois", "5Y", 1e-4),
        ("SOFR", "ois", "1Y", 1e-4),
        ("EURIBOR6M", "swap", "7Y", 1e-4),
    ],
)
@pytest.mark.parametrize(("vol", "gap"), [(0.009, 0.1), (1e-5, 1e-4)])
def test_sensitivities_under_foreign_collateral_match_bumps(index, instrument, tenor, step, vol, gap):
    """A strip's sensitivities hold its variance times. Discounting moves those a little, unless there is no vol."""

    def own(rows):
        return (rows["index"] == index) & (rows.instrument == instrument) & (rows.tenor == tenor)

    market, up, down = (
        market_with(quotes=QUOTES.assign(quote=QUOTES.quote + own(QUOTES) * step * by), vols=vol)
        for by in (0, 0.01, -0.01)
    )
    for trade in (swap("DOLLAR-CASH"), cap("DOLLAR-CASH"), swap("EURO-CASH", "SOFR")):
        rows = rx.fva(trade, market, sensitivities=True).sensitivities
        bumped = (rx.fva(trade, up)["fva"][0] - rx.fva(trade, down)["fva"][0]) / 0.02
        assert rows.delta[own(rows) & (rows.adjustment == "fva")].sum() == pytest.approx(bumped, rel=1e-5, abs=gap)


def test_funding_sensitivities_are_by_the_currencys_own_spreads(market):
    trades = [swap("HOME"), swap("DOLLAR-SET", "SOFR")]
    result = rx.fva(trades, market, sensitivities=True)
    raised = market_with(funding=FUNDING.assign(borrow_spread=FUNDING.borrow_spread + 1e-4))
    rows = result.sensitivities.query("factor == 'funding' and index == 'borrow' and adjustment == 'fva'")
    expected = rx.fva(trades, raised)["fva"] - result["fva"]
    np.testing.assert_allclose(rows.groupby("currency").delta.sum(), expected, rtol=1e-3)


@pytest.mark.parametrize("netting_set", ["HOME", "DOLLAR-SET", "SILENT"])
def test_a_forward_that_keeps_its_sign_costs_its_value_times_the_spread(netting_set):
    market = market_with(funding=0.005)
    row = rx.fva(forward(netting_set, 0.3), market, collateral_fraction=0, paths=1024).table.iloc[0]
    years = (pd.Timestamp("2027-06-14") - pd.Timestamp(market.date)).days / 365
    assert row.fva == pytest.approx(-0.005 * years * row.npv, rel=0.01)


def test_a_forwards_break_even_rate_covers_its_charges(market):
    rate = rx.fva(forward("HOME"), market, paths=256)["break_even_rate"][0]
    row = rx.fva(forward("HOME", rate), market, paths=256).table.iloc[0]
    assert row.npv + row.lva + row.fva == pytest.approx(0, abs=1e-3 * abs(row.fva))


def test_a_simulated_trades_fx_delta_matches_a_bump(market):
    trades = [swap("DOLLAR-SET"), swap("DOLLAR-SET", "SOFR")]
    rows = rx.fva(trades, market, paths=256, sensitivities=True).sensitivities
    up, down = (
        rx.fva(
            trades,
            market_with(quotes=QUOTES.assign(quote=QUOTES.quote * (1 + by * (QUOTES.instrument == "fx")))),
            paths=256,
        )
        for by in (1e-4, -1e-4)
    )
    assert set(rows.currency) == {"USD"}
    found = rows.query("instrument == 'fx' and adjustment == 'fva'").delta.item()
    assert found == pytest.approx(50 * (up["fva"].sum() - down["fva"].sum()), rel=0.01)
