"""ORE's caps, floors, swaptions and callable swaps."""

import datetime as dt

import pytest

import ratesxva as rx
from tests.support.ore_files import (
    cap_floor,
    element,
    fixed,
    floating,
    leg,
    option,
    portfolio,
    premium,
    rules,
    swap,
    values,
)

day = dt.date.fromisoformat
ROW = {"notional": 1e6, "start": day("2025-06-12"), "end": day("2030-06-12"), "trade_id": "A", "netting_set": "CSA_A"}
SWAP_ROW = ROW | {"side": "pay", "fixed_rate": 0.025}
ANNIVERSARIES = ("2025-06-12", "2026-06-12", "2027-06-14", "2028-06-12", "2029-06-12")
NOTICE = {"NoticePeriod": "2D", "NoticeCalendar": "TARGET"}
CAP, FLOOR = {"Caps": values("Cap", 0.03)}, {"Floors": values("Floor", 0.01)}
INVERSE = {"Gearings": values("Gearing", -2), "Spreads": values("Spread", 0.05)}
CASHFLOW = leg(
    "Cashflow", element("CashflowData", Cashflow='<Amount date="2027-01-05">7</Amount>'), None, Notionals=None
)


def imported(folder, trade):
    result = rx.import_trades(portfolio(folder, trade))
    assert result.errors.reason.tolist() == []
    return result.trades[0]


@pytest.mark.parametrize(
    ("trade", "row"),
    [
        (
            cap_floor("A", floating(fixing={"Spreads": values("Spread", 0.001)}, Payer="true")),
            rx.Cap("EURIBOR6M", position="buy", fixed_rate=0.029, **ROW),
        ),
        (
            cap_floor("A", LongShort="Short", Caps=None, Premiums=premium(900, "2025-06-12"), **FLOOR),
            rx.Floor("EURIBOR6M", position="sell", fixed_rate=0.01, premium=900, premium_date=day("2025-06-12"), **ROW),
        ),
        (cap_floor("A", **FLOOR), rx.Collar("EURIBOR6M", position="buy", cap=0.03, floor=0.01, **ROW)),
        (
            swap("A", floating(fixing={"NakedOption": "true", **CAP, **FLOOR})),
            rx.Collar("EURIBOR6M", position="sell", cap=0.03, floor=0.01, **ROW),
        ),
        (
            cap_floor("A", floating(rules("3M"), "EUR-ESTER", {"RateCutoff": 2}, PaymentLag=1)),
            rx.Cap("ESTR", position="buy", fixed_rate=0.03, lockout=2, **ROW),
        ),
        (swap("A", fixed(), floating(fixing=CAP | FLOOR)), rx.Swap("EURIBOR6M", cap=0.03, floor=0.01, **SWAP_ROW)),
        (
            option("A", LongShort="Short", Settlement="Cash"),
            rx.Swaption("EURIBOR6M", position="sell", expiry=day("2025-06-10"), settlement="par_yield", **SWAP_ROW),
        ),
        (
            option("A", *ANNIVERSARIES, Settlement="Cash", **NOTICE),
            rx.Swaption(
                "EURIBOR6M",
                position="buy",
                expiry=day("2025-06-10"),
                exercise="bermudan",
                settlement="cash",
                **SWAP_ROW,
            ),
        ),
        (
            option(
                "A", *ANNIVERSARIES[2:], kind="CallableSwap", LongShort="Short", ExerciseFees=values("ExerciseFee", 50)
            ),
            rx.CancellableSwap(
                "EURIBOR6M",
                position="sell",
                expiry=day("2027-06-14"),
                exercise="bermudan",
                notice_days=0,
                exercise_fee=50,
                **SWAP_ROW,
            ),
        ),
        (
            option("A", *ANNIVERSARIES, ExerciseData=element("Date", "2026-06-10"), **NOTICE),
            rx.Swaption("EURIBOR6M", position="buy", expiry=day("2026-06-10"), exercised=day("2026-06-10"), **SWAP_ROW),
        ),
    ],
    ids=lambda value: getattr(value, "type", ""),
)
def test_usual_options_take_one_row(tmp_path, trade, row):
    assert imported(tmp_path, trade) == row


