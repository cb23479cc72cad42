"""CVA, DVA and the loan against closed forms, quadrature and the other party's view."""

import math

import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import quad

from ratesxva.options import (
    Asset,
    Claim,
    Collateral,
    Grid,
    Rates,
    asset_or_liability_credit,
    loan_repayment,
    one_period_credit,
    solve,
)

ASSET, FORWARD = Asset(100, 0.3), Claim("forward", 104, 2)
GRID = Grid(spot_steps=400, time_steps=100)


def credit(claim, own_rate, counterparty_rate, grid=GRID):
    return asset_or_liability_credit(
        claim, ASSET, risk_free=0.02, own_rate=own_rate, counterparty_rate=counterparty_rate, grid=grid
    )


def option(side, years):
    """Today's value of the forward's positive or negative part at `years`."""
    return ql.blackFormula(side, 104, 100 * math.exp(0.04), 0.3 * math.sqrt(years), math.exp(-0.04))


def test_a_bought_option_converges_to_discounting_at_the_counterpartys_rate():
    coarse, fine = (
        credit(Claim("call", 104, 2), 0.03, 0.06, grid) for grid in (Grid(spot_steps=200, time_steps=50), GRID)
    )
    exact = option(ql.Option.Call, 2) * math.exp(-0.08)
    assert math.log2((coarse.total - exact) / (fine.total - exact)) == pytest.approx(2, abs=0.2)
    assert fine.cva == pytest.approx(option(ql.Option.Call, 2) * math.expm1(-0.08), abs=2e-4)
    assert fine.dva == pytest.approx(0, abs=1e-12)


def test_small_spreads_on_a_forward_give_the_integrals_of_its_exposures():
    found = credit(FORWARD, 0.02 + 1e-5, 0.02 + 3e-5)
    positive, negative = (
        quad(lambda t, side=side: option(side, t), 0, 2)[0] for side in (ql.Option.Call, ql.Option.Put)
    )
    assert [found.cva, found.dva] == pytest.approx([-3e-5 * positive, 1e-5 * negative], rel=1e-3)


def test_the_parts_add_up_to_the_nonlinear_value():
    rates = Rates(0.02, borrowing=0.03, lending=0.06, repo=0.02)
    expected = solve(FORWARD, ASSET, rates, collateral=0, grid=GRID).value.total
    assert credit(FORWARD, 0.03, 0.06).total == pytest.approx(expected, abs=1e-10)


def test_one_partys_cva_is_the_others_dva():
    ours, theirs = credit(FORWARD, 0.03, 0.06), credit(Claim("forward", 104, 2, quantity=-1), 0.06, 0.03)
    assert [ours.cva, ours.dva] == pytest.approx([-theirs.dva, -theirs.cva])


def test_thresholds():
    rule = Collateral(own_threshold=2, counterparty_threshold=5)
    assert rule(np.array([-7.0, -1, 4, 9])).tolist() == [-5, 0, 0, 4]


@pytest.mark.parametrize(
    ("value", "collateral", "cva", "dva"),
    [
        (9, Collateral(own_threshold=2, counterparty_threshold=5), -5 * 0.012, 0),
        (3, Collateral(own_threshold=2, counterparty_threshold=5), -3 * 0.012, 0),
        (-9, Collateral(own_threshold=2, counterparty_threshold=5), 0, 2 * 0.005),
        (-10, 1.2, -2 * 0.012, 0),  # excess collateral posted is at risk
    ],
)
def test_one_period_losses(value, collateral, cva, dva):
    found = one_period_credit(
        value,
        collateral=collateral,
        own_default_probability=0.01,
        own_recovery=0.5,
        counterparty_default_probability=0.02,
        counterparty_recovery=0.4,
    )
    assert [found.cva, found.dva, found.total] == pytest.approx([cva, dva, value + cva + dva])


def test_each_part_of_a_loan_accrues_at_its_own_rate():
    rates = {"collateral_rate": math.log(1.1), "funding_rate": math.log(1.2), "credit_spread": math.log(1.25)}
    assert loan_repayment(2, collateral_fraction=0.25, **rates) == pytest.approx(0.25 * 1.1**2 + 0.75 * 1.5**2)
