"""An ORE `OptionData`: who holds the option, its premiums, its exercises and how it is settled."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ratesxva.conventions.dates import Days, day_number, to_date
from ratesxva.io.exchange.option_terms import CLEARED_NOTE, check_underlying
from ratesxva.io.exchange.ore import vocabulary
from ratesxva.io.exchange.ore.legs import signed_fees
from ratesxva.io.exchange.ore.periods import Draft
from ratesxva.io.exchange.ore.schedules import Adjustment, day_of, read_schedule, refuse_flags, required_day
from ratesxva.io.exchange.xml_files import Node, Unsupported, parse_date
from ratesxva.trades.terms import Exercise, Fee, Position, Settlement, Side, Trade

_LONGEST_NOTICE_YEARS = 2
_ADJUSTMENT_DAYS = 7  # by which a period may start before the exercise date that is meant for it
_SETTLEMENTS: dict[tuple[str, str], Settlement] = {
    ("Physical", ""): "physical",
    ("Physical", "PhysicalOTC"): "physical",
    ("Physical", "PhysicalCleared"): "physical",
    ("Cash", ""): "par_yield",
    ("Cash", "ParYieldCurve"): "par_yield",
    ("Cash", "CollateralizedCashPrice"): "cash",
}


def position_of(node: Node) -> Position:
    if (text := vocabulary.required_text(node, "LongShort")) not in ("Long", "L", "Short", "S"):
        raise Unsupported(f"LongShort is {text!r}, not Long or Short")
    return "buy" if text.startswith("L") else "sell"


def premiums(node: Node, position: Position) -> list[Fee]:
    """As a list, or in the three tags that older files have."""
    listed = [(each, "") for each in node.children("Premiums/Premium")]
    if listed and node.number("PremiumAmount"):
        raise Unsupported("it has both Premiums and a PremiumAmount")
    fees = []
    for own, prefix in [*listed, (node, "Premium")]:
        paid_in, day = own.text(f"{prefix}Currency"), day_of(own, f"{prefix}PayDate")
        if not (amount := own.number(f"{prefix}Amount")):
            continue
        if day is None or paid_in is None:
            raise Unsupported(f"a premium needs a {prefix}Currency and a {prefix}PayDate")
        side: Side = "pay" if position == "buy" else "receive"
        fees += signed_fees(np.array([day]), np.array([amount]), side, paid_in.upper())
    return fees


def with_option(swap: Trade, drafts: Sequence[Draft], node: Node, notes: list[str], *, is_cancellable: bool) -> Trade:
    """ORE gives a swaption's legs as its holder has them, and a callable swap's as the bank does. So do the tables."""
    node.ignore("OptionType", "PayOffAtExpiry", "AutomaticExercise")  # ORE reads none of them for these trades
    refuse_flags(node, "MidCouponExercise")
    position, days = position_of(node), _exercise_days(node)
    settlement = _settlement(node, notes, is_bermudan=len(days) > 1)
    if is_cancellable and settlement != "physical":
        raise Unsupported("a callable swap that is settled in cash is not supported")
    exercises, exercised = _exercises(node, days, drafts, settlement, notes)
    check_underlying(swap.legs, swap.fees or (), exercises, is_cancellable=is_cancellable)
    return replace(
        swap,
        option="cancellable" if is_cancellable else "swaption",
        position=position,
        settlement=None if settlement == "physical" else settlement,
        exercises=exercises,
        exercised=exercises[0].date if exercised else None,
        fees=[*(swap.fees or ()), *premiums(node, position)] or None,
    )


def _exercise_days(node: Node) -> Days:
    style = vocabulary.required_text(node, "Style")
    if style not in ("European", "Bermudan"):
        raise Unsupported(f"{style} exercise is not supported, only European or Bermudan")
    listed, schedule = node.children("ExerciseDates/ExerciseDate"), node.child("ExerciseSchedule")
    if bool(listed) == bool(schedule):
        raise Unsupported("OptionData needs either ExerciseDates or an ExerciseSchedule")
    days = read_schedule(schedule).dates if schedule else np.unique([required_day(date) for date in listed])
    if style == "European" and len(days) > 1:
        raise Unsupported(f"a European option has {len(days)} exercise dates")
    return days


def _settlement(node: Node, notes: list[str], *, is_bermudan: bool) -> Settlement:
    kind, method = vocabulary.required_text(node, "Settlement"), node.text("SettlementMethod", "")
    if (settlement := _SETTLEMENTS.get(({"P": "Physical", "C": "Cash"}.get(kind, kind), method))) is None:
        raise Unsupported(f"the Settlement {kind!r} with the SettlementMethod {method!r} is not supported")
    if method == "PhysicalCleared":
        notes.append(CLEARED_NOTE)
    if is_bermudan and settlement == "par_yield":
        if method:
            raise Unsupported("a Bermudan that is settled by ParYieldCurve is not supported")
        notes.append("a cash Bermudan with no SettlementMethod is settled at its swap's value, as ORE values it.")
        return "cash"
    return settlement


def _exercises(
    node: Node, days: Days, drafts: Sequence[Draft], settlement: Settlement, notes: list[str]
) -> tuple[list[Exercise], bool]:
    """Those that concern a period, and whether the option has been exercised, which leaves only that one."""
    notices, fees = _moved(node, "Notice", days, -1), _fee_amounts(node, days, drafts)
    fee_days = _moved(node, "ExerciseFeeSettlement", days, 1)
    places = list(range(len(days)))
    if done := node.child("ExerciseData"):
        if settlement != "physical":
            raise Unsupported("it was exercised for cash, so book what is still to be paid as a fee")
        done.ignore("Price")  # of a cash settlement
        places, concerned_from = [int(days.searchsorted(required_day(done, "Date")))], days
        if places[0] == len(days):
            raise Unsupported("ExerciseData is dated after the last exercise date")
    else:
        is_bermudan = node.text("Style") == "Bermudan"
        pairs = zip(notices.tolist(), days.tolist(), strict=True)
        concerned_from = np.array([_concerned_from(*pair, drafts, notes, is_bermudan=is_bermudan) for pair in pairs])
    return [
        Exercise(
            to_date(notices[place]),
            start=to_date(start),
            fee=fees[place] or None,
            fee_date=to_date(fee_days[place]) if fees[place] else None,
        )
        for place in places
        if (start := _first_start(int(concerned_from[place]), drafts)) is not None
    ], bool(done)


def _concerned_from(notice: int, day: int, drafts: Sequence[Draft], notes: list[str], *, is_bermudan: bool) -> int:
    """Of a period that starts within the notice, ORE gives a European all, and a Bermudan what accrues after it."""
    within = [
        (start, end)
        for draft in drafts
        for start, end in pairwise(draft.periods.dates.tolist())
        if notice <= start < day
    ]
    if not is_bermudan:
        if any(start < day - _ADJUSTMENT_DAYS for start, _ in within):
            notes.append("its exercise concerns a period that starts before the exercise date, as it does in ORE.")
        return notice
    if any(start < day - _ADJUSTMENT_DAYS and end > day + _ADJUSTMENT_DAYS for start, end in within):
        raise Unsupported(f"the exercise on {to_date(day)} is inside a period, of which ORE would take a part")
    if any(start >= day - _ADJUSTMENT_DAYS for start, _ in within):
        notes.append(
            "a period starts a few days before its exercise date. It is taken whole, and ORE may cut it short."
        )
    return max(notice, day - _ADJUSTMENT_DAYS)


def _moved(node: Node, term: str, days: Days, direction: int) -> Days:
    """By the term's Period, on its Calendar and Convention. A period in days counts business days."""
    adjustment = Adjustment(
        vocabulary.calendar_name(node, f"{term}Calendar"),
        vocabulary.business_day(node, f"{term}Convention", "unadjusted"),
    )
    if (length := vocabulary.tenor(node, f"{term}Period")) is None:
        return adjustment.of(days)
    if not 0 <= length.years <= _LONGEST_NOTICE_YEARS:
        raise Unsupported(f"{term}Period is not between 0 and {_LONGEST_NOTICE_YEARS} years")
    unit = node.text(f"{term}Period", "").upper()
    if length.days and "W" not in unit:
        return adjustment.after(days, direction * length.days)
    if "D" in unit and "W" in unit:
        raise Unsupported(f"{term}Period mixes weeks and days")
    step = replace(length, months=direction * length.months, days=direction * length.days)
    return adjustment.of(np.array([step.after(day) for day in days.tolist()]))


