"""Values under collateral in another currency, or a choice of several."""

import numpy as np
import pandas as pd
import pytest

import ratesxva as rx
from tests.support.three_currencies import GIVEN, in_set, mixed_book, three_currency_market

pytestmark = pytest.mark.filterwarnings("ignore::ratesxva.RatesXvaWarning")
END = "2031-03-12"
PAYMENT = in_set(rx.Trade([rx.FixedLeg(side="receive", notional=1e6, currency="EUR", end=END, one_payment=True)]))


def test_a_payment_under_a_third_currencys_collateral():
    market = three_currency_market("USD", collateral_currency="JPY")
    euro, yen, tona = (market.curve(name).discount_factor(END) for name in ("EURUSD", "USDJPY", "TONA"))
    row = rx.price(PAYMENT, market).table.iloc[0]
    assert row.currency == "USD"
    assert row.npv == pytest.approx(1e6 * market.fx_rate("EUR", "USD") * euro * tona / yen, rel=1e-12)


def test_a_choice_is_discounted_at_the_highest_forward_on_each_day():
    market = three_currency_market(collateral_currency="EUR+USD").shifted(quotes={"EURUSD": {"2Y": 0, "5Y": 0.002}})
    days = pd.date_range(market.date, END).to_numpy()
    forwards = np.array([-np.diff(np.log(market.curve(name).discount_factor(days))) for name in ("ESTR", "EURUSD")])
    assert set(forwards.argmax(axis=0)) == {0, 1}
    result = rx.price(PAYMENT, market)
    assert result.table.npv[0] == pytest.approx(1e6 * np.exp(-forwards.max(axis=0).sum()), rel=1e-12)
    assert any("time value" in note for note in result.notes)


@pytest.mark.parametrize("collateral", ["EUR", "JPY", "EUR+USD+JPY"])
@pytest.mark.parametrize("name", ["SOFR", "ESTR", "TONA", "EURUSD", "USDJPY"])
def test_delta_matches_bumps(collateral, name):
    market, is_pair = three_currency_market(collateral_currency=collateral), name in ("EURUSD", "USDJPY")
    rows = rx.price(mixed_book(), market, delta=True).delta
    rows = rows[(rows["index"] == name) & ((rows.instrument == "fx") == is_pair)]
    up, down = (
        rx.price(mixed_book(), market.shifted(**{"fx" if is_pair else "quotes": {name: move}})).table.npv.sum()
        for move in (1e-7, -1e-7)
    )
    assert rows.delta.sum() == pytest.approx((up - down) / 2e-7 * (0.01 if is_pair else 1e-4), rel=1e-4)


def test_cash_flows_are_in_their_own_currency_and_add_up_to_the_value():
    result = rx.price(mixed_book(), three_currency_market(), cashflows=True)
    flows = result.cashflows
    assert set(flows.currency) == {"EUR", "USD", "JPY"}
    np.testing.assert_allclose(flows.amount * flows.discount_factor, flows.present_value)
    np.testing.assert_allclose((flows.present_value * flows.fx_rate).groupby(flows.trade_id).sum(), result.table.npv)


def test_delta_keeps_the_currencies_of_values_apart():
    market, swap = three_currency_market(), rx.Ois("SOFR", side="pay", notional=1e7, end="5Y", trade_id="USD")
    rows = rx.price([swap, *in_set(swap)], market, delta=True).delta
    by_currency = rows[rows["index"] == "SOFR"].groupby("currency").delta.sum()
    alone = [
        rx.price(each, market, delta=True).delta.query("index == 'SOFR'").delta.sum() for each in (in_set(swap), swap)
    ]
    np.testing.assert_allclose(by_currency[["EUR", "USD"]], alone)


def test_a_settlement_is_converted_at_the_forward_for_its_fixings_spot_date():
    market, end, spot = three_currency_market("USD"), "2026-03-20", "2026-03-10"
    terms = {"side": "buy", "notional": 1e7, "end": end, "fixed_rate": 1.1}
    ndf = in_set(rx.FxForward("EURUSD", settlement_currency="USD", fx_fixing_lag=10, **terms))
    euro, dollar = market.curve("EURUSD").discount_factor, market.curve("SOFR").discount_factor
    forward = market.fx_rate("EUR", "USD") * euro(spot) / dollar(spot)
    result = rx.price(ndf, market, delta=True)
    assert result.table.npv[0] == pytest.approx(1e7 * (forward - 1.1) * dollar(end), rel=1e-11)
    up, down = (rx.price(ndf, market.shifted(quotes={"SOFR": move})).table.npv[0] for move in (1e-6, -1e-6))
    assert result.delta.query("index == 'SOFR'").delta.sum() == pytest.approx((up - down) * 50, rel=1e-5)
    assert rx.xva(ndf, market, paths=64, grid="1Y", **GIVEN).exposure.epe[0] == pytest.approx(result.table.npv[0])
