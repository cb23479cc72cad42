"""ORE portfolios become the tables that a person would have written."""

import contextlib
import datetime as dt
from xml.etree import ElementTree

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import ratesxva as rx
from tests.support.ore_files import (
    cap_floor,
    element,
    exchanged,
    fixed,
    floating,
    fra,
    fx_forward,
    fx_reset,
    fx_swap,
    indexing,
    leg,
    option,
    portfolio,
    premium,
    rules,
    swap,
    trade,
    values,
)


def imported(folder, *trades):
    result = rx.import_trades(portfolio(folder, *trades))
    assert result.errors.reason.tolist() == []
    return result


def periods(folder, *legs):
    return rx.schedule(imported(folder, swap("A", *legs)).trades).table


def days(column):
    return column.astype(str).tolist()


def amortising(kind, value, **terms):
    return element("AmortizationData", Type=kind, Value=value, **terms)


def test_usual_trades_take_one_row_each(tmp_path):
    overnight = floating(rules("1Y"), "EUR-ESTER", {"FixingDays": 2}, PaymentLag=1)
    three_months = floating(rules("3M"), "EUR-EURIBOR-3M", {"Spreads": values("Spread", 0.001)}, Payer="true")
    ois = swap("B", fixed(DayCounter="A360", PaymentLag=1), overnight)
    result = imported(tmp_path, swap("A"), ois, swap("C", three_months, floating()), fra("D"))
    shared = {"notional": 1e6, "start": dt.date(2025, 6, 12), "end": dt.date(2030, 6, 12), "netting_set": "CSA_A"}
    dates = {"start": dt.date(2025, 12, 12), "end": dt.date(2026, 6, 12)}
    assert result.trades == (
        rx.Swap("EURIBOR6M", side="pay", fixed_rate=0.025, trade_id="A", **shared),
        rx.Ois("ESTR", side="pay", fixed_rate=0.025, lookback=2, trade_id="B", **shared),
        rx.BasisSwap("EURIBOR6M", "EURIBOR3M", side="receive", spread=0.001, trade_id="C", **shared),
        rx.Fra("EURIBOR6M", side="receive", fixed_rate=0.021, trade_id="D", **shared | dates | {"notional": 5e6}),
    )
    assert list(result.tables()) == ["trades.csv"]


def test_a_row_states_its_stub(tmp_path):
    legs = fixed(rules("1Y", end="2030-08-20")), floating(rules("6M", end="2030-08-20"))
    (row,) = imported(tmp_path, swap("A", *legs)).trades
    assert (row.type, row.stub, row.stub_rate) == ("swap", "short_back", "index")


@pytest.mark.parametrize(
    "legs",
    [
        (fixed(rules("1Y", Convention="U")), floating()),
        (fixed(rules("1Y", Calendar="TARGET,JP"), PaymentLag=30), floating(PaymentLag=30)),
        (fixed(Notionals=values("Notional", 1e6 + 1)), floating()),
        (fixed(rules("1Y", start="2025-06-13")), floating()),
        (fixed(PaymentLag=1), floating()),
        (fixed(Payer="false"), floating()),
        (fixed(), floating(fixing={"FixingDays": 1})),
        (fixed(), floating(fixing={"Gearings": values("Gearing", 2)})),
        (fixed(), floating(index="EUR-EURIBOR-3M", fixing={"HasSubPeriods": "true"})),
        (fixed(DayCounter="A360"), floating(rules("1Y"), "EUR-ESTER", {"IsAveraged": "true"})),
    ],
)
def test_a_near_miss_keeps_its_legs(tmp_path, legs):
    assert imported(tmp_path, swap("A", *legs)).table.type.tolist() == ["legs"]


