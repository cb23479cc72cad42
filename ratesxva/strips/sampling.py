"""When a strip is sampled: the rows that are shown, and the finer points of the default integral."""

from dataclasses import dataclass

import numpy as np

from ratesxva.adjustments.profile import Cells
from ratesxva.arrays import OWNER_STRIDE, Floats, Ints, expand, is_last
from ratesxva.conventions.calendars import Calendar
from ratesxva.conventions.dates import MAX_YEARS, add_months
from ratesxva.strips.underlyings import Lives

_PARTS_FROM_TODAY = 8  # of a span that opens today; later spans need fewer


@dataclass(frozen=True)
class Sampling:
    days: Floats
    cells: Cells


def quarter_days(calendar: Calendar, today: int) -> Ints:
    return calendar.adjust(add_months(np.asarray(today), 3 * np.arange(1, 4 * MAX_YEARS))) - today


def shown_days(lives: Lives, quarters: Ints) -> Sampling:
    """Today, each period's start, and `quarters` where there are none. Each holds until the next."""
    trade, start, end = _spans(lives, _before(quarters, lives.quarterly_until), lives.period_starts)
    year = lives.days_per_year
    return Sampling(start.astype(float), Cells(trade, start / year, end / year))


def quadrature(lives: Lives, shown: Sampling, breaks: Ints) -> Sampling:
    """Two Gauss points for each span between shown days, payments and `breaks`, spaced in the root of time.

    Exposure is smooth in that root within a span. Spans near today, where it changes fastest, are subdivided.
    """
    trade, start, end = _spans(
        lives,
        _before(breaks, lives.last_day),
        (shown.cells.owner, shown.days.astype(np.int64)),
        *lives.jumps,
    )
    low, high = np.sqrt(start), np.sqrt(end)
    parts = np.ceil(_PARTS_FROM_TODAY * (1 - low / high)).astype(np.int64)
    span, place = expand(parts)
    width = ((high - low) / parts)[span]
    low = low[span] + place * width
    early, late = (low + width * (0.5 + side / np.sqrt(12)) for side in (-1, 1))
    middle = low**2 + width * early  # makes each cell's length its point's Gauss weight

    def paired(first: Floats, second: Floats) -> Floats:
        return np.column_stack([first, second]).ravel()

    year = lives.days_per_year
    cells = Cells(np.repeat(trade[span], 2), paired(low**2, middle) / year, paired(middle, (low + width) ** 2) / year)
    return Sampling(paired(early**2, late**2), cells)


def _before(days: Ints, limit: Ints) -> tuple[Ints, Ints]:
    trade, place = expand(np.searchsorted(days, limit))
    return trade, days[place]


def _spans(lives: Lives, *events: tuple[Ints, Ints]) -> tuple[Ints, Ints, Ints]:
    """Cuts each live trade's life at the events, each a pair of trades and days."""
    keys = [np.flatnonzero(lives.last_day) * OWNER_STRIDE]
    for trade, day in events:
        keys.append((trade * OWNER_STRIDE + day)[(day > 0) & (day < lives.last_day[trade])])
    ordered = np.sort(np.concatenate(keys))
    trade, start = np.divmod(ordered[is_last(ordered)], OWNER_STRIDE)
    return trade, start, np.where(is_last(trade), lives.last_day[trade], np.roll(start, -1))
