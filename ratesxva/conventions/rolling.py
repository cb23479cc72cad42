"""The accrual periods of many legs that share one rule, or that list their dates."""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from ratesxva.arrays import UNSET, Bools, Columns, Floats, Ints, expand, is_first, is_last, sum_by
from ratesxva.conventions.calendars import BusinessDay, Calendar
from ratesxva.conventions.dates import Days, add_months, day_in_month, day_of_month, month_of, third_wednesday
from ratesxva.conventions.tenors import ONCE, Tenor

END_OF_MONTH, IMM = 31, 32  # as a roll; any other is a day of the month
_MOST_ADJUSTMENT = 4  # days by which a listed date may miss the regular one


class Stub(StrEnum):
    SHORT_FRONT = "short_front"
    LONG_FRONT = "long_front"
    SHORT_BACK = "short_back"
    LONG_BACK = "long_back"

    @property
    def rolls_back(self) -> bool:
        return self in (Stub.SHORT_FRONT, Stub.LONG_FRONT)

    @property
    def is_long(self) -> bool:
        return self in (Stub.LONG_FRONT, Stub.LONG_BACK)


@dataclass(frozen=True)
class Spans(Columns):
    """Each leg's unadjusted dates. The last three may be UNSET."""

    start: Days
    end: Days
    first_regular: Days
    last_regular: Days
    roll: Ints


@dataclass(frozen=True)
class Schedule(Columns):
    """Adjusted periods, sorted by leg and date."""

    leg: Ints
    start: Days
    end: Days
    unadjusted_end: Days


@dataclass(frozen=True)
class Stubs(Columns):
    """A stub is measured from its regular date: the end of a front stub, or the start of a back one."""

    period: Ints  # in the schedule
    direction: Ints  # away from that date: -1 for a front stub, and 1 for a back one
    regular_date: Days  # unadjusted
    roll: Ints
    excess_days: Ints  # over a regular period; negative if it is short


