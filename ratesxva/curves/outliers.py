"""Quotes that are far out of line with their neighbours, as a mistyped digit would be."""

import numpy as np

from ratesxva.arrays import BASIS_POINT, Floats, is_first, is_last
from ratesxva.conventions.dates import to_date
from ratesxva.curves.instruments import FUTURES, Instrument, Kind
from ratesxva.curves.quotes import Quotes

_INNER, _OUTER = 25 * BASIS_POINT, 75 * BASIS_POINT


def beyond_neighbours(rate: Floats) -> Floats:
    """How far each rate lies outside the two beside it. The first and last have no meaning."""
    before, after = np.roll(rate, 1), np.roll(rate, -1)
    return np.maximum(rate - np.maximum(before, after), np.minimum(before, after) - rate)


def outlier_notes(quotes: Quotes) -> list[str]:
    """For quotes in pillar order. Neighbours are of one index and family: forwards, par rates or bases."""
    if (is_points := quotes.is_kind(Kind.FX_POINTS)).any():  # they grow with their tenor, so they are not rates
        quotes = quotes.take(~is_points)
    families = [_family(instrument) for instrument in quotes.instruments]
    family = np.unique(families, return_inverse=True)[1][quotes.code] + quotes.today * len(families)
    order = np.argsort(family, kind="stable")
    family, rate = family[order], quotes.rate[order]
    first, last = is_first(family), is_last(family)
    gap = beyond_neighbours(rate)
    odd = ~first & ~last & (gap > _INNER)
    for end, step in ((first, -1), (last, 1)):
        # An end has one neighbour, so it may also follow the slope that the next two set.
        near, far = np.roll(rate, step), np.roll(rate, 2 * step)
        is_odd = end & (np.roll(family, 2 * step) == family) & (np.abs(rate - near) > _OUTER + 3 * np.abs(near - far))
        gap, odd = np.where(is_odd, np.abs(rate - near), gap), odd | is_odd
    dates, date = np.unique(quotes.today, return_inverse=True)
    blank = dates[(np.bincount(date, quotes.quote != 0) == 0) & (np.bincount(date) > 1)]
    return [
        f"{quotes.source}: every quote of {to_date(day)} is 0. Check that they are not missing." for day in blank
    ] + [
        f"{quotes.named([place])} at {quotes.quote[place]:g} is {distance / BASIS_POINT:.0f}bp out of line with its "
        f"neighbours on {to_date(quotes.today[place])}. Check it."
        for place, distance in zip(order[odd], gap[odd], strict=True)
    ]


def _family(instrument: Instrument) -> str:
    index, other = instrument.index, instrument.other_index
    is_forward = instrument.kind in (Kind.FRA, *FUTURES) or (instrument.kind is Kind.DEPOSIT and not index.is_overnight)
    return f"{index.name} {other.name if other else 'forward' if is_forward or instrument.start else 'par'}"