@pytest.mark.parametrize(
    ("terms", "notionals"),
    [
        ({"Notionals": values("Notional", 100, 80, 70)}, [100, 80, 70, 70, 70]),
        ({"Notionals": values("Notional", 100, on_2027_06_12=50, on_2028_07_01=0)}, [100, 100, 50, 50, 0]),
        ({"Amortizations": amortising("FixedAmount", 40)}, [100, 60, 20, 0, 0]),
        ({"Amortizations": amortising("FixedAmount", -10, Frequency="2Y")}, [100, 110, 110, 120, 120]),
        (
            {"Amortizations": amortising("RelativeToInitialNotional", 0.1, StartDate="2027-01-01")},
            [100, 100, 90, 80, 70],
        ),
        ({"Amortizations": amortising("RelativeToPreviousNotional", 0.5, EndDate="2028-01-01")}, [100, 50, 25, 25, 25]),
        (
            {"Amortizations": amortising("Annuity", 22.5), "ScheduleData": rules("1Y", Convention="U")},
            [100, 80, 59.5, 38.4875, 16.9496875],
        ),
    ],
)
def test_notionals(tmp_path, terms, notionals):
    table = periods(tmp_path, fixed(**{"Notionals": values("Notional", 100)} | terms))
    assert table.notional.tolist() == pytest.approx(notionals)


def test_dates_that_no_rule_gives_are_listed(tmp_path):
    blocks = rules("6M", end="2026-06-12") + rules("1Y", start="2026-06-12", end="2027-06-12")
    result = imported(tmp_path, swap("A", fixed(blocks, PaymentLag="2D")), swap("B", fixed()))
    table = rx.schedule(result.trades[0]).table
    assert days(table.accrual_end) == ["2025-12-12", "2026-06-12", "2027-06-14"]
    assert days(table.payment_date) == ["2025-12-16", "2026-06-16", "2027-06-16"]
    assert set(result.tables()["leg_dates.csv"].trade_id) == {"A"}


def test_sub_periods_roll_back_from_the_adjusted_end(tmp_path):
    fixing = {"HasSubPeriods": "true", "IncludeSpread": "true"}
    legs = floating(rules("6M", "2026-12-12", "2027-06-15", Rule="Zero"), "EUR-EURIBOR-3M", fixing)
    table = periods(tmp_path, legs)
    assert days(table.accrual_end) == ["2026-12-15", "2027-03-15", "2027-06-15"]
    assert set(days(table.payment_date)) == {"2027-06-15"}
    assert imported(tmp_path, swap("A", legs)).trades[0].legs[0].compounding == "straight"


def test_known_payments_become_fees(tmp_path):
    flows = element(
        "CashflowData", Cashflow='<Amount date="2026-01-05">700</Amount><Amount date="20270105">-5</Amount>'
    )
    exchanged = values("Notional", 1e6) + element("Exchanges", NotionalFinalExchange="true")
    late = fixed(Notionals=exchanged, NotionalPaymentLag=3, PaymentCalendar="TARGET")
    (held,) = imported(tmp_path, swap("A", late, leg("Cashflow", flows, None, Notionals=None))).trades
    assert [(str(fee.date), fee.amount, fee.side) for fee in held.fees] == [
        ("2030-06-17", 1e6, "pay"),
        ("2026-01-05", 700, "receive"),
        ("2027-01-05", 5, "pay"),
    ]
    assert held.legs[0].exchanges is None


def test_ores_own_meanings(tmp_path):
    fixing = {"Lookback": "5D", "RateCutoff": 2, "Gearings": values("Gearing", 2)}
    legs = fixed(DayCounter="30/360", Payer=None), floating(rules("3M", Calendar="US"), "EUR-ESTER", fixing)
    paid, received = imported(tmp_path, swap("A", *legs)).trades[0].legs
    assert (paid.side, paid.day_count, paid.stub) == ("pay", "30U/360", "short_back")
    assert (received.lookback, received.observation_shift, received.lockout) == (5, True, 2)
    assert (received.calendar, received.payment_calendar) == ("UnitedStates/Settlement", "TARGET")


_INTERPOLATED = {
    "FrontStubInterpolation": element("ShortIndex", "EUR-EURIBOR-1M") + element("LongIndex", "EUR-EURIBOR-2M")
}


