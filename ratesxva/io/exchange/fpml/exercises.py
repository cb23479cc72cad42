"""The exercises of a swaption or of a right to cancel: their dates, the periods that they concern, and their fees."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ratesxva.conventions.dates import to_date
from ratesxva.io.exchange.fpml.context import Context, stated
from ratesxva.io.exchange.fpml.date_series import read_dates
from ratesxva.io.exchange.fpml.dates import AdjustableDate, required_day
from ratesxva.io.exchange.fpml.steps import read_notionals
from ratesxva.io.exchange.fpml.streams import Stream
from ratesxva.io.exchange.option_terms import day_of_term
from ratesxva.io.exchange.xml_files import Node, Unsupported
from ratesxva.trades.terms import Exercise, Position

_ADJUSTMENT_DAYS = 7  # by which two legs' own adjustments may part one roll date


def position_of(option: Node, context: Context) -> Position:
    return "buy" if context.side(option, payer="buyer", receiver="seller") == "pay" else "sell"


def exercise_terms(option: Node) -> Node:
    if option.child("americanExercise"):
        raise Unsupported("American exercise is not supported, only European or Bermudan")
    terms = stated(option.child("europeanExercise") or option.child("bermudaExercise"), f"the exercise of {option.tag}")
    for tag in ("partialExercise", "multipleExercise"):
        if terms.child(tag):
            raise Unsupported(f"the exercise of part of the notional ({tag}) is not supported")
    terms.ignore("earliestExerciseTime", "latestExerciseTime", "expirationTime")
    return terms


def read_exercises(option: Node, position: Position, streams: Sequence[Stream], context: Context) -> list[Exercise]:
    """Those that concern a period."""
    terms = exercise_terms(option)
    days = [date.adjusted for date in read_dates(terms, context)]
    if underlying := terms.child("relevantUnderlyingDate"):
        dates = dates_by_exercise(underlying, len(days), context)
        starts = [_stated_start(date, streams, context) for date in dates]
    else:
        starts = [_next_start(day, streams, context) for day in days]
    exercises = {
        place: Exercise(to_date(day), start=to_date(start))
        for place, (day, start) in enumerate(zip(days, starts, strict=True))
        if start is not None
    }
    if any(day > start for day, start in zip(days, starts, strict=True) if start is not None):
        raise Unsupported("an exercise date is after its relevantUnderlyingDate")
    if fee := terms.child("exerciseFee" if terms.tag == "europeanExercise" else "exerciseFeeSchedule"):
        sign = 1 if (context.side(fee) == "pay") == (position == "buy") else -1
        paid = dates_by_exercise(fee.required("feePaymentDate"), len(days), context)
        for place, own in exercises.items():
            if amount := _fee_amount(fee, own, streams, context):
                exercises[place] = replace(own, fee=sign * amount, fee_date=to_date(paid[place].adjusted))
    return list(exercises.values())


def dates_by_exercise(node: Node, count: int, context: Context) -> list[AdjustableDate]:
    if len(dates := read_dates(node, context)) != count:
        raise Unsupported(f"{node.tag} does not give one date for each exercise: it gives {len(dates)} for {count}")
    return dates


def _openings(stream: Stream) -> list[int]:
    """The places, among its periods' dates, at which a payment's periods start."""
    return [0, *stream.payments.last_periods[:-1].tolist()]


def _stated_start(date: AdjustableDate, streams: Sequence[Stream], context: Context) -> int | None:
    """The earliest adjusted start of the periods that begin on that date. None if the swap has ended by then."""
    starts, days = [], (date.unadjusted, date.adjusted)
    for stream in streams:
        periods = stream.payments.periods
        is_met = np.isin(periods.dates, days) | np.isin(periods.adjusted, days)
        if met := [place for place in _openings(stream) if is_met[place]]:
            starts.append(int(periods.adjusted[met[0]]))
        elif date.adjusted < periods.adjusted[0]:
            starts.append(int(periods.adjusted[0]))
        elif not is_met[-1] and date.adjusted < periods.adjusted[-1]:
            raise Unsupported(
                f"an exercise takes effect on {to_date(date.adjusted)}, which is inside a payment's period"
            )
    if starts and min(starts) > date.adjusted + _ADJUSTMENT_DAYS:
        context.notes.append("a relevantUnderlyingDate is before the swap starts. The swap keeps its own dates.")
    return min(starts, default=None)


def _next_start(day: int, streams: Sequence[Stream], context: Context) -> int | None:
    """With no relevantUnderlyingDate: the next start, which the streams that are running by then must share."""
    upcoming = [
        next(
            (start for start in periods.adjusted[_openings(stream)].tolist() if start >= day), int(periods.adjusted[-1])
        )
        for stream in streams
        if (periods := stream.payments.periods).adjusted[-1] > day
    ]
    first_starts = [int(stream.payments.periods.adjusted[0]) for stream in streams]
    if day <= min(first_starts):
        return min(first_starts)
    if (
        not upcoming
        or min(upcoming) >= max(stream.payments.periods.adjusted[-1] for stream in streams) - _ADJUSTMENT_DAYS
    ):
        return None
    if max(upcoming) - min(upcoming) > _ADJUSTMENT_DAYS:
        raise Unsupported(
            f"the exercise on {to_date(day)} has no relevantUnderlyingDate, and the streams' next periods start apart"
        )
    context.notes.append("it has no relevantUnderlyingDate, so each exercise takes effect when the next period starts.")
    return min(upcoming)


def _fee_amount(fee: Node, exercise: Exercise, streams: Sequence[Stream], context: Context) -> float:
    day, start = day_of_term(exercise.date), day_of_term(exercise.start or exercise.date)
    reference = fee.child("notionalReference")
    if (amount := _fee_value(fee, "feeAmount", day, start, context)) is not None:
        return amount
    rate = stated(_fee_value(fee, "feeRate", day, start, context), f"the amount or rate of {fee.tag}")
    schedule = context.target(stated(reference, f"{fee.tag}/notionalReference")).element
    for stream in streams:
        own = stream.node.child("calculationPeriodAmount/calculation/notionalSchedule")
        if own and schedule in own.element.iter():
            periods = stream.payments.periods
            notionals = np.r_[read_notionals(own, periods).values, 0.0]
            return round(rate * float(notionals[periods.adjusted[:-1].searchsorted(start)]), 8)
    raise Unsupported(f"the notionalReference of {fee.tag} does not point to a stream's notional")


def _fee_value(fee: Node, tag: str, day: int, start: int, context: Context) -> float | None:
    if fee.tag == "exerciseFee":
        return fee.number(tag)
    if (schedule := fee.child(f"{tag}Schedule")) is None:
        return None
    if schedule.child("currency"):
        context.check_currency(schedule)
    steps = {required_day(step, "stepDate"): step.number("stepValue") for step in schedule.children("step")}
    if any(day < step <= start for step in steps):
        raise Unsupported(
            f"{schedule.tag} steps between the exercise on {to_date(day)} and the day that it takes effect"
        )
    values = [schedule.number("initialValue"), *(steps[step] for step in sorted(steps) if step <= day)]
    return stated(values[-1], f"a value of {schedule.tag}")
