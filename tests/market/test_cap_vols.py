from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import ratesxva as rx
from ratesxva.market.vols import weighted_sum
from ratesxva.trades.delta import CurveRisk
from tests.support.markets import flat_funding, random_quotes
from tests.support.oracle import day, schedule
from tests.support.smiles import DATE, bumped, flat_cap_vols

QUOTES = random_quotes(1, DATE, level=0.022)
CAPS = flat_cap_vols()
MODELS = ["normal", "lognormal", "shifted"]


def surface_of(market):
    (surface,) = market.vols.values()
    return surface


def read(vols=CAPS, quotes=QUOTES):
    return rx.read_market(quotes=quotes, vols=vols, funding=flat_funding())


def vol_at(surface, expiry, strike):
    return surface.vol_at(surface.nodes(np.atleast_1d(expiry), surface.tenor[:1]), np.atleast_1d(strike))


def quantlib_curve(curve):
    dates = [day(curve.date) + int(days) for days in (0, *(curve.pillar_days - curve.today))]
    return ql.YieldTermStructureHandle(ql.DiscountCurve(dates, [1, *curve.discount_factors], ql.Actual365Fixed()))


@pytest.mark.parametrize(("model", "date"), [*((model, DATE) for model in MODELS), ("normal", "2025-02-26")])
def test_quantlib_caplets_at_the_stripped_vols_add_up_to_its_caps_at_the_flat_vols(model, date):
    caps = flat_cap_vols(model=model, date=date)
    market, today = read(caps, QUOTES.assign(date=date)), day(date)
    ql.Settings.instance().evaluationDate = today
    ql.IndexManager.instance().clearHistories()
    discounting, index = quantlib_curve(market.curve("ESTR")), ql.Euribor6M(quantlib_curve(market.curve("EURIBOR6M")))
    spot = ql.TARGET().advance(today, 2, ql.Days)

    def value(coupons, strike, vol):
        cap, quote = ql.Cap(coupons, [strike]), ql.QuoteHandle(ql.SimpleQuote(vol))
        cap.setPricingEngine(
            ql.BachelierCapFloorEngine(discounting, quote)
            if model == "normal"
            else ql.BlackCapFloorEngine(discounting, quote, ql.Actual365Fixed(), 0.03 * (model == "shifted"))
        )
        return cap.NPV()

    for row in caps.itertuples():
        ends_a_month = ql.TARGET().isEndOfMonth(spot)
        end = spot + ql.Period(row.expiry)
        dates = schedule(spot, ql.Date.endOfMonth(end) if ends_a_month else end, "6M", ql.TARGET(), ends_a_month)
        leg = ql.IborLeg([1.0], dates, index, withIndexedCoupons=True)[1:]
        strike = ql.CashFlows.atmRate(leg, discounting.currentLink(), False) if row.strike == "atm" else row.strike
        expiries = np.array([(ql.as_floating_rate_coupon(each).fixingDate() - today) / 365 for each in leg])
        vols = vol_at(surface_of(market), expiries, strike)
        caplets = sum(value([coupon], strike, vol) for coupon, vol in zip(leg, vols, strict=True))
        assert caplets == pytest.approx(value(leg, strike, row.vol), abs=1e-13)


def test_an_overnight_cap_has_every_period_with_a_variance_that_runs_off():
    caps = flat_cap_vols("ESTR", lengths=("3M", "1Y", "2Y", "5Y"))
    market, today = read(caps), day(DATE)
    curve, spot = quantlib_curve(market.curve("ESTR")), ql.TARGET().advance(today, 2, ql.Days)
    for row in caps[caps.strike != "atm"].itertuples():
        dates, miss = list(schedule(spot, spot + ql.Period(row.expiry), "3M", ql.TARGET())), 0.0
        for start, end in pairwise(dates):
            accrual, payment = (
                (end - start) / 360,
                ql.TARGET().advance(end, market.indices["ESTR"].payment_lag, ql.Days),
            )
            forward = (curve.discount(start) / curve.discount(end) - 1) / accrual
            root = np.sqrt((start - today + (end - start) / 3) / 365)
            stripped, flat = (
                ql.bachelierBlackFormula(ql.Option.Call, row.strike, forward, vol * root, curve.discount(payment))
                for vol in (vol_at(surface_of(market), (start - today) / 365, row.strike)[0], row.vol)
            )
            miss += accrual * (stripped - flat)
        assert miss == pytest.approx(0, abs=1e-14)


def test_equal_flat_vols_strip_to_themselves_even_where_a_cap_is_worthless():
    caps = CAPS.assign(vol=0.002, strike=CAPS.strike.replace({0.05: 0.12}))
    surface = surface_of(read(caps))
    assert surface.vol == pytest.approx(0.002, rel=1e-9)
    assert surface.quote_risk(np.eye(len(surface.vol))).by_quote.sum(axis=1) == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize(("index", "model"), [*(("EURIBOR6M", model) for model in MODELS), ("ESTR", "normal")])
