from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import ratesxva as rx
from ratesxva.trades.delta import CurveRisk
from tests.support.pair_quotes import TODAY, pair_quotes

QUOTES, SPOT = pair_quotes(), "2025-06-12"
MARKET = rx.read_market(quotes=QUOTES)


def forward(market, currency, in_currency, date):
    own, other = (market.pair_curve(each).discount_factor(date) for each in (currency, in_currency))
    return market.fx_rate(currency, in_currency) * own / other


def changed(index, instrument, tenor, /, **columns):
    quotes = QUOTES.copy()
    is_row = (quotes["index"] == index) & (quotes.instrument == instrument) & (quotes.tenor == tenor)
    for name, value in columns.items():
        quotes.loc[is_row, name] = value
    return quotes


def test_forwards_are_spot_plus_the_points_either_way_round():
    assert MARKET.fx_currencies == ("EUR", "JPY")
    assert not MARKET.notes
    assert forward(MARKET, "EUR", "USD", [SPOT, "2025-09-12"]) == pytest.approx([1.14, 1.1471], abs=1e-12)
    assert forward(MARKET, "USD", "JPY", [SPOT, "2026-06-12"]) == pytest.approx([145, 139.8], abs=1e-10)
    assert forward(MARKET, "EUR", "JPY", "2026-06-12") == pytest.approx(1.1655 * 139.8, abs=1e-10)
    assert MARKET.fx_rate("EUR", "USD") == pytest.approx(1.14 - 0.000075 - 0.000077, abs=1e-12)


def test_on_a_holiday_tom_next_still_ends_at_spot():
    market = rx.read_market(quotes=pair_quotes("2025-01-20").query("tenor != 'ON'"))
    assert forward(market, "EUR", "USD", ["2025-01-21", "2025-01-22"]) == pytest.approx([1.139923, 1.14], abs=1e-12)


def test_with_no_basis_covered_interest_parity_holds_on_the_ois_curves():
    quotes = QUOTES[QUOTES.instrument != "fx_points"]
    quotes = quotes.assign(quote=quotes.quote.where(quotes.instrument != "xccy_basis", 0))
    flat = quotes[(quotes.instrument != "ois") | (quotes.tenor == "10Y")]
    market, dates = rx.read_market(quotes=flat), ["1Y", "4Y", "10Y"]
    for currency in ("EUR", "JPY"):
        # What is left comes of paying coupons two days late at different rates.
        own = market.discount_curve(currency).zero_rate(dates)
        assert market.pair_curve(currency).zero_rate(dates) == pytest.approx(own, abs=1.5e-5)


@pytest.mark.parametrize("date", [TODAY, "2025-02-26", "2025-06-17"])
@pytest.mark.parametrize(("pair", "currency", "kind"), [("EURUSD", "EUR", ql.Estr), ("USDJPY", "JPY", ql.Tonar)])
def test_the_curve_is_quantlibs(date, pair, currency, kind):
    quotes = pair_quotes(date).query("tenor not in ('ON', 'TN')")
    market = rx.read_market(quotes=quotes)

    def handle(curve):
        dates = [ql.DateParser.parseISO(str(day)[:10]) for day in (date, *curve.pillars)]
        built = ql.DiscountCurve(dates, [1, *curve.discount_factors], ql.Actual365Fixed())
        built.enableExtrapolation()
        return ql.YieldTermStructureHandle(built)

    with ql.SavedSettings():
        today = ql.Settings.instance().evaluationDate = ql.DateParser.parseISO(date)
        dollar = handle(market.curve("SOFR"))
        sofr, local = ql.Sofr(dollar), kind(handle(market.discount_curve(currency)))
        new_york = ql.JointCalendar(sofr.fixingCalendar(), ql.UnitedStates(ql.UnitedStates.FederalReserve))
        joint, rule = ql.JointCalendar(local.fixingCalendar(), new_york), ql.ModifiedFollowing
        (spot, *rows), is_yen = quotes[quotes["index"] == pair].itertuples(), currency == "JPY"
        helpers = [
            ql.FxSwapRateHelper(
                ql.makeQuoteHandle(row.quote / (100 if is_yen else 1e4)), ql.makeQuoteHandle(spot.quote),
                ql.Period(row.tenor), 2, local.fixingCalendar(), rule, True, is_yen, dollar, new_york,
            )
            if row.instrument == "fx_points"
            else ql.MtMCrossCurrencyBasisSwapRateHelper(
                ql.makeQuoteHandle(row.quote), ql.Period(row.tenor), 2, joint, rule, True, local, sofr, dollar,
                False, True, False, ql.Quarterly, 2, ql.Quarterly, 2, joint,
            )
            for row in rows
        ]  # fmt: skip
        dates, factors = zip(*ql.PiecewiseLogLinearDiscount(today, helpers, ql.Actual365Fixed()).nodes(), strict=True)
    assert [day.ISO() for day in dates[1:]] == [str(day)[:10] for day in market.curve(pair).pillars]
    assert market.curve(pair).discount_factors == pytest.approx(factors[1:], abs=1e-10)


