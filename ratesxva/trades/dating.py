"""Settles each trade's dates and schedule terms on a market's date."""

import numpy as np

from ratesxva.arrays import Ints
from ratesxva.cashflows.legs import SwapTerms
from ratesxva.conventions.dates import LAST_DATE, LAST_DAY, MAX_YEARS
from ratesxva.conventions.indices import Index
from ratesxva.conventions.tenors import tenor_end
from ratesxva.trades.book import UNSET, Book


def swap_terms(book: Book, index: Index, today: int) -> tuple[SwapTerms, list[str], list[str]]:
    """For trades on one index: their terms, the faults in them, and notes."""
    terms, calendar = book.terms, index.calendar

    def or_else(given: Ints, default: Ints | int) -> Ints:
        return np.where(given == UNSET, default, given)

    may_roll = or_else(terms.end_of_month, index.end_of_month & (terms.start == UNSET)).astype(bool)
    spot = np.full(len(terms), index.spot(np.asarray(today)))
    forward, _ = tenor_end(spot, terms.start_months, terms.start_days, calendar, may_roll)
    start = or_else(terms.start, calendar.adjust(forward))
    relative_end, rolls = tenor_end(start, terms.end_months, terms.end_days, calendar, may_roll)
    end = or_else(terms.end, relative_end)
    day_counts = terms.fixed_day_count.copy()
    day_counts[day_counts == ""] = index.fixed_day_count
    resolved = SwapTerms(
        start,
        end,
        np.where(terms.end == UNSET, rolls, terms.end_of_month == 1),
        or_else(terms.fixed_months, index.fixed_frequency.months),
        or_else(terms.fixed_days, index.fixed_frequency.days),
        or_else(terms.floating_months, index.floating_frequency.months),
        or_else(terms.floating_days, index.floating_frequency.days),
        day_counts,
        or_else(terms.payment_lag, index.payment_lag),
    )
    odd_tenor = (terms.end == UNSET) & ((terms.end_months != index.tenor.months) | (terms.end_days != index.tenor.days))
    faults = [
        (
            calendar.adjust(end) <= calendar.adjust(start),
            "column end: the trade must end on a business day after its start",
        ),
        (
            end > min(LAST_DAY, today + 366 * MAX_YEARS),
            f"column end: beyond the limit of {MAX_YEARS} years or {LAST_DATE}",
        ),
        (
            terms.is_fra & odd_tenor,
            f"column end: a tenor counts from the start, so a {index.name} FRA's is {index.tenor}",
        ),
    ]
    notes = []
    if (broken := terms.is_fra & (np.abs(end - index.period_end(start)) > 7)).any():
        notes.append(f"{book.named(broken)}: the FRA does not span {index.tenor}; it projects over its own dates.")
    if book.notionals:
        last = np.array([book.notionals[name][0][-1] if name in book.notionals else 0 for name in terms.trade_id])
        if (late := last > end + 7).any():
            notes.append(f"{book.named(late)}: a notional is dated after the trade's end, so it has no effect.")
    return resolved, [f"{book.named(rows)}, {cause}." for rows, cause in faults if rows.any()], notes
