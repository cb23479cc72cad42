"""Each kind of quote against QuantLib or a sum by hand, and its par delta against a bump. The rates are made up."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import ratesxva as rx
from tests.support.oracle import ACT365, BOND, MF, day, schedule

TODAY = "2025-06-10"
ESTR = [("ESTR", "ois", tenor, rate) for tenor, rate in (("3M", 0.019), ("1Y", 0.0185), ("2Y", 0.02), ("5Y", 0.023))]
EURIBOR = [("EURIBOR6M", "swap", tenor, rate) for tenor, rate in (("1Y", 0.021), ("2Y", 0.0222), ("5Y", 0.025))]
CDI = {"CDI": {"currency": "BRL", "tenor": "ON", "day_count": "BUS/252", "calendar": "BRBD", "spot_lag": 0}}
CDI_QUOTES = [("CDI", "ois", tenor, rate) for tenor, rate in (("1Y", 0.14), ("2Y", 0.135), ("5Y", 0.13))]
TIIE = {"currency": "MXN", "tenor": "28D", "day_count": "ACT/360", "calendar": "MXMC", "spot_lag": 1}
TIIE |= {"business_day": "following", "discounting": True}
TIIE_QUOTES = [("TIIE", "swap", tenor, rate) for tenor, rate in (("13x1", 0.08), ("26x1", 0.078), ("65x1", 0.081))]
SPREADS = [("EURIBOR6M", "basis_spread", tenor, size, "ESTR") for tenor, size in (("1Y", 0.002), ("5Y", 0.0025))]
TURN = ("ESTR", "turn", "2025-12-31", 0.002)


def table(rows, today=TODAY):
    names = ("index", "instrument", "tenor", "quote", "other_index")
    return pd.DataFrame([dict(zip(names, row, strict=False), date=today) for row in rows])


def market_of(rows, **settings):
    return rx.read_market(quotes=table(rows), **settings)


def simple_rate(curve, start, end):
    return (curve.discount_factor(start) / curve.discount_factor(end) - 1) * 360 / (day(end) - day(start))


def handle(market, name):
    ql.Settings.instance().evaluationDate = day(TODAY)
    ql.IndexManager.instance().clearHistories()
    return ql.YieldTermStructureHandle(rx.to_quantlib(market.curve(name)))


def test_short_deposits_follow_one_another():
    periods = {"ON": (10, 11, 0.019), "TN": (11, 12, 0.0192), "SN": (12, 13, 0.0194), "SW": (12, 19, 0.0191)}
    curve = market_of([("ESTR", "deposit", tenor, rate) for tenor, (*_, rate) in periods.items()]).curve("ESTR")
    for start, end, rate in periods.values():
        assert simple_rate(curve, f"2025-06-{start}", f"2025-06-{end}") == pytest.approx(rate, abs=1e-10)


def test_a_one_month_future_is_the_calendar_months_average():
    prices = {"2025-07": 95.7, "SERQ5": 95.8, "U25": 95.95}
    market = market_of([("SOFR", "future_1m", tenor, price) for tenor, price in prices.items()])
    index = ql.Sofr(handle(market, "SOFR"))
    for month, price in enumerate(prices.values(), 7):
        days = (day(date) for date in pd.date_range(f"2025-{month}-01", f"2025-{month + 1}-01", inclusive="left"))
        rates = [index.fixing(index.fixingCalendar().adjust(date, ql.Preceding)) for date in days]
        assert 100 * (1 - np.mean(rates)) == pytest.approx(price, abs=1e-8)
    assert "future_1m" in " ".join(market_of([("SOFR", "future", "2025-07", 95.7)]).notes)


@pytest.mark.parametrize("tenor", ["U25", "SFRU5", "2025-09-17/2025-12-17"])
def test_a_future_by_code_or_dates(tenor):
    curve = market_of([("SOFR", "future", tenor, 95.9)]).curve("SOFR")
    assert simple_rate(curve, "2025-09-17", "2025-12-17") == pytest.approx(0.041, abs=1e-10)


def test_rates_step_on_the_meeting_date():
    meetings = {"2025-06-11/2025-07-30": 0.0192, "2025-07-30/2025-09-17": 0.0167}
    curve = market_of([("ESTR", "ois", dates, rate) for dates, rate in meetings.items()]).curve("ESTR")
    around = simple_rate(curve, "2025-07-29", "2025-07-30"), simple_rate(curve, "2025-07-30", "2025-07-31")
    assert around == pytest.approx([360 * ((1 + rate * 49 / 360) ** (1 / 49) - 1) for rate in meetings.values()])


def test_one_day_swaps_solve():
    days = {"2025-06-11/2025-06-12": 0.0431, "2025-06-12/2025-06-13": 0.0435}
    curve = market_of([("SOFR", "ois", dates, rate) for dates, rate in days.items()]).curve("SOFR")
    assert [simple_rate(curve, *dates.split("/")) for dates in days] == pytest.approx(list(days.values()))


def test_a_turn_lifts_one_day_and_the_quotes_still_hold():
    market = market_of([*ESTR, TURN])
    curve = market.curve("ESTR")
    lift = simple_rate(curve, "2025-12-31", "2026-01-02") - simple_rate(curve, "2026-01-05", "2026-01-07")
    assert lift == pytest.approx(0.002, abs=1e-9)
    swap = ql.MakeOIS(ql.Period("1Y"), ql.Estr(handle(market, "ESTR")), 0.0, paymentLag=1, paymentCalendar=ql.TARGET())
    assert swap.fairRate() == pytest.approx(0.0185, abs=1e-10)


def test_a_basis_spread_is_one_swap_with_the_spread_on_the_overnight_leg():
    market = market_of([*ESTR, *SPREADS])
    discount = handle(market, "ESTR")
    overnight = ql.MakeOIS(ql.Period("5Y"), ql.Estr(discount), 0.0, overnightLegSpread=0.0025, paymentLag=1,
                           paymentCalendar=ql.TARGET())  # fmt: skip
    index = ql.Euribor6M(handle(market, "EURIBOR6M"))
    term = ql.MakeVanillaSwap(ql.Period("5Y"), index, 0.0, ql.Period("0D"), discountingTermStructure=discount)
    assert term.floatingLegNPV() == pytest.approx(overnight.overnightLegNPV(), abs=1e-10)
    mixed = market_of([*ESTR, ("EURIBOR6M", "basis", "5Y", 0.0025, "ESTR")])
    assert "use basis_spread" in " ".join(mixed.notes)


def test_with_todays_fixing_a_swap_at_its_quote_is_worth_nothing():
    fixings = pd.DataFrame({"date": [TODAY], "index": "EURIBOR6M", "rate": 0.0222})
    swap = rx.Swap("EURIBOR6M", side="pay", notional=1e8, end="5Y", fixed_rate=0.025)
    assert rx.price(swap, market_of([*ESTR, *EURIBOR], fixings=fixings))["npv"].item() == pytest.approx(0, abs=0.01)


def test_business_252_compounds():
    curve = market_of(CDI_QUOTES, conventions=CDI).curve("CDI")
    years = ql.Business252(ql.Brazil()).yearFraction(day(TODAY), day("2027-06-10"))
    assert curve.discount_factor("2027-06-10") == pytest.approx(1.135**-years, abs=1e-10)


def test_28_day_periods_on_one_curve():
    discount = handle(market_of(TIIE_QUOTES, conventions={"TIIE": TIIE}), "TIIE")
    dates = [ql.Mexico().adjust(day("2025-06-11") + 28 * period) for period in range(27)]
    annuity = np.diff([date.serialNumber() for date in dates]) / 360 @ [discount.discount(date) for date in dates[1:]]
    assert (discount.discount(dates[0]) - discount.discount(dates[-1])) / annuity == pytest.approx(0.078, abs=2e-7)


def test_arithmetic_averaging():
    market = market_of(ESTR, conventions={"ESTR": {"averaging": "arithmetic"}})
    terms = {"paymentLag": 1, "paymentCalendar": ql.TARGET(), "averagingMethod": ql.RateAveraging.Simple}
    swap = ql.MakeOIS(ql.Period("2Y"), ql.Estr(handle(market, "ESTR")), 0.0, **terms)
    assert swap.fairRate() == pytest.approx(0.02, abs=1e-9)


def test_a_quotes_own_frequency():
    market = rx.read_market(quotes=table([*ESTR, *EURIBOR]).assign(fixed_frequency=[None] * 6 + ["semiannual"]))
    terms = {"discountingTermStructure": handle(market, "ESTR"), "fixedLegTenor": ql.Period("6M")}
    swap = ql.MakeVanillaSwap(ql.Period("5Y"), ql.Euribor6M(handle(market, "EURIBOR6M")), 0.0, ql.Period("0D"), **terms)
    assert swap.fairRate() == pytest.approx(0.025, abs=1e-10)


def test_linear_zero_rates():
    built = rx.build_curves(table(ESTR), interpolation="linear-zero")
    pillars, between = built.table, pd.date_range(TODAY, periods=40, freq="45D")[1:]
    expected = np.interp(between.as_unit("s").asi8, pillars.pillar.dt.as_unit("s").astype(int), pillars.zero_rate)
    assert built.curve("ESTR").zero_rate(between) == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize(
    ("name", "currency", "calendar", "day_count", "spot_lag", "payment_lag"),
    [
        ("FEDFUNDS", ql.USDCurrency(), ql.UnitedStates(ql.UnitedStates.FederalReserve), ql.Actual360(), 2, 2),
        ("SARON", ql.CHFCurrency(), ql.Switzerland(), ql.Actual360(), 2, 2),
        ("TONA", ql.JPYCurrency(), ql.Japan(), ACT365, 2, 2),
        ("CORRA", ql.CADCurrency(), ql.Canada(), ACT365, 1, 1),
        ("AONIA", ql.AUDCurrency(), ql.Australia(), ACT365, 1, 2),
    ],
)
def test_other_overnight_indices_reprice_in_quantlib(name, currency, calendar, day_count, spot_lag, payment_lag):
    curve = handle(market_of([(name, *row[1:]) for row in ESTR]), name)
    index, start = (
        ql.OvernightIndex(name, 0, currency, calendar, day_count, curve),
        calendar.advance(day(TODAY), spot_lag, ql.Days),
    )
    dates = ql.Schedule(
        start, start + ql.Period("5Y"), ql.Period("1Y"), calendar, MF, MF, ql.DateGeneration.Backward, False
    )
    swap = ql.OvernightIndexedSwap(
        ql.Swap.Payer, 1.0, dates, 0.0, day_count, index, 0.0, payment_lag, ql.Following, calendar
    )
    swap.setPricingEngine(ql.DiscountingSwapEngine(curve))
    assert swap.fairRate() == pytest.approx(0.023, abs=1e-10)


@pytest.mark.parametrize(
    ("rows", "settings"),
    [
        ([TURN, *ESTR], {}),
        ([TURN, *ESTR], {"interpolation": "log-cubic"}),
        ([*ESTR, *EURIBOR], {"interpolation": "linear-zero"}),
        ([*ESTR, *SPREADS], {}),
        (ESTR, {"conventions": {"ESTR": {"averaging": "arithmetic"}}}),
        (CDI_QUOTES, {"conventions": CDI}),
        (TIIE_QUOTES, {"conventions": {"TIIE": TIIE}}),
    ],
)
def test_par_delta_is_a_bump_and_the_curves_save_exactly(rows, settings, tmp_path):
    kind = rx.Ois if rows[-1][1] == "ois" else rx.Swap
    trade = kind(rows[-1][0], side="pay", notional=1e8, start="2025-11-03", end="2029-03-05", fixed_rate=0.04)

    def value(row=0, move=0.0):
        quotes = table(rows)
        quotes.loc[row, "quote"] += move
        return rx.price(trade, rx.read_market(quotes=quotes, **settings))["npv"].item()

    delta = rx.price(trade, market_of(rows, **settings), delta=True).delta.set_index(["index", "instrument", "tenor"])
    for number, row in enumerate(rows):
        bumped = (value(number, 1e-5) - value(number, -1e-5)) * 5
        assert delta.delta[row[0], row[1], row[2].upper()] == pytest.approx(bumped, rel=1e-5, abs=1e-3)
    rx.build_curves(table(rows), **settings).save(tmp_path)
    saved = rx.read_market(curves=tmp_path / "curves.csv", conventions=settings.get("conventions"))
    assert rx.price(trade, saved)["npv"].item() == value()


@pytest.mark.parametrize(
    ("name", "calendar", "spot_lag", "fixed_period", "fixed_day_count"),
    [
        ("STIBOR3M", ql.Sweden(), 2, "1Y", BOND),
        ("NIBOR6M", ql.Norway(), 2, "1Y", BOND),
        ("CIBOR6M", ql.Denmark(), 2, "1Y", BOND),
        ("WIBOR6M", ql.Poland(), 2, "1Y", ql.ActualActual(ql.ActualActual.ISDA)),
        ("BBSW3M", ql.Australia(), 1, "3M", ACT365),
        ("BBSW6M", ql.Australia(), 1, "6M", ACT365),
    ],
)
def test_other_term_indices_reprice_in_quantlib(name, calendar, spot_lag, fixed_period, fixed_day_count):
    market = market_of([(name, *row[1:]) for row in EURIBOR], conventions={name: {"discounting": True}})
    curve, tenor = handle(market, name), ql.Period(name[-2:])
    own = {"WIBO": ql.Wibor, "BBSW": ql.Bbsw}.get(name[:4])
    terms = (name, tenor, 2, ql.SEKCurrency(), calendar, MF, False, ql.Actual360(), curve)
    index, start = own(tenor, curve) if own else ql.IborIndex(*terms), calendar.advance(day(TODAY), spot_lag, ql.Days)
    fixed, floating = (
        schedule(start, start + ql.Period("5Y"), period, calendar) for period in (fixed_period, name[-2:])
    )
    swap = ql.VanillaSwap(ql.Swap.Payer, 1.0, fixed, 0.0, fixed_day_count, floating, index, 0.0, index.dayCounter())
    swap.setPricingEngine(ql.DiscountingSwapEngine(curve))
    assert swap.fairRate() == pytest.approx(0.025, abs=1e-10)
