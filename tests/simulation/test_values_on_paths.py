"""The paths and the ladder, against the model's own formulas written out plainly."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import ratesxva as rx
from ratesxva.simulation.model.dynamics import Dynamics
from ratesxva.simulation.model.paths import Paths
from ratesxva.simulation.model.shocks import SEGMENT, Shocks
from ratesxva.simulation.quantiles import order_statistic
from tests.support.netting import MODEL, example_table, market_with, mixed_book, swap
from tests.support.oracle import Oracle, day, schedule


@pytest.fixture(scope="module")
def market():
    return market_with()


TWO_FACTORS = {"volatility": [0.008, 0.009], "mean_reversion": [0.02, 0.4], "factor_correlation": -0.7}
MODELS = {
    "fitted": {},
    "no mean reversion": {"volatility": 0.012, "mean_reversion": 0.0},
    "fast": {"volatility": 0.02, "mean_reversion": 0.5},
    "negative": {"volatility": 0.005, "mean_reversion": -0.02},
    "two factors": TWO_FACTORS,
}


def kept(trades, market, **flags):
    """The set's problem, its values on the paths by day, and those paths."""
    problem, outcome = rx.simulate(trades, market, **flags)._sets.solved["A"]
    return problem, outcome.values, Paths(problem.recipe, 12_000)


