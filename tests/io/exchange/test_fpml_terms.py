"""Each FpML term becomes the leg's term that means the same, or the trade is refused."""

import pytest

import ratesxva as rx
from tests.support.fpml_files import (
    adjustable,
    adjustment,
    day,
    document,
    fixed,
    floating,
    found_in,
    fra,
    imported,
    index,
    length,
    offset,
    overnight,
    payment,
    stepped,
    stream,
    stubs,
    swap,
    tag,
)

TODAY = "2025-03-10"
FRONT_STUB = {"start": "2025-05-02", "periods": tag("firstRegularPeriodStartDate", "2025-09-12")}


def leg_of(xml):
    return imported(swap(xml)).legs[0]


def column(xml, name):
    return [str(value)[:10] for value in rx.schedule(imported(swap(xml)), date=TODAY).table[name]]


def observed(*terms, method="Compounding"):
    return overnight("EUR-EuroSTR", rate=tag("calculationParameters", tag("calculationMethod", method), *terms))


def notional_rule(**size):
    dates = {"firstNotionalStepDate": "2026-03-12", "lastNotionalStepDate": "2027-03-12"}
    return tag("notionalStepParameters", stepFrequency=length("1Y"), **dates, **size)


def termination(kind, *terms):
    return tag("earlyTerminationProvision", tag(f"{kind}EarlyTermination", *terms))


@pytest.mark.parametrize(
    ("xml", "expected"),
    [
        (fixed(), {"rate": 0.025, "day_count": "30E/360", "calendar": "TARGET", "currency": "EUR", "dates": None}),
        (fixed(rate_steps={"2027-03-12": 0.03}), {"rates": {day("2027-03-12"): 0.03}}),
        (fixed(notional_steps={"2025-03-12": 7e6}), {"notional": 7e6, "notionals": None}),
        (
            fixed(notional=notional_rule(notionalStepAmount=-1e6)),
            {"notionals": {day("2026-03-12"): 9e6, day("2027-03-12"): 8e6}},
        ),
        (
            fixed(notional=notional_rule(notionalStepRate=-0.1, stepRelativeTo="Previous")),
            {"notionals": {day("2026-03-12"): 9e6, day("2027-03-12"): 8.1e6}},
        ),
        (
            fixed(
                more=tag("principalExchanges", initialExchange="true", intermediateExchange="false", finalExchange=1)
            ),
            {"exchanges": "initial+final"},
        ),
        (
            fixed(
                start="2025-12-01",
                periods=tag("stubPeriodType", "ShortInitial"),
                more=stubs(initialStub=tag("stubRate", 0.01)),
            ),
            {"rate": 0.01, "rates": {day("2026-03-12"): 0.025}},
        ),
        (floating(), {"index": "EURIBOR6M", "fixing_lag": 2, "stub_rate": None, "spread": None}),
        (floating(rate=tag("initialRate", 0.0231)), {"first_fixing": 0.0231}),
        (
            floating(
                rate=tag("floatingRateMultiplierSchedule", stepped(2))
                + tag("spreadSchedule", stepped(0, {"2026-09-14": 0.001}))
            ),
            {"gearing": 2, "spread": 0, "spreads": {day("2026-09-12"): 0.001}},
        ),
        (
            floating(paid="1Y", calculation=tag("compoundingMethod", "Flat")),
            {"payment_frequency": "1Y", "compounding": "flat"},
        ),
        (floating(paid="1T"), {"payment_frequency": "once", "compounding": "none"}),
        (
            floating(reset="1M", rate=tag("averagingMethod", "Weighted")),
            {"reset_frequency": "1M", "averaging": "weighted"},
        ),
        (floating(reset="3M", reset_centres="EUTA"), {"averaging": "unweighted", "reset_calendar": None}),
        (
            floating(reset="1M", reset_centres="USGS", start="2025-05-12", end="2028-05-12"),
            {"reset_calendar": "UnitedStates/GovernmentBond"},
        ),
        (fixed(paid="1T", calculation=tag("compoundingMethod", "Flat")), {"compounding": "straight"}),
        (floating(**FRONT_STUB), {"stub": "short_front", "stub_rate": "index"}),
        (floating(**FRONT_STUB, more=stubs(initialStub=tag("stubRate", 0.021))), {"stub_rate": 0.021}),
        (
            floating(
                **FRONT_STUB,
                more=stubs(initialStub=tag("floatingRate", index(tenor="3M")) + tag("floatingRate", index())),
            ),
            {"stub_rate": "EURIBOR3M+EURIBOR6M"},
        ),
        (
            floating(
                end="2028-04-12",
                periods=tag("lastRegularPeriodEndDate", "2028-03-12"),
                more=stubs(finalStub=tag("floatingRate", index(tenor="1M"))),
            ),
            {"stub": "short_back", "stub_rate": "EURIBOR1M"},
        ),
        (floating(rate=tag("finalRateRounding", roundingDirection="Nearest", precision=7)), {"index": "EURIBOR6M"}),
        (overnight(payments=tag("paymentDaysOffset", length("2D", "Business"))), {"index": "ESTR", "payment_lag": 2}),
        (overnight(), {"payment_lag": 0, "lookback": None, "averaging": None}),
        (observed(tag("lookback")), {"lookback": 5, "observation_shift": None}),
        (observed(tag("observationShift", offsetDays=2)), {"lookback": 2, "observation_shift": True}),
        (observed(tag("lockout")), {"lockout": 4}),
        (observed(method="Averaging"), {"averaging": "arithmetic"}),
        (
            overnight(
                "USD-Federal Funds-H.15",
                currency="USD",
                centres="USNY",
                reset="1D",
                rate=tag("averagingMethod", "Weighted"),
                resets=tag("rateCutOffDaysOffset", length("-2D", "Business")),
            ),
            {"index": "FEDFUNDS", "averaging": "arithmetic", "lockout": 1},
        ),
    ],
    ids=lambda value: "-".join(value) if isinstance(value, dict) else "",
)
def test_a_term_becomes_the_legs_and_the_leg_lays_out(xml, expected):
    leg = leg_of(xml)
    assert {name: getattr(leg, name) for name in expected} == expected
    assert column(xml, "accrual_end")[-1] >= "2028-03-13"