def _first_start(day: int, drafts: Sequence[Draft]) -> int | None:
    """Of any leg's periods, on or after the day."""
    starts = []
    for periods in (draft.periods for draft in drafts):
        place = int(periods.dates[:-1].searchsorted(day))
        if place < len(periods.payments):
            if place and periods.payments[place - 1] == periods.payments[place]:
                raise Unsupported(f"the exercise on {to_date(day)} falls between the sub-periods of a coupon")
            starts.append(int(periods.dates[place]))
    return min(starts, default=None)


def _fee_amounts(node: Node, days: Days, drafts: Sequence[Draft]) -> list[float]:
    """Fees with no `startDate` go to one exercise each, and the last one holds to the end."""
    fees = node.children("ExerciseFees/ExerciseFee")
    if not fees:
        return [0.0] * len(days)
    dates = [fee.attribute("startDate") for fee in fees]
    if not any(dates):
        if len(fees) > len(days):
            raise Unsupported(f"ExerciseFees has {len(fees)} values for {len(days)} exercise dates")
        places = np.minimum(np.arange(len(days)), len(fees) - 1)
    else:
        if not all(dates[1:]):
            raise Unsupported("ExerciseFees mixes values with and without a startDate")
        starts = np.array([day_number(parse_date(date, "startDate")) if date else 0 for date in dates])
        if (np.diff(starts) <= 0).any() or starts[0] > days[0]:
            raise Unsupported("the dates of ExerciseFees are not in order, or give the first exercise no fee")
        places = starts.searchsorted(days, side="right") - 1
    terms = [_fee_terms(fee) for fee in fees]
    return [
        round(terms[place][0] * _next_notional(day, drafts), 8) if terms[place][1] else terms[place][0]
        for place, day in zip(places.tolist(), days.tolist(), strict=True)
    ]


def _fee_terms(fee: Node) -> tuple[float, bool]:
    """Its value, and whether that is a share of the notional."""
    kind, value = fee.attribute("type") or "Absolute", fee.number()
    if value is None or kind not in ("Absolute", "Percentage") or fee.element.attrib.keys() - {"type", "startDate"}:
        raise Unsupported("an ExerciseFee needs a value, and takes only a startDate and a type: Absolute or Percentage")
    return value, kind == "Percentage"


def _next_notional(day: int, drafts: Sequence[Draft]) -> float:
    """Of the first period from that day. Where several legs start one together, ORE takes the smallest."""
    later = [
        (start, notional)
        for draft in drafts
        for start, notional in zip(draft.periods.dates.tolist(), draft.notionals(), strict=False)
        if start >= day
    ]
    return min(later, default=(0, 0.0))[1]
