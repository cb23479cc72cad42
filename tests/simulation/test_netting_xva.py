from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import ratesxva as rx
from tests.support.markets import EXAMPLE, random_quotes
from tests.support.netting import ADJUSTMENTS, CSAS, LAGGED, MODEL, NO_CSA, example_table, market_with, mixed_book, swap
from tests.support.oracle import day

QUICK = {"paths": 512, "grid": "1M", **MODEL}


def unwound(starts, days):
    """Each swap against its opposite a few days later, so that the exposure is all spikes."""
    sides = (("pay", pd.Timedelta(0)), ("receive", pd.Timedelta(days=days)))
    return [
        swap(side, "6Y", start=start + lag, fixed_rate=0.026) for start in pd.to_datetime(starts) for side, lag in sides
    ]


GRID_BOOKS = {
    "mixed": mixed_book(),
    "deep in the money": [swap("pay", "12Y", fixed_rate=0.01)],
    "short": [swap("receive", "2Y", fixed_rate=0.04)],
    "fra": mixed_book()[-1:],
    "over christmas": [swap("receive", "5Y", start="2025-06-16")],
    "unwound a week later": unwound(["2025-09-17"], 7),
    "many unwound a day later": unwound(pd.date_range("2025-07-01", periods=20, freq="8D"), 1),
}


def test_a_swap_and_its_mirror_net_to_zero():
    book = mixed_book()
    mirror = [replace(trade, side="pay" if trade.side == "receive" else "receive") for trade in book]
    assert rx.xva(book + mirror, market_with(), **QUICK).table[ADJUSTMENTS].abs().max(axis=None) < 1e-6


def test_infinite_thresholds_equal_no_csa():
    never = LAGGED | {"counterparty_threshold": np.inf, "own_threshold": np.inf, "margin_period_days": 0}
    open_set, never_called = (rx.xva(mixed_book(), market_with(terms), **QUICK).table for terms in (NO_CSA, never))
    pd.testing.assert_frame_equal(open_set, never_called, rtol=1e-12)


@pytest.mark.parametrize("fraction", [1, 0.4, 1.3])
def test_proportional_collateral_scales_the_exposure(fraction):
    bare = rx.xva(mixed_book(), market_with(), **QUICK)
    rows = rx.xva(mixed_book(), market_with({"collateral_fraction": fraction}), **QUICK).exposure
    np.testing.assert_allclose(rows.epe, (1 - fraction) * bare.exposure["epe" if fraction < 1 else "ene"], atol=1e-6)
    np.testing.assert_allclose(rows.expected_collateral, fraction * (bare.exposure.epe + bare.exposure.ene), atol=1e-6)


def test_collateral_adjustments_agree_with_the_strip():
    market = replace(market_with({"collateral_fraction": 1, "collateral_spread": 0.002}), credit=None)
    trade = swap("receive", "8Y", fixed_rate=0.02)
    simulated, strip = rx.xva(trade, market), rx.fva(trade, market)
    for name, tolerance in (("lva", 0.01), ("fva_collateral", 0.02), ("fva_collateral_pfe", 0.08)):
        assert simulated[name].item() == pytest.approx(strip[name].item(), rel=tolerance)


def test_a_one_way_csa_protects_one_side():
    rows = rx.xva(swap(), market_with({"collateral_fraction": 1, "own_threshold": np.inf}), **QUICK).exposure
    assert not rows.epe.any()
    np.testing.assert_allclose(rows.ene, rx.xva(swap(), market_with(), **QUICK).exposure.ene)


