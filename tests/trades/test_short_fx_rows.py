"""The one-row trades in two currencies, against their quotes and against sums done by hand."""

from dataclasses import replace

import pandas as pd
import pytest

import ratesxva as rx
from ratesxva.io.folder import bundled

CASE = bundled("currencies")
NEAR, FAR = "2026-01-15", "2027-01-15"


@pytest.fixture(scope="module")
def market():
    return rx.read_market(CASE)


def quoted(instrument):
    return pd.read_csv(CASE / "quotes.csv").query("instrument == @instrument").set_index("tenor").quote


def euros(market, day, eur=0.0, usd=0.0):
    """Today's worth of those payments, under USD collateral."""
    dollars = usd * market.pair_curve("USD").discount_factor(day)
    return eur * market.pair_curve("EUR").discount_factor(day) + dollars / market.fx_rate("EUR", "USD")


def npv(trade, market):
    return rx.price(trade, market)["npv"].item()


def test_par_basis_swaps_reprice_their_quotes(market):
    basis = quoted("xccy_basis")
    swaps = [
        rx.CrossCurrencySwap("ESTR", "SOFR", side="pay", notional=1e8, end=end, spread="par") for end in basis.index
    ]
    assert rx.price(swaps, market)["fair_rate"].tolist() == pytest.approx(basis.tolist(), abs=1e-11)


def test_par_forwards_and_swaps_reprice_their_points(market):
    outright = quoted("fx")["spot"] + quoted("fx_points") / 1e4
    for kind in (rx.FxForward, rx.FxSwap):
        result = rx.price([kind("EURUSD", side="buy", notional=1e6, end=end) for end in outright.index], market)
        assert result["fair_rate"].tolist() == pytest.approx(outright.tolist(), abs=1e-10)
        assert result["npv"].abs().max() < 1e-6


def test_a_forward_is_two_discounted_payments(market):
    forward = rx.FxForward("EURUSD", side="buy", notional=1e6, end=FAR, fixed_rate=1.25)
    expected = euros(market, FAR, 1e6, -1.25e6)
    assert npv(forward, market) == pytest.approx(expected, rel=1e-11)
    inverted = rx.FxForward("USDEUR", side="sell", notional=1.25e6, end=FAR, fixed_rate=0.8)
    assert npv(inverted, market) == pytest.approx(expected * market.fx_rate("EUR", "USD"), rel=1e-11)
    # The fixing two days before the payment is the rate for that very day.
    assert npv(replace(forward, settlement_currency="USD"), market) == pytest.approx(expected, rel=1e-9)


def test_an_fx_swap_is_two_opposite_forwards(market):
    swap = rx.FxSwap("EURUSD", side="sell", notional=1e6, start=NEAR, end="1Y", near_rate=1.1, far_rate=1.2)
    far = euros(market, FAR, 1e6, -1.2e6)
    assert npv(swap, market) == pytest.approx(euros(market, NEAR, -1e6, 1.1e6) + far, rel=1e-11)
    for start in (NEAR, "spot"):
        at_market = replace(swap, start=start, end=FAR, near_rate="par")
        assert npv(at_market, market) == pytest.approx(far, rel=1e-9)
    assert npv(replace(swap, start="7M", near_rate="par", far_rate="par"), market) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("dollars", [1.2e6, None])
def test_a_fixed_swap_is_a_loan_against_a_loan(market, dollars):
    swap = rx.CrossCurrencySwap(
        "EUR", "USD", side="receive", notional=1e6, other_notional=dollars, start=NEAR, end=FAR,
        fixed_rate=0.02, other_fixed_rate=0.05, fixed_day_count="30/360", payment_lag=0,
    )  # fmt: skip
    dollars = dollars or euros(market, NEAR, eur=1e6) / euros(market, NEAR, usd=1)
    expected = euros(market, NEAR, -1e6, dollars) + euros(market, FAR, 1.02e6, -1.05 * dollars)
    assert npv(swap, market) == pytest.approx(expected, rel=1e-10)
