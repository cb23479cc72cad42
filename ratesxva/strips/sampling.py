"""When a strip is sampled: the rows that are shown, and the finer points of the default integral."""

from dataclasses import dataclass

import numpy as np

from ratesxva.adjustments.profile import Cells
from ratesxva.arrays import Floats, Ints, expand, is_first, is_last
from ratesxva.strips.remaining_flows import TRADE_STRIDE, RemainingFlows

_PARTS_FROM_TODAY = 8  # of a span that opens today; later spans need fewer


@dataclass(frozen=True)
class Sampling:
    days: Floats
    cells: Cells


def shown_days(remaining: RemainingFlows, quarters: Ints) -> Sampling:
    """Today, each floating period's start, and `quarters` before the first. Each holds until the next."""
    floating, size = remaining.flows.floating, remaining.flows.size
    first_start = np.zeros(size, dtype=np.int64)
    first_start[floating.owner[is_first(floating.owner)]] = floating.start[is_first(floating.owner)]
    trade, start, end = _spans(remaining, _before(quarters, first_start), (floating.owner, floating.start))
    year = remaining.flows.days_per_year
    return Sampling(start.astype(float), Cells(trade, start / year, end / year))


def quadrature(remaining: RemainingFlows, shown: Sampling, breaks: Ints) -> Sampling:
    """Two Gauss points for each span between shown days, payments and `breaks`, spaced in the root of time.

    Exposure is smooth in that root within a span. Spans near today, where it changes fastest, are subdivided.
    """
    fixed, floating = remaining.flows.fixed, remaining.flows.floating
    trade, start, end = _spans(
        remaining,
        _before(breaks, remaining.last_day),
        (shown.cells.owner, shown.days.astype(np.int64)),
        (fixed.owner, fixed.payment),
        (floating.owner, floating.payment),
        (floating.owner, floating.fixing if remaining.flows.is_fra else floating.start),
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

    year = remaining.flows.days_per_year
    cells = Cells(np.repeat(trade[span], 2), paired(low**2, middle) / year, paired(middle, (low + width) ** 2) / year)
    return Sampling(paired(early**2, late**2), cells)


def _before(days: Ints, limit: Ints) -> tuple[Ints, Ints]:
    trade, place = expand(np.searchsorted(days, limit))
    return trade, days[place]


def _spans(remaining: RemainingFlows, *events: tuple[Ints, Ints]) -> tuple[Ints, Ints, Ints]:
    """Cuts each live trade's life at the events, each a pair of trades and days."""
    keys = [np.flatnonzero(remaining.last_day) * TRADE_STRIDE]
    for trade, day in events:
        keys.append((trade * TRADE_STRIDE + day)[(day > 0) & (day < remaining.last_day[trade])])
    ordered = np.sort(np.concatenate(keys))
    trade, start = np.divmod(ordered[is_last(ordered)], TRADE_STRIDE)
    return trade, start, np.where(is_last(trade), remaining.last_day[trade], np.roll(start, -1))