def test_an_index_that_only_a_stub_uses_is_defined(tmp_path):
    stubbed = floating(rules("6M", "2025-10-28", Rule="Backward"), fixing=_INTERPOLATED)
    result = rx.import_trades(portfolio(tmp_path, swap("A", stubbed)), tmp_path / "case")
    assert result.trades[0].legs[0].stub_rate == "EURIBOR1M+EURIBOR2M"
    assert (tmp_path / "case/conventions.toml").read_text().startswith("[EURIBOR2M]")


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        (trade("X", "Bond", ""), "trade type Bond"),
        (swap("X", floating(index="USD-LIBOR-3M")), "a EUR leg on USD-LIBOR-3M"),
        (swap("X", leg("CMS", "", rules("1Y"))), "a CMS leg"),
        (swap("X", floating(fixing={"IsInArrears": "true"})), "in arrears"),
        (swap("X", floating(index="EUR-ESTER", fixing={"IsInArrears": "false"})), "the period before"),
        (swap("X", floating(fixing={"HistoricalFixings": values("Fixing", 0.01)})), "HistoricalFixings"),
        (swap("X", floating(fixing=_INTERPOLATED)), "not a stub"),
        (swap("X", fixed(rules("1Y", Rule="CDS"))), "rule 'CDS'"),
        (swap("X", fixed(rules("1Y", Calendar="Atlantis"))), "calendar 'Atlantis'"),
        (swap("X", fixed(rules("1Y", end="2025-01-01"))), "not after"),
        (swap("X", fixed(rules("1Y", end="2030-08-20"), DayCounter="ACT/ACT.ICMA")), "only on regular periods"),
        (swap("X", fixed(DayCounter="ACT/364")), "DayCounter 'ACT/364'"),
        (swap("X", fixed(Notionals=values("Notional", -5))), "notional"),
        (swap("X", fixed(rates=values("Rate", 2.5))), "rate"),
        (swap("X", floating(Amortizations=amortising("Annuity", 5))), "annuity"),
        (fra("X", EndDate="2026-12-14"), "not that of EURIBOR6M"),
        (fra("X", StartDate="2025-12-13"), "is a holiday"),
    ],
)
def test_a_trade_that_cannot_be_held_is_left_out(tmp_path, bad, reason):
    result = rx.import_trades(portfolio(tmp_path, swap("A"), bad, swap("B", fixed())))
    assert result.table.trade_id.tolist() == ["A", "B"]
    ((file, trade_id, given),) = result.errors.to_numpy()
    assert (file, trade_id) == ("portfolio.xml", "X")
    assert reason in given


