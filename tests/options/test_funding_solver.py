"""The solver against closed forms, QuantLib's engines, a quadrature and an explicit tree."""

import math
from dataclasses import astuple, replace

import numpy as np
import pytest
import QuantLib as ql

from ratesxva.options import (
    Asset,
    Claim,
    Collateral,
    Grid,
    Rates,
    adjusted_dividend_form,
    closed_form,
    imperfect_csa_adjustment,
    solve,
    spot_ladder,
)

ASSET = Asset(100, 0.25, dividend_yield=0.01)
RATES = Rates(0.02, collateral=0.025, borrowing=0.06, lending=0.015)
ONE_RATE = Rates.one_funding_rate(collateral=0.02, funding=0.06, repo=0.03)
COARSE, MEDIUM, FINE = (Grid(spot_steps=4 * steps, time_steps=steps) for steps in (40, 80, 160))


def quantlib_value(build, engine, asset, rate):
    """`build` makes a one-year option from today's date and its expiry."""
    today, basis = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()
    curves = (
        ql.YieldTermStructureHandle(ql.FlatForward(today, level, basis)) for level in (asset.dividend_yield, rate)
    )
    vol = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), asset.volatility, basis))
    option = build(today, today + 365)
    option.setPricingEngine(
        engine(ql.BlackScholesMertonProcess(ql.QuoteHandle(ql.SimpleQuote(asset.spot)), *curves, vol))
    )
    return option.NPV()


def total(claim, rates, collateral, grid=FINE):
    return spot_ladder(claim, ASSET, rates, [ASSET.spot], collateral=collateral, grid=grid).value.item()


@pytest.mark.parametrize("repo", [None, 0.03])
@pytest.mark.parametrize("quantity", [1, -1])
@pytest.mark.parametrize("kind", ["call", "put"])
def test_every_part_converges_to_the_closed_form_at_second_order(kind, quantity, repo):
    inputs = Claim(kind, 105, 1, quantity=quantity), ASSET, replace(RATES, repo=repo)
    exact = closed_form(*inputs, collateral=0.5)
    coarse, fine = (solve(*inputs, collateral=0.5, grid=grid) for grid in (COARSE, MEDIUM))
    assert math.log2(
        (coarse.value.total - exact.value.total) / (fine.value.total - exact.value.total)
    ) == pytest.approx(2, abs=0.2)
    extrapolated = (4 * np.array(astuple(fine.value)) - astuple(coarse.value)) / 3
    assert extrapolated == pytest.approx(astuple(exact.value), abs=2e-5)
    assert astuple(fine.delta) == pytest.approx(astuple(exact.delta), abs=5e-5)


def test_the_solver_finds_the_closed_forms_cash_rate_on_seeded_inputs():
    random = np.random.default_rng(7)
    for _ in range(24):
        kind = str(random.choice(["call", "put", "forward"]))
        risk_free, collateral, borrowing, lending, repo, dividend = random.uniform(-0.01, 0.07, 6)
        repo = repo if kind != "forward" and random.random() < 0.5 else None
        fraction = random.uniform(0, 2 if kind == "call" or repo else 1)
        claim = Claim(kind, random.uniform(70, 140), random.uniform(0.1, 4), quantity=random.choice([-1.0, 1.0]))
        asset = Asset(100, random.uniform(0.1, 0.5), dividend_yield=dividend)
        rates = Rates(risk_free, collateral=collateral, borrowing=borrowing, lending=lending, repo=repo)
        found = spot_ladder(claim, asset, rates, [100], collateral=fraction, grid=MEDIUM).iloc[0]
        exact = closed_form(claim, asset, rates, collateral=fraction)
        assert [found.value, found.delta] == pytest.approx([exact.value.total, exact.delta.total], abs=4e-3)


@pytest.mark.parametrize(
    ("claim", "barrier_type", "level", "side"),
    [
        (Claim("call", 100, 1, upper_barrier=135), ql.Barrier.UpOut, 135, ql.Option.Call),
        (Claim("put", 100, 1, lower_barrier=75), ql.Barrier.DownOut, 75, ql.Option.Put),
    ],
)
def test_barriers_converge_to_quantlibs_formula_at_second_order(claim, barrier_type, level, side):
    def build(_, expiry):
        return ql.BarrierOption(barrier_type, level, 0, ql.PlainVanillaPayoff(side, 100), ql.EuropeanExercise(expiry))

    exact = quantlib_value(build, ql.AnalyticBarrierEngine, ASSET, 0.03) * math.exp(0.03 - 0.04)
    coarse, fine = (total(claim, ONE_RATE, 0.5, grid) - exact for grid in (MEDIUM, FINE))
    assert abs(fine) < 2e-4
    assert math.log2(coarse / fine) == pytest.approx(2, abs=0.25)