@pytest.mark.parametrize("balance", [None, -3e5])
def test_the_balance_follows_the_rule_when_rates_do_not_move(balance):
    terms = {
        "collateral_fraction": 0.8,
        "counterparty_threshold": 1e5,
        "minimum_transfer": 2.5e5,
        "margin_period_days": 10,
    }
    market, trade = market_with(terms | {"collateral_balance": balance}), swap("receive", "3Y", fixed_rate=0.035)
    rows = rx.xva(trade, market, paths=16, grid="3D", volatility=0).exposure
    flows, today, lag = rx.price(trade, market, cashflows=True).cashflows, rows.date[0], pd.Timedelta(days=10)

    def due(date):
        value = flows.present_value[flows.payment_date > date].sum() / market.curve("ESTR").discount_factor(date)
        return 0.8 * (max(value - 1e5, 0) + min(value, 0))

    held, expected = due(today) if balance is None else balance, []
    for date in rows.date:
        if date - lag >= today and (abs(due(date - lag) - held) >= 2.5e5 or date - lag >= flows.payment_date.max()):
            held = due(date - lag)
        expected.append(held)
    np.testing.assert_allclose(rows.expected_collateral / rows.discount_factor, expected, atol=1e-3)
    assert len(set(expected)) > 3
    assert expected[-1] == 0


def test_the_margin_period_is_exact_on_any_grid():
    market = market_with(LAGGED | {"margin_period_days": 10})
    coarse, fine = (
        rx.xva(mixed_book(), market, **QUICK | {"grid": step}).exposure.set_index("date") for step in ("6M", "1D")
    )
    np.testing.assert_allclose(coarse.epe[:-1], fine.epe[coarse.index[:-1]], rtol=1e-4)


@pytest.mark.parametrize("csa", CSAS)
@pytest.mark.parametrize("book", GRID_BOOKS.values(), ids=list(GRID_BOOKS))
def test_the_default_grid_is_within_two_percent_of_a_daily_one(csa, book):
    default, daily = (
        rx.xva(book, market_with(CSAS[csa]), **QUICK | {"paths": 256, "grid": step}) for step in (None, "1D")
    )
    assert default["cva"].item() == pytest.approx(daily["cva"].item(), rel=0.02)


@pytest.mark.parametrize("csa", CSAS)
@pytest.mark.parametrize("step", ["1D", "1W", "1M", "3M", "1Y"])
def test_a_grid_that_moves_cva_is_noted(csa, step):
    given, fine = (rx.xva(swap(), market_with(CSAS[csa]), paths=512, grid=each, **MODEL) for each in (step, None))
    error, is_noted = abs(given["cva"].item() / fine["cva"].item() - 1), any("is coarse" in n for n in given.notes)
    assert error > 0.01 if is_noted else error < 0.03


def test_a_set_gets_the_same_answer_among_many_and_on_any_number_of_cores():
    rng, names = np.random.default_rng(1), [f"S{number}" for number in range(130)]
    terms = pd.DataFrame(
        [{"netting_set": name, "counterparty": "CORPORATE"} | rng.choice([*CSAS.values()]) for name in names]
    )
    book = [swap(rng.choice(["pay", "receive"]), f"{rng.integers(7, 40)}M", netting_set=name) for name in names * 2]
    market = rx.read_market(EXAMPLE, netting_sets=terms)
    one, three = (rx.xva(book, market, paths=64, jobs=jobs) for jobs in (1, 3))
    with ThreadPoolExecutor(2) as executor:
        shared_out = rx.xva(book, market, paths=64, executor=executor, jobs=2)
    for other in (three, shared_out):
        pd.testing.assert_frame_equal(other.table, one.table, check_exact=True)
        pd.testing.assert_frame_equal(other.exposure, one.exposure, check_exact=True)
    for place in (0, 57, 129):
        alone = rx.xva(book[place::130], market, paths=64).table
        np.testing.assert_allclose(alone[ADJUSTMENTS], one.table.loc[[place], ADJUSTMENTS], rtol=1e-9, atol=1e-6)


