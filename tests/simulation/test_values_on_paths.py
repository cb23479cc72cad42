"""The paths and the ladder, against the model's own formulas written out plainly."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import ratesxva as rx
from ratesxva.api.inputs import as_book
from ratesxva.api.simulation_settings import simulation_settings
from ratesxva.models.hull_white import unit_variance
from ratesxva.simulation.model.shocks import Brownian
from ratesxva.simulation.netting_sets import set_problems
from ratesxva.simulation.sweep import SetSimulation
from tests.support.netting import MODEL, example_table, market_with, mixed_book, swap
from tests.support.oracle import BOND, Oracle, day, schedule


@pytest.fixture(scope="module")
def market():
    return market_with()


def simulated(trades, market, paths, grid, volatility, mean_reversion):
    settings = simulation_settings(paths, grid, 3, volatility, mean_reversion, None, 0.99, is_reused=True)
    return SetSimulation(set_problems(as_book(trades, market), market, settings, [])[0], settings)


def test_increments_are_independent_with_the_models_variance():
    days = np.array([0, 1, 2, 17, 128, 129, 700, 2048, 2049, 5000, 20000])
    steps = (
        np.diff(Brownian(16384, 1, 0.04, False).at(days), axis=0) / np.sqrt(np.diff(unit_variance(0.04, days)))[:, None]
    )
    np.testing.assert_allclose(steps @ steps.T / 16384, np.eye(len(steps)), atol=0.04)


@pytest.mark.parametrize(("volatility", "mean_reversion"), [(None, 0.03), (0.012, 0.0), (0.02, 0.5), (0.005, -0.02)])
def test_discounted_values_are_martingales(market, volatility, mean_reversion):
    book = [*mixed_book(), swap(end="20Y", notional=10e6, fixed_rate=0.01)]
    result = rx.xva(book, market, grid="5W", volatility=volatility, mean_reversion=mean_reversion)
    flows, rows = rx.price(book, market, cashflows=True).cashflows, result.exposure
    remaining = [flows.present_value[flows.payment_date > date].sum() for date in rows.date]
    assert np.abs(rows.epe + rows.ene - remaining).max() < 0.01 * (rows.epe - rows.ene).max()
    assert rows.epe[0] + rows.ene[0] == pytest.approx(result["npv"].item(), abs=0.01)


@pytest.mark.parametrize(("volatility", "mean_reversion"), [(None, 0.03), (0.015, 0.0)])
def test_ladder_equals_coupon_by_coupon_revaluation(market, volatility, mean_reversion):
    book = [*mixed_book()[:3], mixed_book()[4], swap(end="25Y", notional=10e6)]
    run = simulated(book, market, 64, "17D", volatility, mean_reversion)
    model, days, a = run.paths.model, np.arange(9300), mean_reversion
    H = -np.expm1(-a * days / 365) / a if a else days / 365
    vol = model.volatility[model.piece(days[:-1])]
    steps = np.append(0, vol**2 * np.diff(unit_variance(a, days)))
    zeta, shocks = np.cumsum(steps), vol[:, None] * np.diff(run.paths.brownian.at(days).astype(float), axis=0)
    x = np.vstack([np.zeros(64), np.cumsum(shocks, axis=0)]) - np.cumsum(H * steps)[:, None]
    today, ois = pd.Timestamp(market.date), market.curve("ESTR")
    discount = ois.discount_factor(today + pd.to_timedelta(days, "D"))

    def shape(t, end):
        return np.exp(-(H[end] - H[t]) * x[t] - (H[end] ** 2 - H[t] ** 2) * zeta[t] / 2)

    account = np.vstack([np.ones(64), np.cumprod([1 / shape(t, t + 1) for t in days[:-1]], axis=0)])
    flows, grid = rx.price(book, market, cashflows=True).cashflows, run.problem.grid.days
    expected = np.zeros((len(grid), 64))
    for flow in flows.itertuples():
        start, end, pay = ((date - today).days for date in (flow.accrual_start, flow.accrual_end, flow.payment_date))
        trade = book[int(flow.trade_id.rpartition("-")[2]) - 1]
        unit, is_live = flow.amount / (flow.rate + flow.spread), flow.leg == "floating" and flow.status != "fixed"
        if is_live and trade.type != "ois":
            fixing = (flow.fixing_date - today).days
            end = (
                end
                if trade.type == "fra"
                else int(market.indices[trade.index].period_end(np.array(market.today + start))) - market.today
            )
        for row, t in enumerate(grid[grid < pay]):
            amount, tau = flow.amount, (end - start) / 360
            if is_live and trade.type == "ois":
                seen = np.clip(t, max(start, 0), end)
                move = account[seen] / account[max(start, 0)] * shape(t, max(seen, t)) / shape(t, max(end, t))
                amount = unit * (((1 + tau * flow.rate) * move - 1) / tau + flow.spread)
            elif is_live:
                move = shape(min(t, fixing), start) / shape(min(t, fixing), end)
                if trade.type == "fra":
                    amount += trade.notional * (1 + tau * trade.fixed_rate) / (1 + tau * flow.rate) * (1 - 1 / move)
                else:  # less the convexity of a payment off the period's end, which today's value does not have
                    move *= np.exp((H[end] - H[start]) * (H[pay] - H[end]) * zeta[min(t, fixing)])
                    amount = unit * (((1 + tau * flow.rate) * move - 1) / tau + flow.spread)
            expected[row] += amount * discount[pay] / discount[t] * shape(t, pay)
    got = np.vstack([run.values(grid[dates]) for dates in run.integral.chunks()])
    assert np.abs(got - expected).max() < 2e-5 * np.abs(expected).max()
    np.testing.assert_allclose(run.paths.deflator(grid[:50]) * account[grid[:50]], 1, atol=1e-6)


def test_one_swap_matches_quantlibs_hull_white_swaptions(market):
    oracle = Oracle(example_table("quotes").query("`index` == 'ESTR'"))
    lagless = {"ESTR": {"payment_lag": 0}}
    own = market_with(quotes=None, curves=rx.build_curves(example_table("quotes")).table, conventions=lagless)
    trade = swap("pay", "2035-06-10", 1e8, "ESTR", start="2026-06-10", fixed_rate=0.028, fixed_day_count="30/360")
    rows = rx.xva(trade, own, grid="1Y", paths=16384, **MODEL).exposure
    index = ql.IborIndex(
        "single",
        ql.Period("1Y"),
        0,
        ql.EURCurrency(),
        ql.TARGET(),
        ql.ModifiedFollowing,
        False,
        ql.Actual360(),
        oracle.discount,
    )
    engine = ql.JamshidianSwaptionEngine(ql.HullWhite(oracle.discount, 0.03, 0.008))
    dates = list(schedule(day(trade.start), day(trade.end), "1Y", ql.TARGET()))
    for place in (0, 3, 7):
        left, row = ql.Schedule(dates[place:]), rows[rows.date == dates[place].ISO()]
        for side, column in ((ql.Swap.Payer, row.epe), (ql.Swap.Receiver, -row.ene)):
            option = ql.Swaption(
                ql.VanillaSwap(side, 1e8, left, 0.028, BOND, left, index, 0, ql.Actual360()),
                ql.EuropeanExercise(dates[place]),
            )
            option.setPricingEngine(engine)
            assert column.item() == pytest.approx(option.NPV(), rel=0.006)


def test_a_coupon_fixes_on_its_own_date_whatever_the_grid(market):
    trade = swap(start="2027-03-15", end="2027-09-15", fixed_rate=0.021)
    yearly, weekly = (rx.xva(trade, market, grid=step, **MODEL).exposure.set_index("date") for step in ("1Y", "73D"))
    assert yearly.epe["2027-06-10"] == pytest.approx(weekly.epe["2027-06-10"], rel=1e-6)
    years, forward = (
        (pd.Timestamp("2027-03-11") - pd.Timestamp(market.date)).days / 365,
        market.curve("EURIBOR6M").forward_rate("2027-03-15"),
    )
    tau, bond_vol = (
        184 / 360,
        np.exp(-0.03 * 4 / 365)
        * -np.expm1(-0.03 * 184 / 365)
        / 0.03
        * 0.008
        * np.sqrt(-np.expm1(-0.06 * years) / 0.06),
    )
    caplet = ql.blackFormula(1, 1 + 0.021 * 0.5, 1 + tau * forward, bond_vol) * market.curve("ESTR").discount_factor(
        "2027-09-15"
    )
    assert yearly.epe["2027-06-10"] == pytest.approx(50e6 * caplet, rel=0.01)


@pytest.mark.parametrize(("model", "shift"), [("normal", 0), ("shifted", -0.03)])
def test_calibrated_model_lands_near_the_strip(model, shift):
    """A wide shift leaves the strip little of the skew that a Gaussian model lacks."""
    vols = example_table("vols")
    vols = vols if model == "normal" else vols.assign(model="shifted", shift=0.1, vol=vols.vol / 0.097)
    market, trade = market_with(vols=vols).shifted(quotes=shift), swap(end="10Y")
    result, strip = rx.xva(trade, market), rx.fva(trade, market)
    assert result.model.matched.all()
    np.testing.assert_allclose(result.model.model_vol, result.model.market_vol, atol=1e-10)
    assert (result.model.forward_rate < 0).any() == (shift < 0)
    alive = rx.xva(trade, replace(market, credit=None))
    for name in ("fca", "fba"):
        assert alive[name].item() == pytest.approx(strip[name].item(), rel=0.03)


def test_a_vol_that_cannot_be_matched_is_reported():
    vols = example_table("vols")
    vols.loc[vols.expiry == "3Y", "vol"] = 0.002
    result = rx.xva(swap(end="8Y"), market_with(vols=vols), paths=256, grid="6M", sensitivities=True)
    assert result.model.matched.tolist().count(False) == 1
    assert any("no short-rate vol matches" in note and "2028-06-12" in note for note in result.notes)
    assert np.isfinite(result.table[["cva", "fva"]]).all(axis=None)
    assert np.isfinite(result.sensitivities.delta).all()
