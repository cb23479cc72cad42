"""Options in netting sets: their values on the paths, and all their risk against bumps."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import ratesxva as rx
from tests.simulation.test_sensitivities import QUOTES, assert_bumps_agree
from tests.support.markets import random_quotes, random_vols
from tests.support.netting import ADJUSTMENTS, CSAS, FUNDING, MODEL, NO_CSA, market_with, option_trades, swap
from tests.support.oracle import BOND, Oracle, day, schedule

TRADES = option_trades()
BOOK = [*TRADES.values(), swap("receive", fixed_rate=0.025)]
FLAT = random_vols(QUOTES, 1, flat=0.007)
SMILE = pd.concat([FLAT.assign(strike=strike, vol=vol) for strike, vol in ((0, 0.011), (0.028, 0.007), (0.06, 0.012))])
SMALL = {"paths": 256, "grid": "13W", "funding_model": FUNDING}


@pytest.fixture(scope="module")
def market():
    return market_with(vols=SMILE)


def mean_value(trade, market, **options):
    rows = rx.xva(trade, market, **{"paths": 16384, "grid": "2M"} | options).exposure
    return (rows.epe + rows.ene).set_axis(rows.date), (rows.epe - rows.ene).max()


@pytest.mark.parametrize("strike", [0.02, 0.045])
@pytest.mark.parametrize("name", [name for name in TRADES if name not in ("overnight floor", "floored swap")])
def test_an_option_starts_from_its_market_value_and_is_a_martingale(market, name, strike):
    """Until its first payment, which for a physical swaption is after its exercise."""
    trade = replace(TRADES[name], fixed_rate=strike, **({"exercise_fee": None} if name != "cap" else {}))
    trade = replace(trade, start="2Y") if name in ("cap", "cancellable") else trade
    value, (mean, size) = rx.price(trade, market)["npv"].item(), mean_value(trade, market)
    assert mean.iloc[0] == pytest.approx(value, rel=1e-9)
    assert mean[: "2027-06-09" if name == "par yield" else "2027-12-01"].to_numpy() == pytest.approx(
        value, abs=0.012 * size + 300
    )


@pytest.mark.parametrize("name", ["cap", "overnight floor", "floored swap"])
def test_caplets_keep_their_market_values_until_they_are_paid(market, name):
    flows = rx.price(TRADES[name], market, cashflows=True).cashflows
    mean, size = mean_value(TRADES[name], market)
    assert mean.to_numpy() == pytest.approx(
        [flows.present_value[flows.payment_date > date].sum() for date in mean.index], abs=0.01 * size
    )


def test_a_bought_option_is_an_asset_until_it_turns_into_its_swap(market):
    for name in ("cap", "par yield"):
        assert not rx.xva(TRADES[name], market, paths=512).exposure.ene.any()
    for name in ("physical", "bermudan"):
        rows = rx.xva(TRADES[name], market, paths=2048, grid="3M").exposure.set_index("date")
        assert not rows.ene[:"2027-06-09"].any()
        assert (rows.ene["2028-09-01":"2031-06-01"] < -1000).all()


def test_a_payer_less_a_receiver_is_the_swap_on_every_path(market):
    terms = {"notional": 5e7, "start": "2027-06-14", "end": "5Y", "fixed_rate": 0.03, "netting_set": "A"}
    options = [
        rx.Swaption("EURIBOR6M", position=position, side=side, expiry="2027-06-10", **terms)
        for position, side in (("buy", "pay"), ("sell", "receive"))
    ]
    alone = rx.xva(rx.Swap("EURIBOR6M", side="pay", **terms), market, paths=1024, grid="3M", **MODEL).exposure
    rows = rx.xva(
        [*options, rx.Swap("EURIBOR6M", side="receive", **terms)], market, paths=1024, grid="3M", **MODEL
    ).exposure
    assert (rows.pfe - rows.negative_pfe).max() < 0.02 * alone.pfe.max()


def test_a_cancelled_swap_leaves_no_exposure(market):
    cancellable = replace(TRADES["cancellable"], position="buy", fixed_rate=-0.05, exercise="european")
    rows = rx.xva(cancellable, market, paths=512, grid="3M", **MODEL).exposure.set_index("date")
    assert rows.negative_pfe["2027-07-01":].min() > 1e-4 * rows.negative_pfe.min()


def test_a_break_ends_an_options_exposure(market):
    book = [replace(trade, break_date="2028-01-14") for trade in TRADES.values()]
    rows = rx.xva(book, market, paths=64, grid="3M", **MODEL).exposure
    assert (rows.epe > 0).tolist() == (rows.date < "2028-01-14").tolist()


@pytest.mark.parametrize("rate", [0.02, 0.035, 0.05])
def test_under_a_given_vol_options_have_hull_whites_prices(rate):
    quotes = random_quotes(5, "2025-06-10", terms=(), level=0.03)
    oracle, market = Oracle(quotes), market_with(quotes=quotes, fixings=pd.DataFrame(columns=["date", "index", "rate"]))
    index, start, end = ql.Euribor6M(oracle.discount), day("2028-06-12"), day("2038-06-12")
    market = market.with_curve(replace(market.curve("ESTR"), index=market.indices["EURIBOR6M"]))
    model, fixed = ql.HullWhite(oracle.discount, 0.03, 0.008), schedule(start, end, "1Y", ql.TARGET())
    theirs = ql.VanillaSwap(
        ql.Swap.Payer, 1.0, fixed, rate, BOND, schedule(start, end, "6M", ql.TARGET()), index, 0, ql.Actual360()
    )
    dates = [ql.TARGET().advance(date, -2, ql.Days) for date in list(fixed)[:-1]]
    european, bermudan = (
        ql.Swaption(theirs, ql.EuropeanExercise(dates[0])),
        ql.Swaption(theirs, ql.BermudanExercise(dates)),
    )
    cap = ql.Cap(theirs.floatingLeg(), [rate])
    european.setPricingEngine(ql.JamshidianSwaptionEngine(model))
    bermudan.setPricingEngine(ql.FdHullWhiteSwaptionEngine(model, 400, 400))
    cap.setPricingEngine(ql.AnalyticCapFloorEngine(model))
    terms = {
        "position": "buy",
        "notional": 1,
        "start": start.ISO(),
        "end": end.ISO(),
        "fixed_rate": rate,
        "netting_set": "A",
    }
    option = rx.Swaption("EURIBOR6M", side="pay", expiry=dates[0].ISO(), **terms)
    for ours, expected in (
        (option, european),
        (replace(option, exercise="bermudan"), bermudan),
        (rx.Cap("EURIBOR6M", **terms), cap),
    ):
        assert rx.xva(ours, market, paths=16, grid="1Y", **MODEL)["npv"].item() == pytest.approx(
            expected.NPV(), rel=2e-3, abs=1e-5
        )


@pytest.mark.parametrize(
    ("factor", "csa", "model"), [("quote", "no CSA", MODEL), ("quote", "thresholds", {}), ("vol", "no CSA", {})]
)
def test_sensitivities_match_bumps(factor, csa, model):
    def run(market, **options):
        return rx.xva(BOOK, market, **SMALL, **model, **options)

    assert_bumps_agree(run, factor, CSAS[csa], 2e-8, 0.02, vols=random_vols(QUOTES, 1))


@pytest.mark.parametrize("name", TRADES)
def test_vega_under_a_given_vol_matches_a_bump(name):
    market = market_with(NO_CSA, quotes=QUOTES)
    up, down = (
        rx.xva(TRADES[name], market, volatility=0.008 + move, **SMALL).table[["cva", "dva"]].iloc[0]
        for move in (1e-7, -1e-7)
    )
    rows = rx.xva(TRADES[name], market, volatility=0.008, sensitivities=True, **SMALL).sensitivities.query(
        "factor == 'vol'"
    )
    assert rows.set_index("adjustment").delta[["cva", "dva"]].to_numpy() == pytest.approx(
        (up - down).to_numpy() * 500, rel=0.01, abs=0.05
    )


@pytest.mark.parametrize("csa", ["no CSA", "minimum transfer"])
def test_allocation_adds_up_and_follows_each_trades_size(csa):
    market = market_with(CSAS[csa], vols=FLAT)
    result = rx.xva(BOOK, market, allocate=True, **SMALL)
    assert result.allocation[ADJUSTMENTS].sum().to_numpy() == pytest.approx(
        result.table[ADJUSTMENTS].iloc[0].to_numpy(), rel=1e-6
    )
    if csa == "no CSA":
        larger = rx.xva([replace(BOOK[0], notional=50e6 * (1 + 1e-6)), *BOOK[1:]], market, **SMALL)
        assert (larger["cva"] - result["cva"]).item() * 1e6 == pytest.approx(result.allocation.cva[0], rel=1e-3)


@pytest.mark.parametrize("csa", ["no CSA", "thresholds"])
def test_a_quote_equals_the_booking_and_its_break_evens_cover_it(csa):
    market, options = market_with(CSAS[csa], vols=FLAT), {"paths": 256, "grid": "3M"}
    book, new = (
        [TRADES["bermudan"], TRADES["overnight floor"]],
        [TRADES["physical"], TRADES["cancellable"], TRADES["floored swap"]],
    )
    kept = rx.simulate(book, market, **options)
    quotes = kept.predeal(new).table
    for trade, quote in zip(new, quotes.itertuples(), strict=True):
        booked = rx.xva([*book, trade], market, **options)
        assert quote.cva == pytest.approx((booked["cva"] - kept.result["cva"]).item(), rel=1e-6)
        assert quote.break_even_premium == pytest.approx(-(quote.npv + quote.cva + quote.lva + quote.fva))
    assert np.isnan(quotes.break_even_rate[0])
    assert quotes.fair_rate.to_numpy() == pytest.approx(rx.price(new, market)["fair_rate"].to_numpy(), abs=1e-6)
    struck = [replace(trade, fixed_rate=rate) for trade, rate in zip(new[1:], quotes.break_even_rate[1:], strict=True)]
    assert kept.predeal(struck)["break_even_premium"].abs().max() < 100