def test_a_reporting_step_keeps_each_periods_peak():
    every, coarse = (rx.xva(mixed_book(), market_with(LAGGED), paths=64, exposure_step=step) for step in (None, "1Y"))
    pd.testing.assert_frame_equal(coarse.table, every.table)
    rows = every.exposure
    years = rows.groupby(
        np.searchsorted(pd.date_range("2025-06-10", periods=9, freq=pd.DateOffset(years=1)), rows.date)
    )
    peaks = years.agg({"date": "max", "epe": "max", "pfe": "max", "ene": "min", "negative_pfe": "min"})
    pd.testing.assert_frame_equal(coarse.exposure[peaks.columns], peaks.reset_index(drop=True))
    assert len(peaks) == 7


def test_a_large_smooth_set_keeps_the_quick_grid():
    book = [swap(end="10Y", start=start, fixed_rate=0.028) for start in pd.bdate_range("2025-07-01", periods=200)]
    default, daily = (rx.xva(book, market_with(), paths=256, grid=step, **MODEL) for step in (None, "1D"))
    assert len(default.exposure) < len(daily.exposure) / 8
    assert default["cva"].item() == pytest.approx(daily["cva"].item(), rel=0.02)


def test_standard_errors_match_the_scatter_between_seeds():
    market = market_with(CSAS["thresholds"])
    runs = pd.concat(rx.xva(mixed_book(), market, paths=512, grid="6M", seed=seed, **MODEL).table for seed in range(30))
    for name in ADJUSTMENTS:
        assert 0.6 < runs[name].std() / runs[f"{name}_error"].mean() < 1.5, name
    again = rx.xva(mixed_book(), market, paths=512, grid="6M", seed=29, **MODEL).table
    pd.testing.assert_frame_equal(again, runs.tail(1), check_exact=True)


def test_hazard_rates_reprice_quantlibs_cds(market):
    ql.Settings.instance().evaluationDate = today = day(market.date)
    credit, curve = market.credit["CORPORATE"], market.curve("ESTR")
    survival = credit.survival(curve.structure)
    dates = [today + round(365 * time) for time in survival.knots]
    hazard = ql.HazardRateCurve(dates, [0, *(-np.diff(survival.values) / np.diff(survival.knots))], ql.Actual365Fixed())
    engine = ql.MidPointCdsEngine(
        ql.DefaultProbabilityTermStructureHandle(hazard), 0.4, ql.YieldTermStructureHandle(rx.to_quantlib(curve))
    )
    for end, spread in zip(dates[1:], credit.spread, strict=True):
        periods = ql.Schedule(
            today,
            end,
            ql.Period("3M"),
            ql.NullCalendar(),
            ql.Unadjusted,
            ql.Unadjusted,
            ql.DateGeneration.Backward,
            False,
        )
        cds = ql.CreditDefaultSwap(ql.Protection.Buyer, 1, spread, periods, ql.Unadjusted, ql.Actual360())
        cds.setPricingEngine(engine)
        assert cds.fairSpread() == pytest.approx(spread, rel=1e-7)


@pytest.mark.parametrize("correlation", [0, 0.7, -0.7])
def test_funding_cost_is_the_non_csa_value_to_first_order(correlation):
    """The caplet vols are those of the model, which has no mean reversion."""
    funding = pd.DataFrame({"tenor": ["5Y"], "borrow_spread": 0.0005, "lend_spread": 0.0005})
    market = replace(
        market_with(funding=funding, vols=example_table("vols").assign(vol=0.008 * 1.0125 * 360 / 365)), credit=None
    )
    trade, model = swap("pay", "10Y", fixed_rate=0.015), rx.FundingModel(volatility=0.002, correlation=correlation)
    simulated = rx.xva(trade, market, volatility=0.008, mean_reversion=0, funding_model=model).table.iloc[0]
    closed = rx.fva(trade, market, funding_model=model).table.iloc[0]
    assert simulated.fva - simulated.fva_wrong_way == pytest.approx(closed.non_csa_discounting, rel=0.01)
    assert simulated.fva_wrong_way == pytest.approx(closed.non_csa_convexity, rel=0.03)
    assert np.sign(simulated.fva_wrong_way) == -np.sign(correlation)