@dataclass(frozen=True)
class Rolling:
    frequency: Tenor
    stub: Stub
    calendar: Calendar
    business_day: BusinessDay
    start_business_day: BusinessDay
    end_business_day: BusinessDay

    def adjust(self, days: Days) -> Days:
        return self.calendar.adjust(days, self.business_day)

    def bounds(self, spans: Spans) -> tuple[Days, Days]:
        """Each leg's adjusted start and end."""
        adjust = self.calendar.adjust
        return adjust(spans.start, self.start_business_day), adjust(spans.end, self.end_business_day)

    def anchor(self, spans: Spans) -> Days:
        """The date that each leg rolls from."""
        regular, bound = (spans.last_regular, spans.end) if self.stub.rolls_back else (spans.first_regular, spans.start)
        return np.where(regular == UNSET, bound, regular)

    def rolled(self, spans: Spans) -> Schedule:
        leg, dates = self._regular_dates(spans)
        front, back = (np.flatnonzero(days != UNSET) for days in (spans.first_regular, spans.last_regular))
        if len(front) or len(back):
            leg = np.concatenate([front, leg, back])
            order = np.argsort(leg, kind="stable")
            leg, dates = (
                leg[order],
                np.concatenate([spans.first_regular[front], dates, spans.last_regular[back]])[order],
            )
        return self.through(spans, leg, dates)

    def through(self, spans: Spans, leg: Ints, dates: Days) -> Schedule:
        """The periods that those sorted, unadjusted dates cut. One that adjusts to nothing is left out."""
        first, last = self.bounds(spans)
        adjusted = self.adjust(dates)
        is_inside = (dates > spans.start[leg]) & (dates < spans.end[leg]) & (adjusted < last[leg])
        leg = leg[is_inside]
        closes = leg.searchsorted(np.arange(len(spans)), side="right")
        leg = np.insert(leg, closes, np.arange(len(spans)))
        dates, end = np.insert(dates[is_inside], closes, spans.end), np.insert(adjusted[is_inside], closes, last)
        start = np.where(is_first(leg), first[leg], np.maximum(np.roll(end, 1), first[leg]))
        schedule = Schedule(leg, start, end, dates)
        return schedule if (end > start).all() else schedule.take(end > start)

    def stubs(self, spans: Spans, schedule: Schedule, *, is_listed: bool) -> Stubs:
        """The first and last periods that are not one regular period long. A leg paid once is all stub."""
        first, last = np.flatnonzero(is_first(schedule.leg)), np.flatnonzero(is_last(schedule.leg))
        ones, rolls = np.ones(len(spans), dtype=np.int64), self._rolls(spans)
        last_start = np.where(first == last, spans.start, schedule.unadjusted_end[last - 1])
        fronts = Stubs(first, -ones, schedule.unadjusted_end[first], rolls, ones)
        backs = Stubs(last, ones, last_start, rolls, ones)
        has_both = first != last
        ends = Stubs.stacked(
            [fronts.take(has_both | self.stub.rolls_back), backs.take(has_both | (not self.stub.rolls_back))]
        )
        if self.frequency == ONCE:
            return replace(ends, excess_days=(schedule.end - schedule.start)[ends.period])
        on_roll = self._stepped(ends.regular_date, ends.roll, 0 * ends.direction)
        is_off_roll = is_listed | (self.adjust(on_roll) != self.adjust(ends.regular_date))
        ends = replace(ends, roll=np.where(is_off_roll, day_of_month(ends.regular_date), ends.roll))
        is_front, leg = ends.direction < 0, schedule.leg[ends.period]
        regular = self._stepped(ends.regular_date, ends.roll, ends.direction)
        bound = np.where(is_front, schedule.start[ends.period], schedule.end[ends.period])
        excess = ends.direction * (bound - self.adjust(regular)).astype(np.int64)
        is_on_roll = regular == np.where(is_front, spans.start[leg], spans.end[leg])
        return replace(ends, excess_days=excess).take(~is_on_roll & (np.abs(excess) > _MOST_ADJUSTMENT * is_listed))

    def icma_years(self, schedule: Schedule, stubs: Stubs) -> Floats:
        """ACT/ACT ICMA: a regular period is one frequency long, and a stub has its share of each that it overlaps."""
        periods, stubs = np.ones(len(schedule)), Stubs.stacked([stubs, self._inner_stubs(schedule)])
        start, end = schedule.start[stubs.period], schedule.end[stubs.period]
        stub, step = expand((end - start) // (28 * self.frequency.months) + 1)
        near, far = (
            self.adjust(self._stepped(stubs.regular_date[stub], stubs.roll[stub], stubs.direction[stub] * count))
            for count in (step, step + 1)
        )
        low, high = np.minimum(near, far), np.maximum(near, far)
        overlap = np.maximum(np.minimum(high, end[stub]) - np.maximum(low, start[stub]), 0)
        periods[stubs.period] = sum_by(stub, overlap / (high - low), len(stubs))
        return periods * self.frequency.years

    def _inner_stubs(self, schedule: Schedule) -> Stubs:
        """Irregular periods between the first and the last: of listed dates, or beside a regular date off the roll."""
        inner = np.flatnonzero(~is_first(schedule.leg) & ~is_last(schedule.leg))
        start, end = schedule.unadjusted_end[inner - 1], schedule.unadjusted_end[inner]
        anchor, direction = (end, -1) if self.stub.rolls_back else (start, 1)
        excess = end - add_months(start, self.frequency.months)
        stubs = Stubs(inner, np.full(len(inner), direction), anchor, day_of_month(anchor), excess)
        return stubs.take(np.abs(excess) > _MOST_ADJUSTMENT)

    def _rolls(self, spans: Spans) -> Ints:
        return np.where(spans.roll == UNSET, day_of_month(self.anchor(spans)), spans.roll)

    def _regular_dates(self, spans: Spans) -> tuple[Ints, Days]:
        """Those strictly between the bounds of the regular periods, less the one that a long stub swallows."""
        low = np.where(spans.first_regular == UNSET, spans.start, spans.first_regular)
        high = np.where(spans.last_regular == UNSET, spans.end, spans.last_regular)
        months, days, rolls_back = self.frequency.months, self.frequency.days, self.stub.rolls_back
        counts = (high - low) // days + 1 if days else (month_of(high) - month_of(low) + 1) // months
        leg, place = expand(counts)
        dates = self._stepped(
            self.anchor(spans), self._rolls(spans), place - counts[leg] if rolls_back else place + 1, leg
        )
        is_inside = (dates > low[leg]) & (dates < high[leg])
        if self.stub.is_long:
            far = (low if rolls_back else high)[leg]
            meets_bound: Bools = self.adjust(dates) == self.adjust(far)
            has_regular_date = (spans.first_regular if rolls_back else spans.last_regular) != UNSET
            has_stub = (np.bincount(leg[meets_bound], minlength=len(spans)) == 0) & ~has_regular_date
            inside = np.flatnonzero(is_inside)
            nearest = inside[is_first(leg[inside]) if rolls_back else is_last(leg[inside])]
            is_inside[nearest[has_stub[leg[nearest]]]] = False
        return leg[is_inside], dates[is_inside]

    def _stepped(self, anchor: Days, roll: Ints, steps: Ints, leg: Ints | slice = slice(None)) -> Days:
        """The roll date that many periods from the anchor of each `leg`."""
        if self.frequency.days:
            return anchor[leg] + steps * self.frequency.days
        # An anchor that was adjusted over a month's end belongs to the month that it left.
        gap = np.where(roll == IMM, 0, day_of_month(anchor) - roll)
        months = (month_of(anchor) + np.sign(gap) * (np.abs(gap) >= 24))[leg] + steps * self.frequency.months
        return roll_date(months, roll[leg])


def roll_date(months: Ints, roll: Ints) -> Days:
    dates = day_in_month(months, roll)
    return np.where(roll == IMM, third_wednesday(months), dates) if (roll == IMM).any() else dates
