"""A stream on a term rate: its fixings, averaged resets and stubs."""

from typing import Any

import numpy as np

from ratesxva.conventions.calendars import calendar
from ratesxva.conventions.dates import Days, to_date
from ratesxva.conventions.indices import Index
from ratesxva.conventions.tenors import ONCE
from ratesxva.io.exchange.fpml.context import Context, chosen
from ratesxva.io.exchange.fpml.indices import term_index
from ratesxva.io.exchange.fpml.periods import Periods
from ratesxva.io.exchange.fpml.resets import FixingOffset, Resets
from ratesxva.io.exchange.fpml.steps import read_steps
from ratesxva.io.exchange.xml_files import Node, Unsupported
from ratesxva.io.tables.trade_cells import LEG_SPREAD_LIMIT
from ratesxva.trades.terms import Rate

_LISTED_SLACK = 4  # days by which a listed period may differ from a regular one and not count as a stub
_AVERAGING = {"Weighted": "weighted", "Unweighted": "unweighted"}


def term_rate_terms(
    rate: Node, resets: Resets, stubs: Node | None, periods: Periods, day_count: str, context: Context
) -> dict[str, Any]:
    """The fields of a floating leg that say how its rate is set, and any `first_fixing_lag` of its first period."""
    if resets.at_end:
        raise Unsupported("a term rate set in arrears (resetRelativeTo CalculationPeriodEndDate) is not supported")
    if resets.cut_off:
        raise Unsupported("rateCutOffDaysOffset on a term rate is not supported")
    fixing = resets.fixing
    index = term_index(rate, context, day_count, fixing.adjustment.calendar or resets.adjustment.calendar, fixing.lag)
    fixing_calendar = fixing.adjustment.calendar or index.fixing_calendar_name
    terms: dict[str, Any] = {"index": index.name, "fixing_lag": fixing.lag, "fixing_calendar": fixing_calendar}
    first_fixing = initial_rate(rate, periods, context)
    stub_terms, averaging = _stub_terms(rate, stubs, periods, index, context), _averaging_terms(rate, resets, periods)
    if averaging and first_fixing is not None:
        raise Unsupported("an initialRate for the first of several averaged resets is not supported")
    if averaging and periods.front_stub and periods.count > 1 and stub_terms["stub_rate"] == "index":
        raise Unsupported("averaged resets within a front stub are not supported")
    is_first_agreed = first_fixing is not None or (periods.front_stub and isinstance(stub_terms["stub_rate"], float))
    confirmed = _confirmed_fixings(resets, periods, fixing_calendar)
    first_lag = None if is_first_agreed else _own_lag(periods.adjusted[0], confirmed[0], fixing.lag, fixing_calendar)
    _check_fixing_dates(
        confirmed, periods, fixing.lag, fixing_calendar, skip_first=is_first_agreed or first_lag is not None
    )
    terms |= {} if first_lag is None else {"first_fixing_lag": first_lag}
    terms |= {"first_fixing": None if first_fixing is None else written_rate(first_fixing), **averaging, **stub_terms}
    return terms


def initial_rate(rate: Node, periods: Periods, context: Context) -> float | None:
    """FpML gives it to the first regular period, but some senders mean the stub before that."""
    initial = rate.number("initialRate")
    if initial is not None and periods.front_stub and periods.count > 1:
        raise Unsupported("initialRate could be the front stub's or the next period's. State a stubRate instead")
    if initial is not None and abs(initial) >= 1:
        context.notes.append(f"its initialRate of {initial:g} is a decimal in FpML, so it is {initial:.0%}. Check it.")
    return initial


def written_rate(rate: float) -> Rate:
    """A table takes a large bare number for a percentage whose unit was forgotten."""
    return rate if abs(rate) < LEG_SPREAD_LIMIT else f"{100 * rate:.15g}%"


def _averaging_terms(rate: Node, resets: Resets, periods: Periods) -> dict[str, Any]:
    period = periods.roll.frequency
    if resets.frequency == period or (periods.count == 1 and resets.frequency.after(0) >= np.ptp(periods.dates) + 3):
        rate.ignore("averagingMethod")  # of a single rate
        return {}
    if resets.frequency.years > period.years or resets.frequency == ONCE:
        raise Unsupported(f"one reset every {resets.frequency} for periods of {period} is not supported")
    if resets.adjustment.rule != periods.regular.rule:
        raise Unsupported("averaged resets with another businessDayConvention than their periods' are not supported")
    if resets.frequency.months and periods.roll.day not in (None, *range(1, 29)):
        raise Unsupported("averaged resets that roll on IMM dates or after the 28th are not supported")
    own_calendar = resets.adjustment.calendar
    return {
        "reset_frequency": str(resets.frequency),
        "reset_calendar": None if own_calendar == periods.regular.calendar else own_calendar,
        "averaging": chosen(rate, "averagingMethod", _AVERAGING, "Unweighted"),  # ISDA's default
    }