def test_each_currency_has_its_own_model_and_a_set_has_one_currency():
    dollars = random_quotes(1, "2025-06-10", "SOFR", ())
    vols = example_table("vols").query("instrument == 'swaption'")
    market = market_with(
        quotes=pd.concat([example_table("quotes"), dollars]),
        vols=pd.concat([vols, vols.assign(index="SOFR", vol=0.011)]),
    )
    ois = rx.Ois("SOFR", side="pay", notional=1e7, end="5Y", netting_set="B")
    result = rx.xva([swap(), ois], market, paths=256, grid="6M")
    assert result["currency"].tolist() == ["EUR", "USD"]
    assert result.model.query("currency == 'USD'").model_vol.median() == pytest.approx(0.011, rel=0.01)
    with pytest.raises(rx.InputError, match="A mixes EUR and USD"):
        rx.xva([swap(), replace(ois, netting_set="A")], market)


def test_a_set_with_nothing_left_to_pay_has_no_adjustments():
    ended = swap(start="2020-01-15", end="2024-01-15", fixed_rate=0.01)
    result = rx.xva(ended, market_with(LAGGED), paths=16, sensitivities=True, allocate=True)
    assert not result.table[ADJUSTMENTS].any(axis=None)
    assert not result.sensitivities.delta.any()


@pytest.mark.parametrize(
    ("trade", "tables", "flags", "message"),
    [
        (swap(netting_set="C"), {}, {}, "C is not in netting_sets.csv"),
        (swap(netting_set=None), {}, {}, "netting_set: is empty"),
        (swap(), {"credit": example_table("credit").query("name != 'CORPORATE'")}, {}, "no spreads for CORPORATE"),
        (swap(), {"credit": example_table("credit").query("name != 'own'")}, {}, "no spreads for own"),
        (
            swap(),
            {"credit": example_table("credit").replace(0.0165, 0.001)},
            {},
            "row 17: CORPORATE 10Y .* negative default rate",
        ),
        (swap(), {}, {"paths": 10**9}, "paths must be"),
        (swap(end="60Y"), {}, {"paths": 2**18, "grid": "1D"}, "beyond the limit"),
        (swap(), {}, {"volatility": 0.7}, "70bp is 0.007"),
        (swap(end="60Y"), {}, {"volatility": 0.05, "mean_reversion": 0}, "too high"),
        (swap(), {}, {"grid": "often"}, "grid: 'often'"),
        (swap(), {}, {"exposure_step": "6Y"}, "exposure_step: a step may be 5Y"),
        (swap(), {}, {"jobs": 0}, "jobs must be"),
        (swap(), {}, {"factors": 5}, "factors must be a whole number from 1 to 4"),
        (swap(), {}, {"factors": 3, "volatility": 0.007}, "1 by volatility and 3 by factors"),
        (swap(), {}, {"volatility": [0.007] * 2, "mean_reversion": [0.1] * 3}, "must agree"),
        (swap(), {}, {"volatility": "70bp,high"}, "'70bp,high' is not a number"),
        (swap(), {}, {"mean_reversion": [0.1, 0.1]}, "differ by 0.01"),
        (swap(), {}, {"factor_correlation": 0.5}, "goes with volatility"),
        (swap(), {}, {"volatility": 0.007, "factor_correlation": 0.5}, "0 here, not 1"),
        (swap(), {}, {"volatility": [0.007] * 3, "factor_correlation": [0.9, 0.9, -0.9]}, "not a valid"),
        (swap(), {"vols": example_table("vols").query("instrument == 'caplet'")}, {}, "no swaption vols.*--volatility"),
    ],
)
def test_what_is_missing_or_impossible_is_named(trade, tables, flags, message):
    with pytest.raises(rx.InputError, match=message):
        rx.xva(trade, market_with(**tables), **flags)
