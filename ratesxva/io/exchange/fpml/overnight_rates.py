"""A stream on an overnight rate: compounded or averaged, with any lookback, lockout or observation shift."""

from typing import Any

from ratesxva.conventions.indices import Index
from ratesxva.conventions.tenors import ONCE
from ratesxva.io.exchange.fpml.context import Context, chosen
from ratesxva.io.exchange.fpml.dates import business_centres
from ratesxva.io.exchange.fpml.indices import compounds_itself, rate_option, read_tenor
from ratesxva.io.exchange.fpml.periods import Periods
from ratesxva.io.exchange.fpml.resets import DAILY, Resets
from ratesxva.io.exchange.xml_files import Node, Unsupported

_ISDA_DEFAULT_DAYS = 5  # of a lookback, lockout or shift that is named with no length
_METHODS = {"Compounding": "compounded", "Averaging": "arithmetic"}
# FpML's business centres, and the calendars on which the rates of those centres are published.
_PUBLISHED_ON = {"UnitedStates/GovernmentBond": "SOFR", "NEWYORK": "FED"}


def is_overnight(rate: Node) -> bool:
    tenor = read_tenor(rate)  # beside an option that compounds, it only repeats the period's length
    return tenor is None or compounds_itself(rate_option(rate)) or bool(rate.child("calculationParameters"))


def overnight_terms(
    rate: Node, resets: Resets | None, stubs: Node | None, periods: Periods, day_count: str, context: Context
) -> dict[str, Any]:
    """The fields of a floating leg that say how its rate is set."""
    option, parameters = rate_option(rate), rate.child("calculationParameters")
    if parameters and read_tenor(rate) and not compounds_itself(option):
        raise Unsupported(f"calculationParameters on {option} with an indexTenor are not supported")
    if rate.child("initialRate") and resets and resets.frequency == DAILY:
        raise Unsupported("an initialRate on daily resets could be for the first day or for the first period")
    days = parameters and parameters.child("applicableBusinessDays")
    observed_on = business_centres(days, context) if days else None
    terms = _by_parameters(parameters) if parameters else _by_resets(rate, resets)
    if resets:
        terms = _with_reset_terms(terms, resets, periods)
    calendar = observed_on or (resets and resets.fixing.adjustment.calendar) or periods.regular.calendar
    index = context.catalogue.resolve(
        option, is_overnight=True, currency=context.currency, day_count=day_count, calendar=calendar, fixing_lag=0
    )
    _check_calendar(observed_on, index)
    if resets and resets.fixing.lag:
        _check_calendar(resets.fixing.adjustment.calendar, index)
    if stubs:
        _check_stubs(stubs, option)
    if days_locked := terms.pop("locked_days", 0):
        # ISDA counts the day whose rate is repeated. A leg's `lockout` counts only the days that repeat it.
        terms["lockout"] = days_locked - 1
        context.notes.append(
            f"the rate of {days_locked} business days before each period's end holds to the end, which is "
            f"lockout = {days_locked - 1}."
        )
    if (terms["averaging"] == "arithmetic") == index.is_averaged:
        del terms["averaging"]
    return {"index": index.name, **terms}


def _by_parameters(node: Node) -> dict[str, Any]:
    if node.child("observationCapRate") or node.child("observationFloorRate"):
        raise Unsupported(
            "a cap or floor on each day's rate (observationCapRate, observationFloorRate) is not supported"
        )
    terms: dict[str, Any] = {"averaging": chosen(node, "calculationMethod", _METHODS)}
    lookback, shift, lockout = node.child("lookback"), node.child("observationShift"), node.child("lockout")
    if lookback and shift:
        raise Unsupported("a lookback together with an observationShift is not supported")
    if shift:
        terms["observation_shift"] = chosen(shift, "observationPeriodDates", {"Standard": True}, "Standard")
    if earlier := lookback or shift:
        terms["lookback"] = _offset_days(earlier)
    if lockout:
        terms["locked_days"] = _offset_days(lockout)
    return terms


def _offset_days(node: Node) -> int:
    if (days := node.whole("offsetDays", _ISDA_DEFAULT_DAYS)) < 0:
        raise Unsupported(f"{node.tag}/offsetDays cannot be negative")
    return days


def _by_resets(rate: Node, resets: Resets | None) -> dict[str, Any]:
    option = rate_option(rate)
    if compounds_itself(option):
        return {"averaging": "compounded"}
    if resets is None or resets.frequency != DAILY:
        raise Unsupported(f"{option} has no indexTenor, and neither daily resets nor calculationParameters")
    return {"averaging": chosen(rate, "averagingMethod", {"Weighted": "arithmetic"}), "lookback": resets.fixing.lag}


def _with_reset_terms(terms: dict[str, Any], resets: Resets, periods: Periods) -> dict[str, Any]:
    if resets.frequency not in (DAILY, ONCE, periods.roll.frequency) and periods.count > 1:
        raise Unsupported(f"an overnight rate that resets every {resets.frequency} is not supported")
    if resets.fixing.lag not in (0, terms.get("lookback")) or resets.first_fixing.lag != resets.fixing.lag:
        raise Unsupported(
            "fixingDates has an offset on a compounded rate. State it as a lookback or an observationShift"
        )
    if resets.cut_off and terms.get("locked_days", resets.cut_off) != resets.cut_off:
        raise Unsupported("rateCutOffDaysOffset and lockout disagree")
    return terms | {"locked_days": resets.cut_off} if resets.cut_off else terms


def _check_calendar(calendar: str | None, index: Index) -> None:
    def published(name: str) -> set[str]:
        return {_PUBLISHED_ON.get(part, part) for part in name.split("+")}

    if calendar and published(calendar) != published(index.fixing_calendar_name):
        raise Unsupported(f"{index.name} is observed on the business days of {calendar}, which are not its own")


def _check_stubs(stubs: Node, option: str) -> None:
    for stub in (*stubs.children("initialStub"), *stubs.children("finalStub")):
        rates = stub.children("floatingRate")
        for rate in rates:
            rate.ignore("indexTenor")
        if [rate_option(rate) for rate in rates] != [option]:
            raise Unsupported(f"an {stub.tag} on another rate than the stream's {option} is not supported")
