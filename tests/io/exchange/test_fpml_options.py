"""FpML's caps, floors, swaptions and rights to cancel."""

import pytest

import ratesxva as rx
from tests.support.fpml_files import (
    adjustable,
    adjustable_dates,
    after,
    bermuda,
    cancelable,
    cap_floor,
    cash_settlement,
    day,
    document,
    european,
    exercise_fee,
    fixed,
    floating,
    found_in,
    imported,
    overnight,
    parties,
    payment,
    premium,
    stepped,
    strikes,
    swap,
    swaption,
    tag,
    takes_effect,
    trade,
)

ROW = {
    "notional": 1e7,
    "start": day("2025-03-12"),
    "end": day("2028-03-12"),
    "trade_id": "T1",
    "netting_set": "CLIENT-LEI",
}
SWAP_ROW = ROW | {"fixed_rate": 0.025, "fixed_day_count": "30E/360"}
SPREAD = tag("spreadSchedule", stepped(0.01))
DOUBLED = tag("floatingRateMultiplierSchedule", stepped(2))
LATER = adjustable_dates("2026-03-10", "2027-03-10")
TERMINATED = tag("terminatingEvent", "EXERCISE") + tag("status", "TERMINATED")


def zero_method(name="ZeroInterestRateMethod"):
    return tag("negativeInterestRateTreatment", name)


def named(stream, part, name):
    return stream.replace(f"<{part}>", f'<{part} id="{name}">')


def bounds(first, last):
    return tag("scheduleBounds", unadjustedFirstDate=first, unadjustedLastDate=last)


def exercises(product):
    return [(str(own.date), str(own.start)) for own in imported(product).exercises]


@pytest.mark.parametrize(
    ("product", "row"),
    [
        (
            cap_floor(strikes("cap", 0.03), fees=premium()),
            rx.Cap("EURIBOR6M", position="buy", fixed_rate=0.03, premium=40_000, premium_date=day("2024-03-12"), **ROW),
        ),
        (cap_floor(strikes("floor", 0, buyer="Payer")), rx.Floor("EURIBOR6M", position="sell", fixed_rate=0, **ROW)),
        (
            cap_floor(strikes("cap", 0.03, buyer="Payer"), strikes("floor", 0.01, buyer="Receiver")),
            rx.Collar("EURIBOR6M", position="sell", cap=0.03, floor=0.01, **ROW),
        ),
        (
            cap_floor(strikes("cap", 0.03), stream=overnight, payer="bank"),
            rx.Cap("ESTR", position="sell", floating_frequency="1Y", fixed_rate=0.03, payment_lag=0, **ROW),
        ),
        (
            swap(fixed(), floating(rate=SPREAD + strikes("cap", 0.04, buyer="Payer") + strikes("floor", 0))),
            rx.Swap("EURIBOR6M", side="pay", spread=0.01, cap=0.04, floor=0, **SWAP_ROW),
        ),
        (
            swaption(cash_settlement(), buyer="client"),
            rx.Swaption(
                "EURIBOR6M", position="sell", side="receive", expiry=day("2025-03-10"), settlement="cash", **SWAP_ROW
            ),
        ),
        (
            swaption(tag("swaptionStraddle", "true"), cash_settlement("parYieldCurveUnadjustedMethod"), buyer="client"),
            rx.Swaption(
                "EURIBOR6M",
                position="sell",
                side="straddle",
                expiry=day("2025-03-10"),
                settlement="par_yield",
                **SWAP_ROW,
            ),
        ),
        (
            swaption(
                exercise=bermuda(takes_effect(), exercise_fee("exerciseFeeSchedule", feeAmountSchedule=stepped(900)))
            ),
            rx.Swaption(
                "EURIBOR6M",
                position="buy",
                side="pay",
                expiry=day("2025-03-10"),
                exercise="bermudan",
                exercise_fee=900,
                **SWAP_ROW,
            ),
        ),
        (
            swap(
                fixed(),
                floating(),
                cancelable(bermuda(takes_effect(5), dates=adjustable_dates("2026-03-05", "2027-03-05"))),
            ),
            rx.CancellableSwap(
                "EURIBOR6M",
                position="sell",
                side="pay",
                expiry=day("2026-03-05"),
                exercise="bermudan",
                notice_days=5,
                **SWAP_ROW,
            ),
        ),
    ],
    ids=lambda value: getattr(value, "type", ""),
)
def test_usual_options_take_one_row(tmp_path, product, row):
    (file := tmp_path / "option.xml").write_text(document(product))
    assert rx.import_trades(file, party="bank").trades == (row,)


