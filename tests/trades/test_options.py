"""Caps, floors and swaptions against QuantLib, parity and bumps."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import ratesxva as rx
from tests.support.markets import random_fixings, random_quotes, random_vols
from tests.support.netting import option_trades
from tests.support.oracle import ACT365, BOND, Oracle, day, schedule

QUOTES = random_quotes(5, "2024-06-10", terms=(6,), level=0.03)
FIXINGS, TARGET = random_fixings(QUOTES, 5), ql.TARGET()
FLAT = {"normal": 0.008, "lognormal": 0.25, "shifted": 0.15}


def both(model="normal", flat=True):
    vols = random_vols(QUOTES, 3, model, flat=FLAT[model] if flat else None)
    return rx.read_market(quotes=QUOTES, fixings=FIXINGS, vols=vols), Oracle(QUOTES, FIXINGS), vols


def npv(trade, market):
    return rx.price(trade, market)["npv"].item()


def their_swap(oracle, start, end, rate, side, spread=0.0):
    fixed, floating = (schedule(start, end, period, TARGET) for period in ("1Y", "6M"))
    kind = ql.Swap.Payer if side == "pay" else ql.Swap.Receiver
    return ql.VanillaSwap(kind, 1.0, fixed, rate, BOND, floating, oracle.indices["EURIBOR6M"], spread, ql.Actual360())


@pytest.mark.parametrize("model", FLAT)
@pytest.mark.parametrize("seed", range(4))
def test_caps_floors_and_collars_match_quantlib(model, seed):
    (market, oracle, _), rng = both(model), np.random.default_rng(seed)
    start = oracle.today + int(rng.integers(-300, 400))
    end, (floor, cap) = start + ql.Period("6Y"), sorted(rng.uniform(0.015, 0.05, 2).round(4))
    notionals = [1.0] * 4 + [0.6]
    leg = ql.IborLeg(notionals, schedule(start, end, "6M", TARGET), oracle.indices["EURIBOR6M"])
    vol = ql.makeQuoteHandle(FLAT[model])
    if model == "normal":
        engine = ql.BachelierCapFloorEngine(oracle.discount, vol)
    else:
        engine = ql.BlackCapFloorEngine(oracle.discount, vol, ACT365, 0.03 * (model == "shifted"))
    terms = {"notional": 1, "start": start.ISO(), "end": end.ISO(), "notionals": {(start + ql.Period("2Y")).ISO(): 0.6}}
    for ours, theirs, sign in (
        (rx.Cap("EURIBOR6M", position="buy", fixed_rate=cap, **terms), ql.Cap(leg, [cap]), 1),
        (rx.Floor("EURIBOR6M", position="sell", fixed_rate=floor, **terms), ql.Floor(leg, [floor]), -1),
        (rx.Collar("EURIBOR6M", position="buy", cap=cap, floor=floor, **terms), ql.Collar(leg, [cap], [floor]), 1),
    ):
        theirs.setPricingEngine(engine)
        assert npv(ours, market) == pytest.approx(sign * theirs.NPV(), abs=1e-10)


def test_an_overnight_caplet_matches_a_simulated_rate():
    """A Brownian rate, averaged over a period that starts in half a year."""
    market = rx.read_market(quotes=QUOTES, vols=0.01)
    cap = rx.Cap("ESTR", position="buy", notional=1, start="2024-12-10", end="2025-12-10", floating_frequency="1Y")
    row = rx.price(cap, market).options.iloc[0]
    moves = np.random.default_rng(1).normal(0, 0.01 / np.sqrt(365), (40_000, 548)).cumsum(axis=1)[:, 183:].mean(axis=1)
    assert row.value == pytest.approx(row.annuity * np.abs(moves).mean() / 2, rel=0.01)


@pytest.mark.parametrize("model", FLAT)
@pytest.mark.parametrize("seed", range(6))
def test_european_swaptions_match_quantlib(model, seed):
    (market, oracle, vols), rng = both(model, flat=False), np.random.default_rng(seed)
    expiry = TARGET.adjust(oracle.today + int(rng.integers(20, 3000)))
    start, side, rate = (
        TARGET.advance(expiry, 2, ql.Days),
        ("pay", "receive")[seed % 2],
        round(rng.uniform(0.02, 0.05), 4),
    )
    end, spread = start + ql.Period(int(rng.integers(1, 14)), ql.Years), 0.001 * (seed % 3)
    for settlement, kinds in {
        "physical": (),
        "cash": (ql.Settlement.Cash, ql.Settlement.CollateralizedCashPrice),
        "par_yield": (ql.Settlement.Cash, ql.Settlement.ParYieldCurve),
    }.items():
        theirs = ql.Swaption(their_swap(oracle, start, end, rate, side, spread), ql.EuropeanExercise(expiry), *kinds)
        theirs.setPricingEngine(oracle.swaption_engine(vols))
        ours = rx.Swaption(
            "EURIBOR6M", position="buy", side=side, notional=1, expiry=expiry.ISO(), end=end.ISO(), fixed_rate=rate,
            spread=spread, settlement=settlement,
        )  # fmt: skip
        assert npv(ours, market) == pytest.approx(theirs.NPV(), abs=1e-9)


@pytest.mark.parametrize("index", ["EURIBOR6M", "ESTR"])
@pytest.mark.parametrize("model", FLAT)
def test_put_call_parity(index, model):
    market = both(model, flat=False)[0]
    terms = {"notional": 1, "start": "2026-06-12", "end": "7Y", "fixed_rate": 0.04}
    payer, receiver, straddle = (
        npv(rx.Swaption(index, position="buy", side=side, expiry="2026-06-10", **terms), market)
        for side in ("pay", "receive", "straddle")
    )
    assert payer - receiver == pytest.approx(npv(rx.Swap(index, side="pay", **terms), market), abs=1e-13)
    assert payer + receiver == pytest.approx(straddle, abs=1e-13)
    terms |= {"start": "2024-02-15", "floating_frequency": "6M"}
    cap, floor = (npv(kind(index, position="buy", **terms), market) for kind in (rx.Cap, rx.Floor))
    like = {"fixed_day_count": "ACT/360", "fixed_frequency": "6M"}
    assert cap - floor == pytest.approx(npv(rx.Swap(index, side="pay", **terms, **like), market), abs=1e-13)
    assert npv(rx.Swap(index, side="pay", cap=0.04, floor=0.04, **terms, **like), market) == pytest.approx(0, abs=1e-13)


@pytest.mark.parametrize(("side", "rate"), [("pay", 0.035), ("receive", 0.03), ("pay", 0.05), ("receive", 0.05)])
def test_a_bermudan_matches_quantlib_and_beats_its_europeans(side, rate):
    market, oracle, _ = both()
    start, end = day("2026-06-12"), day("2033-06-12")
    starts = list(schedule(start, end, "1Y", TARGET))[:-1]
    dates = [TARGET.advance(date, -2, ql.Days) for date in starts]
    quotes = [ql.makeQuoteHandle(0.008) for _ in dates]
    model = ql.Gsr(oracle.discount, dates[:-1], quotes, [ql.makeQuoteHandle(0.03)])
    engine, helpers = ql.Gaussian1dSwaptionEngine(model, 128, 7.0, True, False, oracle.discount), []
    for date in dates:
        terms = (ql.makeQuoteHandle(FLAT["normal"]), oracle.indices["EURIBOR6M"], ql.Period("1Y"), BOND, ql.Actual360())
        helpers.append(ql.SwaptionHelper(date, end, *terms, oracle.discount, 0, ql.nullDouble(), 1.0, ql.Normal))
        helpers[-1].setPricingEngine(engine)
    model.calibrateVolatilitiesIterative(helpers, ql.LevenbergMarquardt(), ql.EndCriteria(200, 10, 1e-9, 1e-9, 1e-9))
    theirs = ql.Swaption(their_swap(oracle, start, end, rate, side), ql.BermudanExercise(dates))
    theirs.setPricingEngine(engine)
    ours = rx.Swaption(
        "EURIBOR6M", position="buy", side=side, notional=1, expiry=dates[0].ISO(), end=end.ISO(), fixed_rate=rate
    )
    bermudan = npv(replace(ours, exercise="bermudan"), market)
    assert bermudan == pytest.approx(theirs.NPV(), abs=5e-5)
    assert bermudan > rx.price([replace(ours, expiry=date.ISO()) for date in dates], market)["npv"].max()


def test_a_cancellable_swap_is_the_swap_and_a_right_to_its_opposite():
    market = both()[0]
    terms = {"notional": 1, "start": "2024-02-15", "end": "2032-02-15", "fixed_rate": 0.035, "floor": 0.02}
    right = {"expiry": "2027-02-11", "exercise": "bermudan", "exercise_fee": 0.002, "notice_days": 5}
    for position, holder in (("buy", "receive"), ("sell", "pay")):
        parts = [
            rx.Swap("EURIBOR6M", side="pay", **terms),
            rx.Swaption("EURIBOR6M", position=position, side=holder, **terms, **right),
        ]
        whole = rx.CancellableSwap("EURIBOR6M", position=position, side="pay", **terms, **right)
        assert npv(whole, market) == pytest.approx(rx.price(parts, market)["npv"].sum(), abs=1e-12)
        assert npv(replace(whole, fixed_rate=rx.price(whole, market)["fair_rate"].item()), market) == pytest.approx(
            0, abs=1e-9
        )


def test_a_fee_and_a_premium_are_cash():
    market = both()[0]
    option = rx.Swaption(
        "EURIBOR6M", position="sell", side="pay", notional=1, expiry="2026-06-10", end="5Y", fixed_rate=-0.05
    )
    discount = market.discount_curve("EUR").discount_factor
    for terms in ({}, {"exercise": "bermudan"}):  # so far in the money that it is exercised at once
        base = replace(option, **terms)
        paid = replace(base, exercise_fee=0.01, premium=0.2, premium_date="2025-01-06")
        assert npv(paid, market) - npv(base, market) == pytest.approx(
            0.01 * discount("2026-06-12") + 0.2 * discount("2025-01-06"), abs=1e-6
        )


def test_an_option_past_its_expiry():
    market = both()[0]
    terms = {"notional": 1, "start": "2024-02-15", "end": "2030-02-15", "fixed_rate": 0.02}
    option, swap = (
        rx.Swaption("EURIBOR6M", position="sell", side="pay", expiry="2024-02-13", **terms),
        rx.Swap("EURIBOR6M", side="receive", **terms),
    )
    with pytest.raises(rx.InputError, match=r"row 2 \(swaption-1\), column exercised: .* If it lapsed, put no"):
        rx.price(option, market)
    assert npv(replace(option, exercised="no"), market) == 0
    assert npv(replace(option, exercised="2024-02-13"), market) == pytest.approx(npv(swap, market))
    result = rx.price(replace(option, exercise="bermudan"), market)
    assert result["npv"].item() == pytest.approx(npv(replace(option, exercise="bermudan", expiry="2025-02-13"), market))
    assert "an exercise date has passed" in result.notes[-1]
    cancelled = rx.CancellableSwap(
        "EURIBOR6M", position="buy", side="pay", expiry="2024-02-13", exercised="2024-02-13", **terms
    )
    assert npv(cancelled, market) == 0


@pytest.mark.parametrize("model", ["normal", "shifted"])
def test_delta_and_vega_match_bumps(model):
    quotes, book = random_quotes(2, "2025-06-10", level=0.025), list(option_trades().values())
    flat = random_vols(quotes, 3, model)
    vols = pd.concat(
        [flat.assign(strike=strike, vol=flat.vol * scale) for strike, scale in ((-0.01, 1.3), (0.08, 0.9))],
        ignore_index=True,
    )
    weights, fixings = np.random.default_rng(1).uniform(0, 1, len(vols)), random_fixings(quotes, 1)

    def priced(rate_move=0.0, vol_move=0.0, trades=book, **options):
        moved = {
            "quotes": quotes.assign(quote=quotes.quote + rate_move * weights[: len(quotes)]),
            "vols": vols.assign(vol=vols.vol + vol_move * weights),
        }
        return rx.price(trades, rx.read_market(fixings=fixings, **moved), **options)

    delta = priced(trade_delta=True).trade_delta.merge(
        quotes.assign(weight=weights[: len(quotes)]), on=["index", "instrument", "tenor"]
    )
    stated = delta.eval("moved = delta * weight").groupby("trade_id", sort=False).moved.sum()
    assert stated.to_numpy() == pytest.approx((priced(1e-6)["npv"] - priced(-1e-6)["npv"]).to_numpy() * 50, rel=2e-3)
    bumped = (priced(vol_move=1e-6)["npv"] - priced(vol_move=-1e-6)["npv"]) * 50
    for trade, expected in zip(book, bumped, strict=True):
        vega = priced(trades=trade, vega=True).vega.merge(vols.assign(weight=weights), on=["expiry", "tenor", "strike"])
        assert vega.vega @ vega.weight == pytest.approx(expected, rel=2e-3)


def test_implied_vols_reprice():
    market, _, _ = both("lognormal", flat=False)
    book = [
        rx.Cap("EURIBOR6M", position="buy", notional=1, end="8Y", fixed_rate=0.06),
        rx.Swaption("EURIBOR6M", position="sell", side="receive", notional=1, expiry="3Y", end="5Y", fixed_rate=0.02),
    ]
    for trade, row in zip(book, rx.price(book, market).table.itertuples(), strict=True):
        assert npv(trade, rx.read_market(quotes=QUOTES, vols=row.implied_vol)) == pytest.approx(row.npv, rel=1e-9)


def test_options_read_back(market):
    book = list(option_trades().values())
    pd.testing.assert_frame_equal(rx.price(rx.read_trades(book), market).table, rx.price(book, market).table)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"position": ""}, "column position: is empty"),
        ({"expiry": ""}, "column expiry: is empty"),
        ({"expiry": "20Y", "start": "spot"}, "column expiry: no period starts"),
        ({"type": "swap", "start": "spot"}, "column expiry: only a swaption"),
        ({"type": "cap", "start": "spot", "expiry": ""}, "column side: a trade of type cap has none"),
        ({"exercise": "american"}, "column exercise: 'american' is not"),
        ({"exercise": "bermudan", "side": "straddle"}, "a straddle is European"),
        ({"premium": "5000"}, "column premium_date: is empty"),
        ({"cap": "1%", "floor": "2%"}, "column floor: is above the cap"),
        ({"exercised": "2031-01-02"}, "column exercised: must be no, or a date"),
    ],
)
def test_bad_rows_are_named(market, cells, message):
    row = {
        "trade_id": "A",
        "type": "swaption",
        "index": "EURIBOR6M",
        "side": "pay",
        "notional": "1m",
        "start": "",
        "end": "5Y",
    }
    row |= {"fixed_rate": "3%", "position": "buy", "expiry": "2Y"}
    with pytest.raises(rx.InputError, match=re.escape(message)):
        rx.price(pd.DataFrame([row | cells]), market)
