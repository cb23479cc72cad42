"""Trades of any legs, in strips and on the paths."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ratesxva as rx
from tests.simulation.test_sensitivities import QUOTES, SMALL, assert_bumps_agree
from tests.support.markets import random_vols
from tests.support.netting import ADJUSTMENTS, MODEL, NO_CSA, THRESHOLDS, example_table, leg_trades, market_with, swap

NAMES, BOOK = list(leg_trades()), list(leg_trades().values())


@pytest.fixture(scope="module")
def market():
    return market_with(credit=example_table("credit").assign(spread=0))


@pytest.mark.parametrize("name", [name for name in NAMES if name != "basis"])
def test_a_strip_is_close_to_its_simulation(market, name):
    trade = leg_trades()[name]
    strip, simulated = rx.fva(trade, market), rx.xva(trade, market, paths=4096)
    assert strip.table[["fca", "fba"]].to_numpy() == pytest.approx(simulated.table[["fca", "fba"]].to_numpy(), rel=0.08)
    assert not [note for note in strip.notes if "use xva" in note]


def test_the_flows_own_risk_nearly_gives_a_plain_swaps_strip(market):
    plain = [
        swap(side, end, fixed_rate=0.035, trade_id=side + end) for side in ("pay", "receive") for end in ("3Y", "20Y")
    ]
    with_nothing = [replace(trade, fees=[rx.Fee("2026-01-05", 0, side="pay")]) for trade in plain]
    assert rx.fva(with_nothing, market)["fca"].tolist() == pytest.approx(
        rx.fva(plain, market)["fca"].tolist(), rel=0.02
    )


def test_a_strip_says_where_it_cannot_be_trusted(market):
    steepener = rx.Trade(
        [
            rx.FloatingLeg("EURIBOR6M", side="pay", notional=1e8, end="5Y"),
            rx.FloatingLeg("EURIBOR6M", side="receive", notional=1e8, start="5Y", end="5Y"),
        ],
        trade_id="twist",
    )
    notes = rx.fva([steepener, *BOOK], market).notes
    assert [note.partition(":")[0] for note in notes if "xva" in note] == [
        "trades, row 9 (basis)",
        "trades, row 2 (twist)",
    ]


@pytest.mark.parametrize("name", NAMES)
def test_values_on_the_paths_are_martingales(market, name):
    trade = leg_trades()[name]
    flows = rx.price(trade, market, cashflows=True).cashflows
    rows = rx.xva(trade, market, paths=8192, grid="3M", **MODEL).exposure
    ends = pd.Timestamp(trade.break_date or "2100-01-01")
    expected = [flows.present_value[flows.payment_date > date].sum() * (date < ends) for date in rows.date]
    assert (rows.epe + rows.ene).to_numpy() == pytest.approx(expected, abs=0.01 * (rows.epe - rows.ene).max())


def test_a_break_ends_the_exposure_and_changes_nothing_before_it(market):
    whole = swap(end="10Y", fixed_rate=0.03)
    runs = [
        rx.xva(trade, market, paths=256, grid="6M", **MODEL)
        for trade in (whole, replace(whole, break_date="2029-02-15"))
    ]
    assert runs[0]["npv"].item() == pytest.approx(runs[1]["npv"].item())
    before = runs[1].exposure[runs[1].exposure.date < "2029-02-15"]
    assert before.epe.to_numpy() == pytest.approx(runs[0].exposure.epe[: len(before)].to_numpy(), rel=1e-6)
    assert runs[1].exposure.epe[len(before) :].tolist() == [0]


def test_a_compounded_leg_is_a_rolled_deposit(market):
    """On one curve it is a bond to its start less a bond to its end, on every path."""
    terms = {"notional": 1e8, "start": "1Y", "end": "6Y", "payment_lag": 0}
    rolled = rx.FloatingLeg(
        "ESTR", side="receive", frequency="3M", payment_frequency="once", compounding="flat", **terms
    )
    whole = rx.FloatingLeg("ESTR", side="pay", frequency="once", **terms)
    rows = rx.xva(rx.Trade([rolled, whole], netting_set="A"), market, paths=128, grid="5M", **MODEL).exposure
    assert rows[["pfe", "negative_pfe"]].abs().max(axis=None) < 1e-3


def test_par_delta_matches_a_bump():
    tables = (QUOTES.assign(quote=QUOTES.quote + move * np.linspace(0, 1, len(QUOTES))) for move in (1e-6, -1e-6))
    up, down = (rx.price(BOOK, market_with(quotes=quotes))["npv"] for quotes in tables)
    delta = rx.price(BOOK, market_with(quotes=QUOTES), trade_delta=True).trade_delta
    weights = QUOTES.assign(weight=np.linspace(0, 1, len(QUOTES)))
    stated = (
        delta.merge(weights, on=["index", "instrument", "tenor"])
        .eval("moved = delta * weight")
        .groupby("trade_id")
        .moved.sum()
    )
    assert stated[NAMES].to_numpy() == pytest.approx(((up - down) * 50).to_numpy(), rel=1e-6)


@pytest.mark.parametrize("terms", [NO_CSA, THRESHOLDS])
def test_simulated_sensitivities_match_bumps(terms):
    def run(market, **options):
        return rx.xva(BOOK, market, **SMALL, **MODEL, **options)

    assert_bumps_agree(run, "quote", terms, 1e-8, 2e-3)


@pytest.mark.parametrize("model", ["normal", "lognormal"])
@pytest.mark.parametrize("factor", ["quote", "vol"])
def test_strip_sensitivities_match_bumps(model, factor):
    def run(market, **options):
        return rx.fva(BOOK, market, collateral_fraction=0.5, collateral_spread=0.001, **options)

    assert_bumps_agree(
        run, factor, NO_CSA, 1e-6, 2e-3, vols=random_vols(QUOTES, 1, model, flat={"normal": 0.008}.get(model, 0.3))
    )


def test_allocation_adds_up(market):
    result = rx.xva(BOOK, market, allocate=True, **SMALL, **MODEL)
    assert result.allocation[ADJUSTMENTS].sum().to_numpy() == pytest.approx(
        result.table[ADJUSTMENTS].iloc[0].to_numpy()
    )


@pytest.mark.parametrize("name", NAMES)
def test_a_trade_at_its_fair_or_break_even_rate_covers_its_charges(market, name):
    def struck(rate):
        return leg_trades(rate * (10 if name == "basis" else 1))[name]

    row = rx.fva(leg_trades()[name], market).table.iloc[0]
    assert rx.price(struck(row.fair_rate), market)["npv"].item() == pytest.approx(0, abs=1e-5)
    again = rx.fva(struck(row.break_even_rate), market).table.iloc[0]
    assert again.npv + again.fva == pytest.approx(0, abs=2e-4 * abs(again.fva))
    kept = rx.simulate(swap("receive"), market, paths=256, grid="3M", **MODEL)
    quote = kept.predeal(struck(kept.predeal(leg_trades()[name])["break_even_rate"].item())).table.iloc[0]
    assert quote.npv + quote.cva + quote.lva + quote.fva == pytest.approx(0, abs=100)
