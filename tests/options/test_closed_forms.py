"""The closed forms against QuantLib's Black formula, bumps and the replication they claim."""

import math
from dataclasses import asdict, replace

import numpy as np
import pytest
import QuantLib as ql

from ratesxva import InputError
from ratesxva.options import (
    Asset,
    Claim,
    Collateral,
    Rates,
    adjusted_dividend_form,
    closed_form,
    imperfect_csa_adjustment,
)

ASSET = Asset(100, 0.25, dividend_yield=0.01)
RATES = Rates(0.02, collateral=0.025, borrowing=0.05, lending=0.015)
ONE_RATE = Rates.one_funding_rate(collateral=0.02, funding=0.05, repo=0.03)


def black(kind, growth, discount):
    """One unit struck at 105, for two years."""
    side = ql.Option.Call if kind == "call" else ql.Option.Put
    return ql.blackFormula(side, 105, 100 * math.exp(2 * (growth - 0.01)), 0.25 * 2**0.5, math.exp(-2 * discount))


@pytest.mark.parametrize(
    ("kind", "quantity", "fraction", "repo", "cash_rate"),
    [
        ("call", 1, 0.4, None, 0.05),  # Castagna's cases 1 to 4
        ("call", -1, 0.4, None, 0.015),
        ("put", 1, 0.4, None, 0.015),
        ("put", -1, 0.4, None, 0.05),
        ("call", 1, 1.5, None, 0.05),
        ("call", 1, 0.4, 0.03, 0.015),
        ("put", -1, 0.4, 0.03, 0.05),
        ("put", 1, 1.5, 0.03, 0.05),
        ("call", -1, 1.5, 0.03, 0.015),
    ],
)
def test_each_sign_case_uses_its_cash_rate(kind, quantity, fraction, repo, cash_rate):
    found = closed_form(Claim(kind, 105, 2, quantity=quantity), ASSET, replace(RATES, repo=repo), collateral=fraction)
    discount = (1 - fraction) * cash_rate + fraction * 0.025
    assert found.value.total == pytest.approx(quantity * black(kind, repo or cash_rate, discount), rel=1e-12)
    assert found.value.risk_free == pytest.approx(quantity * black(kind, 0.02, 0.02), rel=1e-12)
    assert (found.cash < 0) == (cash_rate == 0.05)
    assert (found.value.fva_repo == 0, found.value.fva_underlying == 0) == (repo is None, repo is not None)


@pytest.mark.parametrize(
    ("claim", "rates", "collateral"),
    [
        (Claim("put", 105, 2), RATES, 1.1),
        (Claim("forward", 105, 2), RATES, 1.1),
        (Claim("forward", 105, 2), replace(RATES, repo=0.03), 0.5),
        (Claim("forward", 105, 2), ONE_RATE, Collateral(own_threshold=math.inf)),
        (Claim("call", 105, 2), ONE_RATE, Collateral(counterparty_threshold=3)),
        (Claim("call", 105, 2), ONE_RATE, np.tanh),
        (Claim("call", 105, 2, upper_barrier=150), RATES, 1),
        (Claim("put", 105, 2, american=True), RATES, 1),
    ],
)
def test_nonlinear_cases_are_sent_to_the_solver(claim, rates, collateral):
    with pytest.raises(InputError, match="Use `solve`"):
        closed_form(claim, ASSET, rates, collateral=collateral)


@pytest.mark.parametrize(("quantity", "discount"), [(1, 0.05), (-1, 0.02)])
def test_one_way_collateral_secures_only_the_posting_side(quantity, discount):
    only_we_post = Collateral(counterparty_threshold=math.inf)
    found = closed_form(Claim("put", 105, 2, quantity=quantity), ASSET, ONE_RATE, collateral=only_we_post)
    assert found.value.total == pytest.approx(quantity * black("put", 0.03, discount), rel=1e-12)


@pytest.mark.parametrize("kind", ["call", "put", "forward"])
@pytest.mark.parametrize("repo", [None, 0.03])
def test_each_delta_is_the_bumped_part_and_the_desks_hold_the_claim(kind, repo):
    def at(spot):
        claim, rates = Claim(kind, 105, 2, quantity=-3), replace(RATES, lending=0.05, repo=repo)
        return closed_form(claim, replace(ASSET, spot=spot), rates, collateral=0.6)

    found, above, below = at(100), asdict(at(100.001).value), asdict(at(99.999).value)
    assert asdict(found.delta) == pytest.approx({part: (above[part] - below[part]) / 0.002 for part in above}, abs=1e-8)
    desks = found.desks()
    total = desks.loc["total"]
    held = 100 * total.asset_units + total.risk_free_bond + total.bank_bond + total.collateral_account + total.repo
    assert [held, total.premium] == pytest.approx([found.value.total] * 2)
    assert desks.premium["treasury"] + desks.premium["repo"] == pytest.approx(found.value.fva)
    assert total.bank_bond <= 0 <= total.risk_free_bond


@pytest.mark.parametrize(("vol", "strike"), [(0, 90), (0.25, 0)])
def test_a_call_sure_to_be_exercised_is_a_forward(vol, strike):
    call, forward = (
        closed_form(Claim(kind, strike, 2), replace(ASSET, volatility=vol), RATES, collateral=0.5)
        for kind in ("call", "forward")
    )
    assert [call.value.total, call.delta.total] == pytest.approx([forward.value.total, forward.delta.total])


@pytest.mark.parametrize("ratio", [0, 0.3, 1, 1.1])
def test_fungs_factor_and_dividend_form(ratio):
    claim = Claim("call", 105, 2)
    expected = math.exp(-((1 - ratio) * 0.05 + ratio * 0.02 - 0.03) * 2) * black("call", 0.03, 0.03)
    adjusted = adjusted_dividend_form(ASSET, ONE_RATE, collateral_fraction=ratio)
    assert closed_form(claim, ASSET, ONE_RATE, collateral=ratio).value.total == pytest.approx(expected, rel=1e-12)
    assert closed_form(claim, *adjusted, collateral=0).value.total == pytest.approx(expected, rel=1e-12)


def test_fungs_cva():
    expected = (math.exp(-0.1) - math.exp(-0.04)) * black("call", 0.03, 0)
    assert imperfect_csa_adjustment(Claim("call", 105, 2), ASSET, ONE_RATE, collateral=0) == pytest.approx(expected)