@pytest.mark.parametrize(
    ("terms", "ends"),
    [
        ({"start": "2025-03-19", "end": "2025-12-17", "roll": "IMM"}, ["2025-06-18", "2025-09-17", "2025-12-17"]),
        ({"start": "2025-04-30", "end": "2026-01-31", "roll": "EOM"}, ["2025-07-31", "2025-10-31", "2026-01-30"]),
        ({"start": "2025-04-30", "end": "2026-01-30", "roll": "30"}, ["2025-07-30", "2025-10-30", "2026-01-30"]),
        ({"start": "2025-04-14", "end": "2025-10-13"}, ["2025-07-14", "2025-10-13"]),  # both given as adjusted
        ({"end": "2025-10-01", "periods": tag("stubPeriodType", "LongFinal")}, ["2025-06-12", "2025-10-01"]),
        ({"end": "2025-04-22", "roll": "22"}, ["2025-04-22"]),
        ({"end": "2025-05-07", "frequency": "28D", "roll": "NONE"}, ["2025-04-09", "2025-05-07"]),
        (
            {"end": "2025-09-12", "periods": tag("firstPeriodStartDate", adjustable("2024-12-12"))},
            ["2025-06-12", "2025-09-12"],
        ),
    ],
)
def test_periods_end_on_the_roll_convention(terms, ends):
    assert column(fixed(**{"frequency": "3M"} | terms), "accrual_end") == ends


def test_relative_dates_count_from_the_trade_date():
    ends = (
        f'<relativeEffectiveDate id="start">{offset(2)}<dateRelativeTo href="traded"/></relativeEffectiveDate>'
        + tag("relativeTerminationDate", length("2Y"), adjustment(), '<dateRelativeTo href="start"/>')
    )
    leg = leg_of(fixed(ends=ends))
    assert (leg.start, leg.end) == (day("2025-03-12"), day("2027-03-12"))


def test_an_end_on_another_calendar_keeps_its_own_adjustment():
    ends = tag("effectiveDate", adjustable("2025-07-04", "NONE", "")) + tag(
        "terminationDate", adjustable("2028-07-04", centres="USNY")
    )
    assert column(fixed(ends=ends, roll="4"), "accrual_end") == ["2026-07-06", "2027-07-05", "2028-07-05"]


@pytest.mark.parametrize(
    ("terms", "paid"),
    [
        ({"payments": tag("paymentDaysOffset", length("3D", "Calendar"))}, ["2026-03-16", "2027-03-15", "2028-03-16"]),
        ({"payments": tag("paymentDaysOffset", length("-1D", "Business"))}, ["2026-03-11", "2027-03-11", "2028-03-10"]),
        ({"paid_at": "Start"}, ["2025-03-12", "2026-03-12", "2027-03-12"]),
        ({"paid": "2Y", "payments": tag("firstPaymentDate", "2027-03-12")}, ["2027-03-12", "2027-03-12", "2028-03-13"]),
        ({"paid": "2Y", "payments": tag("firstPaymentDate", "2026-03-12")}, ["2026-03-12", "2028-03-13", "2028-03-13"]),
    ],
)
def test_payments_fall_where_the_terms_say(terms, paid):
    assert column(fixed(**terms), "payment_date") == paid


