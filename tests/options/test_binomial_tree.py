"""The tree against its replication identity and its continuous limit."""

import itertools
import math

import numpy as np
import pytest

from ratesxva.options import Asset, BinomialTree, Claim, Rates, closed_form


@pytest.mark.parametrize("kind", ["call", "put", "forward"])
@pytest.mark.parametrize(("quantity", "fraction"), [(1, 0), (-2, 0.4), (3, 1.2)])
def test_the_hedge_less_the_collateral_cost_pays_the_claim_on_every_path(kind, quantity, fraction):
    claim = Claim(kind, 52, 3, quantity=quantity)
    tree = BinomialTree(
        claim, spot=50, up=1.2, down=0.9, risk_free=0.03, collateral_rate=0.05, collateral_fraction=fraction
    )
    for moves in itertools.product("ud", repeat=3):
        steps = tree.replication("".join(moves))
        final = 50 * 1.2 ** moves.count("u") * 0.9 ** moves.count("d")
        unit = {"call": max(final - 52, 0), "put": max(52 - final, 0), "forward": final - 52}[kind]
        assert steps.replica.iloc[-1] == pytest.approx(quantity * unit, abs=1e-11)
        np.testing.assert_allclose(steps.replica, steps.value, atol=1e-11)


def test_the_asset_earns_the_risk_free_rate_whatever_the_collateral_rate():
    tree = BinomialTree(
        Claim("put", 50, 6), spot=50, up=1.2, down=0.9, risk_free=0.03, collateral_rate=0.1, collateral_fraction=1
    )
    nodes = tree.nodes()
    means = (nodes.spot * nodes.probability).groupby("period").sum()
    np.testing.assert_allclose(means, 50 * 1.03 ** np.arange(7))


def test_many_periods_approach_the_closed_form():
    periods = 1000
    up = math.exp(0.2 / math.sqrt(periods))
    rates = {"risk_free": math.expm1(0.02 / periods), "collateral_rate": math.expm1(0.08 / periods)}
    tree = BinomialTree(Claim("call", 100, periods), spot=100, up=up, down=1 / up, collateral_fraction=0.7, **rates)
    exact = closed_form(Claim("call", 100, 1), Asset(100, 0.2), Rates(0.02, collateral=0.08), collateral=0.7)
    assert tree.value == pytest.approx(exact.value.total, abs=3e-3)
