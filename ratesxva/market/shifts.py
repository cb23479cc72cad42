"""Moves a market's quotes, spot rates, vols, funding or credit, for scenarios."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ratesxva.arrays import BASIS_POINT, Floats
from ratesxva.conventions.dates import DAYS_PER_YEAR
from ratesxva.conventions.index_names import known_name
from ratesxva.conventions.pairs import Pair
from ratesxva.conventions.tenors import Tenor
from ratesxva.curves.calibrated import Calibration
from ratesxva.curves.calibration import BuildSettings
from ratesxva.curves.instruments import Kind
from ratesxva.curves.pair_calibration import PairCalibration
from ratesxva.curves.pair_quotes import Spans
from ratesxva.curves.quotes import Quotes
from ratesxva.errors import InputError, check_range, listed, require
from ratesxva.market.funding import Funding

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
    market: "Market",
    quotes: Shift | None,
    vols: Shift | None,
    funding: Shift | None,
    credit: Shift | None,
    fx: Move | None,
) -> "Market":
    notes = [
        f"The {name} are shifted by {shift}."
        for name, shift in (("quotes", quotes), ("vols", vols), ("funding spreads", funding), ("CDS spreads", credit))
        if shift is not None
    ]
    notes += [f"The spot rates are moved by the fraction {fx}."] * (fx is not None)
    pairs = [curve.index.name for curve in market.curves.values() if curve.is_of_pair]

    def spelt(name: str) -> str:
        return known_name(name, [*market.indices.values(), *(curve.index for curve in market.curves.values())])

    if fx is not None:
        market = _with_spots_moved(market, fx, pairs, spelt)
    if quotes is not None:
        built = [curve.index.name for calibration in market.calibrations for curve in calibration.curves]
        require(len(built) == len(market.curves), "quotes: some of this market's curves were not built from quotes.")
        move = _by_name("quotes", quotes, built, spelt, only_by_name=pairs)
        settings = BuildSettings(market.fixings, {name: curve.interpolation for name, curve in market.curves.items()})
        parts = [
            _moved_pair(each, move) if isinstance(each, PairCalibration) else _moved_quotes(each, move)
            for each in market.calibrations
        ]
        market = market.built_from([Quotes.stacked(parts)], settings)
    if vols is not None:
        with_vols = [each.pair for each in market.fx_vols.values()]
        move = _by_name("vols", vols, [*(name for name, _ in market.vols), *with_vols], spelt, 1.0, with_vols)
        surfaces = {key: old.with_quotes_moved(partial(move, key[0])) for key, old in market.vols.items()}
        fx_vols = {
            currency: replace(old, vol=old.vol + move(old.pair, old.days / DAYS_PER_YEAR))
            for currency, old in market.fx_vols.items()
        }
        require(all((each.vol >= 0).all() for each in fx_vols.values()), "vols: the shift makes an FX vol negative.")
        market = replace(market, vols=surfaces, fx_vols=fx_vols)
    if funding is not None:
        market.require("funding")
        moved_funding = partial(_moved_funding, _by_name("funding", funding, ["borrow", "lend"], str), market.today)
        market = replace(
            market,
            funding=market.funding and moved_funding(market.funding),
            currency_funding={currency: moved_funding(own) for currency, own in market.currency_funding.items()},
        )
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


def _moved_funding(move: _Moves, today: int, old: Funding) -> Funding:
    old = old.with_tenors(move.tenors, today)
    times = np.array([Tenor.parse(tenor).years for tenor in old.tenors])
    borrow, lend = old.borrow_spread + move("borrow", times), old.lend_spread + move("lend", times)
    return replace(old, borrow_spread=borrow, lend_spread=lend)


def _with_spots_moved(market: "Market", fx: Move, pairs: list[str], spelt: Callable[[str], str]) -> "Market":
    """Points and basis stay as they are quoted, as in the delta. A saved curve keeps its discount factors."""
    require(pairs, "fx: this market has no pair to shift.")
    sizes = {spelt(str(key)): size for key, size in fx.items()} if isinstance(fx, Mapping) else dict.fromkeys(pairs, fx)
    require(sizes, "fx: the shift is empty.")
    curves = dict(market.curves)
    for name, size in sizes.items():
        require(name in pairs, f"fx: {name} is not one of {listed(pairs, last='or')}.")
        check_range("a shift of fx", size, -0.9, 0.99, "It is a fraction of the spot rate: 5% is 0.05.")
        curves[name] = replace(curves[name], fx_spot=(curves[name].fx_spot or 0) * (1 + size))
    calibrations = [
        replace(built, spot=replace(built.spot, quote=np.array([curves[built.curves[0].index.name].fx_spot])))
        if isinstance(built, PairCalibration)
        else built
        for built in market.calibrations
    ]
    return replace(market, curves=curves, calibrations=calibrations)._with_pairs_solved_again()


def _moved_pair(built: PairCalibration, move: _Moves) -> Quotes:
    """The basis moves, and the points by as much as that spread on the pair's curve moves a forward."""
    quotes, (curve,) = built.quotes, built.curves
    pair = curve.index
    assert isinstance(pair, Pair)
    spread, spans = move(pair.name, curve.structure.knots[1:]), Spans.of(pair, quotes)
    forward_in_pips = built.spot.quote / pair.pip + quotes.quote
    pips = forward_in_pips * np.expm1(-pair.sign * spread * pair.years(spans.start, spans.end))
    moves = np.where(quotes.is_kind(Kind.FX_POINTS), pips * BASIS_POINT, spread)
    return Quotes.stacked([built.spot, quotes.moved(moves)])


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


def _by_name(
    what: str,
    shift: Shift,
    names: Iterable[str],
    spelt: Callable[[str], str],
    most: float = 0.2,
    only_by_name: Collection[str] = (),
) -> _Moves:
    names = list(dict.fromkeys(names))
    require(names, f"{what}: this market has none to shift.")
    given = {name: shift for name in names if name not in only_by_name}
    if isinstance(shift, Mapping) and any(spelt(str(key)) in names for key in shift):
        given = {spelt(str(key)): own for key, own in shift.items()}
        require(
            given.keys() <= set(names),
            f"{what}: {listed(given.keys() - set(names))} is not one of {listed(names, last='or')}.",
        )
    require(given, f"{what}: name the pair to shift, {listed(names, last='or')}.")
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
