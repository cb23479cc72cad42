"""Impossible inputs are refused by name, and the manual covers the public names."""

import math
import re
from pathlib import Path

import numpy as np
import pytest

from ratesxva import InputError, options
from ratesxva.options import Asset, BinomialTree, Claim, Collateral, Grid, Rates, closed_form, solve, spot_ladder

ASSET, CALL, RATES = Asset(100, 0.2), Claim("call", 100, 1), Rates(0.02, borrowing=0.03)
LOAN = {"collateral_rate": 0.02, "funding_rate": 0.03, "credit_spread": 0.01}
DEFAULTS = {"own_default_probability": 0.1, "counterparty_default_probability": 0.1, "counterparty_recovery": 0.4}


def tree(claim=CALL, **changes):
    terms = {"spot": 80, "up": 1.5, "down": 0.5, "risk_free": 0.1, "collateral_rate": 0.06, "collateral_fraction": 1}
    return BinomialTree(claim, **terms | changes)


REFUSED = {
    "volatility must be zero or more": lambda: Asset(100, -0.2),
    "spot must be a finite number, not nan": lambda: Asset(math.nan, 0.2),
    "spot must be a finite number, not '100'": lambda: Asset("100", 0.2),
    "repo must be a finite number": lambda: Rates(0.02, repo=math.inf),
    "risk_free must be a finite number": lambda: Rates(None),
    "kind must be": lambda: Claim("straddle", 100, 1),
    "expiry must be above zero": lambda: Claim("call", 100, 0),
    "must be below upper_barrier": lambda: Claim("call", 100, 1, lower_barrier=120, upper_barrier=110),
    "american must be True or False": lambda: Claim("call", 100, 1, american="no"),
    "no early exercise": lambda: Claim("forward", 100, 1, american=True),
    "own_threshold must be zero or more": lambda: Collateral(own_threshold=math.nan),
    "fraction must be zero or more": lambda: closed_form(CALL, ASSET, RATES, collateral=-0.1),
    "fraction must be a finite number": lambda: closed_form(CALL, ASSET, RATES, collateral=None),
    "as decimals": lambda: closed_form(Claim("call", 100, 365), ASSET, Rates(2), collateral=1),
    "time_steps must be a whole number": lambda: Grid(time_steps=50.5),
    "knocked out": lambda: solve(Claim("call", 90, 1, upper_barrier=100), ASSET, RATES, collateral=1),
    "needs a vol above zero": lambda: solve(CALL, Asset(100, 0), RATES, collateral=1),
    "Raise Grid's spot_steps": lambda: solve(CALL, Asset(100, 1e-4), RATES, collateral=1),
    "Raise Grid's time_steps": lambda: solve(CALL, ASSET, Rates(0.9), collateral=1, grid=Grid(time_steps=10)),
    "one finite amount": lambda: solve(CALL, ASSET, RATES, collateral=lambda value: value * np.nan),
    "It raised": lambda: solve(CALL, ASSET, RATES, collateral=lambda value: max(value, 0)),
    "one or more spots": lambda: spot_ladder(CALL, ASSET, RATES, [], collateral=1),
    "Each of spots": lambda: spot_ladder(CALL, ASSET, RATES, [100, math.nan], collateral=1),
    "needs one funding rate": lambda: options.adjusted_dividend_form(ASSET, RATES, collateral_fraction=1),
    "arbitrage": lambda: tree(up=1.1),
    "must be whole": lambda: tree(Claim("call", 80, 2.5)),
    "above -100%": lambda: tree(collateral_fraction=40),
    "overflows": lambda: tree(Claim("call", 80, 5000)),
    "neither barriers": lambda: tree(Claim("put", 80, 3, american=True)),
    "path must be": lambda: tree().replication("uu"),
    "between 0 and 1": lambda: options.loan_repayment(1, collateral_fraction=1.2, **LOAN),
    "own_recovery must lie": lambda: options.one_period_credit(1, collateral=0, own_recovery=40, **DEFAULTS),
    "no such split": lambda: options.asset_or_liability_credit(
        Claim("put", 100, 1, american=True), ASSET, risk_free=0.02, own_rate=0.03, counterparty_rate=0.04
    ),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refused(message):
    with pytest.raises(InputError, match=re.escape(message)):
        REFUSED[message]()


def test_the_manual_lists_every_public_name():
    text = (Path(__file__).resolve().parents[2] / "docs" / "options.md").read_text(encoding="utf-8")
    assert [name for name in options.__all__ if not re.search(rf"`{name}[`(]", text)] == []