def test_known_amounts_and_additional_payments_are_fees():
    known = stream("bank", "", amount=tag("knownAmountSchedule", stepped(100, {"2027-03-12": 0}), currency="EUR"))
    fees = imported(swap(known, floating(), payment("client", 70, "2025-03-15"))).fees
    assert [(str(fee.date), fee.side, fee.amount) for fee in fees] == [
        ("2026-03-12", "pay", 100),
        ("2027-03-12", "pay", 100),
        ("2025-03-17", "receive", 70),
    ]


def test_only_a_mandatory_termination_is_a_break():
    mandatory = termination("mandatory", tag("mandatoryEarlyTerminationDate", adjustable("2026-09-12")))
    optional = termination("optional", tag("cashSettlement", tag("cashPriceMethod", quotationRateType="Mid")))
    breaks, may_break = found_in(document(swap(fixed(), mandatory), swap(fixed(), optional)))
    assert (breaks.trade.break_date, may_break.trade.break_date) == (day("2026-09-14"), None)
    assert "Exposure is kept to the end" in may_break.notes[0]


def test_the_buyer_of_an_fra_pays_the_fixed_rate():
    terms = {"notional": 5e6, "start": day("2025-09-12"), "end": day("2026-03-12"), "fixed_rate": 0.02}
    assert imported(fra()) == rx.Fra("EURIBOR6M", side="pay", trade_id="T1", netting_set="CLIENT-LEI", **terms)


def test_an_afma_fra_settles_the_difference_of_two_discounted_notionals():
    years, fixing = 181 / 360, 0.035
    settlement = imported(fra(fraDiscounting="AFMA")).notional * (fixing - 0.02) * years / (1 + fixing * years)
    assert settlement == pytest.approx(5e6 / (1 + 0.02 * years) - 5e6 / (1 + fixing * years), rel=1e-12)


@pytest.mark.parametrize(
    ("product", "reason"),
    [
        (swap(floating(reset_at="End")), "in arrears"),
        (swap(floating(rate=tag("rateTreatment", "BondEquivalentYield"))), "rateTreatment"),
        (swap(floating(rate=tag("finalRateRounding", precision=4))), "finalRateRounding"),
        (swap(floating(option=index("EUR-EURIBOR ICE Swap Rate-11:00", "10Y"))), "swap or bond rate"),
        (swap(floating(**FRONT_STUB, rate=tag("initialRate", 0.02))), "initialRate could be"),
        (swap(floating(more=stubs(initialStub=tag("stubRate", 0.02)))), "make regular"),
        (swap(floating(resets=tag("initialFixingDate", offset(-5)), paid="1Y")), "a lag of its own"),
        (
            swap(floating(start="2024-10-04", end="2026-01-04", frequency="3M", roll="4", reset_centres="USNY")),
            "fixes on 2025-07-03",
        ),
        (swap(observed(tag("observationCapRate", 0.03))), "each day's rate"),
        (swap(observed(tag("observationShift", observationPeriodDates="SetInAdvance"))), "SetInAdvance"),
        (swap(overnight("EUR-EuroSTR")), "neither daily resets nor calculationParameters"),
        (swap(overnight(lag=2)), "offset on a compounded rate"),
        (swap(fixed(end="2028-05-12")), "not a whole number of periods"),
        (swap(fixed(paid="2Y")), "no firstPaymentDate"),
        (swap(fixed(roll="SFE")), "rollConvention 'SFE'"),
        (swap(fixed(centres="XXXX")), "business centre 'XXXX'"),
        (swap(fixed(day_count="ACT/365L")), "ACT/365L"),
        (swap(fixed(notional_steps={"2026-06-01": 5e6})), "not the start of a calculation period"),
        (swap(fixed(more=tag("cashflows", cashflowsMatchParameters="false"))), "cashflowsMatchParameters"),
        (swap(fixed(more=tag("settlementProvision", settlementCurrency="USD"))), "settled in USD"),
        (swap(fixed(), tag("extendibleProvision")), "right to extend"),
        (swap(fixed(), termination("optional", tag("followUpConfirmation", "true"))), "no cashSettlement"),
        (fra(fraDiscounting="NONE"), "fraDiscounting"),
        (fra(dayCountFraction="ACT/365.FIXED"), "ACT/365F"),
        (fra(fixingDateOffset=offset(-1)), "fixes on 2025-09-11"),
        (fra(paymentDate=adjustable("2026-03-12")), "not paid on its effective date"),
    ],
    ids=lambda value: "" if value.startswith("<") else value,
)
def test_a_term_that_cannot_be_held_refuses_the_trade(product, reason):
    (found,) = found_in(document(product))
    assert found.trade is None
    assert reason in found.reason