def test_risk_through_the_stripping_matches_bumps(index, model):
    caps = flat_cap_vols(index, model)
    market, (expiry, strike) = read(caps), np.random.default_rng(0).uniform([0, 0], [11, 0.06], (60, 2)).T
    surface = surface_of(market)
    by_vol = weighted_sum(
        [(entry, weight[:, None]) for entry, weight in surface.quotes(surface.nodes(expiry, 0 * expiry), strike)],
        np.eye(len(surface.vol)),
    )
    risk, curves = surface.quote_risk(by_vol), CurveRisk(market, len(expiry))
    for place in (0, 12, 14, 34):
        label = risk.labels.iloc[place]
        is_row = (caps.expiry == label.expiry) & (caps.strike == ("atm" if np.isnan(label.strike) else label.strike))
        expected = bumped(caps, "vol", is_row, lambda moved: vol_at(surface_of(read(moved)), expiry, strike))
        assert risk.by_quote[:, place] * 1e-4 == pytest.approx(expected, abs=1e-9)
    curves.add_by_node(risk.by_node)
    ((labels, delta),) = curves.by_quote()
    for name, tenor in ((index, "3Y"), (index, "10Y"), ("ESTR", "5Y")):
        is_row = (QUOTES["index"] == name) & (QUOTES.tenor == tenor)
        expected = bumped(QUOTES, "quote", is_row, lambda moved: vol_at(surface_of(read(caps, moved)), expiry, strike))
        found = delta[:, (labels["index"] == name) & (labels.tenor == tenor)].ravel()
        assert found == pytest.approx(expected, abs=1e-4 * np.abs(expected).max())


def test_a_fras_strip_has_its_risk_by_the_caps_and_through_them():
    fra = rx.Fra("EURIBOR6M", side="pay", notional=1e8, start="4Y", end="6M", fixed_rate=0.031)
    risk = rx.fva(fra, read(), sensitivities=True).sensitivities.query("adjustment == 'fva'")
    vega = risk.query("instrument == 'cap' and expiry == '5Y' and tenor == '6M' and strike == 0.035").delta.item()
    is_row = (CAPS.expiry == "5Y") & (CAPS.strike == 0.035)
    assert vega == pytest.approx(bumped(CAPS, "vol", is_row, lambda caps: rx.fva(fra, read(caps))["fva"][0]), rel=1e-4)
    delta = risk.query("factor == 'quote' and index == 'EURIBOR6M' and tenor == '3Y'").delta.item()
    is_row = (QUOTES["index"] == "EURIBOR6M") & (QUOTES.tenor == "3Y")
    expected = bumped(QUOTES, "quote", is_row, lambda quotes: rx.fva(fra, read(CAPS, quotes))["fva"][0])
    assert delta == pytest.approx(expected, rel=1e-3)


def test_shifts_and_new_curves_strip_again():
    market, edited = read(), read(CAPS.assign(vol=CAPS.vol + 0.001), QUOTES.assign(quote=QUOTES.quote + 0.002))
    replaced = market.shifted(vols=0.001).with_curve(edited.curve("ESTR")).with_curve(edited.curve("EURIBOR6M"))
    for moved in (market.shifted(quotes=0.002, vols=0.001), replaced):
        assert surface_of(moved).vol == pytest.approx(surface_of(edited).vol, abs=1e-10)
        assert surface_of(moved).strike == pytest.approx(surface_of(edited).strike, abs=1e-10)


@pytest.mark.parametrize("strikes", [["1%", "2%", "ATM", "3.5%", "5%"], ["0.01", "0.02", "ATM", "0.035", "0.05"]])
def test_a_cap_matrix_reads_as_its_rows(tmp_path, strikes):
    matrix = pd.DataFrame(CAPS.vol.to_numpy().reshape(-1, 5) * 1e4, index=CAPS.expiry.unique(), columns=strikes)
    path = tmp_path / "vols_caps.csv"
    path.write_text("Euribor 6M normal vols (bp)\n" + matrix.assign(STK=2.7).to_csv(index_label="Tenor"))
    assert surface_of(read(path)).vol == pytest.approx(surface_of(read()).vol, abs=1e-14)
    with pytest.raises(rx.InputError, match="put cap in its title"):
        read(path.rename(tmp_path / "vols.csv"))
    (tmp_path / "caps.csv").write_text("Normal (bp),ATM,1,2\n1Y,70,71,72\n")
    with pytest.raises(rx.InputError, match="the strike 1 needs a unit"):
        read(tmp_path / "caps.csv")


def test_caps_with_no_curve_are_left_out_with_a_note():
    market = read(flat_cap_vols("SOFR"))
    assert not market.vols
    assert any("stripping them needs a SOFR curve" in note for note in market.notes)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"vol": 0.002}, "vols, row 19: no caplet vol matches the 3Y EURIBOR6M cap at the money.*too low"),
        ({"instrument": "caplet", "tenor": "6M"}, "both cap vols .* and caplet vols .vols, row 19"),
        ({"instrument": "swaption"}, "row 19, column tenor: is empty"),
        ({"tenor": "3M"}, "row 19, column tenor: caplets on EURIBOR6M are 6M"),
        ({"expiry": "6M"}, "row 19, column expiry: a quoted cap leaves out its first period"),
        ({"expiry": "20M"}, "row 19, column expiry: a cap's length must be a whole number"),
        ({"strike": "ATM+50bp"}, "row 19: a cap needs a full vol"),
    ],
)
def test_a_bad_cap_names_its_row(cells, message):
    caps = CAPS.astype(object)
    caps.loc[17, list(cells)] = list(cells.values())
    with pytest.raises(rx.InputError, match=message):
        read(caps)


def test_lognormal_caps_need_positive_forwards():
    with pytest.raises(rx.InputError, match=r"vols, row 2: the forward rate is -.*Give normal vols"):
        read(flat_cap_vols(model="lognormal"), random_quotes(1, DATE, level=-0.006))
