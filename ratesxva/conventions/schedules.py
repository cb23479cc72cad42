"""Accrual periods of many standard swaps at once. `rolling` has the rules that only trades need."""

import numpy as np

from ratesxva.arrays import Bools, Ints, expand
from ratesxva.conventions.calendars import Calendar
from ratesxva.conventions.dates import Days, day_in_month, day_of_month, month_of


def backward_periods(
    start: Days, end: Days, months: Ints, days: Ints, end_of_month: Bools, calendar: Calendar
) -> tuple[Ints, Days, Days]:
    """Each period's leg, start and end, rolled back from `end` and adjusted. A stub is short and first.

    A leg's frequency is either `months` or `days`.
    """
    last_month = month_of(end)
    counts = (
        np.where(days, (end - start) // np.maximum(days, 1), (last_month - month_of(start)) // np.maximum(months, 1))
        + 1
    )
    leg, place = expand(counts)
    roll_day = np.where(end_of_month & calendar.is_month_end(end), 31, day_of_month(end))
    first_month = last_month - (counts - 1) * months
    ends = day_in_month(first_month[leg] + place * months[leg], roll_day[leg])
    if days.any():
        ends = np.where(days[leg], end[leg] - (counts[leg] - 1 - place) * days[leg], ends)
    ends = calendar.adjust(ends)
    ends[np.cumsum(counts) - 1] = calendar.adjust(end)
    opening = calendar.adjust(start)[leg]
    starts = np.where(place == 0, opening, np.maximum(np.roll(ends, 1), opening))
    keep = ends > starts
    return leg[keep], starts[keep], ends[keep]