@pytest.mark.parametrize(
    "trade",
    [
        cap_floor("A", Caps=values("Cap", 0.03, on_2029_12_12=0.031)),
        cap_floor("A", floating(fixing={"Gearings": values("Gearing", 2)})),
        cap_floor("A", floating(fixing={"FixingDays": 1})),
        swap("A", floating(fixing={"NakedOption": "true", **CAP}), floating(fixing={"NakedOption": "true", **FLOOR})),
        swap("A", fixed(), floating(fixing={"NakedOption": "true", **CAP})),
        swap("A", floating(fixing=CAP), floating(rules("3M"), "EUR-EURIBOR-3M", Payer="true")),
        option("A", legs=(fixed(), floating(fixing={"FixingDays": 1}))),
    ],
    ids=range(7),
)
def test_a_near_miss_keeps_its_legs(tmp_path, trade):
    assert imported(tmp_path, trade).type == "legs"


@pytest.mark.parametrize(
    "trade",
    [
        option("A", *ANNIVERSARIES[:-1], **NOTICE),
        option("A", *ANNIVERSARIES[:-1], "2029-06-11", **NOTICE),
        option("A", *ANNIVERSARIES, ExerciseFees=values("ExerciseFee", 50, 40), **NOTICE),
        option("A", *ANNIVERSARIES, ExerciseFees=values("ExerciseFee", 50), ExerciseFeeSettlementPeriod="1D", **NOTICE),
    ],
    ids=range(4),
)
def test_exercises_that_no_rule_gives_are_listed(tmp_path, trade):
    row = imported(tmp_path, trade)
    assert (row.type, row.expiry, row.exercises[0].date) == ("swaption", None, day("2025-06-10"))


@pytest.mark.parametrize("gearing", [1.5, -2])
def test_bounds_on_the_index_give_the_all_in_strikes(tmp_path, gearing):
    fixing = {"Gearings": values("Gearing", gearing), "Spreads": values("Spread", 0.05, 0.04)} | CAP | FLOOR
    (held,) = imported(tmp_path, swap("A", floating(fixing=fixing))).legs
    (later_cap,), (later_floor,) = held.caps.values(), held.floors.values()
    for spread, cap, floor in ((0.05, held.cap, held.floor), (0.04, later_cap, later_floor)):
        assert floor < cap
        assert sorted(gearing * bound + spread for bound in (cap, floor)) == pytest.approx([0.01, 0.03])


def test_a_collar_on_an_inverse_floater_is_long_the_index_floor(tmp_path):
    legs = imported(tmp_path, cap_floor("A", floating(fixing=INVERSE), **FLOOR)).legs
    assert [(own.side, own.gearing, own.cap, own.floor) for own in legs] == [
        ("receive", 2, None, 0.01),
        ("pay", 2, 0.02, None),
    ]


def test_notice_and_fees_are_counted_from_each_exercise_date(tmp_path):
    amortising = {"Notionals": values("Notional", 1e6, on_2028_06_12=4e5)}
    fees = '<ExerciseFee>700</ExerciseFee><ExerciseFee type="Percentage" startDate="2028-01-01">0.01</ExerciseFee>'
    trade = option(
        "A", "2027-06-12", "2028-06-12", "2030-06-12", legs=(fixed(**amortising), floating(**amortising)),
        NoticePeriod="1M", NoticeCalendar="TARGET", NoticeConvention="P", ExerciseFees=fees,
        ExerciseFeeSettlementPeriod="3D", ExerciseFeeSettlementCalendar="TARGET",
    )  # fmt: skip
    assert imported(tmp_path, trade).exercises == [
        rx.Exercise(day("2027-05-12"), start=day("2027-06-14"), fee=700, fee_date=day("2027-06-16")),
        rx.Exercise(day("2028-05-12"), start=day("2028-06-12"), fee=4000, fee_date=day("2028-06-15")),
    ]


