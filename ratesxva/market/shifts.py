"""Moves a market's quotes, vols, funding or credit, for scenarios."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ratesxva.arrays import Floats
from ratesxva.conventions.dates import DAYS_PER_YEAR
from ratesxva.conventions.index_names import known_name
from ratesxva.conventions.tenors import Tenor
from ratesxva.curves.calibration import BuildSettings, Calibration
from ratesxva.curves.quotes import Quotes
from ratesxva.errors import InputError, check_range, listed, require

if TYPE_CHECKING:
    from ratesxva.market.market import Market

Move: TypeAlias = float | Mapping[str, float]  # in parallel, or by tenor
Shift: TypeAlias = Move | Mapping[str, Move]  # of everything, or by name


@dataclass(frozen=True)
class _Moves:
    knots: Mapping[str, Floats]  # by name: years, and the move at each
    tenors: set[Tenor]  # at which any move changes slope

    def __call__(self, name: str, times: Floats) -> Floats:
        return np.interp(times, *self.knots[name]) if name in self.knots else np.zeros_like(times)


def shifted(
    market: "Market", quotes: Shift | None, vols: Shift | None, funding: Shift | None, credit: Shift | None
) -> "Market":
    notes = [
        f"The {name} are shifted by {shift}."
        for name, shift in (("quotes", quotes), ("vols", vols), ("funding spreads", funding), ("CDS spreads", credit))
        if shift is not None
    ]

    def spelt(name: str) -> str:
        return known_name(name, market.indices.values())

    if quotes is not None:
        built = [curve.index.name for calibration in market.calibrations for curve in calibration.curves]
        require(len(built) == len(market.curves), "quotes: some of this market's curves were not built from quotes.")
        move = _by_name("quotes", quotes, built, spelt)
        settings = BuildSettings(market.fixings, {name: curve.interpolation for name, curve in market.curves.items()})
        market = market.built_from([_moved_quotes(each, move) for each in market.calibrations], settings)
    if vols is not None:
        move = _by_name("vols", vols, [name for name, _ in market.vols], spelt, 1.0)
        surfaces = {key: old.with_quotes_moved(partial(move, key[0])) for key, old in market.vols.items()}
        market = replace(market, vols=surfaces)
    if funding is not None:
        old, move = market.required_funding(), _by_name("funding", funding, ["borrow", "lend"], str)
        old = old.with_tenors(move.tenors, market.today)
        times = np.array([Tenor.parse(tenor).years for tenor in old.tenors])
        borrow, lend = old.borrow_spread + move("borrow", times), old.lend_spread + move("lend", times)
        market = replace(market, funding=replace(old, borrow_spread=borrow, lend_spread=lend))
    if credit is not None:
        parties = market.credit or {}
        move = _by_name("credit", credit, parties, str)
        moved = {
            name: replace(party, spread=party.spread + move(name, (party.end - party.today) / DAYS_PER_YEAR))
            for name, party in parties.items()
        }
        require(
            all((party.spread >= 0).all() for party in moved.values()), "credit: the shift makes a spread negative."
        )
        market = replace(market, credit=moved)
    return replace(market, notes=(*market.notes, *notes))


def _moved_quotes(built: Calibration, move: _Moves) -> Quotes:
    """Futures move in rate, and a basis by the gap between the moves of its two indices. Turns stay."""
    quotes, times = built.quotes, np.concatenate([curve.structure.knots[1:] for curve in built.curves])
    moves = np.zeros(len(quotes))
    for row, code in enumerate(quotes.code):
        instrument = quotes.instruments[code]
        moves[row] = move(instrument.index.name, times[row])
        if other := instrument.other_index:
            moves[row] = (moves[row] - move(other.name, times[row])) * instrument.sign
    return Quotes.stacked([quotes.moved(moves), built.turns])


def _by_name(what: str, shift: Shift, names: Iterable[str], spelt: Callable[[str], str], most: float = 0.2) -> _Moves:
    names = list(dict.fromkeys(names))
    require(names, f"{what}: this market has none to shift.")
    given = dict.fromkeys(names, shift)
    if isinstance(shift, Mapping) and any(spelt(str(key)) in names for key in shift):
        given = {spelt(str(key)): own for key, own in shift.items()}
        require(
            given.keys() <= set(names),
            f"{what}: {listed(given.keys() - set(names))} is not one of {listed(names, last='or')}.",
        )
    knots, tenors = {}, set()
    for name, own in given.items():
        pairs = list(own.items()) if isinstance(own, Mapping) else [("1Y", own)]
        require(pairs, f"{what}: the shift is empty.")
        for _, size in pairs:
            check_range(f"a shift of {what}", size, -most, most, "It is a decimal: 25bp is 0.0025.")
        try:
            knots[name] = np.array(sorted((Tenor.parse(str(tenor)).years, size) for tenor, size in pairs)).T
        except ValueError as error:
            raise InputError(f"{what}: {error}, nor one of {listed(names, last='or')}.") from None
        tenors |= {Tenor.parse(str(tenor)) for tenor, _ in pairs if len(pairs) > 1}
    return _Moves(knots, tenors)
