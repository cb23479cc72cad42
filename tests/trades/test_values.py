import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import ratesxva as rx
from tests.support.markets import random_fixings, random_quotes, random_trades
from tests.support.oracle import Oracle, rows_of


@pytest.mark.parametrize("seed", range(18))
def test_values_match_quantlib(seed):
    quotes = random_quotes(seed, terms=(1, 3, 6, 12))
    fixings, trades = random_fixings(quotes, seed, include_today=seed % 2), random_trades(quotes, seed, years=35)
    result, oracle = rx.price(trades, rx.read_market(quotes=quotes, fixings=fixings)), Oracle(quotes, fixings)
    assert (np.abs(result["npv"] - oracle.values(trades)) / trades.notional).max() < 1e-10
    swaps = [oracle.instrument(trade) for trade in rows_of(trades[trades.type != "fra"])]
    ours = result.table[trades.type != "fra"]
    assert ours.fair_rate.tolist() == pytest.approx([swap.fairRate() for swap in swaps], abs=1e-10)
    assert ours.annuity.tolist() == pytest.approx([1e4 * abs(swap.fixedLegBPS()) for swap in swaps], rel=1e-10)


@pytest.mark.parametrize("seed", range(4))
def test_cashflows_match_quantlib(seed):
    quotes = random_quotes(seed)
    fixings, trades = random_fixings(quotes, seed), random_trades(quotes, seed, kinds=("swap", "ois"))
    result = rx.price(trades, rx.read_market(quotes=quotes, fixings=fixings), cashflows=True)
    oracle = Oracle(quotes, fixings)
    for trade in rows_of(trades):
        rows = result.cashflows.query("trade_id == @trade.trade_id and leg == 'floating'")
        leg = [ql.as_floating_rate_coupon(c) for c in oracle.instrument(trade).leg(1) if c.date() > oracle.today]
        assert rows.payment_date.astype(str).tolist() == [coupon.date().ISO() for coupon in leg]
        assert rows.fixing_date.astype(str).tolist() == [coupon.fixingDate().ISO() for coupon in leg]
        assert rows.accrual.tolist() == pytest.approx([coupon.accrualPeriod() for coupon in leg])
        assert (rows.rate + rows.spread).tolist() == pytest.approx([coupon.rate() for coupon in leg], abs=1e-10)
        assert (rows.status == "fixed").tolist() == [coupon.fixingDate() < oracle.today for coupon in leg]
    flows = result.cashflows
    total = (flows.amount * flows.discount_factor).groupby(flows.trade_id, sort=False).sum()
    assert total.tolist() == pytest.approx(result["npv"].tolist(), abs=1e-6)


def test_payer_plus_receiver_is_zero(market, trades):
    mirrored = trades.assign(side=trades.side.map({"pay": "receive", "receive": "pay"}))
    assert (rx.price(trades, market)["npv"] + rx.price(mirrored, market)["npv"] == 0).all()


@pytest.mark.parametrize("seed", range(9))
def test_spot_trades_reprice_their_quotes(seed):
    quotes = random_quotes(seed)
    rows = quotes[quotes.instrument.isin(["swap", "ois"])]
    swaps = [rx.Swap(row.name, side="pay", notional=1, end=row.tenor, fixed_rate=row.quote) for row in rows_of(rows)]
    assert rx.price(swaps, rx.read_market(quotes=quotes))["npv"].abs().max() < 1e-12


def test_fixed_fra_settles_on_its_fixing():
    quotes = random_quotes(1, date="2024-06-10")
    fixings = pd.DataFrame({"date": ["2024-06-07"], "index": "EURIBOR6M", "rate": 0.04})
    market = rx.read_market(quotes=quotes, fixings=fixings)
    fra = rx.Fra("EURIBOR6M", side="pay", notional=1e6, start="2024-06-11", end="6M", fixed_rate=0.03)
    settlement = 1e6 * 0.01 * 183 / 360 / (1 + 0.04 * 183 / 360)
    assert rx.price(fra, market)["npv"][0] == pytest.approx(settlement * market.curve("ESTR").discount_factor("1D"))


def test_missing_fixings_are_one_error():
    market = rx.read_market(quotes=random_quotes(1, date="2024-06-10"))
    terms = {"side": "pay", "notional": 1, "start": "2024-06-05", "end": "2Y"}
    with pytest.raises(rx.InputError) as error:
        rx.price([rx.Swap("EURIBOR6M", **terms), rx.Ois("ESTR", **terms)], market)
    assert error.value.problems == (
        "fixings.csv: 1 past EURIBOR6M fixing is missing: 2024-06-03.",
        "fixings.csv: 3 past ESTR fixings are missing: 2024-06-05, 2024-06-06 and 2024-06-07.",
    )


@pytest.mark.parametrize("index", ["EURIBOR6M", "ESTR"])
def test_ended_trade_is_worth_nothing_and_says_so(market, index):
    result = rx.fva(rx.Swap(index, side="pay", notional=1e6, start="2020-01-15", end="2Y", fixed_rate=0.01), market)
    assert result.table[["npv", "fva"]].eq(0).all(axis=None)
    assert any("nothing is left to pay" in note for note in result.notes)


def test_blocks_keep_the_books_order(market, trades):
    large = pd.concat([trades] * 900, ignore_index=True).assign(trade_id=lambda rows: rows.index.astype(str))
    assert rx.price(large, market)["npv"].tolist() == rx.price(trades, market)["npv"].tolist() * 900