def test_each_schedule_of_strikes_is_a_leg_of_its_buyers():
    corridor = cap_floor(strikes("cap", 0.03, {"2026-03-12": 0.035}, "Receiver"), strikes("cap", 0.05, buyer="Payer"))
    assert [(leg.side, leg.cap, leg.caps, leg.options_only) for leg in imported(corridor).legs] == [
        ("receive", 0.03, {day("2026-03-12"): 0.035}, True),
        ("pay", 0.05, None, True),
    ]


@pytest.mark.parametrize(
    ("rate", "cap", "floor"),
    [
        (SPREAD + zero_method(), None, -0.01),
        (SPREAD + DOUBLED + zero_method(), None, -0.005),
        (SPREAD + tag("floatingRateMultiplierSchedule", stepped(-1)) + zero_method(), 0.01, None),
        (SPREAD + zero_method("ZeroInterestRateExcludingSpreadMethod"), None, 0),
        (SPREAD + zero_method() + strikes("floor", -0.002), None, -0.002),
    ],
    ids=range(5),
)
def test_a_zero_rate_method_bounds_the_index(rate, cap, floor):
    (leg,) = imported(swap(floating(rate=rate))).legs
    assert (leg.cap, leg.floor) == (cap, floor)


@pytest.mark.parametrize("part", ["paymentDates", "calculationPeriodDates"])
def test_exercises_may_be_relative_to_a_streams_dates(part):
    dates = tag("relativeDates", after("series", -5, tag("periodSkip", 2), bounds("2026-03-12", "2028-03-12")))
    product = swap(fixed(), named(floating(), part, "series"), cancelable(bermuda(takes_effect(5), dates=dates)))
    assert exercises(product) == [("2026-03-05", "2026-03-12"), ("2027-03-05", "2027-03-12")]


def test_exercises_may_be_relative_to_the_dates_on_which_they_take_effect():
    effective = f'<relevantUnderlyingDate id="ends">{adjustable_dates("2026-09-12")}</relevantUnderlyingDate>'
    right = cancelable(bermuda(effective, dates=tag("relativeDates", after("ends", -2))))
    assert exercises(swap(fixed(frequency="6M"), floating(), right)) == [("2026-09-10", "2026-09-14")]


def test_a_long_notice_passes_over_a_period_that_starts_within_it():
    right = cancelable(european(tag("relevantUnderlyingDate", adjustable_dates("2027-03-12")), expiry="2026-09-01"))
    assert exercises(swap(fixed(), floating(), right)) == [("2026-09-01", "2027-03-12")]


def test_a_fee_rate_is_on_the_notional_that_the_exercise_concerns():
    amortising = named(fixed(notional_steps={"2027-03-12": 4e6}), "notionalSchedule", "size")
    fee = exercise_fee(
        "exerciseFeeSchedule",
        '<notionalReference href="size"/>',
        payer="client",
        feeRateSchedule=stepped(0.01, {"2027-01-01": 0.005}),
    )
    held = imported(
        swap(amortising, floating(), cancelable(bermuda(fee, dates=LATER), premium("client", name="initialFee")))
    )
    assert [(own.fee, str(own.fee_date)) for own in held.exercises] == [(100_000, "2026-03-12"), (20_000, "2027-03-12")]
    assert [(fee.side, fee.amount) for fee in held.fees] == [("receive", 40_000)]


def test_a_straddle_with_a_fee_is_a_payer_and_a_receiver(tmp_path):
    straddle = swaption(
        premium(), tag("swaptionStraddle", "true"), exercise=european(exercise_fee(feeAmount=900)), buyer="bank"
    )
    (file := tmp_path / "straddle.xml").write_text(document(straddle))
    assert [
        (own.trade_id, own.side, own.exercise_fee, own.premium) for own in rx.import_trades(file, party="bank").trades
    ] == [
        ("T1-payer", "pay", 900, 40_000),
        ("T1-receiver", "receive", 900, None),
    ]


