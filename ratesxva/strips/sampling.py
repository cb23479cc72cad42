"""When a strip is sampled: the rows that are shown, and the finer points of the default integral."""

from dataclasses import dataclass

import numpy as np

from ratesxva.adjustments.profile import Cells
from ratesxva.arrays import OWNER_STRIDE, Floats, Ints, expand, is_last
from ratesxva.strips.underlyings import Remaining

_PARTS_FROM_TODAY = 8  # of a span that opens today; later spans need fewer


@dataclass(frozen=True)
class Sampling:
    days: Floats
    cells: Cells


def shown_days(remaining: Remaining, quarters: Ints) -> Sampling:
    """Today, each period's start, and `quarters` where there are none. Each holds until the next."""
    trade, start, end = _spans(remaining, _before(quarters, remaining.quarterly_until), remaining.period_starts)
    year = remaining.days_per_year
    return Sampling(start.astype(float), Cells(trade, start / year, end / year))


def quadrature(remaining: Remaining, shown: Sampling, breaks: Ints) -> Sampling:
    """Two Gauss points for each span between shown days, payments and `breaks`, spaced in the root of time.

    Exposure is smooth in that root within a span. Spans near today, where it changes fastest, are subdivided.
    """
    trade, start, end = _spans(
        remaining,
        _before(breaks, remaining.last_day),
        (shown.cells.owner, shown.days.astype(np.int64)),
        *remaining.jumps,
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

    year = remaining.days_per_year
    cells = Cells(np.repeat(trade[span], 2), paired(low**2, middle) / year, paired(middle, (low + width) ** 2) / year)
    return Sampling(paired(early**2, late**2), cells)


def _before(days: Ints, limit: Ints) -> tuple[Ints, Ints]:
    trade, place = expand(np.searchsorted(days, limit))
    return trade, days[place]


def _spans(remaining: Remaining, *events: tuple[Ints, Ints]) -> tuple[Ints, Ints, Ints]:
    """Cuts each live trade's life at the events, each a pair of trades and days."""
    keys = [np.flatnonzero(remaining.last_day) * OWNER_STRIDE]
    for trade, day in events:
        keys.append((trade * OWNER_STRIDE + day)[(day > 0) & (day < remaining.last_day[trade])])
    ordered = np.sort(np.concatenate(keys))
    trade, start = np.divmod(ordered[is_last(ordered)], OWNER_STRIDE)
    return trade, start, np.where(is_last(trade), remaining.last_day[trade], np.roll(start, -1))
