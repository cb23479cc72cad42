"""What can only be checked once the curves are built: notes on a market, and fixings in the wrong unit."""

import numpy as np

from ratesxva.conventions.dates import to_date
from ratesxva.curves.curve import Curve
from ratesxva.curves.outliers import beyond_neighbours, outlier_notes
from ratesxva.errors import InputError, listed
from ratesxva.market.market import Market

_RECENT_FIXINGS, _ZERO_RATE_GAP = 10, 0.0025
_WIDE_BASIS, _FAR_FROM_SPOT = 0.015, 0.25


def market_notes(market: Market) -> list[str]:
    indices = [curve.index for curve in market.curves.values() if not curve.is_of_pair]
    notes = [
        f"{discounting.name} discounts {index.currency}, and {index.name} only projects."
        for index in indices
        if (discounting := market.discount_curve(index.currency).index) != index and index.is_overnight
    ]
    notes += [
        f"{index.name} both projects and discounts."
        for index in indices
        if index.discounting and not index.is_overnight
    ]
    if closed := [index.name for index in indices if not index.calendar.is_open[market.today]]:
        notes.append(
            f"{market.date} is a holiday for {listed(closed)}, so the next business day is the first of the spot lag."
        )
    notes += [note for currency in market.fx_currencies for note in _wide_basis(market, currency)]
    if not market.calibrations:
        notes += [note for curve in market.curves.values() for note in _kinks(curve)]
    return notes + [note for built in market.calibrations for note in outlier_notes(built.quotes)]


def _wide_basis(market: Market, currency: str) -> list[str]:
    """Points in the wrong unit or with the wrong sign still solve, to a curve far from the currency's own."""
    curve = market.pair_curve(currency)
    if all(each.is_of_pair or each.index.currency != currency for each in market.curves.values()):
        return []
    pillars = curve.pillars[curve.pillar_days > market.today + 27]  # a turn of the year can be wider than this
    gap = np.abs(curve.zero_rate(pillars) - market.discount_curve(currency).zero_rate(pillars))
    if not (gap > _WIDE_BASIS).any():
        return []
    return [
        f"{curve.index.name} implies a basis of {gap.max():.2%} to {pillars[gap.argmax()].astype('datetime64[D]')}. "
        "Check its spot rate, and that its points are in pips."
    ]


def _kinks(curve: Curve) -> list[str]:
    """A saved discount factor that is mistyped puts its zero rate outside those of both its neighbours."""
    gap = beyond_neighbours(curve.zero_rate(curve.pillars))[1:-1]
    odd = curve.pillars[1:-1][gap > _ZERO_RATE_GAP].astype("datetime64[D]")
    found = f"{curve.index.name}: the discount factor to {listed(odd, most=4)} is out of line with its neighbours."
    return [f"{found} Check it."] * bool(len(odd))


def fixing_notes(market: Market, in_percent: bool) -> list[str]:
    """Raises where recent fixings are far from their curve and would fit it in another unit."""
    notes, source = [], market.fixings.source
    for name, (days, rates) in market.fixings.series.items():
        recent = (days <= market.today) & (days > market.today - 400)
        if name not in market.curves or not recent.any():
            continue
        days, rates, current = days[recent], rates[recent], market.curves[name].forward_rate(market.date)
        if spot := market.curves[name].fx_spot:
            is_far = days[-1] > market.today - 92 and abs(np.log(rates[-1] / spot)) > _FAR_FROM_SPOT
            notes += [f"{source}: the latest {name} fixing is {rates[-1]:g}, and spot is {spot:g}. Check it."] * bool(
                is_far
            )
            continue
        level = float(np.median(rates[-_RECENT_FIXINGS:]))
        gap = abs(level - current)
        found = f"{source}: the latest {name} fixings are near {level:.3%}, and its curve starts at {current:.3%}."
        if gap > 0.06 and abs(level / 100 - current) < gap / 2:
            raise InputError(f"{found} If they are percentages, pass --unit fixings=percent.")
        if in_percent and gap > 0.003 and abs(level * 100 - current) < gap / 2:
            raise InputError(f"{found} If they are decimals, add fixings=decimal to --unit.")
        if gap > 0.015 and days[-1] > market.today - 31:
            notes.append(f"{found} Check them.")
        if len(jumps := np.flatnonzero((np.abs(np.diff(rates)) > 0.015) & (np.diff(days) < 10))):
            day, (before, after) = to_date(days[jumps[0] + 1]), rates[jumps[0] : jumps[0] + 2]
            notes.append(f"{source}: {name} jumps from {before:.3%} to {after:.3%} on {day}. Check it.")
    return notes
