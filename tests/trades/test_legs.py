"""Each term of a leg against QuantLib, on seeded trades."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import ratesxva as rx
from tests.support.markets import random_fixings, random_quotes
from tests.support.oracle import MF, Oracle, day

ACT360, TARGET, SEEDS = ql.Actual360(), ql.TARGET(), range(12)
CALENDARS = {"TARGET": TARGET, "TARGET+LONDON": ql.JointCalendar(TARGET, ql.UnitedKingdom(ql.UnitedKingdom.Exchange))}
RULES = {
    "modified_following": MF,
    "following": ql.Following,
    "preceding": ql.Preceding,
    "modified_preceding": ql.ModifiedPreceding,
    "unadjusted": ql.Unadjusted,
}
DAY_COUNTS = {
    "ACT/360": ACT360,
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISDA),
    "30U/360": ql.Thirty360(ql.Thirty360.USA),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
}


@pytest.fixture(scope="module")
def markets():
    quotes = random_quotes(5, "2024-06-10", terms=(1, 3, 6), level=0.03)
    fixings = random_fixings(quotes, 5)
    return rx.read_market(quotes=quotes, fixings=fixings), (quotes, fixings)


@pytest.fixture
def pair(markets):
    return markets[0], Oracle(*markets[1])


def span(rng, earliest=-300):
    start = day("2024-06-10") + int(rng.integers(earliest, 400))
    return start, start + int(rng.integers(800, 3000))


def rolled(start, end, period, *, back=True, calendar=TARGET, rule=MF, last_rule=None, eom=False, regular=()):
    direction = ql.DateGeneration.Backward if back else ql.DateGeneration.Forward
    last_rule = rule if last_rule is None else last_rule
    return ql.Schedule(start, end, ql.Period(period), calendar, rule, last_rule, direction, eom, *regular)


def dated(start, end, **terms):
    return {"side": "receive", "notional": 1.0, "start": start.ISO(), "end": end.ISO()} | terms


def assert_same_flows(pair, leg, theirs):
    """`theirs` are QuantLib's cash flows, or pairs of a date and an amount."""
    market, oracle = pair
    flows = [flow if isinstance(flow, tuple) else (flow.date(), flow.amount) for flow in theirs]
    unpaid = [(date.ISO(), amount() if callable(amount) else amount) for date, amount in flows if date > oracle.today]
    expected = pd.DataFrame(unpaid).groupby(0)[1].sum()
    result = rx.price(rx.Trade([leg]), market, cashflows=True)
    ours = result.cashflows.groupby(result.cashflows.payment_date.astype(str)).amount.sum()
    assert ours.index.tolist() == expected.index.tolist()
    assert ours.to_numpy() == pytest.approx(expected.to_numpy(), abs=2e-10)
    value = sum(amount * oracle.discount.discount(day(date)) for date, amount in expected.items())
    assert result["npv"].item() == pytest.approx(value, abs=1e-9)


def assert_same_dates(leg, dates):
    rows = rx.schedule(rx.Trade([leg])).table
    assert [*map(day, rows.accrual_start), day(rows.accrual_end.iloc[-1])] == list(dates)