@pytest.mark.parametrize("interpolation", ["log-linear", "log-cubic"])
def test_delta_to_every_quote_is_that_of_a_bump(interpolation):
    """Of the yen price of a euro paid in four years, and of one paid in five months."""
    turn = pd.DataFrame([[TODAY, "SOFR", "turn", "2025-12-31", 0.002]], columns=QUOTES.columns)
    quotes, days = pd.concat([QUOTES, turn], ignore_index=True), np.array([1461, 150])

    def values(rows):
        market = rx.read_market(quotes=rows, interpolation=interpolation)
        return market.fx_rate("EUR", "JPY") * np.exp(market.pair_curve("EUR").structure.log_discount(days / 365))

    market, value, result = rx.read_market(quotes=quotes, interpolation=interpolation), values(quotes), np.arange(2)
    risk = CurveRisk(market, 2)
    risk.add(market.pair_curve("EUR"), result, days, value)
    for currency, sign in (("EUR", 1), ("JPY", -1), ("USD", 7)):
        risk.add_fx(currency, result, sign * value)
    list(risk.by_quote())  # asking twice must not count twice
    found = {
        tuple(label[:3]): column
        for labels, delta in risk.by_quote()
        for label, column in zip(labels.to_numpy(), delta.T, strict=True)
    }
    assert len(found) == len(quotes)
    for place, (_, *label, quote) in enumerate(quotes.to_numpy()):
        step = 0.01 * {"fx": quote / 100, "fx_points": 1}.get(label[1], 1e-4) * (quotes.index == place)
        up, down = (values(quotes.assign(quote=quotes.quote + side * step)) for side in (1, -1))
        assert found[tuple(label)] == pytest.approx((up - down) / 0.02, rel=1e-6, abs=1e-8), label


def test_a_batch_saves_and_reads_back_exactly(tmp_path):
    broken = pair_quotes("2025-06-11").query("instrument != 'fx'")
    built = rx.build_curves(pd.concat([pair_quotes("2025-06-09"), QUOTES, broken]))
    assert built.errors.error.str.contains("needs its spot rate").tolist() == [True, True]
    assert built.calibration.error_bp.abs().max() < 1e-8
    assert built.calibration.model_quote.to_numpy() == pytest.approx(built.calibration.quote, abs=1e-8)
    built.save(tmp_path)
    saved = rx.read_market(curves=tmp_path / "curves.csv", date=TODAY)
    assert saved.fx_rate("EUR", "JPY") == MARKET.fx_rate("EUR", "JPY")
    for name, curve in MARKET.curves.items():
        assert np.array_equal(saved.curve(name).discount_factors, curve.discount_factors)
    assert built.curve("usd/jpy", TODAY).fx_spot == 145


def test_the_wide_layout_and_percent_leave_spot_and_points_alone():
    is_rate = QUOTES.instrument.isin(["ois", "xccy_basis"])
    titles = QUOTES["index"] + " " + QUOTES.instrument + " " + QUOTES.tenor
    wide = pd.DataFrame([{"date": TODAY} | dict(zip(titles, QUOTES.quote * np.where(is_rate, 100, 1), strict=True))])
    market = rx.read_market(quotes=wide, unit="percent")
    assert forward(market, "EUR", "JPY", "7Y") == pytest.approx(forward(MARKET, "EUR", "JPY", "7Y"), rel=1e-12)


def test_a_pair_never_discounts_and_is_not_an_index():
    assert MARKET.discount_curve("EUR").index.name == "ESTR"
    assert MARKET.pair_curve("USD").index.name == "SOFR"
    assert "EURUSD" not in MARKET.with_curve(MARKET.curve("EURUSD")).indices
    with pytest.raises(rx.InputError, match=r"no GBPUSD curve\. Add GBPUSD rows"):
        MARKET.fx_rate("GBP", "EUR")


def test_a_pair_is_solved_again_on_a_replaced_curve():
    sofr = MARKET.curve("SOFR")
    market = MARKET.with_curve(replace(sofr, discount_factors=sofr.discount_factors**1.1))
    assert forward(market, "EUR", "USD", "2025-09-12") == pytest.approx(1.1471, abs=1e-12)
    assert [labels["index"][0] for labels, _ in CurveRisk(market, 1).by_quote()] == ["ESTR", "TONA", "EURUSD", "USDJPY"]


@pytest.mark.parametrize(
    ("quotes", "message"),
    [
        (QUOTES[QUOTES["index"] != "TONA"], "USDJPY needs a JPY discount curve"),
        (QUOTES[QUOTES["index"] != "SOFR"], "EURUSD needs a USD discount curve"),
        (QUOTES[QUOTES["index"] == "EURUSD"], "EURUSD needs a USD discount curve"),
        (QUOTES[QUOTES.instrument.isin(["ois", "fx"])], "needs fx_points or xccy_basis quotes too"),
        (changed("EURUSD", "fx", "spot", quote=0), "row 20, column quote: an exchange rate must be above zero"),
        (changed("EURUSD", "fx", "spot", tenor="1M"), "Give forwards as fx_points"),
        (changed("EURUSD", "fx", "spot", index="USDEUR"), "quotes 'USDEUR' as EURUSD"),
        (changed("EURUSD", "fx", "spot", index="EURJPY"), "EURJPY is a cross"),
        (changed("EURUSD", "fx", "spot", index="ESTR"), "fx is quoted for a pair"),
        (changed("EURUSD", "fx_points", "1W", instrument="fx", tenor="spot"), "are the same rate"),
        (changed("EURUSD", "fx_points", "1Y", instrument="swap", quote=0.01), "EURUSD has no swap"),
        (changed("EURUSD", "fx_points", "1Y", tenor="2Y"), "end on the same day, 2027-06-14"),
        (changed("EURUSD", "fx_points", "3M", quote=-20000), "row 24: EURUSD fx_points 3M at -20000 cannot be"),
        (changed("EURUSD", "xccy_basis", "5Y", quote=-7), "too large for a decimal"),
    ],
)
def test_bad_quotes_are_named(quotes, message):
    with pytest.raises(rx.InputError, match=message):
        rx.read_market(quotes=quotes)


def test_points_that_are_not_in_pips_get_a_note():
    (note,) = rx.read_market(quotes=changed("EURUSD", "fx_points", "3M", quote=0.0071)).notes
    assert "EURUSD implies a basis of 2.35% to 2025-09-12" in note