def test_two_barriers_against_quantlib():
    def build(_, expiry):
        payoff = ql.PlainVanillaPayoff(ql.Option.Call, 100)
        return ql.DoubleBarrierOption(ql.DoubleBarrier.KnockOut, 80, 140, 0, payoff, ql.EuropeanExercise(expiry))

    exact = quantlib_value(build, ql.AnalyticDoubleBarrierEngine, ASSET, 0.03)
    claim = Claim("call", 100, 1, lower_barrier=80, upper_barrier=140)
    assert total(claim, Rates(0.03), 0) == pytest.approx(exact, abs=2e-4)


@pytest.mark.parametrize(("kind", "quantity", "ratio"), [("put", 1, 0.5), ("put", -2, 1.1), ("call", 1, 0)])
def test_american_exercise_against_quantlib_in_the_adjusted_dividend_form(kind, quantity, ratio):
    def build(today, expiry):
        payoff = ql.PlainVanillaPayoff(ql.Option.Call if kind == "call" else ql.Option.Put, 105)
        return ql.VanillaOption(payoff, ql.AmericanExercise(today, expiry))

    def engine(process):
        return ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.highPrecisionScheme())

    asset, rates = adjusted_dividend_form(ASSET, ONE_RATE, collateral_fraction=ratio)
    found = total(Claim(kind, 105, 1, quantity=quantity, american=True), ONE_RATE, ratio)
    assert found / quantity == pytest.approx(quantlib_value(build, engine, asset, rates.risk_free), abs=2e-4)


def test_an_american_knock_out_is_exercised_at_the_barrier():
    """With no yield, the barrier is the only reason to exercise a call early, so it acts as a rebate."""

    def build(_, expiry):
        payoff = ql.PlainVanillaPayoff(ql.Option.Call, 100)
        return ql.BarrierOption(ql.Barrier.UpOut, 135, 35, payoff, ql.EuropeanExercise(expiry))

    asset, claim = Asset(100, 0.25), Claim("call", 100, 1, upper_barrier=135, american=True)
    found = solve(claim, asset, Rates(0.03), collateral=0, grid=MEDIUM).value.total
    assert found == pytest.approx(quantlib_value(build, ql.AnalyticBarrierEngine, asset, 0.03), abs=5e-4)


def tree_value(claim, rates, rule, periods=1500):
    """Replicates period by period, choosing the cash rate from the hedge actually held."""
    step = claim.expiry / periods
    up = math.exp(ASSET.volatility * math.sqrt(step))
    spots = ASSET.spot * up ** np.arange(-periods, periods + 1.0, 2)
    values = claim.payoff(spots)
    for _ in range(periods):
        units = np.diff(values) / np.diff(spots)
        hedged, spots = values[1:] - units * spots[1:], spots[1:] / up
        values, stock = hedged + units * spots, units * spots
        held = rule(values)
        cash = values - held - (stock if rates.repo is None else 0)
        interest = np.where(cash < 0, rates.on_borrowing, rates.on_lending) * cash + rates.on_collateral * held
        values = values - step * (interest + (ASSET.dividend_yield - (rates.repo or 0)) * stock)
    return values.item()


@pytest.mark.parametrize(
    ("claim", "rates", "rule"),
    [
        (Claim("put", 105, 1), RATES, Collateral(8)),
        (Claim("forward", 100, 2), ONE_RATE, Collateral(own_threshold=math.inf)),
        (Claim("forward", 100, 2), replace(RATES, repo=0.03), Collateral(own_threshold=4, counterparty_threshold=9)),
        (Claim("call", 100, 2, quantity=-1), ONE_RATE, lambda value: np.where(np.abs(value) > 10, value, 0)),
    ],
    ids=["overcollateralised put", "one-way", "thresholds", "a rule with a jump"],
)
def test_nonlinear_cases_against_an_explicit_tree(claim, rates, rule):
    assert total(claim, rates, rule) == pytest.approx(tree_value(claim, rates, rule), abs=3e-3)


def test_two_cash_rates_cost_more_than_either_alone_when_delta_changes_sign():
    claim = Claim("call", 100, 1, upper_barrier=135)
    alone = [total(claim, replace(RATES, borrowing=rate, lending=rate), 1, MEDIUM) for rate in (0.015, 0.06)]
    assert total(claim, RATES, 1, MEDIUM) > max(alone) + 0.05
    ladder = spot_ladder(claim, ASSET, RATES, [80, 130], collateral=1, grid=MEDIUM)
    assert np.sign(ladder[["delta", "cash"]]).to_numpy().tolist() == [[1, -1], [-1, 1]]


def test_a_threshold_costs_less_than_no_collateral():
    claim = Claim("call", 100, 1)
    none, some = (
        imperfect_csa_adjustment(claim, ASSET, ONE_RATE, collateral=rule, grid=COARSE)
        for rule in (0, Collateral(counterparty_threshold=5))
    )
    assert none < some < 0
