"""Amortisation and the optional trade columns, against QuantLib's legs."""

import numpy as np
import pytest
import QuantLib as ql

import ratesxva as rx
from tests.support.markets import flat_funding, random_fixings, random_quotes, random_vols
from tests.support.oracle import BOND, OVERNIGHT, Oracle, day, schedule

DAY_COUNTS = {
    "ACT/360": ql.Actual360(),
    "ACT/365F": ql.Actual365Fixed(),
    "30/360": BOND,
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISDA),
}


def both(overnight="ESTR"):
    quotes = random_quotes(5, "2024-06-10", overnight, (6,) * (overnight == "ESTR"))
    fixings = random_fixings(quotes, 5)
    return rx.read_market(
        quotes=quotes, fixings=fixings, funding=flat_funding(), vols=random_vols(quotes, 5, flat=0.007, index=overnight)
    ), Oracle(quotes, fixings)


def payer_value(oracle, fixed, floating):
    return ql.CashFlows.npv(floating, oracle.discount, False) - ql.CashFlows.npv(fixed, oracle.discount, False)


@pytest.mark.parametrize("day_count", DAY_COUNTS)
@pytest.mark.parametrize(("frequency", "end_of_month", "lag"), [("6M", True, 0), ("3M", False, 2), ("1Y", True, 5)])
def test_fixed_leg_terms_and_payment_lag(day_count, frequency, end_of_month, lag):
    market, oracle = both()
    terms = {
        "fixed_frequency": frequency,
        "fixed_day_count": day_count,
        "end_of_month": end_of_month,
        "payment_lag": lag,
    }
    swap = rx.Swap("EURIBOR6M", side="pay", notional=1, start="2024-02-29", end="2031-02-28", fixed_rate=0.03, **terms)
    fixed, floating = (
        schedule(day(swap.start), day(swap.end), period, ql.TARGET(), end_of_month) for period in (frequency, "6M")
    )
    paid = {"paymentCalendar": ql.TARGET(), "paymentLag": lag}
    legs = (
        ql.FixedRateLeg(fixed, DAY_COUNTS[day_count], [1], [0.03], **paid),
        ql.IborLeg([1], floating, oracle.indices["EURIBOR6M"], ql.Actual360(), **paid),
    )
    assert rx.price(swap, market)["npv"].item() == pytest.approx(payer_value(oracle, *legs), abs=1e-11)


@pytest.mark.parametrize("step", [-0.15, 0.25])
def test_amortising_and_accreting_notionals(step):
    market, oracle = both()
    amounts = 1 + step * np.arange(6)
    changes = {f"{2024 + year}-01-14": amount for year, amount in enumerate(amounts) if year}
    swap = rx.Swap(
        "EURIBOR6M", side="pay", notional=1, start="2024-01-14", end="2030-01-14", fixed_rate=0.03, notionals=changes
    )
    fixed, floating = (schedule(day(swap.start), day(swap.end), period, ql.TARGET()) for period in ("1Y", "6M"))
    legs = (
        ql.FixedRateLeg(fixed, BOND, [*amounts], [0.03]),
        ql.IborLeg([*amounts.repeat(2)], floating, oracle.indices["EURIBOR6M"], ql.Actual360()),
    )
    assert rx.price(swap, market)["npv"].item() == pytest.approx(payer_value(oracle, *legs), abs=1e-11)
    # Under one flat normal vol, the exposure is Bachelier's option on QuantLib's remaining legs.
    row, expiry = rx.fva(swap, market).strip.set_index("date").loc["2027-01-14"], day("2027-01-14")
    left = [[flow for flow in leg if flow.date() > expiry] for leg in legs]
    annuity = ql.CashFlows.npv(left[0], oracle.discount, False) / 0.03
    deviation = 0.007 * np.sqrt((expiry - oracle.today) / 365)
    assert row.epe == pytest.approx(
        annuity * ql.bachelierBlackFormula(1, 0, payer_value(oracle, *left) / annuity, deviation), rel=1e-9
    )


@pytest.mark.parametrize("index", ["ESTR", "SOFR", "SONIA"])
@pytest.mark.parametrize("start", ["2023-09-14", "2024-06-12", "2025-03-20"])
@pytest.mark.parametrize(
    ("lookback", "lockout", "shift"), [(5, 0, False), (2, 0, True), (0, 3, False), (5, 2, False), (2, 2, True)]
)
def test_lookback_lockout_and_observation_shift(index, start, lookback, lockout, shift):
    market, oracle = both(index)
    ois = rx.Ois(
        index,
        side="pay",
        notional=1,
        start=start,
        end="2027-09-14",
        fixed_rate=0.03,
        spread=0.001,
        lookback=lookback,
        lockout=lockout,
        observation_shift=shift,
    )
    (_, calendar, _, lag), rate = OVERNIGHT[index], oracle.indices[index]
    periods = schedule(day(start), day(ois.end), "1Y", calendar)
    terms = {"lookbackDays": lookback, "lockoutDays": lockout, "applyObservationShift": shift}
    paid = {"paymentCalendar": calendar, "paymentLag": lag}
    legs = (
        ql.FixedRateLeg(periods, rate.dayCounter(), [1], [0.03], **paid),
        ql.OvernightLeg([1], periods, rate, spreads=[0.001], **paid, **terms),
    )
    assert rx.price(ois, market)["npv"].item() == pytest.approx(payer_value(oracle, *legs), abs=1e-11)
