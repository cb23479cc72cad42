import numpy as np
import pandas as pd
import pytest

import ratesxva as rx
from tests.support.markets import random_fixings, random_quotes, random_trades


@pytest.mark.parametrize("scheme", ["log-linear", "log-cubic", "mixed:2Y"])
def test_each_trades_delta_is_its_change_on_rebuilt_curves(scheme):
    quotes = pd.concat(
        [random_quotes(3, "2024-06-10", level=0.03), random_quotes(4, "2024-06-10", "SOFR", ())], ignore_index=True
    )
    quotes.loc[quotes.tenor == "3x6", ["instrument", "tenor", "quote"]] = "future", "2024-09", 96.9
    quotes.loc[(quotes["index"] == "EURIBOR3M") & (quotes.tenor == "10Y"), ["instrument", "quote", "other_index"]] = (
        "basis",
        0.0009,
        "EURIBOR6M",
    )
    fixings, euros = random_fixings(quotes, 3), random_trades(quotes[quotes["index"] != "SOFR"], 3, size=8)
    dollars = euros.head(1).assign(
        trade_id="USD", type="ois", index="SOFR", start="2024-01-10", end="2029-01-10", lookback=5, lockout=2
    )
    trades = pd.concat([euros, dollars])

    def priced(table, **flags):
        return rx.price(trades, rx.read_market(quotes=table, fixings=fixings, interpolation=scheme), **flags)

    result, keys = priced(quotes, trade_delta=True), ["index", "instrument", "tenor"]
    stated = result.trade_delta.pivot_table("delta", keys, "trade_id", fill_value=0).reindex(
        pd.MultiIndex.from_frame(quotes[keys]), fill_value=0
    )
    for row in [*quotes.index[::4], *quotes.index[quotes.instrument.isin(["future", "basis"])]]:
        step = (quotes.index == row) * np.where(quotes.instrument == "future", -1e-4, 1e-6)
        up, down = (priced(quotes.assign(quote=quotes.quote + move))["npv"] for move in (step, -step))
        np.testing.assert_allclose(stated.iloc[row][trades.trade_id], (up - down) * 50, atol=2e-3)
    pd.testing.assert_frame_equal(priced(quotes, delta=True).delta, result.delta, atol=1e-6)
    assert set(result.delta.currency) == {"EUR", "USD"}


def test_a_par_swap_has_risk_only_to_its_own_quote(market):
    result = rx.price(rx.Swap("EURIBOR6M", side="pay", notional=1e8, end="10Y"), market, delta=True)
    risk = result.delta[result.delta.delta.abs() > 1e-6]
    assert risk[["index", "tenor"]].to_numpy().tolist() == [["EURIBOR6M", "10Y"]]
    assert risk.delta.item() == pytest.approx(1e-4 * result["annuity"].item())