def test_shocks_are_independent_standard_normals():
    shocks, days = Shocks(16384, 1, 3), [0, 1, 17, 31, 32, 33, 700, 2047, 2048, 5000, 20000]
    rows = np.vstack([shocks.noise(day).reshape(3, -1) + shocks.shift(day // SEGMENT) for day in days])
    np.testing.assert_allclose(rows @ rows.T / 16384, np.eye(len(rows)), atol=0.04)


def test_the_state_has_the_covariance_of_the_continuous_model(market):
    problem, _, paths = kept(swap(), market, paths=16384, grid="5Y")
    model, days = problem.recipe.dynamics.model, np.array([45, 400, 4000, 11_000])
    exact = model.factor_covariance(days)
    np.testing.assert_allclose(Dynamics(model, rx.FundingModel()).covariances(11_000)[days, :3, :3], exact, rtol=1e-5)
    for state, covariance in zip(paths.states(days), paths.covariances[days], strict=True):
        scale = np.sqrt(np.diag(covariance))
        assert np.abs((np.cov(state[:-1]) - covariance) / np.outer(scale, scale)).max() < 0.04


def test_a_days_state_does_not_depend_on_the_days_asked_for(market):
    recipe = kept(swap(), market, paths=64, grid="5Y")[0].recipe
    paths, daily = Paths(recipe, 900), Paths(recipe, 900).states(np.arange(900))
    for days in ([777], [5, 300], [0, 128, 129, 899]):
        np.testing.assert_array_equal(paths.states(np.array(days)), [daily[day] for day in days])


@pytest.mark.parametrize("seed", range(20))
def test_order_statistics_are_those_of_a_sort(seed):
    rng = np.random.default_rng(seed)
    rows = rng.normal(size=(5, 16 * rng.integers(1, 300))).round(rng.integers(0, 6)).clip(rng.uniform(-4, 0), None)
    for rank in (0, 3, 9, rows.shape[1] // 100, rows.shape[1] // 2):
        np.testing.assert_array_equal(order_statistic(rows, rank), np.sort(rows)[:, rank])
        np.testing.assert_array_equal(order_statistic(rows, rank, from_top=True), np.sort(rows)[:, -1 - rank])


@pytest.mark.parametrize("model", MODELS)
def test_discounted_values_are_martingales(market, model):
    book = [*mixed_book(), swap(end="20Y", notional=10e6, fixed_rate=0.01)]
    result = rx.xva(book, market, grid="5W", **MODELS[model])
    flows, rows = rx.price(book, market, cashflows=True).cashflows, result.exposure
    remaining = [flows.present_value[flows.payment_date > date].sum() for date in rows.date]
    assert np.abs(rows.epe + rows.ene - remaining).max() < 0.01 * (rows.epe - rows.ene).max()
    assert rows.epe[0] + rows.ene[0] == pytest.approx(result["npv"].item(), abs=0.01)


@pytest.mark.parametrize("model", ["fitted", "no mean reversion", "two factors"])
def test_values_equal_a_coupon_by_coupon_revaluation(market, model):
    """The reference has exact bonds, and discounts a fixed coupon on the path's own curve."""
    book = [*mixed_book()[:3], mixed_book()[4], swap(end="25Y", notional=10e6)]
    problem, values, paths = kept(book, market, paths=64, grid="17D", **MODELS[model])
    days, speeds = np.arange(9300), problem.recipe.dynamics.model.mean_reversions
    states = np.array(paths.states(days))
    factors, integral, covariance = states[:, :-2], states[:, -2], paths.covariances
    today, ois = pd.Timestamp(market.date), market.curve("ESTR")
    discount = ois.discount_factor(today + pd.to_timedelta(days, "D"))
    account = np.exp(integral + covariance[days, -1, -1, None] / 2)  # over its value on today's curve

    def shape(t, end):
        b = np.array([-np.expm1(-a * (end - t) / 365) / a if a else (end - t) / 365 for a in speeds])
        return np.exp(-b @ factors[t] - b @ covariance[t, :-1, :-1] @ b / 2 - b @ covariance[t, :-1, -1])

    flows, grid = rx.price(book, market, cashflows=True).cashflows, problem.grid.days
    expected = np.zeros((len(grid), 64))
    for flow in flows.itertuples():
        start, end, pay = ((date - today).days for date in (flow.accrual_start, flow.accrual_end, flow.payment_date))
        trade = book[int(flow.trade_id.rpartition("-")[2]) - 1]
        unit, is_live = flow.amount / (flow.rate + flow.spread), flow.leg == "floating" and flow.status != "fixed"
        if is_live and trade.type == "swap":
            end = int(market.indices[trade.index].period_end(np.array(market.today + start))) - market.today
        for row, t in enumerate(grid[grid < pay]):
            amount, tau = flow.amount, (end - start) / 360
            if is_live and trade.type == "ois":
                seen = np.clip(t, max(start, 0), end)
                move = account[seen] / account[max(start, 0)] * shape(t, max(seen, t)) / shape(t, max(end, t))
                amount = unit * (((1 + tau * flow.rate) * move - 1) / tau + flow.spread)
            elif is_live:
                fixed_on = min(t, (flow.fixing_date - today).days)
                move = shape(fixed_on, start) / shape(fixed_on, end)
                if trade.type == "fra":
                    amount += trade.notional * (1 + tau * trade.fixed_rate) / (1 + tau * flow.rate) * (1 - 1 / move)
                else:
                    amount = unit * (((1 + tau * flow.rate) * move - 1) / tau + flow.spread)
            expected[row] += amount * discount[pay] * shape(t, pay) / account[t]
    errors = np.array([values[day] for day in grid]) - expected
    assert np.sqrt(np.mean(errors**2) / np.mean(expected**2)) < 2e-4
    assert np.abs(errors).max() < 5e-4 * np.abs(expected).max()


@pytest.mark.parametrize("factors", [1, 2])
def test_one_swap_matches_quantlibs_swaptions(market, factors):
    """Hull-White's by Jamshidian's formula, and G2's by its integral."""
    oracle = Oracle(example_table("quotes").query("`index` == 'ESTR'"))
    lagless = {"ESTR": {"payment_lag": 0}}
    own = market_with(quotes=None, curves=rx.build_curves(example_table("quotes")).table, conventions=lagless)
    trade = swap("pay", "2035-06-10", 1e8, "ESTR", start="2026-06-10", fixed_rate=0.028, fixed_day_count="ACT/365F")
    rows = rx.xva(trade, own, grid="1Y", paths=16384, **(MODEL if factors == 1 else TWO_FACTORS)).exposure
    index = ql.IborIndex(
        "single", ql.Period("1Y"), 0, ql.EURCurrency(), ql.TARGET(), ql.ModifiedFollowing, False, ql.Actual360(),
        oracle.discount,
    )  # fmt: skip
    engine = ql.JamshidianSwaptionEngine(ql.HullWhite(oracle.discount, 0.03, 0.008))
    if factors == 2:
        engine = ql.G2SwaptionEngine(ql.G2(oracle.discount, 0.02, 0.008, 0.4, 0.009, -0.7), 7, 200)
    dates = list(schedule(day(trade.start), day(trade.end), "1Y", ql.TARGET()))
    for place in (0, 3, 7):
        left, row = ql.Schedule(dates[place:]), rows[rows.date == dates[place].ISO()]
        for side, column in ((ql.Swap.Payer, row.epe), (ql.Swap.Receiver, -row.ene)):
            option = ql.Swaption(
                ql.VanillaSwap(side, 1e8, left, 0.028, ql.Actual365Fixed(), left, index, 0, ql.Actual360()),
                ql.EuropeanExercise(dates[place]),
            )
            option.setPricingEngine(engine)
            assert column.item() == pytest.approx(option.NPV(), rel=0.008)


def test_known_amounts_add_no_wrong_way_funding(market):
    """The spread is fitted to today's funded bonds. Both trades are so deep in the money that they never owe."""
    funding, undying = rx.FundingModel(volatility=0.01, correlation=0.8), replace(market, credit=None)
    low, high = (
        rx.xva(swap("receive", "15Y", 1, fixed_rate=rate), undying, funding_model=funding, grid="1M").table.iloc[0]
        for rate in ("50%", "150%")
    )
    assert abs(high.fva_wrong_way - low.fva_wrong_way) < 0.003 * abs(high.fva - low.fva)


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