def test_a_first_period_that_fixes_on_its_own_lag_is_a_leg_of_its_own():
    # It starts on a Saturday, and resets on the Friday before.
    ends = tag("effectiveDate", adjustable("2025-05-31", "NONE")) + tag("terminationDate", adjustable("2026-11-30"))
    held = imported(cap_floor(strikes("cap", 0.03, {"2025-11-30": 0.04, "2026-05-31": 0.05}), ends=ends, roll="EOM"))
    assert [(leg.fixing_lag, leg.cap, leg.caps) for leg in held.legs] == [
        (3, 0.03, None),
        (2, 0.04, {day("2026-05-31"): 0.05}),
    ]
    periods = rx.schedule(held).table
    assert periods.accrual_start.astype(str).tolist() == ["2025-05-31", "2025-11-28", "2026-05-29"]
    assert periods.accrual_end.astype(str).tolist() == ["2025-11-28", "2026-05-29", "2026-11-30"]


def test_a_swaption_that_became_its_swap_does_not_pay_it_again():
    physical, cash = (
        found_in(tag("FpML", trade(swaption(terms), header=TERMINATED), parties()))[0]
        for terms in ("", cash_settlement())
    )
    assert physical.trade.exercised is False
    assert "not counted twice" in physical.notes[0]
    assert cash.trade is None
    assert "terminated by exercise" in cash.reason


@pytest.mark.parametrize(
    ("product", "reason"),
    [
        (cap_floor(), "needs a capRateSchedule"),
        (cap_floor(strikes("cap", 0.03), strikes("floor", 0.01)), "needs a buyer"),
        (cap_floor(strikes("cap", 0.03), SPREAD), "with a spread"),
        (cap_floor(strikes("cap", 0.03), DOUBLED), "before or after a multiplier"),
        (cap_floor(strikes("cap", 0.03), reset="1M"), "averaged resets"),
        (swap(floating(rate=strikes("cap", 0.03, buyer="Receiver"))), "does not bound its rate"),
        (swap(floating(rate=strikes("cap", 0.01) + strikes("floor", 0.02))), "below its floor"),
        (swap(floating(rate=zero_method(), paid="1Y")), "paid together"),
        (swaption(exercise=tag("americanExercise", commencementDate="")), "American"),
        (swaption(exercise=european(tag("partialExercise", minimumNotionalAmount=1))), "part of the notional"),
        (swaption(exercise=bermuda(tag("multipleExercise", minimumNotionalAmount=1))), "part of the notional"),
        (swaption(exercise=european(takes_effect(40))), "inside a payment's period"),
        (swaption(exercise=european(expiry="2025-09-10")), "start apart"),
        (swaption(exercise=european(expiry="2029-01-10")), "no exercise date"),
        (swaption(exercise=bermuda(tag("relevantUnderlyingDate", LATER))), "one date for each exercise"),
        (swaption(exercise=bermuda(dates=tag("relativeDates", after("exercise", 1)))), "relative to itself"),
        (swaption(cash_settlement(paid_after=20)), "not the swap's start"),
        (swaption(cash_settlement(quotationRateType="Bid")), "'Bid'"),
        (swaption(cash_settlement(cashSettlementCurrency="USD")), "in USD on a EUR trade"),
        (swaption(cash_settlement("crossCurrencyMethod")), "supported only by"),
        (swaption(tag("optionType", "Receiver")), "optionType disagrees"),
        (swaption(underlying=swap(fixed(), floating(), payment("bank", 5, "2025-03-12"))), "depends on the exercise"),
        (swaption(underlying=swap(fixed(), floating(), cancelable(bermuda(dates=LATER)))), "may be cancelled"),
        (
            swap(fixed(), floating(), payment("bank", 5, "2027-06-14"), cancelable(bermuda(dates=LATER))),
            "depends on the exercise",
        ),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_an_option_that_cannot_be_held_is_refused(product, reason):
    (found,) = found_in(document(product))
    assert found.trade is None
    assert reason in found.reason