def _stub_terms(rate: Node, stubs: Node | None, periods: Periods, index: Index, context: Context) -> dict[str, Any]:
    front, back = (
        _stub_rate(stubs and stubs.child(tag), place, rate, periods, index, context)
        for tag, place in (("initialStub", 0), ("finalStub", -1))
    )
    if periods.front_stub:
        return {"stub_rate": front, "back_stub_rate": back if periods.back_stub and back != front else None}
    return {"stub_rate": back if periods.back_stub else None}


def _stub_rate(
    stub: Node | None, place: int, rate: Node, periods: Periods, index: Index, context: Context
) -> float | str:
    """As `stub_rate` in legs.csv, for the period at `place`."""
    if stub is None:
        return "index"
    source: float | str | None = stub.number("stubRate")
    if source is None:
        if stub.child("stubAmount"):
            raise Unsupported("a stubAmount on a floating stream is not supported")
        names = []
        for floating in stub.children("floatingRate"):
            _check_same_margin(floating, rate, periods, place)
            names.append(
                term_index(floating, context, index.day_count, index.fixing_calendar_name, index.spot_lag).name
            )
        if not 1 <= len(names) <= 2:
            raise Unsupported(f"{stub.tag} needs a stubRate, or one or two of floatingRate")
        source = "+".join(dict.fromkeys(names))
    if source == index.name:
        return "index"
    is_stub = periods.back_stub if place else periods.front_stub
    if not is_stub or periods.days_off_regular(at_front=not place) <= _LISTED_SLACK * periods.is_listed:
        raise Unsupported(f"{stub.tag} gives a rate for a period that the dates make regular")
    return source


def _check_same_margin(stub_rate: Node, rate: Node, periods: Periods, place: int) -> None:
    for tag, default in (("spreadSchedule", 0.0), ("floatingRateMultiplierSchedule", 1.0)):
        if own := stub_rate.child(tag):
            ours, streams = (read_steps(node, periods, default).values[place] for node in (own, rate.child(tag)))
            if ours != streams:
                raise Unsupported(f"a stub with its own {tag} is not supported")


def _confirmed_fixings(resets: Resets, periods: Periods, fixing_calendar: str) -> Days:
    """A leg fixes from each period's start, and FpML from a reset date that has an adjustment of its own."""
    reset_dates = resets.adjustment.apply(periods.adjusted[:-1])
    confirmed = fixing_dates(reset_dates, resets.fixing, fixing_calendar)
    if resets.first_fixing != resets.fixing:
        confirmed[:1] = fixing_dates(reset_dates[:1], resets.first_fixing, fixing_calendar)
    return confirmed


def _own_lag(start: int, fixing: int, usual: int, fixing_calendar: str) -> int | None:
    """The lag that gives that fixing date, if the usual one does not and another does."""
    lags = (usual, int(calendar(fixing_calendar).is_open[fixing:start].sum()))
    lag = next((lag for lag in lags if leg_fixing_dates(np.asarray(start), lag, fixing_calendar) == fixing), usual)
    return None if lag == usual else lag


def _check_fixing_dates(confirmed: Days, periods: Periods, lag: int, fixing_calendar: str, *, skip_first: bool) -> None:
    starts = periods.adjusted[:-1]
    ours = leg_fixing_dates(starts, lag, fixing_calendar)
    differs = confirmed != ours
    differs[0] &= not skip_first
    if differs.any():
        place = differs.argmax()
        raise Unsupported(
            f"the period from {to_date(starts[place])} fixes on {to_date(confirmed[place])} by its resetDates, and a "
            f"leg can fix only a number of business days before its start, here on {to_date(ours[place])}"
        )


def fixing_dates(reset_dates: Days, fixing: FixingOffset, index_calendar: str) -> Days:
    name = fixing.adjustment.calendar or index_calendar
    return leg_fixing_dates(reset_dates if fixing.lag else fixing.adjustment.apply(reset_dates), fixing.lag, name)


def leg_fixing_dates(starts: Days, lag: int, fixing_calendar: str) -> Days:
    """With no lag, a holiday takes the last rate before it."""
    open_days = calendar(fixing_calendar)
    return open_days.shift(starts, -lag) if lag else open_days.shift(starts + 1, -1)