_FULL = (
    swap(
        "A",
        fixed(
            rules("1Y", FirstDate="2025-09-12", EndOfMonth="false", TermConvention="F", Rule="Forward"),
            values("Rate", 0.02, on_2027_09_12=0.03),
            Amortizations=amortising("Annuity", 1e5, StartDate="2026-01-01", Frequency="1Y", Underflow="false"),
            Notionals=values("Notional", 1e6) + element("Exchanges", NotionalFinalExchange="true"),
        ),
        floating(index="EUR-EURIBOR-3M", fixing={"HasSubPeriods": "true", "Spreads": values("Spread", 0.001, 0.002)}),
        floating(
            element("Dates", Calendar="TARGET", Dates=values("Date", 20250612, 20251001, 20260612)),
            "EUR-ESTER",
            {"Lookback": "2D", "RateCutoff": 1},
            PaymentLag=2,
        ),
        leg("ZeroCouponFixed", element("ZeroCouponFixedLegData", Rates=values("Rate", 0.01)), rules("0D")),
        leg("Cashflow", element("CashflowData", Cashflow='<Amount date="2026-01-05">7</Amount>'), None, Notionals=None),
    ),
    swap("B"),
    fra("C"),
    cap_floor(
        "D",
        floating(fixing={"Gearings": values("Gearing", 2), "Spreads": values("Spread", 0.001)}),
        Floors=values("Floor", 0.01, on_2027_06_14=0.02),
        Premiums=premium(900, "2025-06-12"),
    ),
    option("E", Settlement="Cash", PremiumAmount=900, PremiumCurrency="EUR", PremiumPayDate="2025-01-06"),
    option(
        "F",
        "2026-06-12",
        "2027-06-14",
        kind="CallableSwap",
        legs=(fixed(), floating(fixing={"Floors": values("Floor", 0), "NakedOption": "false"})),
        NoticePeriod="2D",
        NoticeCalendar="TARGET",
        NoticeConvention="P",
        ExerciseFees='<ExerciseFee type="Percentage">0.01</ExerciseFee>',
        ExerciseFeeSettlementPeriod="1W",
    ),
    fx_forward(
        "G",
        Settlement="Cash",
        SettlementData=element("FXIndex", "FX-ECB-EUR-USD") + element("Rules", PaymentLag=3, PaymentCalendar="US"),
    ),
    fx_swap("H"),
    swap("I", floating(), fixed(Currency="USD", Notionals=exchanged(1.1e6, reset=fx_reset(FixingDays=1)))),
    swap("J", fixed(Currency="USD", Notionals=exchanged(1e6), Indexings=indexing())),
)
_ODD_TEXTS = (
    "0 -1 1 31 1e308 -1e308 1e-320 nan true false 1D 1W 100Y 999999Y 1975-01-01 2195-12-31 2025-06-14 U P EUR USD é"
)
_FUZZ = settings(max_examples=150, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))


def _import_tree(folder, root):
    (path := folder / "changed.xml").write_bytes(ElementTree.tostring(root))
    return rx.import_trades(path)


def test_the_fuzzed_portfolio_is_sound_to_begin_with(tmp_path):
    assert imported(tmp_path, *_FULL).table.trade_id.tolist() == list("ABCDEFGHIJ")


@_FUZZ
@given(st.data())
def test_a_changed_trade_is_imported_or_left_out(tmp_path, data):
    chosen = data.draw(st.lists(st.sampled_from(_FULL), min_size=2, max_size=2, unique=True))
    root = ElementTree.fromstring(element("Portfolio", *chosen))
    pairs = [(parent, child) for own in root for parent in own.iter() for child in parent]
    for parent, child in data.draw(st.lists(st.sampled_from(pairs), min_size=1, max_size=3, unique=True)):
        change = data.draw(st.sampled_from(["", "remove", "repeat", *_ODD_TEXTS.split()]))
        if change == "remove":
            parent.remove(child)
        elif change == "repeat":
            parent.append(child)
        else:
            child.text = change
    result = _import_tree(tmp_path, root)
    assert sorted(pd.concat([result.table.trade_id, result.errors.trade_id])) == sorted(own.get("id") for own in root)


def test_an_unknown_term_is_never_ignored(tmp_path):
    root, changed = ElementTree.Element("Portfolio"), 0
    for text in _FULL:
        for place in range(len(list(ElementTree.fromstring(text).iter()))):
            own = ElementTree.fromstring(text)
            parent = list(own.iter())[place]
            if parent not in own.find("Envelope").iter():
                ElementTree.SubElement(parent, "Novelty").text = "1"
                own.set("id", f"T{(changed := changed + 1)}")
                root.append(own)
    result = _import_tree(tmp_path, root)
    assert result.trades == ()
    assert len(result.errors) == changed > 100


@_FUZZ
@given(st.integers(0, len("".join(_FULL))), st.integers(0, 20), st.binary(max_size=6))
def test_damaged_bytes_give_only_the_packages_error(tmp_path, place, cut, inserted):
    text = element("Portfolio", *_FULL).encode()
    (path := tmp_path / "damaged.xml").write_bytes(text[:place] + inserted + text[place + cut :])
    with contextlib.suppress(rx.InputError):
        result = rx.import_trades(path)
        assert len(result.table) + len(result.errors) == len(_FULL)