@pytest.mark.parametrize("seed", range(40))
def test_dates_day_counts_lags_and_gearing(pair, seed):
    rng = np.random.default_rng(seed)
    (start, end), back, gearing = span(rng), bool(seed % 2), round(rng.uniform(-1, 2), 2)
    calendar, paying = rng.choice(list(CALENDARS), 2).tolist()
    rule, last_rule, payment_rule = rng.choice(list(RULES), 3).tolist()
    period, day_count = str(rng.choice(["1M", "3M", "6M", "4W"])), str(rng.choice(list(DAY_COUNTS)))
    lag, fixing_lag = int(rng.choice([0, 0, 1, 5])), int(rng.choice([0, 1, 2, 5]))
    dates = rolled(
        start, end, period, back=back, calendar=CALENDARS[calendar], rule=RULES[rule], last_rule=RULES[last_rule]
    )
    terms = dated(
        start, end, frequency=period, day_count=day_count, calendar=calendar, business_day=rule,
        end_business_day=last_rule, stub="short_front" if back else "short_back", payment_lag=lag,
        payment_calendar=paying, payment_business_day=payment_rule,
    )  # fmt: skip
    paid = {"paymentCalendar": CALENDARS[paying], "paymentLag": lag}
    fixed = ql.FixedRateLeg(dates, DAY_COUNTS[day_count], [1], [0.03], RULES[payment_rule], **paid)
    assert_same_flows(pair, rx.FixedLeg(rate=0.03, currency="EUR", **terms | {"payment_lag": lag}), fixed)
    index = pair[1].indices["EURIBOR3M"]
    floating = ql.IborLeg(
        [1], dates, index, DAY_COUNTS[day_count], RULES[payment_rule], [fixing_lag], [gearing], [0.002], **paid
    )
    assert_same_flows(
        pair, rx.FloatingLeg("EURIBOR3M", spread=0.002, gearing=gearing, fixing_lag=fixing_lag, **terms), floating
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_long_stubs_and_stubs_at_both_ends(seed):
    start, end = span(np.random.default_rng(seed))
    for stub, back in (("long_front", True), ("long_back", False)):
        short = rolled(start, end, "6M", back=back)
        has_stub, dates = not short.isRegular(1 if back else len(short) - 1), list(short)
        dates = [date for place, date in enumerate(dates) if not has_stub or place != (1 if back else len(dates) - 2)]
        assert_same_dates(rx.FloatingLeg("EURIBOR6M", stub=stub, **dated(start, end)), dates)
    first = ql.Date(17, (start + 70).month(), (start + 70).year())
    last = first + ql.Period("18M")
    leg = rx.FloatingLeg("EURIBOR6M", first_regular_date=first.ISO(), last_regular_date=last.ISO(), **dated(start, end))
    assert_same_dates(leg, rolled(start, end, "6M", regular=(first, last)))


@pytest.mark.parametrize("seed", SEEDS)
def test_rolls(seed):
    start, end = span(np.random.default_rng(seed))
    first, last = ql.IMM.nextDate(start), ql.IMM.nextDate(end)
    imm = ql.Schedule(first, last, ql.Period("3M"), TARGET, MF, MF, ql.DateGeneration.ThirdWednesday, False)
    assert_same_dates(rx.FloatingLeg("EURIBOR3M", roll="imm", **dated(first, last)), imm)
    first, last = ql.Date.endOfMonth(start), ql.Date.endOfMonth(end)
    month_ends = rolled(first, last, "1M", eom=True)
    assert_same_dates(rx.FloatingLeg("EURIBOR1M", roll="eom", **dated(first, TARGET.endOfMonth(last))), month_ends)
    # A confirmation's adjusted dates give the same periods, once the roll is known.
    last = start + ql.Period("5Y")
    adjusted = dated(*(TARGET.adjust(date, ql.Following) for date in (start, last)), business_day="following")
    assert_same_dates(
        rx.FloatingLeg("EURIBOR3M", roll=start.dayOfMonth(), **adjusted), rolled(start, last, "3M", rule=ql.Following)
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_listed_dates_steps_and_exchanges(pair, seed):
    rng = np.random.default_rng(seed)
    start = span(rng, 10)[0]
    listed = [start + int(days) for days in np.cumsum(rng.integers(40, 300, 6))]
    dates = ql.Schedule([TARGET.adjust(date, MF) for date in (start, *listed)], TARGET, MF)
    notionals, spreads, gearings = (
        rng.uniform(low, high, 6).round(4).tolist() for low, high in ((0.2, 2), (0, 0.01), (0.5, 2))
    )
    steps = {
        name: dict(zip((date.ISO() for date in listed), values[1:], strict=False))
        for name, values in (("notionals", notionals), ("spreads", spreads), ("gearings", gearings))
    }
    terms = dated(start, listed[-1], notional=notionals[0], dates=[date.ISO() for date in listed[:-1]])
    coupons = ql.IborLeg(notionals, dates, pair[1].indices["EURIBOR6M"], ACT360, MF, [2], gearings, spreads)
    exchanged = list(zip(dates, -np.diff([0, *notionals, 0]), strict=True))
    leg = rx.FloatingLeg("EURIBOR6M", spread=spreads[0], gearing=gearings[0], exchanges="all", **steps, **terms)
    assert_same_flows(pair, leg, [*coupons, *exchanged])
    fixed = rx.FixedLeg(
        currency="EUR",
        rate=spreads[0],
        rates=steps["spreads"],
        notionals=steps["notionals"],
        payment_lag=0,
        exchanges="final",
        **terms,
    )
    assert_same_flows(pair, fixed, [*ql.FixedRateLeg(dates, ACT360, notionals, spreads), exchanged[-1]])


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("stub", ["short_front", "long_front", "short_back", "long_back"])
def test_day_counts_that_need_the_schedule(seed, stub):
    start, end = span(np.random.default_rng(seed))
    start, end = (ql.Date(min(date.dayOfMonth(), 28), date.month(), date.year()) for date in (start, end))
    end = ql.Date.endOfMonth(ql.Date(1, 2, end.year() + 1)) if seed % 2 else end
    terms = dated(start, end, currency="EUR", rate=0.01, frequency="6M", business_day="unadjusted", stub=stub)
    rows = rx.schedule(rx.Trade([rx.FixedLeg(day_count="30E/360 ISDA", **terms)])).table
    periods = list(zip(map(day, rows.accrual_start), map(day, rows.accrual_end), strict=True))
    isda = ql.Thirty360(ql.Thirty360.ISDA, end)
    assert rows.accrual.tolist() == pytest.approx([isda.yearFraction(*period) for period in periods], abs=1e-14)
    if not seed % 2:
        icma, half = ql.ActualActual(ql.ActualActual.ISMA), ql.Period("6M")
        references = [(b - half, b) if "front" in stub else (a, a + half) for a, b in periods]
        expected = [icma.yearFraction(*period, *own) for period, own in zip(periods, references, strict=True)]
        accrual = rx.schedule(rx.Trade([rx.FixedLeg(day_count="ACT/ACT ICMA", **terms)]))["accrual"]
        assert accrual.tolist() == pytest.approx(expected, abs=1e-14)


def test_icma_measures_an_irregular_period_inside_a_leg():
    terms = {"start": "2027-02-26", "end": "2030-03-10", "last_regular_date": "2029-03-10", "stub": "short_back"}
    leg = rx.FixedLeg(
        side="pay", notional=1, currency="EUR", day_count="ACT/ACT ICMA", business_day="unadjusted", **terms
    )
    assert rx.schedule(rx.Trade([leg]))["accrual"].tolist() == pytest.approx([1, 1, 12 / 365, 1], abs=1e-14)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("back", [True, False])
def test_stub_rates_and_a_first_fixing(pair, seed, back):
    rng, indices = np.random.default_rng(seed), pair[1].indices
    start = TARGET.adjust(span(rng, -20)[0])
    end = start + ql.Period("3Y") + int(rng.integers(40, 170))
    coupons = [
        *map(
            ql.as_floating_rate_coupon,
            ql.IborLeg([1], rolled(start, end, "6M", back=back), indices["EURIBOR6M"], spreads=[0.001]),
        )
    ]
    stub = coupons[0 if back else -1]
    tenors = [indices[f"EURIBOR{months}M"] for months in (1, 3, 6)]
    lengths = [index.maturityDate(stub.accrualStartDate()) - stub.accrualStartDate() for index in tenors]
    rates = [index.fixing(stub.fixingDate()) for index in tenors]

    def with_rate(coupon, rate):
        return [(each.date(), (rate + 0.001) * each.accrualPeriod()) if each is coupon else each for each in coupons]

    terms = dated(start, end, spread=0.001, stub="short_front" if back else "short_back")
    for stub_rate, rate in {
        "interpolated": np.interp(stub.accrualDays(), lengths, rates),
        "EURIBOR1M+EURIBOR6M": np.interp(stub.accrualDays(), lengths[::2], rates[::2]),
        "EURIBOR3M": rates[1],
        "index": rates[2],
        "1.5%": 0.015,
    }.items():
        assert_same_flows(pair, rx.FloatingLeg("EURIBOR6M", stub_rate=stub_rate, **terms), with_rate(stub, rate))
    assert_same_flows(pair, rx.FloatingLeg("EURIBOR6M", first_fixing=0.07, **terms), with_rate(coupons[0], 0.07))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("method", ["none", "straight", "flat", "spread_exclusive"])
@pytest.mark.parametrize(("payments", "count"), [("1Y", 4), ("once", 12)])
def test_compounding_follows_isdas_definitions(pair, seed, method, payments, count):
    start = span(np.random.default_rng(seed))[0]
    end, spread = start + ql.Period("3Y"), 0.01
    coupons = [
        *map(ql.as_floating_rate_coupon, ql.IborLeg([1], rolled(start, end, "3M"), pair[1].indices["EURIBOR3M"]))
    ]
    flows = []
    for first in range(0, 12, count):
        balance = aside = 0.0
        for coupon in coupons[first : first + count]:
            rate, years = coupon.rate(), coupon.accrualPeriod()
            balance += balance * years * {"none": 0, "straight": rate + spread}.get(method, rate)
            balance += years * (rate + spread * (method != "spread_exclusive"))
            aside += years * spread * (method == "spread_exclusive")
        flows.append((coupon.date(), balance + aside))
    terms = dated(start, end, spread=spread, payment_frequency=payments, compounding=method)
    assert_same_flows(pair, rx.FloatingLeg("EURIBOR3M", **terms), flows)


@pytest.mark.parametrize("seed", SEEDS)
def test_one_fixed_payment(pair, seed):
    start, end = span(np.random.default_rng(seed))
    dates = rolled(start, end, "1Y")
    terms = dated(start, end, currency="EUR", rate=0.04, payment_lag=0)
    for compounding, kind in (("none", ql.Simple), ("annual", ql.Compounded)):
        growth = ql.InterestRate(0.04, ACT360, kind, ql.Annual).compoundFactor(dates[0], dates[len(dates) - 1])
        leg = rx.FixedLeg(frequency="once", compounding=compounding, **terms)
        assert_same_flows(pair, leg, [(dates[len(dates) - 1], growth - 1)])
    growth = np.prod([1 + 0.04 * ACT360.yearFraction(*period) for period in pairwise(dates)])
    leg = rx.FixedLeg(payment_frequency="once", compounding="straight", **terms)
    assert_same_flows(pair, leg, [(dates[len(dates) - 1], growth - 1)])


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("averaging", ["weighted", "unweighted"])
def test_averaged_resets(pair, seed, averaging):
    start = TARGET.adjust(span(np.random.default_rng(seed))[0])
    start = ql.Date(min(start.dayOfMonth(), 25), start.month(), start.year())
    start, end = TARGET.adjust(start), TARGET.adjust(start) + ql.Period("2Y")
    resets = [*map(ql.as_floating_rate_coupon, ql.IborLeg([1], rolled(start, end, "1M"), pair[1].indices["EURIBOR1M"]))]
    flows = []
    for own in (resets[first : first + 6] for first in range(0, 24, 6)):
        years = [reset.accrualPeriod() for reset in own]
        rate = np.average([reset.rate() for reset in own], weights=years if averaging == "weighted" else None)
        flows.append((own[-1].date(), rate * sum(years)))
    leg = rx.FloatingLeg("EURIBOR1M", frequency="6M", reset_frequency="1M", averaging=averaging, **dated(start, end))
    assert_same_flows(pair, leg, flows)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("averaging", "method"), [("compounded", ql.RateAveraging.Compound), ("arithmetic", ql.RateAveraging.Simple)]
)
def test_overnight_legs(pair, seed, averaging, method):
    start, end = span(np.random.default_rng(seed))
    flows = ql.OvernightLeg(
        [1], rolled(start, end, "3M"), pair[1].indices["ESTR"], ACT360, MF, [1.5], [0.001],
        averagingMethod=method, paymentCalendar=TARGET, paymentLag=3,
    )  # fmt: skip
    terms = dated(start, end, frequency="3M", gearing=1.5, spread=0.001, payment_lag=3)
    assert_same_flows(pair, rx.FloatingLeg("ESTR", averaging=averaging, **terms), flows)


@pytest.mark.parametrize("seed", range(6))
def test_basis_swaps_fees_and_a_third_leg(pair, seed):
    (market, oracle), (start, end) = pair, span(np.random.default_rng(seed))
    legs = [
        ql.IborLeg([1], rolled(start, end, f"{months}M"), oracle.indices[f"EURIBOR{months}M"]) for months in (6, 3, 1)
    ]
    six, three, one = (ql.CashFlows.npv(leg, oracle.discount, False) for leg in legs)
    annuity = ql.CashFlows.bps(legs[1], oracle.discount, False) * 1e4
    terms = dated(start, end)
    table = rx.price(
        [
            rx.BasisSwap("EURIBOR6M", "EURIBOR3M", spread=0.002, break_date="2025-03-03", **terms),
            rx.BasisSwap("EURIBOR6M", "EURIBOR3M", spread="par", **terms),
            rx.Trade(
                [
                    rx.FloatingLeg(f"EURIBOR{months}M", **terms | {"side": side})
                    for months, side in ((6, "pay"), (3, "pay"), (1, "receive"))
                ],
                fees=[rx.Fee("2026-01-05", 0.5, side="pay"), rx.Fee("2024-06-10", 9, side="pay")],
            ),
        ],
        market,
    ).table
    fee = 0.5 * oracle.discount.discount(day("2026-01-05"))
    assert table.npv.tolist() == pytest.approx([six - three - 0.002 * annuity, 0, one - six - three - fee], abs=1e-9)
    assert [*table.fair_rate[:2], table.fixed_rate[1]] == pytest.approx([(six - three) / annuity] * 3, abs=1e-10)
    assert table.annuity[0] == pytest.approx(annuity, abs=1e-8)
