"""Several currencies on the paths, against martingales and closed forms."""

from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

import ratesxva as rx
from tests.support.three_currencies import CORRELATIONS, GIVEN, in_set, mixed_book, three_currency_market

pytestmark = pytest.mark.filterwarnings("ignore::ratesxva.RatesXvaWarning")
END, DAYS = "2033-06-10", 2922


def years_of(exposure, market):
    return ((exposure.date - pd.Timestamp(market.date)).dt.days / 365).to_numpy()


def payment(currency, amount, side="receive"):
    return rx.FixedLeg(side=side, notional=amount, currency=currency, end=END, one_payment=True)


@pytest.mark.parametrize("home", ["EUR", "USD", "JPY"])
@pytest.mark.parametrize("currency", ["EUR", "USD", "JPY"])
def test_a_payment_in_any_currency_is_a_martingale(home, currency):
    market = three_currency_market(home, collateral_currency="USD")
    model = {"volatility": [0.015, 0.01], "fx_volatility": 0.15}
    result = rx.xva(in_set(rx.Trade([payment(currency, 1e6)])), market, paths=8192, grid="1Y", **model)
    today = 1e6 * market.fx_rate(currency, home) * market.pair_curve(currency).discount_factor(END)
    np.testing.assert_allclose(result.exposure.epe[result.exposure.date < END], today, rtol=0.004)


def forward_variance(bought, sold, years):
    """Of the log of a forward to END, under GIVEN: the integral of its vol vector's square."""
    names = ["EUR", "USD", "JPY", "EURUSD", "USDJPY"]
    correlation = pd.DataFrame(np.eye(5), names, names)
    for (one, other), value in CORRELATIONS.items():
        correlation.loc[one, other] = correlation.loc[other, one] = value
    times = (np.arange(2000) + 0.5) / 2000 * years
    bond = GIVEN["volatility"] * -np.expm1(-GIVEN["mean_reversion"] * (DAYS / 365 - times)) / GIVEN["mean_reversion"]
    vols = pd.DataFrame(0.0, times, names)
    for currency, sign in ((bought, 1), (sold, -1)):
        vols[currency] -= sign * bond
        if currency != "USD":
            pair, direction = {"EUR": ("EURUSD", 1), "JPY": ("USDJPY", -1)}[currency]
            vols[pair] += sign * direction * GIVEN["fx_volatility"]
    return ((vols @ correlation) * vols).sum(axis=1).mean() * years


def exchange_option(received, paid, variance):
    upper = np.log(received / paid) / variance**0.5 + variance**0.5 / 2
    return received * NormalDist().cdf(upper) - paid * NormalDist().cdf(upper - variance**0.5)


@pytest.mark.parametrize(
    ("home", "bought", "sold"),
    [("EUR", "EUR", "USD"), ("USD", "JPY", "USD"), ("JPY", "EUR", "JPY"), ("EUR", "USD", "JPY"), ("USD", "EUR", "JPY")],
)
def test_an_fx_forwards_exposure_is_margrabes_option(home, bought, sold):
    market = three_currency_market(home)
    carry = market.pair_curve(bought).discount_factor(END) / market.pair_curve(sold).discount_factor(END)
    legs = [payment(bought, 1e6), payment(sold, 0.95e6 * carry * market.fx_rate(bought, sold), "pay")]
    received, paid = rx.price(in_set(*(rx.Trade([leg]) for leg in legs)), market).table.npv.abs()
    rows = rx.xva(in_set(rx.Trade(legs)), market, paths=16384, grid="1Y", **GIVEN).exposure
    rows = rows[rows.date < END][1:]
    exact = [exchange_option(received, paid, forward_variance(bought, sold, each)) for each in years_of(rows, market)]
    np.testing.assert_allclose(rows.epe, exact, rtol=0.02)


@pytest.mark.parametrize("home", ["EUR", "USD", "JPY"])
def test_the_fitted_model_prices_a_quoted_fx_option(home):
    market = three_currency_market(home)
    forward = in_set(rx.FxForward("EURUSD", side="buy", notional=1e6, end="2030-06-11"))
    rows = rx.xva(forward, market, paths=16384, grid="5Y").exposure
    leg = rx.price(forward, market).table.eval("annuity * fair_rate")[0]
    assert rows.epe[1] == pytest.approx(exchange_option(leg, leg, 0.08**2 * years_of(rows, market)[1]), rel=0.015)


@pytest.mark.parametrize("home", ["EUR", "JPY"])
def test_a_resetting_swap_risks_only_the_move_since_its_last_fixing(home):
    market, start = three_currency_market(home), "2026-09-16"
    terms = {"side": "receive", "notional": 1e8, "start": "2025-09-16", "end": "2028-09-16", "spread": "par"}
    swap = in_set(rx.CrossCurrencySwap("ESTR", "SOFR", notional_reset=True, **terms))
    rows = rx.xva(swap, market, paths=8192, grid="1W", **GIVEN).exposure.set_index("date")
    rows = rows["2026-09-25":"2026-12-10"]
    years = (rows.index - pd.Timestamp("2026-09-14")).days / 365
    notional = rx.price(in_set(rx.Trade([replace(payment("EUR", 1e8), end=start)])), market).table.npv[0]
    np.testing.assert_allclose((rows.epe - rows.ene) / 2, notional * 0.12 * np.sqrt(years / 2 / np.pi), rtol=0.03)


def test_a_set_in_one_currency_is_the_same_beside_one_that_mixes():
    market, flags = three_currency_market(), {"paths": 512, "grid": "6M"}
    market = replace(market, netting_sets={name: replace(market.netting_sets["A"], netting_set=name) for name in "AB"})
    swap = rx.Ois("ESTR", side="pay", notional=1e7, end="5Y", trade_id="S", netting_set="B")
    alone, beside = (rx.xva([swap, *others], market, **flags).table.iloc[0] for others in ([], mixed_book()))
    assert beside.cva == pytest.approx(alone.cva, rel=1e-12)
    assert alone.cva < 0


def test_a_foreign_option_starts_from_its_price_and_is_a_martingale():
    market = three_currency_market("EUR")
    terms = {"position": "buy", "side": "pay", "notional": 1e9, "expiry": "4Y", "end": "5Y", "settlement": "cash"}
    option = in_set(rx.Swaption("TONA", fixed_rate=0.015, **terms))
    rows = rx.xva(option, market, paths=16384, grid="1Y").exposure
    np.testing.assert_allclose(rows.epe[:4], rx.price(option, market).table.npv[0], rtol=0.02)


def test_a_set_that_mixes_currencies_needs_its_own():
    with pytest.raises(rx.InputError, match=r"A mixes .*Give it a currency"):
        rx.xva(mixed_book(), three_currency_market(""), **GIVEN)


def test_a_pair_with_no_vols_is_named():
    market = three_currency_market()
    market = replace(market, fx_vols={"EUR": market.fx_vols["EUR"]})
    with pytest.raises(rx.InputError, match="no fx_option vols for USDJPY"):
        rx.xva(mixed_book(), market)


def test_a_vol_that_no_number_of_paths_could_follow_is_refused():
    forward = in_set(rx.FxForward("USDJPY", side="buy", notional=1e6, end="10Y"))
    with pytest.raises(rx.InputError, match=r"the vol of (USD|JPY) in EUR is too high"):
        rx.xva(forward, three_currency_market(), **GIVEN | {"fx_volatility": 1.0})
