import numpy as np
import pytest
import QuantLib as ql

from ratesxva.conventions.calendars import BusinessDay, calendar
from ratesxva.conventions.day_counts import DayCount
from ratesxva.conventions.schedules import backward_periods
from ratesxva.conventions.tenors import Tenor
from ratesxva.market.credit import standard_end
from tests.support.oracle import MF, OVERNIGHT, schedule

CALENDARS = {"TARGET": OVERNIGHT["ESTR"][1], "SOFR+FED": OVERNIGHT["SOFR"][1], "LONDON": OVERNIGHT["SONIA"][1]}
DAYS = np.random.default_rng(1).integers(16_000, 30_000, 1500)


def to_ql(day):
    return ql.Date(int(day) + 25569)


def from_ql(dates):
    return [date.serialNumber() - 25569 for date in dates]


@pytest.mark.parametrize("name", CALENDARS)
def test_calendar_arithmetic_matches_quantlib(name):
    ours, theirs, dates = calendar(name), CALENDARS[name], [*map(to_ql, DAYS)]
    assert ours.adjust(DAYS).tolist() == from_ql(theirs.adjust(date, MF) for date in dates)
    assert ours.shift(DAYS, -2).tolist() == from_ql(theirs.advance(date, -2, ql.Days) for date in dates)
    assert ours.advance(DAYS, 7, True).tolist() == from_ql(theirs.advance(d, 7, ql.Months, MF, True) for d in dates)


@pytest.mark.parametrize("rule", BusinessDay)
def test_business_day_rules_match_quantlib(rule):
    theirs = getattr(ql, rule.replace("half_month", "half_month_modified_following").title().replace("_", ""))
    expected = from_ql(ql.TARGET().adjust(to_ql(day), theirs) for day in DAYS)
    assert calendar("TARGET").adjust(DAYS, rule).tolist() == expected


@pytest.mark.parametrize("months", [1, 3, 6, 12])
@pytest.mark.parametrize("end_of_month", [False, True])
def test_schedules_match_quantlib(months, end_of_month):
    end = DAYS + np.random.default_rng(months).integers(10, 2000, len(DAYS))
    rolls = np.full(len(DAYS), end_of_month)
    leg, starts, ends = backward_periods(DAYS, end, np.full(len(DAYS), months), 0 * DAYS, rolls, calendar("TARGET"))
    for number, dates in enumerate(zip(map(to_ql, DAYS), map(to_ql, end), strict=True)):
        expected = from_ql(schedule(*dates, f"{months}M", ql.TARGET(), end_of_month))
        assert starts[leg == number].tolist() == expected[:-1]
        assert ends[leg == number].tolist() == expected[1:]


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (DayCount.ACT_360, ql.Actual360()),
        (DayCount.ACT_365F, ql.Actual365Fixed()),
        (DayCount.BOND_BASIS, ql.Thirty360(ql.Thirty360.BondBasis)),
        (DayCount.EUROBOND, ql.Thirty360(ql.Thirty360.European)),
        (DayCount.US_30_360, ql.Thirty360(ql.Thirty360.USA)),
        (DayCount.EUROBOND_ISDA, ql.Thirty360(ql.Thirty360.ISDA)),
        (DayCount.ACT_ACT_ISDA, ql.ActualActual(ql.ActualActual.ISDA)),
        (DayCount("BUS/252"), ql.Business252(ql.TARGET())),
    ],
)
def test_day_counts_match_quantlib(ours, theirs):
    end = DAYS + np.random.default_rng(2).integers(1, 800, len(DAYS))
    expected = [theirs.yearFraction(to_ql(a), to_ql(b)) for a, b in zip(DAYS, end, strict=True)]
    assert ours.years(DAYS, end, calendar("TARGET")) == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize(
    ("name", "date", "is_open"),
    [
        ("WARSAW", "2024-12-24", True),
        ("WARSAW", "2025-12-24", False),
        ("SYDNEY", "2027-04-26", False),
        ("SYDNEY", "2032-04-26", True),
        ("NEWYORK", "2026-07-03", True),  # Independence Day is the Saturday
        ("NEWYORK", "2027-07-05", False),  # and here the Sunday
    ],
)
def test_days_on_which_quantlibs_usual_calendar_differs(name, date, is_open):
    assert calendar(name).is_open[np.datetime64(date).astype(int)] == is_open


def test_cds_end_dates_match_quantlib():
    for months in (3, 6, 12, 60):
        expected = from_ql(
            ql.cdsMaturity(to_ql(day), ql.Period(months, ql.Months), ql.DateGeneration.CDS2015) for day in DAYS
        )
        assert [standard_end(int(day), Tenor(months)) for day in DAYS] == expected


def test_tenors():
    assert Tenor.parse("1y6m") == Tenor.parse("18M") == Tenor(18)
    assert str(Tenor.parse("14D")) == "2W"
    for text in ("", "Y", "1.5Y", "-1Y", "101Y"):
        with pytest.raises(ValueError, match=r"tenor|limit"):
            Tenor.parse(text)