@pytest.mark.parametrize(("style", "start"), [("European", "2026-12-14"), ("Bermudan", "2027-06-14")])
def test_a_period_within_a_long_notice_is_concerned_as_in_ore(tmp_path, style, start):
    row = imported(
        tmp_path,
        option(
            "A",
            "2027-06-14",
            Style=style,
            NoticePeriod="200D",
            ExerciseFees=values("ExerciseFee", 5),
            ExerciseFeeSettlementPeriod="1D",
        ),
    )
    assert [(own.date, own.start) for own in row.exercises] == [(day("2026-11-26"), day(start))]


def test_several_premiums_are_fees(tmp_path):
    row = imported(tmp_path, option("A", Premiums=premium(900, "2025-01-06") + premium(-40, "2025-06-12")))
    assert row.premium is None
    assert [(fee.amount, fee.side) for fee in row.fees] == [(900, "pay"), (40, "receive")]


def test_the_written_tables_read_back_as_the_same_options(tmp_path):
    listed = option("B", *ANNIVERSARIES[:2], ExerciseFees=values("ExerciseFee", 50, 40))
    stepped = cap_floor("A", Caps=values("Cap", 0.03, 0.04), **FLOOR)
    result = rx.import_trades(portfolio(tmp_path, stepped, listed), tmp_path / "case")
    assert result.tables()["exercises.csv"].fee.tolist() == [50, 40]
    assert result.tables()["leg_steps.csv"].cap.tolist() == [0.04]
    assert rx.schedule(tmp_path / "case").table.equals(rx.schedule(result.trades).table)


@pytest.mark.parametrize(
    ("trade", "reason"),
    [
        (cap_floor("A", Caps=None), "needs Caps or Floors"),
        (cap_floor("A", fixed()), "on a Fixed leg"),
        (cap_floor("A", floating(fixing=FLOOR)), "not in its leg"),
        (cap_floor("A", floating(fixing=INVERSE)), "negative gearing"),
        (cap_floor("A", floating(fixing={"Gearings": values("Gearing", 1, -1)})), "changes sign"),
        (cap_floor("A", Floors=values("Floor", 0.04)), "below its floor"),
        (cap_floor("A", floating(index="EUR-ESTER", fixing={"LocalCapFloor": "true"})), "each day's rate"),
        (cap_floor("A", floating(index="EUR-EURIBOR-3M", fixing={"HasSubPeriods": "true"})), "sub-periods"),
        (option("A", *ANNIVERSARIES[:2], Style="American"), "American exercise"),
        (option("A", *ANNIVERSARIES[:2], Style="European"), "2 exercise dates"),
        (option("A", *ANNIVERSARIES, Settlement="Cash", SettlementMethod="ParYieldCurve"), "ParYieldCurve"),
        (option("A", Settlement="Cash", ExerciseData=element("Date", "2025-06-10")), "exercised for cash"),
        (option("A", Settlement="Cash", PaymentData=element("Dates", Date="2025-07-01")), "PaymentData"),
        (option("A", MidCouponExercise="true"), "MidCouponExercise"),
        (option("A", "2026-09-01", "2027-06-14", NoticePeriod="100D"), "inside a period"),
        (option("A", "2030-01-10"), "no exercise date"),
        (option("A", legs=(fixed(), floating(), CASHFLOW)), "depends on the exercise"),
        (option("A", "2026-06-10", kind="CallableSwap", Settlement="Cash"), "settled in cash"),
        (
            option("A", "2025-09-01", legs=(floating(index="EUR-EURIBOR-3M", fixing={"HasSubPeriods": "true"}),)),
            "between the sub-periods",
        ),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_an_option_that_cannot_be_held_is_left_out(tmp_path, trade, reason):
    (given,) = rx.import_trades(portfolio(tmp_path, trade)).errors.reason
    assert reason in given
